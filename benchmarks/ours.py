"""A flow through `arca.Exchange` and through a shard, each with default settings."""

from typing import Any

import orjson

from arca import Exchange
from arca.protocol.prices import price_text
from arca.protocol.public import Trade
from arca.protocol.rules import Rules
from arca.protocol.times import HOUR
from arca.protocol.transport.messages import Commands, Requests, ShardRecord, pack
from arca.services.controller.timekeeper import Timekeeper
from arca.services.shard.actor import FORMAT
from arca.services.shard.history import blank_shard
from arca.services.shard.items import FROM_CONTROLLER, FROM_ROUTER
from benchmarks.flows import SYMBOL, Flow, Step
from benchmarks.measuring import Stopwatch, require
from benchmarks.wire import BATCH


def _arguments(step: Step, trades: bool) -> tuple[Any, ...]:
    extra: object = step.old_id
    if (quote := step.quote) is not None:
        extra = tuple(map(quote.get, ("venue", "bid", "bid_qty", "ask", "ask_qty")))
    qty = step.qty + step.filled
    return step.action, step.time, step.id, step.side, qty, price_text(step.price), extra, trades


def run_arca(flow: Flow) -> Stopwatch:
    """Called as a program would. Every event is made, and those of a step that trades are read."""
    steps = [_arguments(step, place in flow.fills) for place, step in enumerate(flow.steps)]
    exchange = Exchange(time=flow.steps[0].time)
    order, cancel, symbol, volume = exchange.order, exchange.cancel, SYMBOL, 0
    with Stopwatch() as watch:
        for action, time, id, side, qty, price, extra, trades in steps:
            if action == "add":
                events = order(symbol=symbol, id=id, side=side, qty=qty, price=price, time=time)
            elif action == "cancel":
                events = cancel(symbol=symbol, id=id, time=time)
            elif action == "quote":
                venue, bid, bid_qty, ask, ask_qty = extra
                events = exchange.away_quote(
                    symbol=symbol, venue=venue, bid=bid, bid_qty=bid_qty, ask=ask, ask_qty=ask_qty,
                    time=time,
                )  # fmt: skip
            elif action == "ioc":
                events = order(
                    symbol=symbol, id=id, side=side, qty=qty, price=price, time=time, tif="ioc"
                )
            elif action == "replace":
                events = exchange.replace(
                    symbol=symbol, id=extra, new_id=id, qty=qty, price=price, time=time
                )
            elif action == "reserve":
                events = order(
                    symbol=symbol, id=id, side=side, qty=qty, price=price, time=time,
                    display_qty=100,
                )  # fmt: skip
            else:
                events = order(
                    symbol=symbol, id=id, side=side, qty=qty, price=price, time=time, kind=action
                )
            if trades:
                for event in events:
                    if type(event) is Trade:
                        volume += event.qty
    require(volume == flow.volume, f"Arca traded {volume:,} shares, and before {flow.volume:,}")
    return watch


def _journal_record(source: int, number: int, time: int, item: Commands | Requests) -> bytes:
    """It says that the peers have all earlier results, so the shard holds none for long."""
    return pack(ShardRecord(FORMAT, [(source, 0, number, time, pack(item))], 0, [number] * 2, ""))


def run_shard(flow: Flow) -> Stopwatch:
    """From requests as JSON to results on the links. Given as a journal, they need no peers."""
    shard = blank_shard("shard-0")
    shard.checks_digests = False
    start = flow.steps[0].time
    day = [orjson.dumps(mark.to_dict()) for _, mark in Timekeeper(Rules(), start).due(start)]
    day.append(orjson.dumps({"type": "symbol", "symbol": SYMBOL}))
    shard.replay(_journal_record(FROM_CONTROLLER, 0, start, Commands(start, day, start + HOUR)))
    records = []
    for number, first in enumerate(range(0, len(flow.steps), BATCH)):
        steps = flow.steps[first : first + BATCH]
        requests = Requests("trader", False, b"\n".join(orjson.dumps(s.command()) for s in steps))
        records.append(_journal_record(FROM_ROUTER, number, steps[0].time, requests))
    with Stopwatch() as watch:
        for record in records:
            shard.replay(record)
    trades, before = shard.books.outcome.trades, sum(map(len, flow.fills.values()))
    require(trades == before, f"the shard made {trades:,} trades, and Arca before {before:,}")
    return watch
