"""A book that was kept under earlier rules goes on under today's."""

from arca.engine.book.order import order_number
from arca.engine.book.signed import LOW
from arca.engine.book.state import Book
from arca.engine.matching.resting import remove
from arca.engine.order_types.table import order_type_of


def revise(book: Book) -> None:
    """Drops what an old snapshot would lack, so that its journal alone leads to the same book."""
    book.start_tape()
    book.drop_totals()
    book.newly_displayed.clear()
    for order in sorted(book.asks.orders(), key=order_number):
        order.stands = True
        group = order.group
        if group is not None and order.needs_own_group():
            remove(book, order)
            order.working = group.reference if group.active else LOW
            order.entered = book.stamp()
            order_type_of(order.kind).rest(book, order)
    book.derive_state()
