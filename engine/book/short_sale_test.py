"""Rule 7.16P: the short sale price test goes on and off, and gives the Permitted Price."""

from typing import Final

from arca.engine.book.side import NOT_PRICED
from arca.engine.book.signed import HIGH, LOW
from arca.engine.book.state import Book

_DAYS: Final = 2  # the rest of this day, and the next


def set_days_left(book: Book, days: int) -> bool:
    """Sets the daily closes until the test ends, and says whether that starts or ends it."""
    book.short_sale_days = days
    if book.asks.short_sale_test == (days > 0):
        return False
    book.asks.short_sale_test = days > 0
    book.asks.permitted = NOT_PRICED
    book.asks.yielding.clear()  # the test decides whether a short sale routes
    book.reprice_all()
    return True


def turn_test(book: Book, on: bool) -> None:
    book.short_sale_triggered = False
    if set_days_left(book, _DAYS if on else 0):
        book.publish_status("short_sale_test")


def permitted_price(book: Book) -> int:
    """One tick above the NBB, as a sell's signed price. It is HIGH if nothing is barred."""
    nbb = book.bids.pbb() if book.asks.short_sale_test else LOW
    return HIGH if nbb == LOW else book.asks.step_back(-nbb)
