"""A symbol's book as the recording tells it, whatever the exchange has made of the orders."""

from heapq import heappop, heappush
from typing import Final

from mypy_extensions import mypyc_attr

RENAMED: Final = "~"  # in an id at the exchange, between the recorded id and a number

_NO_LEVEL: Final = 1 << 60


@mypyc_attr(acyclic=True)
class RecordedOrder:
    """An order of the recording, which has `qty` open there.

    The exchange has `exchange_qty` of it, under an id that changes each time it is entered again.
    """

    def __init__(self, id: str, buy: bool, qty: int, price: int) -> None:
        self.id = id
        self.exchange_id = id
        self.buy = buy
        self.qty = qty
        self.price = price
        self.rank = -price if buy else price  # lower is better, on either side
        self.exchange_qty = 0
        self.entered = False


class Side:
    """The recorded orders of one side: a queue at each price."""

    def __init__(self) -> None:
        self.levels: dict[int, dict[str, RecordedOrder]] = {}
        self._ranks: list[int] = []  # a heap, whose empty levels leave when they reach the top

    def best(self) -> int:
        while self._ranks:
            rank = self._ranks[0]
            if len(self.levels[rank]) > 0:
                return rank
            del self.levels[heappop(self._ranks)]
        return _NO_LEVEL

    def join(self, order: RecordedOrder) -> None:
        level = self.levels.get(order.rank)
        if level is None:
            self.levels[order.rank] = {order.id: order}
            heappush(self._ranks, order.rank)
        else:
            level[order.id] = order


class RecordedBook:
    def __init__(self, symbol: str) -> None:
        self.symbol = symbol
        # An order with no recorded shares stays here, in no queue, while the exchange has some.
        self.orders: dict[str, RecordedOrder] = {}
        self.in_recording = False
        self.has_away_quotes = False
        self.halted = False
        self.holds_orders = False  # from a halt until they have been entered
        # Orders that are not in the recording: yours, and generated ones. The key is (user, id).
        self.has_unrecorded_orders = False
        self.unrecorded_display_prices: dict[tuple[str, str], int] = {}
        self._bids = Side()
        self._asks = Side()

    def add(self, order: RecordedOrder) -> None:
        self.orders[order.id] = order
        self._side(order.buy).join(order)

    def take(self, order: RecordedOrder, shares: int) -> None:
        """Takes recorded shares away."""
        if 0 < order.qty <= shares:
            del self._side(order.buy).levels[order.rank][order.id]
        order.qty = max(0, order.qty - shares)
        self.forget_if_done(order)

    def forget_if_done(self, order: RecordedOrder) -> None:
        if order.qty == 0 and order.exchange_qty == 0:
            self.orders.pop(order.id, None)

    def by_exchange_id(self, id: str) -> RecordedOrder | None:
        order = self.orders.get(id.partition(RENAMED)[0])
        return order if order is not None and order.exchange_id == id else None

    def queue_of(self, order: RecordedOrder) -> list[RecordedOrder]:
        return list(self._side(order.buy).levels[order.rank].values())

    def is_first(self, order: RecordedOrder) -> bool:
        side = self._side(order.buy)
        return side.best() == order.rank and next(iter(side.levels[order.rank])) == order.id

    def is_crossed(self) -> bool:
        return self._asks.best() <= -self._bids.best()

    def first_crossed_by(self, order: RecordedOrder) -> RecordedOrder | None:
        contra = self._side(not order.buy)
        best = contra.best()
        return next(iter(contra.levels[best].values())) if best <= -order.rank else None

    def _side(self, buy: bool) -> Side:
        return self._bids if buy else self._asks
