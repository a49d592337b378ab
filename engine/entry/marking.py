"""A sell order is marked anew: long, short or short exempt."""

from arca.engine.book.order import Order, is_price_tested
from arca.engine.book.state import Book
from arca.engine.entry.admission import can_trade_now
from arca.engine.entry.arrival import release
from arca.engine.matching.resting import move_to_waiting, queue_for_settling


def mark(book: Book, order: Order, side_name: str) -> None:
    """It keeps its working time, unless the new marking may price it otherwise."""
    order.account.remove(order)  # whose counts depend on the side
    order.side_name = side_name
    order.account.add(order)
    if is_price_tested(side_name, order.kind) == order.price_tested:
        return
    if order.entry is None or _keeps_its_price(order):
        _turn_in_place(book, order)
        return
    move_to_waiting(book, order)
    _turn_in_place(book, order)
    if can_trade_now(book, order):
        release(book, order)


def _keeps_its_price(order: Order) -> bool:
    side = order.side
    if order.group is not None:
        return not order.kind.pegged  # whose short sales are in a group of their own
    return not side.short_sale_test or order.working == order.limit <= side.permitted


def _turn_in_place(book: Book, order: Order) -> None:
    indexes = [index for index in order.side.resting_indexes if index.holds(order)]
    for index in indexes:
        index.discard(order)
    order.price_tested = not order.price_tested
    for index in indexes:
        index.add(order)
    order.stands = True
    if order.price_tested and order.entry is not None:
        book.note_new_display(order)
    queue_for_settling(book, order)
