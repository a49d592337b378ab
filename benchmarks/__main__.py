"""Runs each part that is named, or all. Compare figures only within one run."""

import argparse
import os
import platform
import tempfile
from collections.abc import Callable
from pathlib import Path

from arca.protocol import prices
from benchmarks import deployment, fairness, fills, instructions, matching, replay, scaling, year
from benchmarks.measuring import Settings

_PARTS: list[Callable[[Settings], None]] = [
    instructions.instructions,
    matching.generated,
    matching.aapl,
    matching.mixed,
    replay.replay,
    fills.fills,
    scaling.depth,
    scaling.shapes,
    scaling.memory,
    scaling.symbols,
    scaling.auction,
    deployment.throughput,
    deployment.latency,
    deployment.restart,
    deployment.session,
    deployment.reset,
    fairness.fairness,
    year.snapshot,
    year.year,
]
PARTS = {part.__name__: part for part in _PARTS}
SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=__doc__,
        epilog="parts:\n" + "\n".join(f"  {name:<14}{run.__doc__}" for name, run in PARTS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--scale", type=float, default=1, help="0.1 is a tenth of each size")
    parser.add_argument("--rounds", type=int, default=3, help="the best of this many counts")
    parser.add_argument("--data", type=Path, default=SHARED_DATA, help="holds lobster/ and taq/")
    parser.add_argument("--scratch", type=Path, help="a folder on the disk to use for journals")
    arguments = parser.parse_args()
    for name in arguments.parts:
        if name not in PARTS:
            parser.error(f"there is no part {name!r}; the parts are {', '.join(PARTS)}")
    if arguments.scale <= 0 or arguments.rounds < 1:
        parser.error("--scale and --rounds must be above zero")
    return arguments


def main() -> None:
    arguments = _arguments()
    build = "NOT COMPILED" if prices.__file__.endswith(".py") else "compiled"
    machine = f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores"
    print(f"Arca {build}; {machine}; scale {arguments.scale:g}; best of {arguments.rounds}")
    for name in arguments.parts or PARTS:
        with tempfile.TemporaryDirectory(prefix="arca-bench-", dir=arguments.scratch) as scratch:
            PARTS[name](Settings(arguments.scale, arguments.rounds, arguments.data, Path(scratch)))


if __name__ == "__main__":
    main()
