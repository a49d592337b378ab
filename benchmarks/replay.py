"""`arca replay` as a user runs it, on LOBSTER and ITCH files written from the generated flow."""

import json
import struct
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from arca.protocol.times import DEFAULT_DATE, SECOND, stamp_on
from benchmarks import flows
from benchmarks.flows import SYMBOL, Flow
from benchmarks.matching import OPERATIONS
from benchmarks.measuring import (
    Settings,
    Stopwatch,
    at_least,
    at_most,
    best_in_turn,
    heading,
    rate_row,
    require,
    row,
)
from benchmarks.ours import run_arca

ADD, DELETE, EXECUTE = 1, 3, 4
# Type, nanoseconds after midnight, order, shares, price in hundredths of a cent, and "is a buy".
Message = tuple[int, int, int, int, int, bool]

# A child's peak memory starts at its parent's, so a small process stands between the two.
_WITH_PEAK_MEMORY = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
unit = 1 if sys.platform == "darwin" else 1024
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * unit)
"""


def _messages(flow: Flow, count: int) -> Iterator[Message]:
    midnight = stamp_on(DEFAULT_DATE, 0)
    resting: dict[str, tuple[int, int, bool]] = {}
    for place, step in enumerate(flow.steps[:count]):
        time, buy = step.time - midnight, step.side == "buy"
        if step.action in ("cancel", "replace"):
            id = step.old_id or step.id
            yield DELETE, time, int(id), *resting.pop(id)
        rest = step.qty
        for id, qty, price in flow.fills.get(place, ()):
            rest -= qty
            resting[id] = (resting[id][0] - qty, price // 100, not buy)
            yield EXECUTE, time, int(id), qty, price // 100, not buy
        if rest and step.action != "ioc":
            resting[step.id] = (rest, step.price // 100, buy)
            yield ADD, time, int(step.id), *resting[step.id]


def _lobster(message: Message) -> bytes:
    kind, time, order, qty, price, buy = message
    seconds = f"{time // SECOND}.{time % SECOND:09d}"
    return f"{seconds},{kind},{order},{qty},{price},{1 if buy else -1}\n".encode()


def _itch(message: Message) -> bytes:
    kind, time, order, qty, price, buy = message
    head = struct.pack(">HH6sQ", 1, 0, time.to_bytes(6), order)
    if kind == ADD:
        stock = SYMBOL.ljust(8).encode()
        body = b"A" + head + struct.pack(">cI8sI", b"B" if buy else b"S", qty, stock, price)
    elif kind == EXECUTE:
        body = b"E" + head + struct.pack(">IQ", qty, time)
    else:
        body = b"D" + head
    return len(body).to_bytes(2) + body


_FORMATS = {
    "LOBSTER": (_lobster, f"{SYMBOL}_{DEFAULT_DATE}_34200000_57600000_message_50.csv"),
    "ITCH": (_itch, f"{SYMBOL}_{DEFAULT_DATE}.itch"),
}


class _Recording:
    def __init__(self, format: str, flow: Flow, steps: int, scratch: Path) -> None:
        encode, name = _FORMATS[format]
        messages = list(_messages(flow, steps))
        self.count = len(messages)
        self.executions = sum(message[0] == EXECUTE for message in messages)
        self.peak_bytes = 0
        self.path = scratch / str(steps) / name
        self.path.parent.mkdir(exist_ok=True)
        self.path.write_bytes(b"".join(map(encode, messages)))

    def replay(self) -> Stopwatch:
        arca = [sys.executable, "-P", "-m", "arca", "replay", str(self.path), "--json"]
        command = [sys.executable, "-c", _WITH_PEAK_MEMORY, *arca]
        with Stopwatch() as watch:
            done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True)
        summary, peak = done.stdout.rstrip().rsplit("\n", 1)
        self.peak_bytes = int(peak)
        reproduced = json.loads(summary)["reproduced"]
        require(reproduced == self.executions, f"{reproduced:,} of {self.executions:,} reproduced")
        return watch


def replay(settings: Settings) -> None:
    """`arca replay` with parsing, against our plain rate, and at ten times the length."""
    count = settings.size(OPERATIONS)
    flow = flows.generated(count)
    for format in _FORMATS:
        tiny, short, long = (
            _Recording(format, flow, steps, settings.scratch) for steps in (10, count // 10, count)
        )
        heading(f"replay, {format}: {long.count:,} messages; times are less the start-up")
        runs = {"tiny": tiny.replay, "short": short.replay, "long": long.replay}
        best = best_in_turn(settings.rounds, runs | {"plain": partial(run_arca, flow)})
        start_up = best["tiny"].seconds
        brief, lengthy = (max(best[name].seconds - start_up, 1e-3) for name in ("short", "long"))
        row("start-up", f"{start_up:.2f} s")
        row("arca replay", f"{long.count / lengthy:,.0f}/s")
        rate_row("Arca, generated", count, best["plain"])
        at_least("replay / generated", long.count / lengthy / (count / best["plain"].seconds), 0.5)
        at_most("time, 10 x the length", lengthy / brief, 10)
        peaks = f"{short.peak_bytes / 1e6:.0f} to {long.peak_bytes / 1e6:.0f} MB"
        growth = (long.peak_bytes - short.peak_bytes) / (long.count - short.count)
        row("peak memory, 10 x the length", peaks, f"{growth:.0f} bytes for each further message")
