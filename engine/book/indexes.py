"""Some of a side's orders, kept apart so that a quote finds those it affects and no others."""

from collections.abc import Iterator
from heapq import heappop, heappush

from sortedcontainers import SortedList

from arca.engine.book.cohorts import Cohorts
from arca.engine.book.order import NON_DISPLAY_PRIORITY, Entry, Order, working_time
from arca.engine.book.signed import LOW


class OrderIndex:
    """`stored_as` is its key in a snapshot."""

    def __init__(self, stored_as: str) -> None:
        self.stored_as = stored_as
        self.orders: dict[int, Order] = {}  # by order id

    def add(self, order: Order) -> None:
        self.orders[order.order_id] = order

    def discard(self, order: Order) -> None:
        self.orders.pop(order.order_id, None)

    def holds(self, order: Order) -> bool:
        return order.order_id in self.orders

    def all(self) -> list[Order]:
        return list(self.orders.values())

    def clear(self) -> None:
        self.orders.clear()


class HeldOrders(OrderIndex):
    """One that stands at its display price is left alone until what holds it rises past that."""

    def __init__(self, stored_as: str) -> None:
        super().__init__(stored_as)
        self._following: dict[int, Order] = {}
        self._standing: list[tuple[int, int]] = []  # a heap of prices and ids, some out of date

    def add(self, order: Order) -> None:
        self.orders[order.order_id] = self._following[order.order_id] = order

    def discard(self, order: Order) -> None:
        if self.orders.pop(order.order_id, None) is not None:
            self._following.pop(order.order_id, None)

    def clear(self) -> None:
        super().clear()
        self._following.clear()

    def moved_by(self, bound: int) -> list[Order]:
        """Those that may move, as the away offer or the Permitted Price goes to or from `bound`."""
        standing = self._standing
        if len(standing) > 2 * len(self.orders):
            standing.clear()
            self._following = self.orders.copy()
        while standing and standing[0][0] < bound:
            if (order := self.orders.get(heappop(standing)[1])) is not None:
                self.add(order)
        due: list[Order] = []
        for order in list(self._following.values()):
            if order.working == order.display >= bound:
                del self._following[order.order_id]
                heappush(standing, (order.display, order.order_id))
            else:
                due.append(order)
        return due


class MarketOrders(OrderIndex):
    """While the prices that they were `priced_for` hold, only those that are `due` can move."""

    def __init__(self, stored_as: str) -> None:
        super().__init__(stored_as)
        # The PBO, the Permitted Price, and whether the PBO is above the bands, or below.
        self.priced_for: tuple[int, int, bool, bool] | None = None
        self.due: dict[int, Order] = {}

    def discard(self, order: Order) -> None:
        super().discard(order)
        self.due.pop(order.order_id, None)

    def clear(self) -> None:
        super().clear()
        self.due.clear()


class InsideLimits(OrderIndex):
    def __init__(self, stored_as: str) -> None:
        super().__init__(stored_as)
        self.prices: set[int] = set()  # at which they wait, or have waited

    def add(self, order: Order) -> None:
        super().add(order)
        self.prices.add(order.target_price)


class PriceIndex(OrderIndex):
    """It also finds its orders by the most that they will pay."""

    def __init__(self, stored_as: str) -> None:
        super().__init__(stored_as)
        self.top = LOW  # the highest of those prices
        self.by_price: dict[int, dict[int, Order]] = {}
        self._price_of: dict[int, int] = {}  # by order id, as a dividend can change a limit
        # Made on first use, as it is large and most symbols never need it.
        self._prices: SortedList[int] | None = None

    def add(self, order: Order) -> None:
        if self.holds(order):
            return
        super().add(order)
        price = self._price_of[order.order_id] = order.most_it_pays()
        peers = self.by_price.get(price)
        if peers is None:
            peers = self.by_price[price] = {}
            self._sorted_prices().add(price)
            self.top = max(self.top, price)
        peers[order.order_id] = order

    def discard(self, order: Order) -> None:
        if self.orders.pop(order.order_id, None) is None:
            return
        price = self._price_of.pop(order.order_id)
        peers = self.by_price[price]
        del peers[order.order_id]
        if not peers:
            del self.by_price[price]
            prices = self._sorted_prices()
            prices.remove(price)
            if price == self.top:
                self.top = prices[-1] if self.by_price else LOW

    def at_or_above(self, price: int) -> list[Order]:
        """The orders that will pay `price` or more, from the lowest."""
        if price > self.top or not self.orders:
            return []
        prices = self._sorted_prices().irange(price)
        return [order for each in prices for order in self.by_price[each].values()]

    def best_first(self, price: int) -> Iterator[Order]:
        """The same from the highest, and at one price as they were added."""
        for each in self._sorted_prices().irange(price, reverse=True):
            yield from self.by_price[each].values()

    def all(self) -> list[Order]:
        return self.at_or_above(LOW)

    def clear(self) -> None:
        super().clear()
        self.top = LOW
        self.by_price.clear()
        self._price_of.clear()
        self._prices = None

    def _sorted_prices(self) -> "SortedList[int]":
        prices = self._prices
        if prices is None:
            prices = self._prices = SortedList()
        return prices


class DiscretionIndex(PriceIndex):
    """It also finds the oldest order that will pay a price, by a stand-in for each one's entry.

    Short sales are kept apart, as the price test can bar them all.
    """

    def __init__(self, stored_as: str) -> None:
        super().__init__(stored_as)
        self.largest = 0  # of those that it has held since it was last empty
        self._by_time: dict[bool, Cohorts] = {}
        self._stand_ins: dict[int, Entry] = {}

    def add(self, order: Order) -> None:
        if not self.holds(order):
            self.largest = max(self.largest if self.orders else 0, order.leaves)
            super().add(order)
            self._add_stand_in(order)

    def discard(self, order: Order) -> None:
        if self.holds(order):
            super().discard(order)
            self._by_time[order.price_tested].unlink(self._stand_ins.pop(order.order_id))

    def clear(self) -> None:
        for order in list(self.orders.values()):
            self.discard(order)

    def reach(self, permitted: int) -> int:
        """The most that any will pay, where a short sale may pay no more than `permitted`."""
        if self.top <= permitted:
            return self.top
        tops = {
            short: each.levels[-1].price for short, each in self._by_time.items() if each.levels
        }
        return max(tops.get(False, LOW), min(tops.get(True, LOW), permitted))

    def oldest(self, price: int, short: bool) -> Order | None:
        cohorts = self._by_time.get(short)
        while cohorts and (stand_in := cohorts.oldest_from(cohorts.place_of(price))) is not None:
            if stand_in.tie == _time_of(stand_in.order):
                return stand_in.order
            cohorts.unlink(stand_in)  # the order has been re-priced since
            self._add_stand_in(stand_in.order)
        return None

    def oldest_first(self, price: int, short: bool) -> Iterator[Order]:
        if self.oldest(price, short) is None:
            return
        cohorts = self._by_time[short]
        later: list[tuple[int, int]] = []  # a heap of the times and ids of those met
        for stand_in in cohorts.oldest_first(cohorts.place_of(price)):
            heappush(later, (_time_of(stand_in.order), stand_in.order.order_id))
            while later and later[0][0] <= stand_in.tie:
                yield self.orders[heappop(later)[1]]
        while later:
            yield self.orders[heappop(later)[1]]

    def _add_stand_in(self, order: Order) -> None:
        price = order.most_it_pays()
        stand_in = Entry(order, 0, price, NON_DISPLAY_PRIORITY, False, _time_of(order))
        self._stand_ins[order.order_id] = stand_in
        if order.price_tested not in self._by_time:
            self._by_time[order.price_tested] = Cohorts()
        cohorts = self._by_time[order.price_tested]
        cohorts.level_at(price).insert(stand_in)
        cohorts.forget(price)


def _time_of(order: Order) -> int:
    step, tie = working_time(order)
    return (step << 64) + tie
