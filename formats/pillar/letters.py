"""The feed's letters for our sides, states, auctions, trades, listings and symbols."""

import re
from typing import Final

from arca.formats.text.symbology import nyse_symbol
from arca.formats.text.symbols import LISTINGS
from arca.protocol import states
from arca.protocol.public import Status, Trade
from arca.protocol.times import new_york

NONE: Final = b"~"  # no halt, or no short sale test
NIGHT: Final = "night"  # a day's first session, before orders are taken. Our state is `closed`
SIDES: Final = {"buy": b"B", "sell": b"S"}
MARKET_STATES: Final = {
    NIGHT: b"P",
    states.PRE_OPEN: b"P",
    states.EARLY: b"E",
    states.CORE: b"O",
    states.LATE: b"L",
    states.CLOSED: b"X",
}
SESSION_CODES: Final = MARKET_STATES | {states.PRE_OPEN: b"B"}
CROSS_TYPES: Final = {"early_open": b"E", "core_open": b"O", "halt": b"5", "close": b"6"}
AUCTION_TYPES: Final = {"early_open": b"O", "core_open": b"M", "halt": b"H", "close": b"C"}

_AUCTION_CONDITIONS: Final = CROSS_TYPES | {"early_open": b"O"}
_LISTING_CODES: Final = {
    name: code.upper().encode() for code, name in reversed(LISTINGS.items()) if len(code) == 1
}
_HALT_CONDITIONS: Final = {
    "circuit_breaker_level_1": b"1",
    "circuit_breaker_level_2": b"2",
    "circuit_breaker_level_3": b"3",
    "news_pending": b"P",
    "news_released": b"D",
    "order_imbalance": b"I",
    "equipment_changeover": b"X",
    "information_requested": b"A",
    "regulatory_concern": b"C",
    "merger_effective": b"E",
    "new_offering": b"O",
}
_EARLY_HOUR: Final = 4
_NOON: Final = 12
_LONGEST_NAME: Final = 10


def feed_name(symbol: str) -> bytes | None:
    """The symbol as NYSE spells it, if the feed can hold that."""
    name = nyse_symbol(symbol)
    return name.encode() if name.isascii() and len(name) <= _LONGEST_NAME else None


def listing_code(listing: str) -> bytes:
    name = listing.lower()
    return _LISTING_CODES.get(LISTINGS.get(name, name), b" ")


def session_of(status: Status, before: str) -> str:
    """The session, which a halt, a pause or an auction hides. `before` is "" if not known."""
    if status.state == states.CLOSED and before in ("", NIGHT):
        return NIGHT if new_york(status.ts).hour < _NOON else states.CLOSED
    if status.state in MARKET_STATES:
        return status.state
    if status.ts >= status.core_open:
        return states.LATE if status.ts >= status.core_close else states.CORE
    if not before:
        return states.EARLY if new_york(status.ts).hour >= _EARLY_HOUR else states.PRE_OPEN
    if before in (states.CLOSED, NIGHT):
        return states.PRE_OPEN
    return states.EARLY if status.reason == "session" else before


def halt_condition(status: Status, before: bytes) -> bytes:
    """A reason is free text. One that is none of NYSE's counts as news pending."""
    if status.state != states.HALTED:
        return b"M" if status.state == states.PAUSED else NONE
    named = _HALT_CONDITIONS.get(re.sub(r"\W+", "_", status.reason.strip().lower()))
    return named or (b"P" if before in (NONE, b"M") else before)


def conditions(trade: Trade, session: str, round_lot: int) -> bytes:
    """TradeCond1 to TradeCond4."""
    why = _AUCTION_CONDITIONS.get(trade.kind, b"F" if trade.iso else b" ")
    in_core = session == states.CORE or trade.kind in ("core_open", "close")
    return b"@" + why + (b" " if in_core else b"T") + (b"I" if trade.qty < round_lot else b" ")
