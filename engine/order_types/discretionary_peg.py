"""Rule 7.31P(h)(3): the Discretionary Pegged Order."""

from arca.engine.book.groups import Group
from arca.engine.book.order import Order
from arca.engine.book.side import Side
from arca.engine.book.signed import LOW
from arca.engine.book.state import Book
from arca.engine.matching.taking import take_on_arrival
from arca.engine.order_types.grouped import GroupedOrder


class DiscretionaryPeg(GroupedOrder):
    """It arrives at the midpoint, rests at the PBB, and has discretion up to the midpoint."""

    def reference(self, side: Side, offset: int) -> int:
        sound = side.midpoint() != LOW if side.context.earlier_rules else side.pbb() < side.pbo()
        return side.pbb() if sound else LOW

    def take_at(self, book: Book, order: Order, price: int) -> None:
        take_on_arrival(book, order, min(max(order.side.midpoint(), price), order.limit))

    def follow(self, book: Book, side: Side, group: Group) -> None:
        super().follow(book, side, group)
        group.reach = min(side.midpoint(), side.permitted) if group.short else side.midpoint()
