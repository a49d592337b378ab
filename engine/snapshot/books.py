"""A market as plain data, and back. Equal states give equal data.

Every key and every place in a row is fixed for ever, whatever the attribute that it holds is
called. Store new state under a new key, and read it with `get`: where an older snapshot lacks the
key, the attribute keeps the value that a new book has. A later release reads every FORMAT.
"""

from typing import Final

from arca.engine.book.context import Context
from arca.engine.book.crumbling import PbboSample
from arca.engine.book.short_sale_test import set_days_left
from arca.engine.book.side import Side
from arca.engine.book.spreads import Spreads
from arca.engine.book.state import Book
from arca.engine.book.streams import Published, Streams
from arca.engine.day.symbols import give_index
from arca.engine.market import Market
from arca.engine.rulebook.revisions import FIRST_REVISION, REVISION
from arca.engine.rulebook.timetable import Timetable
from arca.engine.snapshot.orders import Data
from arca.engine.snapshot.sides import dump_orders, load_orders
from arca.engine.snapshot.trades import dump_tape, load_tape
from arca.protocol.commands import EVERY_SYMBOL, Request
from arca.protocol.errors import ArcaError
from arca.protocol.parsing import parse_command
from arca.protocol.rules import parse_rules

FORMAT: Final = 2


def dump_market(market: Market) -> Data:
    context = market.context
    day = context.timetable
    return {
        "format": FORMAT,
        "rules": context.rules.to_dict(),
        "now": context.now,
        "revision": FIRST_REVISION if context.earlier_rules else REVISION,
        "halted": context.halted,
        "breaker": _dump_breaker(context),
        "day": None
        if day is None
        else [day.date, day.midnight, day.half_day, list(context.reached)],
        "books": {symbol: _dump_book(book) for symbol, book in market.books.items()},
    }


def load_market(data: Data) -> Market:
    if data["format"] > FORMAT:
        raise ArcaError("The stored books were written by a later release of Arca.")
    market = Market(parse_rules(data["rules"]))
    context = market.context
    context.now = data.get("now", context.now)
    context.halted = data.get("halted", context.halted)
    context.earlier_rules = data.get("revision", FIRST_REVISION) < REVISION
    if "breaker" in data:
        _load_breaker(context, data["breaker"])
    if data.get("day") is not None:
        date, midnight, half_day, reached = data["day"]
        context.set_day(Timetable(context.rules, date, midnight, half_day), list(reached))
    for symbol, book in data["books"].items():
        market.books[symbol] = _load_book(symbol, context, book)
    return market


def _dump_breaker(context: Context) -> Data:
    breaker = context.breaker
    return {
        "prior_close": breaker.prior_close,
        "used_level": breaker.used_level,
        "date_ends": breaker.date_ends,
        "halting": breaker.halting,
        "halted_for_day": breaker.halted_for_day,
        "ends": context.alarms.at(EVERY_SYMBOL),
    }


def _load_breaker(context: Context, data: Data) -> None:
    breaker = context.breaker
    breaker.prior_close = data["prior_close"]
    breaker.used_level = data["used_level"]
    breaker.date_ends = data["date_ends"]
    breaker.halting = data["halting"]
    breaker.halted_for_day = data["halted_for_day"]
    context.alarms.set(EVERY_SYMBOL, data["ends"])


def _dump_book(book: Book) -> Data:
    streams, spreads = book.streams, book.spreads
    return _dump_facts(book) | {
        "bids": _dump_quotes(book.bids, streams.buys),
        "asks": _dump_quotes(book.asks, streams.sells),
        "feed": _dump_streams(streams),
        "imbalances": {name: list(figures) for name, figures in streams.last_imbalances.items()},
        "spreads": _dump_spreads(spreads),
        "spread_times": [
            [[spread, time] for spread, time in session.items()]
            for session in [*spreads.sessions, spreads.today]
        ],
        "unstable_until": book.crumbling.holds_until,
        "sightings": [
            [seen.ts, seen.pbb, seen.pbo, seen.bid_venues, seen.ask_venues]
            for seen in book.crumbling.samples
        ],
        "deferred": [[stamp, request.to_dict()] for stamp, request in book.deferred],
        "filled_in_auction": [[*name, waits] for name, waits in book.filled_in_auction.items()],
        "tape": dump_tape(book.tape),
        "orders": dump_orders(book),
    }


def _load_book(symbol: str, context: Context, data: Data) -> Book:
    book = Book(symbol, context)
    streams, spreads = book.streams, book.spreads
    _load_facts(book, data)
    book.derive_state()
    _load_quotes(book.bids, streams.buys, data.get("bids", {}))
    _load_quotes(book.asks, streams.sells, data.get("asks", {}))
    _load_streams(streams, data.get("feed", {}))
    for auction, figures in data.get("imbalances", {}).items():
        streams.last_imbalances[auction] = list(figures)
    _load_spreads(spreads, data.get("spreads", {}))
    spreads.sessions = [dict(session) for session in data.get("spread_times", [[]])]
    spreads.today = spreads.sessions.pop()
    book.crumbling.holds_until = data.get("unstable_until", book.crumbling.holds_until)
    for ts, pbb, pbo, bid_venues, ask_venues in data.get("sightings", []):
        book.crumbling.samples.append(PbboSample(ts, pbb, pbo, bid_venues, ask_venues))
    for stamp, fields in data.get("deferred", []):
        request = parse_command(fields)
        assert isinstance(request, Request)
        book.deferred.append((stamp, request))
    for user, id, waits in data.get("filled_in_auction", []):
        book.filled_in_auction[user, id] = waits
    if "tape" in data:
        book.tape = load_tape(symbol, data["tape"])
    load_orders(book, data["orders"])
    book.set_alarm()
    return book


def _dump_facts(book: Book) -> Data:
    return {
        "listing": book.listing,
        "has_auctions": book.has_auctions,
        "luld_tier": book.luld_tier,
        "prior_close": book.prior_close,
        "order_count": book.order_count,
        "trade_count": book.trade_count,
        "away_quote_count": book.away_quote_count,
        "last_stamp": book.last_stamp,
        "sale": book.sale,
        "official_close": book.official_close,
        "lower_band": book.lower_band,
        "upper_band": book.upper_band,
        "band_reference": book.band_reference,
        "first_band_reference": book.first_band_reference,
        "phase": book.phase,
        "halts": book.halts,
        "reopening": book.reopening,
        "auction": book.auction,
        "auction_price": book.auction_price,
        "auction_stamp": book.auction_stamp,
        "auction_ends": book.auction_ends,
        "imbalance_due": book.imbalance_due,
        "away_changed": book.away_changed,
        "paused_to_close": book.paused_to_close,
        "short_sale_days": book.short_sale_days,
        "symbol_index": book.symbol_index,
    }


def _load_facts(book: Book, data: Data) -> None:
    book.listing = data.get("listing", book.listing)
    book.has_auctions = data.get("has_auctions", book.has_auctions)
    book.luld_tier = data.get("luld_tier", book.luld_tier)
    book.prior_close = data.get("prior_close", book.prior_close)
    book.order_count = data.get("order_count", book.order_count)
    book.trade_count = data.get("trade_count", book.trade_count)
    book.away_quote_count = data.get("away_quote_count", book.away_quote_count)
    book.last_stamp = data.get("last_stamp", book.last_stamp)
    book.sale = data.get("sale", book.sale)
    book.official_close = data.get("official_close", book.official_close)
    book.lower_band = data.get("lower_band", book.lower_band)
    book.upper_band = data.get("upper_band", book.upper_band)
    book.band_reference = data.get("band_reference", book.band_reference)
    book.first_band_reference = data.get("first_band_reference", book.first_band_reference)
    book.phase = data.get("phase", book.phase)
    book.halts = data.get("halts", book.halts)
    book.reopening = data.get("reopening", book.reopening)
    book.auction = data.get("auction", book.auction)
    book.auction_price = data.get("auction_price", book.auction_price)
    book.auction_stamp = data.get("auction_stamp", book.auction_stamp)
    book.auction_ends = data.get("auction_ends", book.auction_ends)
    book.imbalance_due = data.get("imbalance_due", book.imbalance_due)
    book.away_changed = data.get("away_changed", book.away_changed)
    book.paused_to_close = data.get("paused_to_close", book.paused_to_close)
    give_index(book, data.get("symbol_index"))
    set_days_left(book, data.get("short_sale_days", book.short_sale_days))


def _dump_quotes(side: Side, published: Published) -> Data:
    return {
        "round_lot": side.round_lot,
        "judged_offer": side.priced_against,
        "unstable_bid": side.unstable_bid,
        "settled_bid": side.settled_bid,
        "peg_reference": side.peg_reference,
        "permitted": side.permitted,
        "away": [[each.venue, each.price, each.qty, each.number] for each in side.away.quotes],
        "published": _dump_published(published),
    }


def _load_quotes(side: Side, published: Published, data: Data) -> None:
    side.round_lot = data.get("round_lot", side.round_lot)
    side.priced_against = data.get("judged_offer", side.priced_against)
    side.unstable_bid = data.get("unstable_bid", side.unstable_bid)
    side.settled_bid = data.get("settled_bid", side.settled_bid)
    side.peg_reference = data.get("peg_reference", side.peg_reference)
    side.permitted = data.get("permitted", side.permitted)
    for venue, price, qty, number in data.get("away", []):
        side.away.set(venue, price, qty, number)
    side.note_away_change()
    _load_published(published, data.get("published", {}))


def _dump_published(published: Published) -> Data:
    return {
        "bid": published.bid,
        "bid_qty": published.bid_qty,
        "pbb": published.pbb,
        "pbb_qty": published.pbb_qty,
        "pbb_venues": published.pbb_venues,
    }


def _load_published(published: Published, data: Data) -> None:
    published.bid = data.get("bid", published.bid)
    published.bid_qty = data.get("bid_qty", published.bid_qty)
    published.pbb = data.get("pbb", published.pbb)
    published.pbb_qty = data.get("pbb_qty", published.pbb_qty)
    published.pbb_venues = data.get("pbb_venues", published.pbb_venues)


def _dump_streams(streams: Streams) -> Data:
    data: Data = {f"{name}_seq": each.last for name, each in streams.sequences().items()}
    return data | {"last_imbalance_of": streams.last_imbalance_of}


def _load_streams(streams: Streams, data: Data) -> None:
    for name, each in streams.sequences().items():
        each.last = data.get(f"{name}_seq", each.last)
    streams.last_imbalance_of = data.get("last_imbalance_of", streams.last_imbalance_of)


def _dump_spreads(spreads: Spreads) -> Data:
    return {
        "given": spreads.given,
        "measured": spreads.measured,
        "spread": spreads.spread,
        "since": spreads.since,
    }


def _load_spreads(spreads: Spreads, data: Data) -> None:
    spreads.given = data.get("given", spreads.given)
    spreads.measured = data.get("measured", spreads.measured)
    spreads.spread = data.get("spread", spreads.spread)
    spreads.since = data.get("since", spreads.since)
