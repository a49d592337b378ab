"""Rule 7.35P(g) and (h): the Auction Processing Period, and the way back to continuous trading."""

from arca.engine.auction.allocation import hold_auction
from arca.engine.book.order import Order, working_time
from arca.engine.book.short_sale_test import turn_test
from arca.engine.book.state import Book
from arca.engine.day.bands import compute_bands
from arca.engine.entry.admission import can_trade_now, is_past_its_date
from arca.engine.entry.arrival import release
from arca.engine.entry.instructions import carry_out_deferred
from arca.engine.matching.cancelling import cancel
from arca.engine.matching.resting import move_to_waiting
from arca.engine.order_types.limit import route_next
from arca.engine.rulebook import citations as cite
from arca.engine.rulebook import kinds
from arca.engine.settling.settle import publish, settle, settle_and_publish
from arca.protocol.commands import Request
from arca.protocol.prices import NO_PRICE
from arca.protocol.times import MILLISECOND, NEVER


def start_auction(book: Book, auction: str) -> None:
    """Starts an Auction Processing Period, and prices and allocates the auction at once."""
    book.auction = auction
    book.auction_stamp = book.stamp()
    book.auction_ends = book.context.now + book.context.rules.auction_processing_ms * MILLISECOND
    book.imbalance_due = NEVER
    book.streams.last_imbalances.pop(auction, None)
    book.derive_state()
    book.set_alarm()
    book.publish_status(auction)
    book.auction_price = hold_auction(book, auction)
    if book.short_sale_triggered:
        turn_test(book, True)
    book.spreads.note(NO_PRICE, book.context.now)


def end_period(book: Book, reason: str) -> None:
    """Ends the processing period if one is running, and says what the state now is."""
    auction, price = book.auction, book.auction_price
    book.auction = kinds.NO_AUCTION
    book.auction_price = NO_PRICE
    book.auction_ends = NEVER
    book.filled_in_auction.clear()
    book.derive_state()
    book.set_alarm()
    book.publish_status(reason)
    if book.order_count:
        _expire(book)
    if auction and book.session == kinds.CORE:
        by_last_sale = auction == kinds.HALT or book.context.earlier_rules
        compute_bands(
            book, price or (book.last_sale() if by_last_sale else book.prior_close), "auction"
        )


def resume_trading(book: Book) -> None:
    """Rule 7.35P(h)(2) and (3). Where trading does not resume, only the deferred instructions."""
    if book.continuous:
        _resume_previously_live(book)
    deferred, book.deferred = book.deferred, []
    release_waiting(book, deferred)


def _expire(book: Book) -> None:
    """(h)(1): cancels what is no longer eligible. A GTC or GTD order waits for the next Core."""
    book.drop_totals()
    overnight = []
    for order in book.open_orders():
        order.offset_only = False
        if order.auction_over:
            cancel(book, order, "auction_over", order.kind.rule)
        elif is_past_its_date(book, order):
            cancel(book, order, "expired", cite.GOOD_TILL)
        elif order.tif & kinds.GOOD_TILL:
            overnight.append(order)
        elif order.sessions & book.sessions_left == 0:
            cancel(book, order, "expired", cite.NO_LONGER_ELIGIBLE)
    if book.session != kinds.CORE and any(order.entry is not None for order in overnight):
        for order in sorted(overnight, key=working_time):
            if book.context.earlier_rules:
                order.entered = book.stamp()
            move_to_waiting(book, order)


def _resume_previously_live(book: Book) -> None:
    """(h)(2) and (h)(3)(A): the orders that were live are re-priced, trade, and are quoted."""
    if book.reopening:
        book.reprice_all()
        for order in book.to_review:
            used_up = order.entry is not None and order.displayed_qty == 0
            if used_up and order.routable and order.limit >= order.side.away_offer:
                route_next(book, order)
    settle(book, True)
    book.reopening = False
    publish(book)
    book.test_stability()


def _entry_time(order: Order) -> int:
    return order.entered


def release_waiting(book: Book, deferred: list[tuple[int, Request]]) -> None:
    """(h)(3)(B): lets in the orders that waited, and the deferred instructions, by time."""
    orders = [order for order in book.waiting.values() if can_trade_now(book, order)]
    orders.sort(key=_entry_time)
    done = 0
    for order in orders:
        while done < len(deferred) and deferred[done][0] < order.entered:
            _carry_out(book, deferred[done][1])
            done += 1
        if order.order_id in book.waiting:
            release(book, order)
            settle(book)
    for _, request in deferred[done:]:
        _carry_out(book, request)
    settle_and_publish(book)


def _carry_out(book: Book, request: Request) -> None:
    carry_out_deferred(book, request)
    if book.continuous:
        settle(book)
