"""The facts of a symbol, and what other venues say of it."""

from arca.engine.book.state import Book
from arca.engine.matching.resting import queue_for_settling
from arca.engine.matching.sales import note_away_trade
from arca.protocol.commands import BY_BREAKER, BY_LISTING_VENUE, AwayQuote, AwayTrade, ListSymbol


def set_facts(book: Book, facts: ListSymbol) -> None:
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
