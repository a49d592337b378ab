"""Whether an order's own terms are allowed, whatever the time of day and the market."""

from datetime import date
from typing import Final

from arca.engine.book.order import Account, Order
from arca.engine.book.signed import HIGH
from arca.engine.book.state import Book
from arca.engine.matching.reporting import Refusal
from arca.engine.order_types import table
from arca.engine.rulebook import citations as cite
from arca.engine.rulebook import kinds
from arca.engine.rulebook.kinds import Kind
from arca.protocol.commands import NewOrder
from arca.protocol.modifiers import UNMODIFIED, Modifiers
from arca.protocol.prices import BAD_PRICE, NO_PRICE, on_tick, price_text, tick_at

_STP_MODES: Final = ("cancel_newest", "cancel_oldest", "decrement", "cancel_both")
_FOR_EVERY_KIND: Final = ("sessions", "firm", "sub_id", "report_refills")


def validate(book: Book, account: Account, command: NewOrder) -> Order | Refusal:
    """The order that the command describes, not yet accepted."""
    if command.id in account.used:
        return Refusal("duplicate_id", f"The id {command.id!r} has been used in this symbol today.")
    kind = table.LIMIT if command.kind == "limit" else table.KINDS.get(command.kind)
    if kind is None:
        return _unknown_kind(command.kind)
    side_name = command.side
    sells = side_name != "buy"
    if sells and side_name != "sell" and not _is_short_sale(book, side_name):
        if not kind.two_sided:
            text = 'The side must be "buy", "sell", "sell_short" or "sell_short_exempt".'
            return Refusal("bad_side", text)
        side_name, sells = "buy", False
    tif = kinds.DAY if command.tif == "day" else kinds.TIFS.get(command.tif, 0)
    if tif & kind.tifs == 0:
        return _wrong_tif(kind, command.tif)
    refusal = _check_size(book, kind, tif, command.qty) or _check_price(book, kind, command.price)
    if refusal is not None:
        return refusal
    terms = command.modifiers
    sessions = kinds.CORE if tif & kinds.GOOD_TILL else kind.sessions
    if terms is not UNMODIFIED or tif == kinds.GTD or kind.needs_discretion:
        refusal = _check_terms(book, kind, tif, command) or _check_sessions(terms, sessions)
        if refusal is not None:
            return refusal
        sessions = _session_bits(terms) or sessions
    side = book.asks if sells else book.bids
    limit = side.signed_or(command.price, HIGH)
    return Order(
        account, command.id, side, side_name, kind, tif, limit, command.qty, sessions, terms
    )


def _is_short_sale(book: Book, side_name: str) -> bool:
    exempt = side_name == "sell_short_exempt" and not book.context.earlier_rules
    return exempt or side_name == "sell_short"


def _unknown_kind(name: str) -> Refusal:
    if name in table.ABOLISHED:
        text = f"{table.ABOLISHED[name]} Orders were abolished in 2015."
        return Refusal("abolished_kind", text, cite.ABOLISHED)
    return Refusal("unknown_kind", f"There is no kind of order named {name!r}.")


def _wrong_tif(kind: Kind, name: str) -> Refusal:
    allowed = ", ".join([each for each, bit in kinds.TIFS.items() if bit & kind.tifs])
    text = f"An order of kind {kind.name} cannot have tif {name!r}; it may have: {allowed}."
    return Refusal("bad_tif", text, kind.rule if name in kinds.TIFS else None)


def _check_size(book: Book, kind: Kind, tif: int, qty: int) -> Refusal | None:
    most, lot = book.context.max_order_qty, book.round_lot
    if not 0 < qty <= most:
        return Refusal("bad_qty", f"An order is for 1 to {most:,} shares.")
    if qty < lot and (kind.needs_round_lot or (kind.at_midpoint and tif == kinds.IOC)):
        text = f"This order of kind {kind.name} must be for a round lot ({lot}) or more."
        return Refusal("odd_lot", text, kind.rule)
    if kind.last_resort and qty % lot:
        return Refusal("odd_lot", f"A Tracking Order is for whole round lots of {lot}.", kind.rule)
    return None


def _check_price(book: Book, kind: Kind, price: int) -> Refusal | None:
    if kind.unpriced:
        if price == NO_PRICE:
            return None
        return Refusal("bad_price", f"An order of kind {kind.name} takes no price.", kind.rule)
    if price == NO_PRICE:
        if kind.may_be_unpriced and not book.context.earlier_rules:
            return None
        return Refusal("missing_price", f"An order of kind {kind.name} needs a price.", kind.rule)
    if price < 0:
        text = "The price must be above 0 and below 10,000,000, with at most four decimals."
        return Refusal("bad_price", text)
    if not on_tick(price):
        text = f"{price_text(price)} is not on a tick: 0.01 from $1.00 up, and 0.0001 below."
        return Refusal("off_tick", text, cite.TICK)
    return None


def _bad(text: str, rule: str) -> Refusal:
    return Refusal("bad_modifier", text, rule)


def _check_terms(book: Book, kind: Kind, tif: int, command: NewOrder) -> Refusal | None:
    terms = command.modifiers
    for name in terms.to_dict():
        if name not in kind.modifiers and name not in _FOR_EVERY_KIND:
            return _bad(f"An order of kind {kind.name} cannot have {name}.", kind.rule)
    if terms.iso and kind.name == "pnp" and book.context.earlier_rules:
        return _bad("An order of kind pnp cannot have iso.", kind.rule)
    if terms.stp is not None and terms.stp not in _STP_MODES:
        return _bad(f"stp must be one of: {', '.join(_STP_MODES)}.", cite.SELF_TRADE)
    if terms.iso and tif != kinds.DAY and tif != kinds.IOC:
        return _bad("An ISO must be a Day or IOC order.", cite.ISO)
    if terms.proactive and (terms.iso or tif & kinds.IMMEDIATE):
        return _bad("Only an order that may both rest and route can be proactive.", cite.PROACTIVE)
    return (
        _check_sizes(book.round_lot, kind, tif, command)
        or _check_amounts(kind, command)
        or _check_good_till(tif, terms)
    )


def _check_sizes(lot: int, kind: Kind, tif: int, command: NewOrder) -> Refusal | None:
    displayed_qty, least = command.modifiers.display_qty, command.modifiers.min_qty
    if displayed_qty is not None:
        if tif == kinds.IOC:
            return _bad("A Reserve Order cannot be IOC.", cite.RESERVE)
        if displayed_qty < lot or displayed_qty % lot:
            return _bad(f"display_qty must be a whole number of round lots of {lot}.", cite.RESERVE)
        if command.qty < lot:
            return _bad(f"A Reserve Order must be for a round lot ({lot}) or more.", cite.RESERVE)
    if least is not None:
        if kind.displayed and tif != kinds.IOC:
            return _bad("A Limit Order can have min_qty only if it is IOC.", cite.IOC)
        if not lot <= least <= command.qty:
            return _bad(f"min_qty must be from a round lot ({lot}) to the order's size.", kind.rule)
    return None


def _check_amounts(kind: Kind, command: NewOrder) -> Refusal | None:
    offset, discretion = command.modifiers.offset, command.modifiers.discretion
    tick = tick_at(command.price)
    if offset is not None and (offset == BAD_PRICE or offset % tick):
        return _bad("offset must be zero or a whole number of ticks above it.", kind.rule)
    if kind.needs_discretion and (not discretion or discretion < 0 or discretion % tick):
        return _bad("A Discretionary Order needs a discretion of one or more ticks.", kind.rule)
    return None


def _check_good_till(tif: int, terms: Modifiers) -> Refusal | None:
    if (terms.do_not_reduce or terms.do_not_increase) and tif & kinds.IMMEDIATE:
        return _bad("do_not_reduce and do_not_increase are for orders that rest.", cite.GOOD_TILL)
    if tif != kinds.GTD:
        if terms.expires is None:
            return None
        return _bad("Only a GTD order has expires.", cite.GOOD_TILL)
    if terms.expires is None or not _is_date(terms.expires):
        return _bad('A GTD order needs expires, a date such as "2016-09-30".', cite.GOOD_TILL)
    return None


def _is_date(text: str) -> bool:
    """Whether it is a date, in the one form that sorts as text."""
    try:
        return date.fromisoformat(text).isoformat() == text
    except ValueError:
        return False


def _session_bits(terms: Modifiers) -> int:
    bits = 0
    for name in terms.sessions or []:
        bits |= kinds.SESSIONS.get(name, 0)
    return bits


def _check_sessions(terms: Modifiers, allowed: int) -> Refusal | None:
    names, bits = terms.sessions, _session_bits(terms)
    if names is None:
        return None
    if not names or any(name not in kinds.SESSIONS for name in names):
        text = 'sessions must name one or more of "early", "core" and "late".'
    elif bits == kinds.EARLY | kinds.LATE:
        text = "An order's sessions must be consecutive."
    elif bits & ~allowed:
        text = "This order is for the Core session only."
    else:
        return None
    return Refusal("bad_sessions", text, cite.SESSIONS)
