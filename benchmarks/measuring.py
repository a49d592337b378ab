"""Timing, and the lines that the benchmarks print."""

import gc
import os
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

# A function of the C library that nothing else calls, by which callgrind finds a timed block.
MARK = os.getppid


@dataclass(frozen=True)
class Settings:
    scale: float
    rounds: int
    data: Path
    scratch: Path

    def size(self, full: int) -> int:
        return max(round(full * self.scale), 20)


class Stopwatch:
    """Times a block and the garbage collector's pauses in it. The collector stays on.

    What exists before the block, such as the benchmark's own input, is hidden from the collector.
    """

    def __init__(self) -> None:
        self.seconds = 0.0
        self.pauses: list[float] = []

    def __enter__(self) -> Self:
        gc.collect()
        gc.freeze()
        gc.callbacks.append(self._on_collection)
        MARK()
        self._start = time.perf_counter()
        return self

    def __exit__(self, *_: object) -> None:
        self.seconds = time.perf_counter() - self._start
        MARK()
        gc.callbacks.remove(self._on_collection)
        gc.unfreeze()

    def _on_collection(self, phase: str, _: dict[str, int]) -> None:
        if phase == "start":
            self._pause_start = time.perf_counter()
        else:
            self.pauses.append(time.perf_counter() - self._pause_start)

    def collector(self) -> str:
        longest = max(self.pauses, default=0)
        return f"GC {sum(self.pauses) / self.seconds:.1%}, longest pause {longest * 1e3:.1f} ms"


def best_in_turn(rounds: int, runs: Mapping[str, Callable[[], Stopwatch]]) -> dict[str, Stopwatch]:
    """The runs take turns, so that a machine whose speed drifts treats them alike."""
    results = [{name: run() for name, run in runs.items()} for _ in range(rounds)]
    return {name: min((each[name] for each in results), key=lambda w: w.seconds) for name in runs}


def percentile(samples: Sequence[float], share: float) -> float:
    return sorted(samples)[min(int(len(samples) * share), len(samples) - 1)]


def require(condition: bool, complaint: str) -> None:
    """A run that did the wrong work has no speed to report."""
    if not condition:
        raise SystemExit(f"benchmarks: {complaint}.")


def heading(text: str) -> None:
    print(f"\n{text}", flush=True)


def row(name: str, figure: str, note: str = "") -> None:
    print(f"  {name:<46}{figure:>16}  {note}".rstrip(), flush=True)


def rate_row(name: str, count: int, watch: Stopwatch) -> None:
    row(name, f"{count / watch.seconds:,.0f}/s", watch.collector())


def at_least(name: str, value: float, target: float, unit: str = "x") -> None:
    _verdict(name, value, unit, f"at least {target:,g}", value >= target)


def at_most(name: str, value: float, target: float, unit: str = "x") -> None:
    _verdict(name, value, unit, f"at most {target:,g}", value <= target)


def _verdict(name: str, value: float, unit: str, target: str, met: bool) -> None:
    figure = f"{value:,.0f}" if value >= 100 else f"{value:.2f}"
    row(name, f"{figure} {unit}", f"target {target}: {'met' if met else 'MISSED'}")
