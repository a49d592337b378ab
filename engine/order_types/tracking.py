"""Rule 7.31P(d)(4): a hidden order at the PBB that trades only with what would route."""

from arca.engine.book.order import Order
from arca.engine.book.side import Side
from arca.engine.book.signed import LOW
from arca.engine.book.state import Book
from arca.engine.order_types.grouped import GroupedOrder


class Tracking(GroupedOrder):
    def reference(self, side: Side, offset: int) -> int:
        return LOW if side.midpoint() == LOW else side.pbb()

    def take_at(self, book: Book, order: Order, price: int) -> None:
        """It never takes."""
