"""What a long run costs the real processes: the pause for a snapshot, and growth over the days."""

import shutil
import subprocess
import time
from datetime import date
from pathlib import Path
from typing import NamedTuple

from arca.protocol.transport.addresses import FEED, read_addresses
from arca.services.controller.calendar import next_trading_day
from arca.testing import RunningExchange
from benchmarks import flows
from benchmarks.measuring import Settings, at_most, heading, percentile, require, row
from benchmarks.wire import BATCH, Command, Wire

_SYMBOLS = ("XYZ", "ABC")  # one for each of two shards
_MOST_FRAMES = 100_000


def _order(id: str, side: str, cents: int) -> Command:
    price = f"{cents // 100}.{cents % 100:02}"
    return {"type": "order", "symbol": "XYZ", "id": id, "side": side, "qty": 100, "price": price}


def _passing_frame(number: int) -> list[Command]:
    """It leaves the book as it was, and ends with a trade."""
    frame = []
    for id in (f"p{number}-{n}" for n in range(BATCH // 2 - 1)):
        frame += [_order(id, "buy", 9_500), {"type": "cancel", "symbol": "XYZ", "id": id}]
    return [*frame, _order(f"b{number}", "buy", 10_001), _order(f"s{number}", "sell", 10_001)]


def _newest(folder: Path, kind: str) -> str:
    return max((path.stem for path in folder.glob(f"[0-9]*.{kind}")), default="0" * 16)


class _Wait(NamedTuple):
    answered: float
    published: float
    in_snapshot: bool


def _waits_through_snapshots(wire: Wire, folders: list[Path]) -> list[_Wait]:
    """Sends one frame after another, until each process has begun and ended a snapshot."""

    def look() -> list[tuple[str, str]]:
        return [(_newest(each, "journal"), _newest(each, "snapshot")) for each in folders]

    waits: list[_Wait] = []
    first = earlier = before = look()
    while any(now[1] <= then[0] for now, then in zip(earlier, first, strict=True)):
        require(len(waits) < _MOST_FRAMES, "no snapshot was taken")
        frame, start = _passing_frame(len(waits)), time.perf_counter()
        wire.send_all(frame)
        answered = time.perf_counter() - start
        while len(wire.seen) <= len(waits):
            wire.receive()
        published, after = time.perf_counter() - start, look()
        # A snapshot begins with a new journal file, and ends with its own of the same number.
        is_written = any(journal > stored for journal, stored in before)
        waits.append(_Wait(answered, published, is_written or not earlier == before == after))
        earlier, before = before, after
    return waits


def snapshot(settings: Settings) -> None:
    """The longest wait of a client and a subscriber, through a snapshot of a million orders."""
    size, directory = settings.size(1_000_000), settings.scratch / "exchange"
    heading(f"snapshot: {size:,} resting orders in one shard, and {BATCH} requests at a time")
    config = f"[exchange]\nsnapshot_records = {settings.size(250_000)}"
    # Market data takes none before it has had 64 MiB, which a small run should not wait for.
    folders = [directory / "shard-0", directory / "marketdata"][: 1 + (settings.scale >= 0.1)]
    with RunningExchange(directory, symbols="XYZ", speed=0, config=config) as exchange:
        with Wire(exchange.address) as wire:
            wire.send_all([_order(str(n), "buy", 10_000 - n % 999) for n in range(size)])
        exchange.operator("clock", time="10:00:01")  # by which market data has caught up
        with Wire(exchange.address, read_addresses(directory).of(FEED)) as wire:
            waits = _waits_through_snapshots(wire, folders)
        for folder in folders:
            stored = folder / f"{_newest(folder, 'snapshot')}.snapshot"
            row(f"the snapshot of {folder.name}", f"{stored.stat().st_size / 1e6:,.1f} MB")
    during = [wait for wait in waits if wait.in_snapshot]
    usual = percentile([wait.answered for wait in waits], 0.5)
    longest = max((wait.published for wait in waits if not wait.in_snapshot), default=0)
    row("the usual wait for an answer", f"{usual * 1e3:.1f} ms")
    row("the longest wait outside a snapshot", f"{longest * 1e3:.1f} ms")
    at_most("the longest in one, for an answer", max(w.answered for w in during) * 1e3, 100, "ms")
    at_most("the longest in one, for the feed", max(w.published for w in during) * 1e3, 100, "ms")


def _footprint(exchange: RunningExchange, copy: Path) -> tuple[float, float, float]:
    """Megabytes on disk and in memory, and the seconds to start a copy that was not stopped."""
    files = [path for path in exchange.directory.rglob("*") if path.is_file()]
    disk = sum(path.stat().st_size for path in files) / 1e6
    pids = ",".join(str(each["pid"]) for each in exchange.operator("status")["processes"])
    resident = subprocess.check_output(["ps", "-o", "rss=", "-p", pids], text=True)
    shutil.copytree(exchange.directory, copy)
    start = time.perf_counter()
    with RunningExchange(copy, symbols=_SYMBOLS, at="2016-09-01T10:00", speed=0, shards=2):
        restart = time.perf_counter() - start
    shutil.rmtree(copy)
    return disk, sum(map(int, resident.split())) * 1024 / 1e6, restart


def _await_rest(directory: Path) -> None:
    """Until no snapshot is being written, and no file comes or goes."""
    before, deadline = None, time.monotonic() + 60
    while (files := set(directory.rglob("*"))) != before or list(directory.rglob("*.draft")):
        require(time.monotonic() < deadline, "the files do not come to rest")
        before = files
        time.sleep(0.5)


def year(settings: Settings) -> None:
    """Sixty trading days with ten kept: disk, memory and the time to start after a kill."""
    days = max(round(60 * settings.scale), 3)
    kept, flow = max(days // 6, 1), flows.generated(settings.size(10_000))
    commands = [step.command(symbol) for step in flow.steps for symbol in _SYMBOLS]
    heading(f"year: {days} days of {len(commands):,} operations, with {kept} kept")
    today, figures = date(2016, 9, 1), []
    with RunningExchange(
        settings.scratch / "exchange",
        symbols=_SYMBOLS,
        at=f"{today}T10:00",
        speed=0,
        shards=2,
        config=f"[exchange]\nkeep_days = {kept}",
    ) as exchange:
        for day in range(1, days + 1):
            exchange.operator("clock", time=f"{today}T10:00")
            with Wire(exchange.address) as wire:
                wire.send_all([each | {"ref": f"{day}-{n}"} for n, each in enumerate(commands)])
            if day in (kept + 1, days) or (day > kept and day % 10 == 0):
                _await_rest(exchange.directory)
                figures.append(_footprint(exchange, settings.scratch / "copy"))
                disk, memory, restart = figures[-1]
                note = f"{memory:,.0f} MB in memory, {restart:.2f} s to start"
                row(f"day {day}", f"{disk:,.1f} MB", note)
            today = next_trading_day(today)
    targets = {"disk": 1.1, "memory": 1.1, "time to start": 1.5}
    for (name, target), first, last in zip(targets.items(), figures[0], figures[-1], strict=True):
        at_most(f"{name}, day {days} / day {kept + 1}", last / first, target)
