"""Some of a side's orders, kept apart so that a quote finds those it affects and no others."""

from collections.abc import Iterator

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


class MarketOrders(OrderIndex):
    """While the prices that they were `priced_for` hold, only those that are `due` can move."""

    def __init__(self, stored_as: str) -> None:
        super().__init__(stored_as)
        self.priced_for: tuple[int, int] | None = None  # the PBO and the Permitted Price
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
    """It also finds the oldest order that will pay a price, by a stand-in for each one's entry."""

    def __init__(self, stored_as: str) -> None:
        super().__init__(stored_as)
        self._by_time = Cohorts()
        self._stand_ins: dict[int, Entry] = {}

    def add(self, order: Order) -> None:
        if not self.holds(order):
            super().add(order)
            self._add_stand_in(order)

    def discard(self, order: Order) -> None:
        if self.holds(order):
            super().discard(order)
            self._by_time.unlink(self._stand_ins.pop(order.order_id))

    def clear(self) -> None:
        for order in list(self.orders.values()):
            self.discard(order)

    def oldest(self, price: int) -> Order | None:
        cohorts = self._by_time
        while (stand_in := cohorts.oldest_from(cohorts.place_of(price))) is not None:
            if stand_in.tie == _time_of(stand_in.order):
                return stand_in.order
            cohorts.unlink(stand_in)  # the order has been re-priced since
            self._add_stand_in(stand_in.order)
        return None

    def _add_stand_in(self, order: Order) -> None:
        price = order.most_it_pays()
        stand_in = Entry(order, 0, price, NON_DISPLAY_PRIORITY, False, _time_of(order))
        self._stand_ins[order.order_id] = stand_in
        self._by_time.level_at(price).insert(stand_in)
        self._by_time.forget(price)


def _time_of(order: Order) -> int:
    step, tie = working_time(order)
    return (step << 64) + tie
