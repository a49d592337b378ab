"""The real processes, with two shards and a synced journal, beside a bare relay."""

import os
import signal
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from arca.protocol.prices import CENT, price_text
from arca.protocol.transport.addresses import FEED, read_addresses, shard_name, shard_of
from arca.testing import RunningExchange
from benchmarks import flows
from benchmarks.measuring import (
    Settings,
    Stopwatch,
    at_least,
    at_most,
    best_in_turn,
    heading,
    percentile,
    require,
    row,
)
from benchmarks.relay import running_relay
from benchmarks.scaling import SYMBOLS, symbol_names
from benchmarks.wire import BATCH, Command, Wire

SHARDS = 2
_ONE_FOR_EACH_SHARD = list({shard_of(name, SHARDS): name for name in symbol_names(20)}.values())
_ARRIVALS_A_SECOND = 500


def _start(directory: str) -> RunningExchange:
    return RunningExchange(directory, symbols=_ONE_FOR_EACH_SHARD, shards=SHARDS)


def _fresh(settings: Settings) -> str:
    return tempfile.mkdtemp(dir=settings.scratch)


def _subscribed(exchange: RunningExchange, watched: str = "trade") -> Wire:
    return Wire(exchange.address, read_addresses(exchange.directory).of(FEED), watched)


def _resting_orders(count: int, prefix: str = "") -> list[Command]:
    return [
        {
            "type": "order",
            "symbol": _ONE_FOR_EACH_SHARD[number % SHARDS],
            "id": f"{prefix}{number}",
            "side": "buy",
            "qty": 100,
            "price": price_text((10_000 - number % 999) * CENT),
        }
        for number in range(count)
    ]


def _through_relay(commands: Sequence[Command]) -> Stopwatch:
    with running_relay() as address, Wire(address) as wire, Stopwatch() as watch:
        wire.send_all(commands)
    return watch


def _through_exchange(commands: Sequence[Command], volume: int, settings: Settings) -> Stopwatch:
    with _start(_fresh(settings)) as exchange, _subscribed(exchange) as wire, Stopwatch() as watch:
        wire.send_all(commands)
        deadline = time.monotonic() + 30
        while (seen := sum(trade["qty"] for trade in wire.seen)) < volume:
            require(time.monotonic() < deadline, f"the feed has {seen:,} of {volume:,} shares")
            wire.receive()
    require(seen == volume, f"the feed has {seen:,} shares in place of {volume:,}")
    return watch


def _through_client(commands: Sequence[Command], volume: int, settings: Settings) -> Stopwatch:
    with _start(_fresh(settings)) as exchange:
        client, filled = exchange.client(), 0
        with Stopwatch() as watch:
            for start in range(0, len(commands), 10 * BATCH):
                client.send(commands[start : start + 10 * BATCH])
                if start + 10 * BATCH >= len(commands):
                    client.sync()
                while reports := client.receive(0):
                    filled += sum(r.to_dict()["qty"] for r in reports if r.type == "fill")
    require(filled == 2 * volume, f"the client has fills of {filled:,} for {volume:,} shares")
    return watch


def throughput(settings: Settings) -> None:
    """Client, router, two shards, synced journal and feed, in batches."""
    flow = flows.generated(settings.size(250_000))
    commands = [step.command(symbol) for step in flow.steps for symbol in _ONE_FOR_EACH_SHARD]
    volume = SHARDS * flow.volume
    heading(f"throughput: {len(commands):,} operations, {BATCH} a frame, trading {volume:,} shares")
    runs = {
        "bare relay": partial(_through_relay, commands),
        "Arca, with a subscriber to everything": partial(
            _through_exchange, commands, volume, settings
        ),
        "Arca, through arca.Client": partial(_through_client, commands, volume, settings),
    }
    best = best_in_turn(settings.rounds, runs)
    for name, watch in best.items():
        row(name, f"{len(commands) / watch.seconds:,.0f}/s")
    relay, ours, _ = best.values()
    at_least("Arca / bare relay", relay.seconds / ours.seconds, 0.1)


def _sync_delays(path: Path, count: int) -> list[float]:
    sync: Callable[[int], None] = getattr(os, "fdatasync", os.fsync)
    delays = []
    with path.open("ab", buffering=0) as file:
        for _ in range(count):
            start = time.perf_counter()
            file.write(bytes(128))
            sync(file.fileno())
            delays.append(time.perf_counter() - start)
    return delays


def _delay_row(name: str, delays: Sequence[float]) -> None:
    p50, p99, p999 = (percentile(delays, share) * 1e6 for share in (0.5, 0.99, 0.999))
    row(name, f"p50 {p50:,.0f} us", f"p99 {p99:,.0f} us, p99.9 {p999:,.0f} us")


def latency(settings: Settings) -> None:
    """One order, from sent to acknowledged: alone, and at a fixed rate of arrival."""
    count = settings.size(2_000)
    heading(f"latency: {settings.rounds * count:,} orders a row")
    delays: dict[str, list[float]] = {"bare relay": [], "Arca": [], "one append and sync": []}
    paced: dict[str, list[float]] = {"bare relay": [], "Arca": []}
    with (
        running_relay() as relay_address,
        _start(_fresh(settings)) as exchange,
        Wire(relay_address) as relay,
        Wire(exchange.address) as ours,
    ):
        for turn in range(settings.rounds):
            for name, wire in (("bare relay", relay), ("Arca", ours)):
                delays[name] += wire.one_at_a_time(_resting_orders(count, f"a{turn}-"))
                orders = _resting_orders(count, f"b{turn}-")
                paced[name] += wire.at_a_fixed_rate(orders, _ARRIVALS_A_SECOND)
            delays["one append and sync"] += _sync_delays(settings.scratch / "sync", count)
    for name, samples in delays.items():
        _delay_row(name, samples)
    for name, samples in paced.items():
        _delay_row(f"{name}, {_ARRIVALS_A_SECOND} a second", samples)
    floor, median, sync = (percentile(samples, 0.5) for samples in delays.values())
    at_most("Arca / (2 x bare relay + one sync), p50", median / (2 * floor + sync), 1)


def _require_open(exchange: RunningExchange, orders: Sequence[Command]) -> None:
    """Sends them again: only an order that the exchange still knows is refused."""
    reports = exchange.client().submit(orders)
    reasons = [report.to_dict().get("reason") for report in reports]
    require(reasons == ["duplicate_id"] * len(orders), f"orders were lost in a restart: {reasons}")


def restart(settings: Settings) -> None:
    """A million resting orders: after SIGKILL of both shards, and after a clean stop."""
    orders, directory = _resting_orders(settings.size(1_000_000)), _fresh(settings)
    heading(f"restart: {len(orders):,} resting orders, until both shards answer again")
    first_and_last = orders[:SHARDS] + orders[-SHARDS:]
    with _start(directory) as exchange:
        with Wire(exchange.address) as wire:
            wire.send_all(orders)
        pids = {each["name"]: each["pid"] for each in exchange.operator("status")["processes"]}
        with Stopwatch() as watch:
            for number in range(SHARDS):
                os.kill(pids[shard_name(number)], signal.SIGKILL)
            _require_open(exchange, first_and_last)
    at_most("after SIGKILL", watch.seconds, 10, "s")
    begun = time.perf_counter()
    with _start(directory) as exchange:
        _require_open(exchange, first_and_last)
        at_most("after a clean stop, all processes", time.perf_counter() - begun, 10, "s")


def _time_core_open(names: list[str], settings: Settings) -> Stopwatch:
    with RunningExchange(
        _fresh(settings), symbols=names, at="09:29:58", speed=0, shards=SHARDS
    ) as exchange:
        waiting = set(names)
        with _subscribed(exchange, "status") as wire, Stopwatch() as watch:
            exchange.operator("clock", time="09:30:01")
            deadline = time.monotonic() + 30
            while waiting:
                require(time.monotonic() < deadline, f"{len(waiting):,} symbols did not open")
                wire.receive()
                waiting -= {status["symbol"] for status in wire.seen if status["state"] == "core"}
                wire.seen.clear()
    return watch


def session(settings: Settings) -> None:
    """The Core Open for 10,000 symbols in the real processes, until a subscriber has seen it."""
    names = symbol_names(settings.size(SYMBOLS))
    heading(f"session: {len(names):,} symbols, from the operator's word to the last `status`")
    best = best_in_turn(settings.rounds, {"open": partial(_time_core_open, names, settings)})
    at_most("the Core Open, auctions included", best["open"].seconds, 1, "s")


def reset(settings: Settings) -> None:
    """The test fixture with its defaults: a reset after some trading, beside a start."""
    heading("reset: `RunningExchange`, until orders are accepted")
    starts, resets = [], []
    for _ in range(settings.rounds):
        begun = time.perf_counter()
        with RunningExchange(_fresh(settings)) as exchange:
            starts.append(time.perf_counter() - begun)
            for _ in range(5):
                client = exchange.client()
                for side in ("buy", "sell"):
                    reports = client.order(symbol="XYZ", id=side, side=side, qty=100, price="10")
                    require(reports[0].type == "accepted", "an id was still in use after a reset")
                begun = time.perf_counter()
                exchange.reset()
                resets.append(time.perf_counter() - begun)
    start, again = percentile(starts, 0.5), percentile(resets, 0.5)
    row("a start; a reset (medians)", f"{start * 1e3:.0f} ms; {again * 1e3:.0f} ms")
    at_most("reset / start", again / start, 0.1)
