"""The facts of a symbol, and what other venues say of it."""

from typing import Final

from arca.engine.book.context import Context
from arca.engine.book.state import Book
from arca.engine.matching.resting import queue_for_settling
from arca.engine.matching.sales import note_away_trade
from arca.protocol.commands import BY_BREAKER, BY_LISTING_VENUE, AwayQuote, AwayTrade, ListSymbol
from arca.protocol.errors import CommandError
from arca.protocol.numbering import MOST_SYMBOL_INDEX

_PRIME: Final = 3_999_971  # under half of the indexes


def check_index(context: Context, facts: ListSymbol) -> None:
    holder = context.symbols_by_index.get(facts.symbol_index or 0, facts.symbol)
    if holder != facts.symbol:
        raise CommandError(f"{holder} has the symbol_index {facts.symbol_index} already.")


def give_index(book: Book, index: int | None) -> None:
    """Gives the symbol that index, or else the next free one."""
    taken = book.context.symbols_by_index
    taken.pop(book.symbol_index or 0, None)
    if index is None:
        index = len(taken) + 1
        if book.context.earlier_rules:
            # Until the controller gives it one, it must differ from those in other shards.
            index = MOST_SYMBOL_INDEX - int.from_bytes(book.symbol.encode()) % _PRIME
        while index in taken:
            index = index % MOST_SYMBOL_INDEX + 1
    book.symbol_index = index
    taken[index] = book.symbol


def set_facts(book: Book, facts: ListSymbol) -> None:
    if facts.symbol_index is not None or book.symbol_index is None:
        give_index(book, facts.symbol_index)
    if facts.listing is not None and facts.listing != book.listing:
        book.listing = facts.listing
        book.has_auctions = book.listed_here()
        if book.halts & BY_BREAKER:
            book.halts = book.halts & ~BY_LISTING_VENUE | (
                0 if book.listed_here() else BY_LISTING_VENUE
            )
    if facts.auctions is not None:
        book.has_auctions = facts.auctions
    book.prior_close = facts.prior_close or book.prior_close
    book.luld_tier = facts.luld_tier or book.luld_tier
    book.spreads.given = facts.median_spread or book.spreads.given
    if facts.round_lot is not None and facts.round_lot != book.round_lot:
        for side in (book.bids, book.asks):
            side.round_lot = facts.round_lot
            side.bid_is_stale = True
            for order in side.orders():
                queue_for_settling(book, order)
    book.derive_state()
    book.publish_status("listed")
    book.test_stability()


def receive_quote(book: Book, quote: AwayQuote) -> None:
    if book.set_away_quote(quote) and book.continuous:
        book.test_stability()  # before any discretion is used against the new quote


def receive_trade(book: Book, trade: AwayTrade) -> None:
    book.streams.away_trade(trade.venue, trade.price, trade.qty)
    note_away_trade(book, trade.price, trade.qty)
