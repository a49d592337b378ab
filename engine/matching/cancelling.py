"""The ways in which an order loses shares without trading, and its end."""

from arca.engine.book.order import Order
from arca.engine.book.state import Book
from arca.engine.matching import reporting
from arca.engine.matching.resting import remove, resize


def cancel(book: Book, order: Order, reason: str, rule: str | None) -> None:
    """Cancels an order: what is here at once, and routed shares as they return."""
    routed = order.routed_shares
    if routed is not None:
        recall(book, order, routed.at_listing_venue)
        routed.to_cancel = order.away_qty
        routed.reason = reason
        routed.rule = rule
    if order.open:
        cancel_shares(book, order, order.open, reason, rule)


def cancel_shares(book: Book, order: Order, qty: int, reason: str, rule: str | None) -> None:
    order.take_off(qty)
    reporting.cancelled(book, order, qty, reason, rule)
    sync_entries(book, order)


def sync_entries(book: Book, order: Order) -> None:
    """Makes the book agree with `order.open`, after any change but the trade of one entry."""
    order.side.note_change(order)
    if order.open == 0:
        remove(book, order)
        if order.indexed:
            order.side.drop_from_indexes(order)
        if book.waiting:
            book.waiting.pop(order.order_id, None)
        retire_if_done(book, order)
    elif order.taking_qty == 0:
        resize(book, order)


def enforce_minimum(book: Book, order: Order) -> None:
    least = order.terms.min_qty
    if least is not None and 0 < order.open < least:
        cancel(book, order, "min_qty", order.kind.rule)


def recall(book: Book, order: Order, qty: int) -> None:
    """Brings shares back from the listing venue."""
    routed = order.routed_shares
    if routed is not None and qty:
        order.open += qty
        leave_listing_venue(book, order, qty)


def leave_listing_venue(book: Book, order: Order, qty: int) -> None:
    routed = order.routed_shares
    assert routed is not None
    routed.at_listing_venue -= qty
    if routed.at_listing_venue == 0:
        order.side.at_listing_venue.discard(order)
    note_returned(book, order, qty)


def note_returned(book: Book, order: Order, qty: int) -> None:
    """Notes that these shares are no longer away, be they filled or returned."""
    order.away_qty -= qty
    if order.away_qty == 0:
        order.routed_shares = None
        del book.routed_orders[order.order_id]
        book.routed_markets.pop(order.order_id, None)


def retire_if_done(book: Book, order: Order) -> None:
    if order.leaves == 0 and not order.done:
        order.done = True
        order.account.remove(order)
        if order.kind.unpriced:
            book.own_collars.pop(order.order_id, None)
            order.side.markets.discard(order)
