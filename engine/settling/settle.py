"""After every input the book settles, and only then is the quote published."""

from arca.engine.book.order import Order
from arca.engine.book.short_sale_test import turn_test
from arca.engine.book.signed import HIGH, LOW
from arca.engine.book.state import Book
from arca.engine.entry.arrival import execute
from arca.engine.matching.cancelling import enforce_minimum, sync_entries
from arca.engine.matching.discretion import take_one_within_reach
from arca.engine.matching.resting import post_display
from arca.engine.order_types.table import order_type_of
from arca.engine.rulebook.kinds import CORE
from arca.engine.settling.repricing import reprice
from arca.engine.settling.short_sales import judge_standing
from arca.engine.settling.takers import Takers
from arca.protocol.prices import NO_PRICE
from arca.protocol.times import NEVER, SECOND


def settle_and_publish(book: Book) -> None:
    if book.needs_settling() or not book.context.shortcuts:
        if book.continuous:
            settle(book)
        elif book.short_sale_triggered:
            turn_test(book, True)
        if publish(book) and book.continuous and book.test_stability():
            settle(book)  # the finding that it replaced may have held an order back
            publish(book)
        book.note_settled()
    if book.imbalances and book.imbalance_due == NEVER and book.order_count:
        book.imbalance_due = (book.context.now // SECOND + 1) * SECOND
        book.set_alarm()


def settle(book: Book, in_time_order: bool = False) -> None:
    """Re-prices and trades until nothing more can. Takers go by rank, or `in_time_order`."""
    bids, asks = book.bids, book.asks
    if (
        book.away_changed
        or book.to_review
        or book.repriced
        or not bids.has_nothing_to_reprice()
        or not asks.has_nothing_to_reprice()
        or book.short_sale_triggered
        or asks.short_sale_test
        or asks.permitted != HIGH
        or not book.context.shortcuts
    ):
        _reprice_and_trade(book, in_time_order)
    if book.newly_displayed:
        judge_standing(book)
    bids.quote_depends_from = bids.settled_bid = bids.own_bid()
    asks.quote_depends_from = asks.settled_bid = asks.own_bid()
    if bids.primary_pegs.orders or asks.primary_pegs.orders:
        bids.quote_depends_from = min(bids.quote_depends_from, bids.pbb_without_pegs())
        asks.quote_depends_from = min(asks.quote_depends_from, asks.pbb_without_pegs())


def _reprice_and_trade(book: Book, in_time_order: bool) -> None:
    began = book.last_stamp
    takers: Takers | None = None
    while True:
        reprice(book)
        taker = None
        if _may_have_takers(book, began):
            takers = takers or Takers(book, began, in_time_order)
            taker = takers.next()
        if taker is not None:
            _let_take(book, taker.order)
        elif not take_one_within_reach(book) and not _post_rising_displays(book):
            break
    if book.repriced:
        for order in book.repriced:
            order.is_repriced = False
            order.routes_next = False
        book.repriced.clear()
        book.routers.clear()
    book.may_act_uncrossed = False


def _may_have_takers(book: Book, began: int) -> bool:
    if book.may_act_uncrossed or not book.context.shortcuts:
        return True
    if not book.repriced and book.last_stamp == began:
        return False
    return book.bids.best_working() + book.asks.best_working() >= 0


def _let_take(book: Book, order: Order) -> None:
    if order.routes_next:
        order.routes_next = False
        execute(book, order, order.open)
        return
    order.start_taking(order.open)
    order_type_of(order.kind).take_again(book, order)
    order.stop_taking()
    sync_entries(book, order)
    enforce_minimum(book, order)


def _post_rising_displays(book: Book) -> bool:
    """Lets display prices that rose into the BBO, which happens only after takers have acted."""
    if not book.display_rises:
        return False
    for order in book.display_rises:
        if order.entry is not None:
            post_display(book, order)
    book.display_rises.clear()
    return True


def publish(book: Book) -> bool:
    """Publishes our quote and the PBBO, and says whether either changed.

    Our quote is empty in a halt, and stays as it was in an Auction Processing Period.
    """
    bids, asks, streams = book.bids, book.asks, book.streams
    changed = False
    if book.halts:
        changed = streams.quote(LOW, 0, LOW, 0)
    elif not book.auction:
        bid, ask = bids.own_bid(), asks.own_bid()
        changed = streams.quote(bid, bids.bid_qty, ask, asks.bid_qty)
    changed = streams.pbbo(bids, asks) or changed
    pbb, pbo = streams.buys.pbb, -streams.sells.pbb
    measured = book.continuous and book.session == CORE and LOW < pbb < pbo < HIGH
    book.spreads.note(pbo - pbb if measured else NO_PRICE, book.context.now)
    return changed
