"""Orders filed under a signed price, so that a quote finds those it affects and no others."""

from bisect import bisect_left, insort

from arca.engine.book.order import Order
from arca.engine.book.signed import LOW


class PriceIndex:
    def __init__(self) -> None:
        self.prices: list[int] = []
        self._orders: dict[int, dict[int, Order]] = {}

    def top(self) -> int:
        return self.prices[-1] if self.prices else LOW

    def add(self, price: int, order: Order) -> None:
        if price not in self._orders:
            self._orders[price] = {}
            insort(self.prices, price)
        self._orders[price][order.order_id] = order

    def discard(self, price: int, order: Order) -> None:
        orders = self._orders.get(price) if self.prices else None
        if orders is not None and orders.pop(order.order_id, None) is not None and not orders:
            del self._orders[price]
            self.prices.remove(price)

    def holds(self, price: int, order: Order) -> bool:
        return price in self._orders and order.order_id in self._orders[price]

    def at(self, price: int) -> list[Order]:
        return list(self._orders[price].values())

    def at_or_above(self, price: int) -> list[Order]:
        prices = self.prices[bisect_left(self.prices, price) :]
        return [order for each in prices for order in self._orders[each].values()]

    def clear(self) -> None:
        self.prices.clear()
        self._orders.clear()
