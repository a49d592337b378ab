"""A market as plain data, and back. Equal states give equal data.

A later release must go on reading every FORMAT that was ever written.
"""

from typing import Final

from arca.engine.book.away import VenueQuote
from arca.engine.book.context import Floor
from arca.engine.book.crumbling import Sighting
from arca.engine.book.side import Side
from arca.engine.book.state import Book
from arca.engine.market import Market
from arca.engine.rulebook.timetable import Timetable
from arca.engine.snapshot.orders import Data, dump_orders, load_orders
from arca.protocol.commands import Request
from arca.protocol.errors import ArcaError
from arca.protocol.parsing import parse_command
from arca.protocol.rules import parse_rules

FORMAT: Final = 1


def _names(text: str) -> list[str]:
    return text.split()


_BOOK: Final = _names(
    "listing has_auctions luld_tier prior_close order_count trade_count away_quote_count "
    "last_stamp sale official_close lower_band upper_band band_reference first_band_reference "
    "phase halts reopening auction auction_price auction_stamp auction_ends imbalance_due "
    "away_changed paused_to_close"
)
_SIDE: Final = ["round_lot", "judged_offer", "unstable_bid", "settled_bid", "peg_reference"]
_FEED: Final = _names(
    "trade_seq away_trade_seq quote_seq depth_seq pbbo_seq bands_seq status_seq imbalance_seq "
    "last_imbalance_of"
)
_PUBLISHED: Final = ["bid", "bid_qty", "pbb", "pbb_qty", "pbb_venues"]
_SPREADS: Final = ["given", "measured", "spread", "since"]


def dump_market(market: Market) -> Data:
    floor = market.floor
    day = floor.timetable
    return {
        "format": FORMAT,
        "rules": floor.rules.to_dict(),
        "now": floor.now,
        "halted": floor.halted,
        "day": None if day is None else [day.date, day.midnight, day.half_day, list(floor.reached)],
        "books": {symbol: _dump_book(book) for symbol, book in market.books.items()},
    }


def load_market(data: Data) -> Market:
    if data["format"] > FORMAT:
        raise ArcaError("The stored books were written by a later release of Arca.")
    market = Market(parse_rules(data["rules"]))
    floor = market.floor
    floor.now = data["now"]
    floor.halted = data["halted"]
    if data["day"] is not None:
        date, midnight, half_day, reached = data["day"]
        floor.set_day(Timetable(floor.rules, date, midnight, half_day), list(reached))
    for symbol, book in data["books"].items():
        market.books[symbol] = _load_book(symbol, floor, book)
    return market


def _read(source: object, names: list[str]) -> Data:
    return {name: getattr(source, name) for name in names}


def _write(target: object, names: list[str], data: Data) -> None:
    for name in names:
        setattr(target, name, data[name])


def _dump_book(book: Book) -> Data:
    feed, spreads = book.feed, book.spreads
    return _read(book, _BOOK) | {
        "bids": _dump_quotes(book.bids) | {"published": _read(feed.buys, _PUBLISHED)},
        "asks": _dump_quotes(book.asks) | {"published": _read(feed.sells, _PUBLISHED)},
        "feed": _read(feed, _FEED),
        "imbalances": {name: list(figures) for name, figures in feed.last_imbalances.items()},
        "spreads": _read(spreads, _SPREADS),
        "spread_times": [
            [[spread, time] for spread, time in session.items()]
            for session in [*spreads.sessions, spreads.today]
        ],
        "unstable_until": book.crumbling.holds_until,
        "sightings": [
            [seen.ts, seen.pbb, seen.pbo, seen.bid_venues, seen.ask_venues]
            for seen in book.crumbling.sightings
        ],
        "deferred": [[stamp, request.to_dict()] for stamp, request in book.deferred],
        "orders": dump_orders(book),
    }


def _load_book(symbol: str, floor: Floor, data: Data) -> Book:
    book = Book(symbol, floor)
    feed, spreads = book.feed, book.spreads
    _write(book, _BOOK, data)
    book.derive_state()
    _load_quotes(book.bids, data["bids"])
    _load_quotes(book.asks, data["asks"])
    _write(feed.buys, _PUBLISHED, data["bids"]["published"])
    _write(feed.sells, _PUBLISHED, data["asks"]["published"])
    _write(feed, _FEED, data["feed"])
    for auction, (price, paired, excess, side) in data["imbalances"].items():
        feed.last_imbalances[auction] = (price, paired, excess, side)
    _write(spreads, _SPREADS, data["spreads"])
    spreads.sessions = [dict(session) for session in data["spread_times"]]
    spreads.today = spreads.sessions.pop()
    book.crumbling.holds_until = data["unstable_until"]
    for ts, pbb, pbo, bid_venues, ask_venues in data["sightings"]:
        book.crumbling.sightings.append(Sighting(ts, pbb, pbo, bid_venues, ask_venues))
    for stamp, fields in data["deferred"]:
        request = parse_command(fields)
        assert isinstance(request, Request)
        book.deferred.append((stamp, request))
    load_orders(book, data["orders"])
    book.set_alarm()
    return book


def _dump_quotes(side: Side) -> Data:
    quotes: list[VenueQuote] = side.away.quotes
    away = [[quote.venue, quote.price, quote.qty, quote.number] for quote in quotes]
    return _read(side, _SIDE) | {"away": away}


def _load_quotes(side: Side, data: Data) -> None:
    _write(side, _SIDE, data)
    for venue, price, qty, number in data["away"]:
        side.away.set(venue, price, qty, number)
    side.note_away_change()
