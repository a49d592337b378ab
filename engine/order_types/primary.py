"""Rule 7.31P(f): orders that spend some or all of the day at the listing venue."""

from arca.engine.book.order import Order, Route
from arca.engine.book.side import Side
from arca.engine.book.signed import unsigned
from arca.engine.book.state import Book
from arca.engine.matching import reporting
from arca.engine.matching.cancelling import retire_if_done, unpark
from arca.engine.matching.routing import fill_away, send_away
from arca.engine.order_types.base import cancel_rest
from arca.engine.order_types.limit import Limit
from arca.engine.rulebook import citations as cite


def _by_limit_and_time(order: Order) -> tuple[int, int]:
    return -order.limit, order.entered


def fill_at_listing_venue(book: Book, side: Side) -> None:
    """It fills what its quote allows, and holds the rest."""
    quote = side.contra.away.of(book.listing)
    if quote is None or book.floor.rules.away_fills == "manual":
        return
    price = -quote.price
    if not -side.contra.band <= price <= min(side.band, side.parked.top()):
        return
    for order in sorted(side.parked.at_or_above(price), key=_by_limit_and_time):
        absent = order.absent
        qty = 0 if absent is None else min(absent.parked, quote.qty)
        if qty:
            side.contra.away.take(quote, qty)
            unpark(book, order, qty)
            fill_away(book, order, book.listing, qty, unsigned(price))
            retire_if_done(order)
    side.contra.note_away_change()


class Primary(Limit):
    """A Limit Order for as long as it is here."""

    def belongs_away(self, book: Book) -> bool:
        return True

    def seek(self, book: Book, order: Order) -> None:
        side = order.side
        if not self.belongs_away(book):
            super().seek(book, order)
        elif order.limit > side.band:
            cancel_rest(book, order, "band", cite.BANDS)
        else:
            qty, price = order.hand, unsigned(order.limit)
            reporting.routed(book, order, book.listing, qty, price)
            absent = send_away(book, order, qty)
            absent.parked += qty
            if book.floor.rules.away_fills == "manual":
                absent.routes.append(Route(book.listing, 0, price))
            side.parked.add(order.limit, order)
            fill_at_listing_venue(book, side)


class PrimaryUntil945(Primary):
    def belongs_away(self, book: Book) -> bool:
        return "primary_return" not in book.floor.reached


class PrimaryAfter355(Primary):
    def belongs_away(self, book: Book) -> bool:
        return "primary_send" in book.floor.reached
