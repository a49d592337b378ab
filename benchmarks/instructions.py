"""Instructions an operation, by valgrind's callgrind. Unlike a time, a count repeats.

Each job is made here, and run in a process of its own: `python -m benchmarks.instructions JOB`.
"""

import os
import pickle
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import arca
from benchmarks import flows
from benchmarks.flows import Flow
from benchmarks.measuring import MARK, Settings, Stopwatch, heading, require, row
from benchmarks.ours import run_arca, run_shard

_OPERATIONS = 50_000
_ROOT = Path(__file__).resolve().parents[1]


def instructions(settings: Settings) -> None:
    """Instructions an operation, by callgrind, in one process and in a shard."""
    if shutil.which("valgrind") is None:
        heading("instructions: left out, as valgrind is not installed")
        return
    heading("instructions: for each operation, by callgrind")
    hour, quotes = settings.data / flows.AAPL_HOUR, settings.data / flows.TAQ_QUOTES
    count, rows = settings.size(_OPERATIONS), settings.size(flows.AAPL_ROWS)
    _flow_row("generated", run_arca, flows.generated(count), settings)
    if hour.exists():
        _flow_row("AAPL hour", run_arca, flows.aapl_hour(hour, rows), settings)
        _replay_row(hour, rows, settings)
    else:
        row("AAPL hour and LOBSTER replay", "left out", f"there is no {hour}")
    if quotes.exists():
        _flow_row("mixed", run_arca, flows.mixed(count, quotes), settings)
    else:
        row("mixed", "left out", f"there is no {quotes}")
    _flow_row("a shard, generated", run_shard, flows.generated(count), settings)


def _flow_row(name: str, run: Callable[[Flow], Stopwatch], flow: Flow, settings: Settings) -> None:
    total, count = _count(partial(run, flow), settings), len(flow.steps)
    row(name, f"{total / count:,.0f}", f"over {count:,} operations")


def _replay_row(hour: Path, rows: int, settings: Settings) -> None:
    lines = hour.read_bytes().splitlines(keepends=True)[:rows]
    short, long = settings.scratch / "short" / hour.name, settings.scratch / hour.name
    short.parent.mkdir()
    short.write_bytes(b"".join(lines[:10]))
    long.write_bytes(b"".join(lines))
    total = _count(partial(_replay, short, long, len(lines)), settings)
    row("LOBSTER replay, AAPL hour", f"{total / len(lines):,.0f}", f"over {len(lines):,} messages")


def _replay(short: Path, long: Path, count: int) -> Stopwatch:
    arca.replay(short)  # for its imports and its calendar
    with Stopwatch() as watch:
        result = arca.replay(long)
    require(result.messages == count, f"{result.messages:,} of {count:,} messages were replayed")
    return watch


def _count(job: Callable[[], Stopwatch], settings: Settings) -> int:
    """The instructions inside the job's one Stopwatch. Callgrind writes a file at each end."""
    folder = Path(tempfile.mkdtemp(dir=settings.scratch)).resolve()
    (folder / "job").write_bytes(pickle.dumps(job))
    callgrind = ["valgrind", "--quiet", "--tool=callgrind", f"--dump-before={MARK.__name__}"]
    callgrind.append(f"--callgrind-out-file={folder}/counts")
    command = [*callgrind, sys.executable, "-m", __name__, str(folder / "job")]
    done = subprocess.run(command, cwd=_ROOT, env=os.environ | {"PYTHONHASHSEED": "0"})
    require(done.returncode == 0, f"a run under callgrind ended with status {done.returncode}")
    marks = len(list(folder.glob("counts.*")))
    require(marks == 2, f"callgrind saw {marks} calls of {MARK.__name__} in place of 2")
    [total] = re.findall(rb"^totals: (\d+)", (folder / "counts.2").read_bytes(), re.MULTILINE)
    return int(total)


if __name__ == "__main__":
    pickle.loads(Path(sys.argv[1]).read_bytes())()
