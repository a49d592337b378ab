"""Rule 7.16P in settling: which short sales a new Permitted Price moves, and which stand."""

from arca.engine.book.ladder import Level
from arca.engine.book.order import Order
from arca.engine.book.ranking import oldest_first
from arca.engine.book.short_sale_test import permitted_price
from arca.engine.book.side import NOT_PRICED
from arca.engine.book.state import Book
from arca.engine.book.yielding import yielding_orders
from arca.engine.matching.resting import restore_order_of_time
from arca.engine.order_types.table import order_type_of


def reprice_short_sales(book: Book, due: list[Order]) -> None:
    """Takes a new Permitted Price, and re-prices those that it moves along with those `due`."""
    asks = book.asks
    old, new = asks.permitted, permitted_price(book)
    asks.permitted = new
    if old == NOT_PRICED:  # the test has started or ended
        due = due + asks.above_limit.all() + asks.held.all() + asks.inside_limits.all()
    if new > old:
        above = asks.above_limit
        due = due + (above.moved_by(new) if book.context.shortcuts else above.all())
    elif new < old:
        due = due + yielding_orders(asks, True, new, old, old == NOT_PRICED)
    # Market Orders move with the other hidden orders.
    orders = oldest_first([each for each in due if each.price_tested and not each.kind.unpriced])
    joined: dict[int, Level | None] = {}
    for order in orders:
        before = order.working
        order_type_of(order.kind).reprice(book, order)
        if order.entry is not None and order.working != before:
            joined[order.working] = order.entry.level
    for level in joined.values():
        restore_order_of_time(book, level)


def judge_standing(book: Book) -> None:
    """A short sale stands if the book first settles with it displayed above the NBB."""
    for order in book.newly_displayed:
        order.stands = order.display + book.bids.pbb() < 0
    book.newly_displayed.clear()
