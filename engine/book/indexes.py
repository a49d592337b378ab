"""Some of a side's orders, kept apart so that a quote finds those it affects and no others."""

from sortedcontainers import SortedList

from arca.engine.book.order import Order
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
