"""An away venue answers a route: some shares are filled, and the rest come back."""

from arca.engine.book.order import Absent, Order, Route
from arca.engine.book.signed import unsigned
from arca.engine.book.state import Book
from arca.engine.entry.admission import can_trade_now
from arca.engine.entry.arrival import work
from arca.engine.entry.instructions import find
from arca.engine.matching import reporting
from arca.engine.matching.cancelling import cancel_shares, come_back, fit, retire_if_done, unpark
from arca.engine.matching.reporting import Refusal
from arca.engine.matching.routing import fill_away
from arca.engine.rulebook import citations as cite
from arca.protocol.commands import RouteReport


def answer_route(book: Book, report: RouteReport) -> None:
    order = find(book, report)
    if order is None:
        return
    absent = order.absent or Absent()
    route = next((each for each in absent.routes if each.venue == report.venue), None)
    is_parked = report.venue == book.listing and (route is None or route.qty == 0)
    out = absent.parked if is_parked else 0 if route is None else route.qty
    if out == 0:
        text = f"The order has no unanswered route to {report.venue}."
        reporting.rejected(book, report, Refusal("no_route", text))
        return
    if not 0 <= report.filled <= out:
        text = f"That route is for {out:,} shares, so from 0 to {out:,} can be filled."
        reporting.rejected(book, report, Refusal("bad_qty", text))
        return
    if route is not None:
        absent.routes.remove(route)
    if route is not None and not is_parked:
        _close_route(book, order, absent, route, report.filled)
    elif report.filled:  # the listing venue holds the rest
        unpark(book, order, report.filled)
        fill_away(book, order, report.venue, report.filled, unsigned(order.limit))
    retire_if_done(order)


def _close_route(book: Book, order: Order, absent: Absent, route: Route, filled: int) -> None:
    returned = route.qty - filled
    order.open += returned
    come_back(book, order, route.qty)
    if filled:
        fill_away(book, order, route.venue, filled, route.price)
    owed = min(absent.owed, returned)
    absent.owed = min(absent.owed - owed, order.away)
    order.hand = returned
    if owed:
        cancel_shares(book, order, owed, absent.reason, absent.rule)
    qty, order.hand = order.hand, 0
    if qty:
        _take_back(book, order, qty)


def _take_back(book: Book, order: Order, qty: int) -> None:
    if can_trade_now(book, order):
        if order.entry is None:
            order.entered = book.stamp()
        work(book, order, qty)
    elif order.entry is not None:
        fit(book, order)
    elif order.immediate:
        cancel_shares(book, order, qty, "now", cite.NOW)
    else:
        book.waiting[order.order_id] = order
