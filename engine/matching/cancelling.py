"""The ways in which an order loses shares without trading, and its end."""

from arca.engine.book.order import Order
from arca.engine.book.state import Book
from arca.engine.matching import reporting
from arca.engine.matching.resting import remove, resize


def cancel(book: Book, order: Order, reason: str, rule: str | None) -> None:
    """All that is here goes at once, and routed shares as they return."""
    routed_shares = order.routed_shares
    if routed_shares is not None:
        recall(book, order, routed_shares.at_listing_venue)
        routed_shares.to_cancel = order.away_qty
        routed_shares.reason = reason
        routed_shares.rule = rule
    if order.open:
        cancel_shares(book, order, order.open, reason, rule)


def cancel_shares(book: Book, order: Order, qty: int, reason: str, rule: str | None) -> None:
    order.take_off(qty)
    reporting.cancelled(book, order, qty, reason, rule)
    sync_entries(book, order)


def sync_entries(book: Book, order: Order) -> None:
    """Makes the book agree with `order.open`, after any change but the trade of one entry."""
    if order.open == 0:
        remove(book, order)
        if order.indexed:
            order.side.drop_from_indexes(order)
        if book.waiting:
            book.waiting.pop(order.order_id, None)
        retire_if_done(order)
    elif order.taking_qty == 0:
        resize(book, order)


def enforce_minimum(book: Book, order: Order) -> None:
    least = order.terms.min_qty
    if least is not None and 0 < order.open < least:
        cancel(book, order, "min_qty", order.kind.rule)


def recall(book: Book, order: Order, qty: int) -> None:
    """Brings shares back from the listing venue."""
    routed_shares = order.routed_shares
    if routed_shares is not None and qty:
        order.open += qty
        leave_listing_venue(book, order, qty)


def leave_listing_venue(book: Book, order: Order, qty: int) -> None:
    routed_shares = order.routed_shares
    assert routed_shares is not None
    routed_shares.at_listing_venue -= qty
    if routed_shares.at_listing_venue == 0:
        order.side.at_listing_venue.discard(order)
    note_returned(book, order, qty)


def note_returned(book: Book, order: Order, qty: int) -> None:
    """These shares are no longer away, be they filled or returned."""
    order.away_qty -= qty
    if order.away_qty == 0:
        order.routed_shares = None
        del book.routed_orders[order.order_id]
        book.routed_markets.pop(order.order_id, None)


def retire_if_done(order: Order) -> None:
    if order.leaves == 0 and not order.done:
        order.done = True
        del order.account.orders[order.id]
        order.account.open_orders.count -= 1
