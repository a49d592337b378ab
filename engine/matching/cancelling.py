"""The ways in which an order loses shares without trading, and its end."""

from arca.engine.book.order import Order
from arca.engine.book.state import Book
from arca.engine.matching import reporting
from arca.engine.matching.resting import lift, resize


def cancel(book: Book, order: Order, reason: str, rule: str | None) -> None:
    """All that is here goes at once, and routed shares as they return."""
    absent = order.absent
    if absent is not None:
        recall(book, order, absent.parked)
        absent.owed = order.away
        absent.reason = reason
        absent.rule = rule
    if order.open:
        cancel_shares(book, order, order.open, reason, rule)


def cancel_shares(book: Book, order: Order, qty: int, reason: str, rule: str | None) -> None:
    order.open -= qty
    order.hand = max(order.hand - qty, 0)
    reporting.cancelled(book, order, qty, reason, rule)
    fit(book, order)


def fit(book: Book, order: Order) -> None:
    """Call it when `open` has fallen by other than the trade of one entry."""
    if order.open == 0:
        lift(book, order)
        if order.watched:
            order.side.forget(order)
        if book.waiting:
            book.waiting.pop(order.order_id, None)
        retire_if_done(order)
    elif order.hand == 0:
        resize(book, order)


def enforce_minimum(book: Book, order: Order) -> None:
    least = order.terms.min_qty
    if least is not None and 0 < order.open < least:
        cancel(book, order, "min_qty", order.kind.rule)


def recall(book: Book, order: Order, qty: int) -> None:
    """Brings shares back from the listing venue."""
    absent = order.absent
    if absent is not None and qty:
        order.open += qty
        unpark(book, order, qty)


def unpark(book: Book, order: Order, qty: int) -> None:
    absent = order.absent
    assert absent is not None
    absent.parked -= qty
    if absent.parked == 0:
        order.side.parked.discard(order.limit, order)
    come_back(book, order, qty)


def come_back(book: Book, order: Order, qty: int) -> None:
    """These shares are no longer away, be they filled or returned."""
    order.away -= qty
    if order.away == 0:
        order.absent = None
        del book.absentees[order.order_id]
        book.routed_markets.pop(order.order_id, None)


def retire_if_done(order: Order) -> None:
    if order.leaves == 0 and not order.done:
        order.done = True
        del order.account.orders[order.id]
        order.account.tally.count -= 1
