"""A symbol's book as the recording tells it, whatever the exchange has made of the orders."""

from heapq import heappop, heappush
from typing import Final

from mypy_extensions import mypyc_attr

RENAMED: Final = "~"

_NO_LEVEL: Final = 1 << 60


@mypyc_attr(acyclic=True)
class Resting:
    """The recording has `qty` open. The exchange has `live`, in the order called `name`."""

    def __init__(self, id: str, buy: bool, qty: int, price: int) -> None:
        self.id = id
        self.name = id
        self.buy = buy
        self.qty = qty
        self.price = price
        self.rank = -price if buy else price  # lower is better, on either side
        self.live = 0
        self.entered = False


class Side:
    def __init__(self) -> None:
        self.levels: dict[int, dict[str, Resting]] = {}
        self._ranks: list[int] = []  # a heap, whose empty levels leave when they reach the top

    def best(self) -> int:
        while self._ranks:
            rank = self._ranks[0]
            if len(self.levels[rank]) > 0:
                return rank
            del self.levels[heappop(self._ranks)]
        return _NO_LEVEL

    def join(self, order: Resting) -> None:
        level = self.levels.get(order.rank)
        if level is None:
            self.levels[order.rank] = {order.id: order}
            heappush(self._ranks, order.rank)
        else:
            level[order.id] = order


class RecordedBook:
    def __init__(self, symbol: str) -> None:
        self.symbol = symbol
        # An order with no recorded shares left stays here, in no queue, while it is still live.
        self.orders: dict[str, Resting] = {}
        self.in_recording = False
        self.has_away_quotes = False
        self.halted = False
        self.holds_orders = False  # from a halt until they have been entered
        self.has_intruders = False
        self.intruders_shown_at: dict[tuple[str, str], int] = {}
        self._bids = Side()
        self._asks = Side()

    def add(self, order: Resting) -> None:
        self.orders[order.id] = order
        self._side(order.buy).join(order)

    def take(self, order: Resting, shares: int) -> None:
        """Takes recorded shares away."""
        if 0 < order.qty <= shares:
            del self._side(order.buy).levels[order.rank][order.id]
        order.qty = max(0, order.qty - shares)
        self.forget_if_done(order)

    def forget_if_done(self, order: Resting) -> None:
        if order.qty == 0 and order.live == 0:
            self.orders.pop(order.id, None)

    def named(self, name: str) -> Resting | None:
        order = self.orders.get(name.partition(RENAMED)[0])
        return order if order is not None and order.name == name else None

    def queue_of(self, order: Resting) -> list[Resting]:
        return list(self._side(order.buy).levels[order.rank].values())

    def is_first(self, order: Resting) -> bool:
        side = self._side(order.buy)
        return side.best() == order.rank and next(iter(side.levels[order.rank])) == order.id

    def is_crossed(self) -> bool:
        return self._asks.best() <= -self._bids.best()

    def first_crossed_by(self, order: Resting) -> Resting | None:
        contra = self._side(not order.buy)
        best = contra.best()
        return next(iter(contra.levels[best].values())) if best <= -order.rank else None

    def _side(self, buy: bool) -> Side:
        return self._bids if buy else self._asks
