"""A symbol's book as the recording tells it, whatever the exchange has made of the orders."""

from heapq import heappop, heappush
from typing import Final

from mypy_extensions import mypyc_attr

from arca.protocol.prices import NO_PRICE
from arca.protocol.times import NEVER

RENAMED: Final = "~"  # in an id at the exchange, between the recorded id and a number

IN_TURN: Final = 1 << 60  # a working time later than any

_NO_LEVEL: Final = 1 << 60


@mypyc_attr(acyclic=True, serializable=True)
class RecordedOrder:
    """An order of the recording, which has `qty` open there.

    The exchange has `exchange_qty` of it, never more, under an id that changes each time it is
    entered again. Your orders at its price are behind it, unless they are older than `place`.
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
        self.place = IN_TURN
        self.number = 0  # counts the book's orders as they join it
        self.has_grown = False

    def missing(self) -> int:
        """The shares that are gone at the exchange, and not in the recording."""
        return self.qty - self.exchange_qty if self.entered else 0


@mypyc_attr(serializable=True)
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

    def has_lost_its_best(self) -> bool:
        """Whether the exchange has nothing left at the best price."""
        best = self.best()
        if best == _NO_LEVEL:
            return False
        for order in self.levels[best].values():
            if order.missing() < order.qty:
                return False
        return True

    def join(self, order: RecordedOrder) -> None:
        level = self.levels.get(order.rank)
        if level is None:
            self.levels[order.rank] = {order.id: order}
            heappush(self._ranks, order.rank)
        else:
            level[order.id] = order


@mypyc_attr(serializable=True)
class RecordedBook:
    def __init__(self, symbol: str) -> None:
        self.symbol = symbol
        self.orders: dict[str, RecordedOrder] = {}
        self.in_recording = False
        self.has_away_quotes = False
        self.short_sale_test = False
        self.halted = False
        self.unsure = False  # from a gap in the recording to the next clear
        self.holds_orders = False  # from a halt or a crossing order until they have been entered
        self.uncross_by = NEVER  # when the auction that ends the holding must be over
        # What follows is kept only once there have been orders of yours, or generated ones.
        self.has_unrecorded_orders = False
        self.your_numbers: set[int] = set()  # the `order_id` of each that could rest
        self.routed_to: dict[tuple[str, bool], int] = {}  # the prices that you took, by venue
        self.restating = False  # from a clear to the end of its snapshot
        self.unconfirmed: dict[str, RecordedOrder] = {}  # cleared, and not yet restated
        self.cleared: dict[str, tuple[int, int, int]] = {}  # rank, place and missing shares
        self._added = 0
        self._bids = Side()
        self._asks = Side()

    def add(self, order: RecordedOrder) -> None:
        order.number = self._added = self._added + 1
        self.orders[order.id] = order
        self._side(order.buy).join(order)

    def take(self, order: RecordedOrder, shares: int) -> None:
        """Takes recorded shares away."""
        if 0 < order.qty <= shares:
            del self._side(order.buy).levels[order.rank][order.id]
            del self.orders[order.id]
        order.qty = max(0, order.qty - shares)

    def begin_day(self) -> None:
        """Forgets the orders that the exchange no longer had when the others expired."""
        self.orders, self.cleared, self.routed_to = {}, {}, {}
        self._bids, self._asks, self.unsure = Side(), Side(), False
        self.holds_orders, self.uncross_by = False, NEVER

    def by_exchange_id(self, id: str) -> RecordedOrder | None:
        order = self.orders.get(id.partition(RENAMED)[0])
        return order if order is not None and order.exchange_id == id else None

    def queue_of(self, order: RecordedOrder) -> list[RecordedOrder]:
        return list(self._side(order.buy).levels[order.rank].values())

    def is_first(self, order: RecordedOrder) -> bool:
        side = self._side(order.buy)
        return side.best() == order.rank and next(iter(side.levels[order.rank])) == order.id

    def first_on(self, buy: bool) -> RecordedOrder | None:
        side = self._side(buy)
        best = side.best()
        return None if best == _NO_LEVEL else next(iter(side.levels[best].values()))

    def has_lost_its_best(self) -> bool:
        return self._bids.has_lost_its_best() or self._asks.has_lost_its_best()

    def best_price(self, buy: bool) -> int:
        best = self._side(buy).best()
        return NO_PRICE if best == _NO_LEVEL else abs(best)

    def is_crossed(self) -> bool:
        return self._asks.best() <= -self._bids.best()

    def first_crossed_by(self, order: RecordedOrder) -> RecordedOrder | None:
        contra = self._side(not order.buy)
        best = contra.best()
        return next(iter(contra.levels[best].values())) if best <= -order.rank else None

    def _side(self, buy: bool) -> Side:
        return self._bids if buy else self._asks
