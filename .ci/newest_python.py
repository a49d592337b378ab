"""Prints the path of the newest CPython that is on PATH or that pyenv has, and says which it is."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

# Without ensurepip, as Debian ships it, a Python cannot make a virtual environment.
PROBE = """
import ensurepip, sys
assert sys.implementation.name == "cpython" and sys.version_info.releaselevel == "final"
print(*sys.version_info[:3])
"""


def output_of(*command: str | Path) -> str:
    """Nothing if it fails, as pyenv's shim does for a version that is not chosen."""
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    return "" if done.returncode else done.stdout.strip()


def candidates() -> list[Path]:
    folders = [Path(folder) for folder in os.get_exec_path()]
    if shutil.which("pyenv"):
        folders += Path(output_of("pyenv", "root")).glob("versions/*/bin")
    named = [path for folder in folders for path in folder.glob("python3.*")]
    return [p for p in named if re.fullmatch(r"python3\.\d+", p.name) and os.access(p, os.X_OK)]


def version_of(python: Path) -> tuple[int, ...]:
    return tuple(map(int, output_of(python, "-c", PROBE).split()))


ours = Path(sys.executable)
newest = max([ours, *candidates()], key=version_of)
version = ".".join(map(str, version_of(newest)))
remark = "There is no Python newer than" if newest == ours else "The newest Python at hand is"
print(f"{remark} {version}, at {newest}.", file=sys.stderr)
print(newest)
