"""Why an execution was not reproduced, as far as the recorded book shows."""

from typing import Final

from arca.engine.book.state import Book
from arca.protocol import states
from arca.research.replay.book import RecordedBook, RecordedOrder

# A miss gets the first of these that holds.
CAUSES: Final = {
    "gap": "the book was unsure, after a gap in the recording",
    "unknown_order": "the order is from before the recording, or left out of it",
    "refused": "the exchange had refused the order",
    "not_trading": "the exchange was closed or halted",
    "too_large": "the size is none, or more than the order had left",
    "better_price": "an order at a better price was passed over",
    "grown": "the order had grown, which sent it to the back of the queue",
    "queue": "an order ahead in the queue was passed over",
    "your_orders": "your orders, or generated ones, had changed the book",
    "other": "the order was first in line, but an away quote, a band or a rule held it back",
    "running_exchange": "it was reproduced in this process, but not by the running exchange",
}


def cause_of_miss(book: RecordedBook, engine: Book, order: RecordedOrder, size_fits: bool) -> str:
    """Asked just after the execution, which took recorded shares from `order` alone."""
    if book.unsure:
        return "gap"
    if not order.entered:
        return "refused"
    if engine.state() not in states.SESSIONS:
        return "not_trading"
    if not size_fits:
        return "too_large"
    first = book.first_on(order.buy)
    if first is not None and first.rank < order.rank:
        return "better_price"
    if first is not None and first.rank == order.rank and first.number < order.number:
        return "grown" if order.has_grown else "queue"
    return "your_orders" if book.has_unrecorded_orders else "other"
