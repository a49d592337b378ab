"""Rule 7.34P: what each mark of the trading day does to a book."""

from typing import Final

from arca.engine.auction.imbalance import publish_imbalance
from arca.engine.book.short_sale_test import set_days_left
from arca.engine.book.state import Book
from arca.engine.day.bands import end_bands
from arca.engine.day.transition import (
    end_period,
    release_waiting,
    resume_trading,
    start_auction,
)
from arca.engine.matching.cancelling import recall
from arca.engine.matching.resting import move_to_waiting
from arca.engine.order_types.table import order_type_of
from arca.engine.rulebook import kinds
from arca.engine.settling.settle import publish
from arca.protocol.commands import BY_LULD
from arca.protocol.prices import NO_PRICE
from arca.protocol.states import CLOSED

_AUCTION_AT: Final = {
    "early_open": kinds.EARLY_OPEN,
    "core_open": kinds.CORE_OPEN,
    "core_close": kinds.CLOSE,
}


def reach_mark(book: Book, mark: str) -> None:
    if book.context.phase != book.phase:
        joins_late = book.phase == CLOSED
        auction = kinds.NO_AUCTION if joins_late else _AUCTION_AT.get(mark, kinds.NO_AUCTION)
        change_phase(book, book.context.phase, auction)
    elif mark == "primary_return":
        _bring_back_primary_orders(book)
    elif mark == "primary_send":
        _send_primary_orders(book)
    else:
        book.derive_state()
        publish_imbalance(book)


def finish_auction(book: Book) -> None:
    end_period(book, f"{book.auction}_auction")
    resume_trading(book)


def change_phase(book: Book, phase: str, auction: str) -> None:
    if book.auction:
        finish_auction(book)
    core_ends = book.session == kinds.CORE
    if core_ends:
        book.halts &= ~BY_LULD  # a pause that is still on ends in the Closing Auction
    if phase == CLOSED:
        _end_day(book)
    book.phase = phase
    if auction and book.has_auctions and not book.halts:
        start_auction(book, auction)
    else:
        end_period(book, "session")
    if core_ends:
        book.official_close = (
            NO_PRICE if phase == CLOSED else book.auction_price or book.last_sale()
        )
        book.tape.sales_by_close = len(book.tape.sales)
        book.spreads.end_session(book.context.now, book.context.rules.median_spread_days)
        end_bands(book)
    if book.auction:
        publish(book)  # the bands that start or end may change the PBBO
    else:
        resume_trading(book)


def _end_day(book: Book) -> None:
    last_core_sale = book.last_sale() if book.session == kinds.CORE else NO_PRICE
    book.prior_close = book.official_close or last_core_sale or book.prior_close
    book.official_close = NO_PRICE
    book.sale = NO_PRICE
    book.start_tape()
    set_days_left(book, max(book.short_sale_days - 1, 0))
    if not book.context.earlier_rules:
        book.withdraw_away_quotes()


def begin_day(book: Book) -> None:
    """Starts a day. Yesterday's ids are free again, but for those of orders still open."""
    if book.phase != CLOSED:
        change_phase(book, CLOSED, kinds.NO_AUCTION)
    book.sale = NO_PRICE
    book.start_tape()
    book.streams.last_imbalances.clear()
    for account in book.accounts.values():
        account.set_used([order.id for order in account.in_order()])
    for order in book.waiting.values():
        order.carried = True


def _bring_back_primary_orders(book: Book) -> None:
    if not book.routed_orders:
        return
    for order in book.bids.at_listing_venue.all() + book.asks.at_listing_venue.all():
        routed = order.routed_shares
        if routed is not None and not order_type_of(order.kind).belongs_away(book):
            recall(book, order, routed.at_listing_venue)
            move_to_waiting(book, order)
    release_waiting(book, [])


def _send_primary_orders(book: Book) -> None:
    if book.order_count == 0 or book.listed_here():
        return
    for order in book.open_orders():
        if order.entry is not None and order_type_of(order.kind).belongs_away(book):
            move_to_waiting(book, order)
    release_waiting(book, [])
