"""Rule 7.18P: halts and LULD pauses. A symbol trades again when its last cause is lifted."""

from arca.engine.book.state import Book
from arca.engine.day.transition import end_period, resume_trading, start_auction
from arca.engine.matching.cancelling import cancel
from arca.engine.rulebook import citations as cite
from arca.engine.rulebook import kinds
from arca.protocol.commands import BY_BREAKER, BY_LULD, BY_OPERATOR
from arca.protocol.states import CLOSED
from arca.protocol.times import SECOND


def halt(book: Book, cause: int, reason: str) -> None:
    if cause == BY_LULD and not (book.continuous and book.session == kinds.CORE):
        return  # the limit state that called for it is over
    if book.halts or book.phase == CLOSED:
        # A halt takes the place of a pause, so that the end of the pause does not reopen it.
        replaced = BY_LULD if cause & (BY_OPERATOR | BY_BREAKER) else 0
        _change_causes(book, cause | book.halts & ~replaced, reason)
        return
    book.halts = cause
    book.paused_to_close = cause == BY_LULD and _is_too_late_to_reopen(book)
    book.reopening = True
    end_period(book, reason)
    _cancel_what_cannot_wait(book)
    resume_trading(book)


def _is_too_late_to_reopen(book: Book) -> bool:
    context, day = book.context, book.context.timetable
    assert day is not None
    return day.is_too_late_to_reopen(context.now + context.rules.luld_pause_s * SECOND)


def _cancel_what_cannot_wait(book: Book) -> None:
    here = book.listed_here()
    for order in book.open_orders():
        waits = order.order_id in book.waiting
        out_of_session = not here and order.sessions & book.session == 0
        market = order.kind.unpriced and not order.kind.auction_only
        may_wait = waits and (here or book.context.earlier_rules)
        if (market and not may_wait) or (order.immediate and waits) or out_of_session:
            cancel(book, order, "halt", cite.HALT_HERE if here else cite.HALT_ELSEWHERE)


def resume(book: Book, causes: int, reason: str) -> None:
    if book.halts & causes == 0:
        return
    if book.halts & ~causes or book.phase == CLOSED:
        _change_causes(book, book.halts & ~causes, reason)
        return
    book.halts = 0
    if book.session and book.has_auctions and book.listed_here():
        start_auction(book, kinds.HALT)
    else:
        end_period(book, reason)
        resume_trading(book)


def _change_causes(book: Book, causes: int, reason: str) -> None:
    before = book.state()
    book.halts = causes
    book.derive_state()
    if book.state() != before:
        book.publish_status(reason)
