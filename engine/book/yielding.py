"""The few orders in a ladder that must give way to the away offer, or to the Permitted Price."""

from __future__ import annotations

from bisect import bisect_left, bisect_right, insort
from typing import TYPE_CHECKING

from arca.engine.book.order import Order
from arca.engine.book.signed import LOW

if TYPE_CHECKING:
    from arca.engine.book.side import Side


def may_yield(order: Order) -> bool:
    """Few displayed round lots do not stand their ground."""
    if order.price_tested and (not order.stands or order.terms.display_qty is not None):
        return True
    return not order.kind.displayed or order.open < order.side.round_lot or order.terms.proactive


def _yields_at(order: Order, to_test: bool) -> int:
    """The highest away offer, or Permitted Price, that moves it. LOW if none does."""
    if order.entry is None:
        return LOW
    hidden = not order.kind.displayed
    if to_test:
        exposed = hidden or not order.stands or order.terms.display_qty is not None
        return order.working - 1 if order.price_tested and exposed else LOW
    if hidden and order.hold_rule is not None:  # it follows every move, as a held order
        return LOW
    if order.kind.unpriced or (order.terms.proactive and not order.is_under_test()):  # it routes
        return order.working
    return order.working - 1 if hidden or order.open < order.side.round_lot else LOW


class YieldingIndex:
    """Orders by the price at which they yield. Those that have since moved are dropped when met."""

    def __init__(self, to_test: bool, orders: list[Order]) -> None:
        self.to_test = to_test
        self._prices: list[int] = []
        self._orders: dict[int, dict[int, Order]] = {}
        self._room = 0  # for more, until it is cleared out
        self._fill(orders)

    def _fill(self, orders: list[Order]) -> None:
        self._orders = {}
        for order in orders:
            if (price := _yields_at(order, self.to_test)) != LOW:
                self._orders.setdefault(price, {})[order.order_id] = order
        self._prices = sorted(self._orders)
        self._room = sum([len(peers) for peers in self._orders.values()]) + 16

    def add(self, order: Order) -> None:
        price = _yields_at(order, self.to_test)
        if price == LOW:
            return
        if price not in self._orders:
            self._orders[price] = {}
            insort(self._prices, price)
        self._orders[price][order.order_id] = order
        self._room -= 1
        if self._room == 0:
            self._fill([each for peers in self._orders.values() for each in peers.values()])

    def between(self, low: int, high: int) -> list[Order]:
        start, end = bisect_left(self._prices, low), bisect_right(self._prices, high)
        found: list[Order] = []
        kept: list[int] = []
        for price in self._prices[start:end]:
            peers = self._orders.pop(price).values()
            if orders := [each for each in peers if _yields_at(each, self.to_test) == price]:
                self._orders[price] = {each.order_id: each for each in orders}
                kept.append(price)
                found += [each for each in orders if each.working <= high]
        self._prices[start:end] = kept
        return found


def yielding_orders(side: Side, to_test: bool, bound: int, top: int, afresh: bool) -> list[Order]:
    """Those working up to `top` that an away offer, or a Permitted Price, of `bound` moves."""
    lowest = bound + 1 if to_test else bound
    if afresh or not side.context.shortcuts:
        entries = [each for level in side.ladder.between(lowest, top) for each in level.entries()]
        return [entry.order for entry in entries if may_yield(entry.order)]
    for index in side.yielding:
        if index.to_test == to_test:
            return index.between(bound, top)
    found: list[Order] = []
    looked_at = 0
    for level in side.ladder.between(lowest, top):
        looked_at += 1
        if level.may_yield:
            level.may_yield = False
            for entry in level.entries():
                looked_at += 1
                level.may_yield = level.may_yield or may_yield(entry.order)
                if _yields_at(entry.order, to_test) >= bound:
                    found.append(entry.order)
    if looked_at > side.context.few + 3 * len(found):
        side.yielding.append(YieldingIndex(to_test, [o for o in side.orders() if o.group is None]))
    return found
