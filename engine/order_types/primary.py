"""Rule 7.31P(f): orders that spend some or all of the day at the listing venue."""

from arca.engine.book.order import Order, Route
from arca.engine.book.side import Side
from arca.engine.book.signed import HIGH, unsigned
from arca.engine.book.state import Book
from arca.engine.matching import reporting
from arca.engine.matching.cancelling import leave_listing_venue, retire_if_done
from arca.engine.matching.routing import fill_away, send_away
from arca.engine.order_types.base import cancel_rest
from arca.engine.order_types.limit import Limit
from arca.engine.rulebook import citations as cite


def fill_at_listing_venue(book: Book, side: Side) -> None:
    """The listing venue fills those of our orders that its quote allows, and holds the rest."""
    quote = side.contra.away.of(book.listing)
    if quote is None or quote.qty == 0 or book.context.rules.away_fills == "manual":
        return
    price = -quote.price
    if not -side.contra.band <= price <= min(side.band, side.at_listing_venue.top):
        return
    orders, left = [], quote.qty
    for order in side.at_listing_venue.best_first(price):
        orders.append(order)
        left -= 0 if order.routed_shares is None else order.routed_shares.at_listing_venue
        if left <= 0:
            break
    for order in orders:
        routed = order.routed_shares
        qty = 0 if routed is None else min(routed.at_listing_venue, quote.qty)
        if qty:
            side.route_to(quote, qty)
            leave_listing_venue(book, order, qty)
            fill_away(book, order, book.listing, qty, unsigned(price))
            retire_if_done(book, order)
    side.contra.note_away_change()


class Primary(Limit):
    """A Limit Order for as long as it is here."""

    def belongs_away(self, book: Book) -> bool:
        return True

    def arrive(self, book: Book, order: Order) -> None:
        side = order.side
        if not self.belongs_away(book):
            super().arrive(book, order)
        elif side.band < order.limit < HIGH:
            cancel_rest(book, order, "band", cite.BANDS)
        else:
            qty, price = order.taking_qty, unsigned(order.limit)
            reporting.routed(book, order, book.listing, qty, price)
            routed = send_away(book, order, qty)
            routed.at_listing_venue += qty
            if book.context.rules.away_fills == "manual":
                routed.routes.append(Route(book.listing, 0, price))
            side.at_listing_venue.discard(order)  # so that they are in order of time
            side.at_listing_venue.add(order)
            fill_at_listing_venue(book, side)


class PrimaryUntil945(Primary):
    def belongs_away(self, book: Book) -> bool:
        return "primary_return" not in book.context.reached


class PrimaryAfter355(Primary):
    def belongs_away(self, book: Book) -> bool:
        return "primary_send" in book.context.reached
