"""Installs each top-level folder under `arca`, and compiles the hot modules with mypyc."""

import contextlib
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from setuptools import Extension, setup

FOLDERS = ["protocol", "engine", "marketdata", "router", "client", "services", "research", "cli"]
PACKAGE_DIRS = {"arca": "api"} | {f"arca.{folder}": folder for folder in FOLDERS}
STAGE = Path("build/stage")


def packages() -> list[str]:
    return [
        ".".join([name, *marker.parent.relative_to(folder).parts])
        for name, folder in PACKAGE_DIRS.items()
        for marker in sorted(Path(folder).rglob("__init__.py"))
    ]


def compiled_sources() -> list[str]:
    patterns = [line.split("#")[0].strip() for line in Path("compiled.txt").read_text().split("\n")]
    return [
        f"arca/{path.as_posix()}"
        for pattern in filter(None, patterns)
        for path in sorted(Path().glob(pattern))
        if path.name != "__init__.py"
    ]


def has_c_compiler() -> bool:
    compiler = (os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc").split()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "probe.c").write_text("#include <Python.h>\n")
        command = [*compiler, "-I", sysconfig.get_path("include"), "-c", "probe.c"]
        try:
            return subprocess.run(command, cwd=folder, capture_output=True).returncode == 0
        except OSError:
            return False


def extensions() -> list[Extension]:
    if os.environ.get("ARCA_COMPILE") == "0":
        return []
    if not has_c_compiler():
        print("arca: no C compiler found, so the engine is installed uncompiled", file=sys.stderr)
        return []
    from mypyc.build import mypycify

    # mypyc names a module after its path, so it needs the folders laid out as they install.
    shutil.rmtree(STAGE / "arca", ignore_errors=True)
    for name, folder in PACKAGE_DIRS.items():
        shutil.copytree(folder, STAGE / name.replace(".", "/"), dirs_exist_ok=True)
    (STAGE / "arca/__init__.py").write_text("")  # its imports reach packages absent from a build
    sources = compiled_sources()
    with contextlib.chdir(STAGE):
        modules = mypycify(
            ["--config-file=", "--ignore-missing-imports", "--follow-imports=silent", *sources],
            opt_level="2",
            debug_level="0",
            group_name="arca._compiled",
            target_dir="c",
        )
    for module in modules:
        module.sources = [str(STAGE / source) for source in module.sources]
        module.depends = [str(STAGE / header) for header in module.depends]
        module.include_dirs = [str(STAGE / folder) for folder in module.include_dirs]
    return modules


setup(
    package_dir=PACKAGE_DIRS,
    packages=packages(),
    package_data={"": ["py.typed", "*.html", "*.css", "*.js", "*.tcss", "*.jsonl", "*.toml"]},
    ext_modules=extensions(),
)
