"""A book's waiting orders, with the MOC and LOC Orders added up, to indicate the close quickly."""

from bisect import bisect_left

from arca.engine.book.order import Order
from arca.engine.rulebook.kinds import CLOSE


class ClosingQueue:
    """The MOC or LOC Orders that are like the `first` in all but size and time."""

    def __init__(self, first: Order) -> None:
        self.first = first
        self._times: list[int] = []
        self._totals = [0]

    def add(self, order: Order) -> None:
        self._times.append(order.entered)
        self._totals.append(self.qty() + order.open)

    def qty(self) -> int:
        return self._totals[-1]

    def qty_before(self, time: int) -> int:
        return self._totals[bisect_left(self._times, time)]


class ClosingOrders:
    """It holds only while no MOC or LOC Order changes, as none may in the freeze."""

    def __init__(self, waiting: list[Order]) -> None:
        self.queues: dict[tuple[bool, int, bool], ClosingQueue] = {}
        self.others: dict[int, Order] = {}  # some may no longer wait
        for order in waiting:
            self.add(order)

    def add(self, order: Order) -> None:
        if not (order.kind.auction_only and CLOSE in order.kind.auctions):
            self.others[order.order_id] = order
            return
        likeness = (order.side.buys, order.limit, order.price_tested)
        if likeness not in self.queues:
            self.queues[likeness] = ClosingQueue(order)
        self.queues[likeness].add(order)
