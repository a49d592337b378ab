"""The same flow through other engines. Each gives its time and the volume that it reported.

A replace is a cancel and an add, and an IOC order is an add and a cancel where an engine has none.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from arca.protocol.prices import DOLLAR
from benchmarks.flows import SYMBOL, Flow
from benchmarks.measuring import Stopwatch

Result = tuple[Stopwatch, int]


def _plain_steps(flow: Flow) -> list[tuple[str, str, bool, int, int]]:
    steps = []
    for step in flow.steps:
        if step.action == "replace":
            steps.append(("cancel", step.old_id, False, 0, 0))
        action = "add" if step.action == "replace" else step.action
        steps.append((action, step.id, step.side == "buy", step.qty, step.price))
    return steps


def _liquibook(flow: Flow, book_class: str) -> Result:
    liquibook = import_module("liquibook")

    class Listener(liquibook.OrderListener):  # type: ignore[name-defined, misc]
        volume = 0

        def on_accept(self, order: object) -> None:
            pass

        def on_cancel(self, order: object) -> None:
            pass

        def on_fill(self, order: object, matched: object, qty: int, price: int) -> None:
            self.volume += qty

    book, listener = getattr(liquibook, book_class)(), Listener()
    book.set_order_listener(listener)
    make, add, cancel = liquibook.SimpleOrder, book.add, book.cancel
    ioc = liquibook.oc_immediate_or_cancel
    steps = _plain_steps(flow)
    orders: dict[str, Any] = {}
    with Stopwatch() as watch:
        for action, id, buy, qty, price in steps:
            if action == "add":
                order = orders[id] = make(buy, price, qty)
                add(order)
            elif action == "cancel":
                cancel(orders.pop(id))
            else:
                add(make(buy, price, qty, 0, ioc), ioc)
    return watch, listener.volume


def _pyorderbook(flow: Flow) -> Result:
    module = import_module("pyorderbook")
    book, make, volume = module.Book(), module.Order, 0
    steps = [
        (action, id, module.Side.BID if buy else module.Side.ASK, qty, price / DOLLAR)
        for action, id, buy, qty, price in _plain_steps(flow)
    ]
    orders: dict[str, Any] = {}
    with Stopwatch() as watch:
        for action, id, side, qty, price in steps:
            if action == "cancel":
                book.cancel(orders.pop(id))
                continue
            order = make(side, SYMBOL, price, qty)
            book.match(order)
            volume += qty - order.quantity
            if action == "add":
                orders[id] = order
            elif order.quantity:
                book.cancel(order)
    return watch, volume


def _lightmatchingengine(flow: Flow) -> Result:
    module = import_module("lightmatchingengine.lightmatchingengine")
    engine, volume = module.LightMatchingEngine(), 0
    steps = [
        (action, id, module.Side.BUY if buy else module.Side.SELL, qty, price)
        for action, id, buy, qty, price in _plain_steps(flow)
    ]
    order_ids: dict[str, int] = {}
    with Stopwatch() as watch:
        for action, id, side, qty, price in steps:
            if action == "cancel":
                engine.cancel_order(order_ids.pop(id), SYMBOL)
                continue
            order, _ = engine.add_order(SYMBOL, price, qty, side)
            volume += order.cum_qty
            if action == "add":
                order_ids[id] = order.order_id
            elif order.leaves_qty:
                engine.cancel_order(order.order_id, SYMBOL)
    return watch, volume


# The first is the book that liquibook's documentation uses. Like Arca, it keeps depth and a BBO.
PEERS: dict[str, Callable[[Flow], Result]] = {
    "liquibook": lambda flow: _liquibook(flow, "DepthOrderBook"),
    "liquibook without depth": lambda flow: _liquibook(flow, "liquibook_book_OrderBook"),
    "pyorderbook": _pyorderbook,
    "lightmatchingengine": _lightmatchingengine,
}
