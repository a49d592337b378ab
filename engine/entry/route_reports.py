"""An away venue answers a route: some shares are filled, and the rest come back."""

from arca.engine.book.order import Order, Route, RoutedShares
from arca.engine.book.signed import unsigned
from arca.engine.book.state import Book
from arca.engine.entry.admission import can_trade_now
from arca.engine.entry.arrival import execute
from arca.engine.entry.instructions import find
from arca.engine.matching import reporting
from arca.engine.matching.cancelling import (
    cancel_shares,
    leave_listing_venue,
    note_returned,
    retire_if_done,
    sync_entries,
)
from arca.engine.matching.reporting import Refusal
from arca.engine.matching.routing import fill_away
from arca.engine.rulebook import citations as cite
from arca.protocol.commands import RouteReport
from arca.protocol.prices import NO_PRICE


def answer_route(book: Book, report: RouteReport) -> None:
    order = find(book, report)
    if order is None:
        return
    routed = order.routed_shares or RoutedShares()
    route = next((each for each in routed.routes if each.venue == report.venue), None)
    is_at_listing_venue = report.venue == book.listing and (route is None or route.qty == 0)
    out = routed.at_listing_venue if is_at_listing_venue else 0 if route is None else route.qty
    if out == 0:
        text = f"The order has no unanswered route to {report.venue}."
        reporting.rejected(book, report, Refusal("no_route", text))
        return
    if not 0 <= report.filled <= out:
        text = f"That route is for {out:,} shares, so from 0 to {out:,} can be filled."
        reporting.rejected(book, report, Refusal("bad_qty", text))
        return
    price = _price_at_listing_venue(book, order)
    if is_at_listing_venue and report.filled and price == NO_PRICE:
        text = f"The order has no price, and {book.symbol} has no quote there and no last sale."
        reporting.rejected(book, report, Refusal("no_price", text))
        return
    if route is not None:
        routed.routes.remove(route)
    if route is not None and not is_at_listing_venue:
        _close_route(book, order, routed, route, report.filled)
    elif report.filled:  # the listing venue holds the rest
        leave_listing_venue(book, order, report.filled)
        fill_away(book, order, report.venue, report.filled, price)
    retire_if_done(book, order)


def _price_at_listing_venue(book: Book, order: Order) -> int:
    quote = order.side.contra.away.of(book.listing)
    offer = NO_PRICE if quote is None else unsigned(quote.price)
    return unsigned(order.limit) or offer or book.last_sale()


def _close_route(book: Book, order: Order, routed: RoutedShares, route: Route, filled: int) -> None:
    returned = route.qty - filled
    order.open += returned
    note_returned(book, order, route.qty)
    if filled:
        fill_away(book, order, route.venue, filled, route.price)
    to_cancel = min(routed.to_cancel, returned)
    routed.to_cancel = min(routed.to_cancel - to_cancel, order.away_qty)
    order.start_taking(returned)
    if to_cancel:
        cancel_shares(book, order, to_cancel, routed.reason, routed.rule)
    qty = order.stop_taking()
    if qty:
        _take_back(book, order, qty)


def _take_back(book: Book, order: Order, qty: int) -> None:
    if order.price_tested and order.entry is not None:  # Rule 7.16P: they are newly displayed
        book.note_new_display(order)
        if not book.continuous and not book.context.earlier_rules:
            book.to_review.append(order)
    if can_trade_now(book, order):
        if order.entry is None:
            order.entered = book.stamp()
        execute(book, order, qty)
    elif order.entry is not None:
        sync_entries(book, order)
    elif order.immediate:
        cancel_shares(book, order, qty, "now", cite.NOW)
    else:
        book.add_waiting(order)
