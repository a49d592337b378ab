"""A flow through `arca.Exchange`, with default settings, called as a program would call it."""

from typing import Any

from arca import Exchange
from arca.protocol.prices import price_text, wire_price
from arca.protocol.public import Trade
from benchmarks.flows import SYMBOL, Flow, Step
from benchmarks.measuring import Stopwatch, require


def _arguments(step: Step, trades: bool) -> tuple[Any, ...]:
    extra: object = step.old_id
    if (quote := step.quote) is not None:
        bid, ask = wire_price(quote.bid), wire_price(quote.ask)
        extra = (quote.venue, bid, quote.bid_qty, ask, quote.ask_qty)
    qty = step.qty + step.filled
    return step.action, step.time, step.id, step.side, qty, price_text(step.price), extra, trades


def run_arca(flow: Flow) -> Stopwatch:
    """Every event is made. Only those of the steps that trade are read, for the volume."""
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
