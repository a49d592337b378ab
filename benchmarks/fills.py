"""The same passive orders through a replay and through hftbacktest's order-by-order queue model."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from decimal import Decimal
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import arca
from arca.protocol.events import Event
from arca.protocol.reports import Accepted, Fill
from arca.protocol.times import SECOND, parse_time
from arca.research.replay.users import RECORDED
from benchmarks.flows import AAPL_HOUR, AAPL_ROWS
from benchmarks.measuring import Settings, heading, require, row

_ADD, _DELETE, _EXECUTE = 1, 3, 4
_MIDNIGHT = parse_time("2012-06-21T00:00", 0)
_LIFE = SECOND - 1000
_CROSSING, _BEHIND = "a new order that crosses", "an execution behind it"


class Message(NamedTuple):
    """`price` is in hundredths of a cent. `left` is None where the file never added the order."""

    line: str
    ts: int
    type: int
    id: int
    size: int
    price: int
    buy: bool
    left: int | None


class Order(NamedTuple):
    ts: int
    buy: bool
    price: int


def _read(path: Path, count: int) -> list[Message]:
    messages, left = [], dict[int, int]()
    for line in path.read_text().splitlines()[:count]:
        seconds, *cells = line.split(",")
        type, id, size, price, direction = map(int, cells)
        if type == _ADD:
            left[id] = size
        elif id in left:
            left[id] = 0 if type == _DELETE else left[id] - size
        ts = _MIDNIGHT + int(Decimal(seconds) * SECOND)
        messages.append(Message(line, ts, type, id, size, price, direction == 1, left.get(id)))
    return messages


def _joining(messages: list[Message]) -> list[Order]:
    """At each whole second, an order at the recording's best bid and one at its best offer."""
    orders, resting = [], dict[int, Message]()
    due = (messages[0].ts // SECOND + 1) * SECOND
    for message in messages:
        while due < message.ts:
            for buy, best in ((True, max), (False, min)):
                if prices := [each.price for each in resting.values() if each.buy == buy]:
                    orders.append(Order(due, buy, best(prices)))
            due += SECOND
        if message.left:
            resting[message.id] = message
        else:
            resting.pop(message.id, None)
    return [order for order in orders if order.ts + _LIFE < messages[-1].ts]


@dataclass
class Filled:
    """An order of ours that traded, with the time and the cause of its first fill."""

    ts: int
    cause: str
    shares: int = 0


def _ours(
    messages: list[Message], orders: list[Order], qty: int, scratch: Path
) -> dict[int, Filled]:
    path = scratch / Path(AAPL_HOUR).name
    path.write_text("".join(f"{message.line}\n" for message in messages))
    commands: list[dict[str, Any]] = []
    for id, (ts, buy, price) in enumerate(orders):
        terms = {"side": "buy" if buy else "sell", "qty": qty, "price": Decimal(price) / 10_000}
        commands.append({"time": ts, "id": str(id), **terms})
        commands.append({"time": ts + _LIFE, "id": str(id), "type": "cancel"})
    executed = defaultdict(list)
    for message in messages:
        if message.type >= _EXECUTE:
            executed[message.ts].append(message)
    added = {message.id: message.ts for message in messages if message.type == _ADD}
    filled: dict[int, Filled] = {}

    def cause(fill: Fill, taker: Accepted) -> str:
        order, now = orders[int(fill.id)], executed[fill.ts]
        if taker.tif != "ioc":
            return _CROSSING
        if taker.price != fill.price:
            return "an execution at a worse price"
        if any(each.price == order.price and added.get(each.id, 0) > order.ts for each in now):
            return _BEHIND
        if any(each.left is None for each in now):
            return "an execution that it lacks"
        return "an execution of shares we took"

    def follow(events: list[Event]) -> None:
        for fill in events:
            if isinstance(fill, Fill) and fill.user != RECORDED:
                require(fill.liquidity == "added", "an order was not passive")
                taker = next(event for event in events if isinstance(event, Accepted))
                first = Filled(fill.ts, cause(fill, taker))
                filled.setdefault(int(fill.id), first).shares += fill.qty

    commands.sort(key=lambda command: command["time"])
    arca.replay(path, orders=commands, on_events=follow)
    return filled


def _theirs(messages: list[Message], orders: list[Order]) -> dict[int, int]:
    """When each order filled. The model fills all of an order or none, whatever its size."""
    peer: Any = import_module("hftbacktest")
    events = []
    for _, ts, type, id, size, price, buy, left in messages:
        if left is None:  # it has no event for a hidden execution, and refuses an unknown order
            continue
        flags = peer.EXCH_EVENT | peer.LOCAL_EVENT | (peer.BUY_EVENT if buy else peer.SELL_EVENT)
        if type == _EXECUTE:
            events.append((flags | peer.FILL_EVENT, ts, ts, price / 1e4, size, id, 0, 0))
        change = peer.MODIFY_ORDER_EVENT if left else peer.CANCEL_ORDER_EVENT
        change = peer.ADD_ORDER_EVENT if type == _ADD else change
        events.append((flags | change, ts, ts, price / 1e4, left or size, id, 0, 0))
    data = import_module("numpy").array(events, peer.event_dtype)
    asset = peer.BacktestAsset().data([data]).linear_asset(1.0).tick_size(0.01).lot_size(1.0)
    asset.constant_order_latency(0, 0).l3_fifo_queue_model().no_partial_fill_exchange()
    test = peer.HashMapMarketDepthBacktest([asset.trading_value_fee_model(0.0, 0.0)])
    test.elapse(0)
    filled = {}
    steps = [(order.ts + wait, id) for id, order in enumerate(orders) for wait in (0, _LIFE)]
    for ts, id in sorted(steps):
        test.elapse(ts - test.current_timestamp)
        require(test.current_timestamp == ts, "hftbacktest's clock is not at the order's time")
        if ts == orders[id].ts:
            submit = test.submit_buy_order if orders[id].buy else test.submit_sell_order
            submit(0, id, orders[id].price / 1e4, 100.0, peer.GTX, peer.LIMIT, False)
        elif (order := test.orders(0).get(id)).status == peer.FILLED:
            filled[id] = order.exch_timestamp
        else:
            require(order.status == peer.NEW, "hftbacktest did not rest an order")
            test.cancel(0, id, False)
    test.close()
    return filled


def _difference(ours: Filled | None, their_ts: int | None, qty: int) -> str:
    if ours is None:
        return "only there"
    if their_ts is None:
        return f"only here, by {ours.cause}"
    if ours.shares < qty:
        return "whole there, in part here"
    return "the same shares"


def fills(settings: Settings) -> None:
    """Passive orders in the AAPL hour: our fills against hftbacktest's queue model's."""
    path = settings.data / AAPL_HOUR
    if not path.exists() or find_spec("hftbacktest") is None:
        heading(f"fills: left out, as it needs hftbacktest and {path}")
        return
    messages = _read(path, settings.size(AAPL_ROWS))
    orders = _joining(messages)
    theirs = _theirs(messages, orders)
    # The second run takes away two of the differences between the models, to show what is left.
    displayed = [message for message in messages if message.left is not None]
    for name, qty, played in (
        ("100 shares", 100, messages),
        ("1 share, on only the messages that hftbacktest has", 1, displayed),
    ):
        ours = _ours(played, orders, qty, settings.scratch)
        traded = ours.keys() | theirs.keys()
        found = Counter(_difference(ours.get(id), theirs.get(id), qty) for id in traded)
        heading(f"fills: {len(orders):,} orders of {name}")
        row("trade in either", f"{len(traded):,}")
        for how, count in found.most_common():
            row(how, f"{count:,}", f"{count / len(traded):.1%}")
        shares = sum(each.shares for each in ours.values())
        row("shares here, and there", f"{shares:,}, {qty * len(theirs):,}")
        at_price = [id for id, each in ours.items() if each.cause in (_CROSSING, _BEHIND)]
        at_once = sum(ours[id].ts == theirs.get(id) for id in at_price)
        row("begun by one behind it, or one that crosses", f"{len(at_price):,}")
        row("of those, at the same nanosecond there", f"{at_once:,}")
