"""Whether a well-formed order may come in now: sessions, halts, freezes and the market."""

from arca.engine.auction.imbalance import indicate
from arca.engine.book.order import Order
from arca.engine.book.signed import HIGH, unsigned
from arca.engine.book.state import Book
from arca.engine.matching.reporting import Refusal
from arca.engine.order_types.table import order_type_of
from arca.engine.rulebook import citations as cite
from arca.engine.rulebook import kinds
from arca.engine.rulebook.percent import WHOLE
from arca.protocol.prices import price_text


def can_trade_now(book: Book, order: Order) -> bool:
    return book.continuous and order.sessions & book.session != 0 and not order.kind.auction_only


def is_past_its_date(book: Book, order: Order) -> bool:
    expires, today = order.terms.expires, book.context.date()
    if expires is None:
        return False
    return expires < today or (expires == today and book.sessions_left & kinds.CORE == 0)


def admit(book: Book, order: Order) -> Refusal | None:
    if book.sessions_left == 0:
        return Refusal("closed", "The market is closed.", cite.SESSIONS)
    refusal = _check_eligibility(book, order) or _check_halt(book, order)
    if refusal is None and order.kind.auction_only:
        refusal = _check_auction_only(book, order)
    refusal = refusal or _check_session(book, order)
    if refusal is None and can_trade_now(book, order):
        return check_market(book, order)
    return refusal


def _check_eligibility(book: Book, order: Order) -> Refusal | None:
    kind = order.kind
    if kind.listed_elsewhere and book.listed_here():
        text = f"An order of kind {kind.name} is only for a symbol that is listed elsewhere."
        return Refusal("listed_here", text, kind.rule)
    if kind.for_market_makers and order.account.user not in book.context.rules.market_makers:
        return Refusal("not_market_maker", "Only a market maker may send Q Orders.", kind.rule)
    return None


def _check_halt(book: Book, order: Order) -> Refusal | None:
    if not book.halts:
        return None
    if not book.listed_here():
        return Refusal("halted", f"{book.symbol} is halted.", cite.HALT_ELSEWHERE)
    if order.immediate or order.kind.not_in_halts:
        text = f"{book.symbol} is halted, and this order cannot wait for it to reopen."
        return Refusal("halted", text, cite.HALT_HERE)
    return None


def _check_session(book: Book, order: Order) -> Refusal | None:
    if order.tif & kinds.GOOD_TILL:
        if is_past_its_date(book, order):
            return Refusal("sessions_over", "The order's last day is over.", cite.GOOD_TILL)
    elif order.sessions & book.sessions_left == 0:
        return Refusal("sessions_over", "The order's sessions are over for today.", cite.SESSIONS)
    elif order.immediate and order.sessions & book.session == 0:
        text = "An order that cannot rest must be good for the present session."
        return Refusal("wrong_session", text, _rule_for_early_arrival(order))
    return None


def _rule_for_early_arrival(order: Order) -> str:
    if order.sessions & kinds.EARLY:
        return cite.IMMEDIATE_OUT_OF_SESSION
    return cite.IMMEDIATE_BEFORE_CORE if order.sessions & kinds.CORE else cite.IMMEDIATE_BEFORE_LATE


def _check_auction_only(book: Book, order: Order) -> Refusal | None:
    if not book.has_auctions:
        return Refusal("no_auctions", f"{book.symbol} has no auctions here.", order.kind.rule)
    freeze = book.freeze()
    if kinds.CLOSE in order.kind.auctions:
        return _check_offsets_close(book, order) if freeze == kinds.CLOSE else None
    if book.halts:
        if book.session == kinds.LATE:
            order.sessions = kinds.LATE  # for the halt auction, the only one left
        return None
    if book.session >= kinds.CORE:
        text = "The Core session has opened, and no halt auction is due."
        return Refusal("no_auction_due", text, order.kind.rule)
    if freeze:
        return Refusal("freeze", "No MOO or LOO is accepted in a freeze.", freeze_rule(freeze))
    return None


def freeze_rule(auction: str) -> str:
    return cite.EARLY_OPEN if auction == kinds.EARLY_OPEN else cite.CORE_OPEN


def _check_offsets_close(book: Book, order: Order) -> Refusal | None:
    imbalance = indicate(book, kinds.CLOSE)
    if imbalance.side == order.side.contra.name and order.open <= imbalance.excess:
        return None
    present = f"{imbalance.excess:,} to {imbalance.side}" if imbalance.excess else "none"
    text = f"In the closing freeze a MOC or LOC may only offset the imbalance, which is {present}."
    return Refusal("freeze", text, cite.CLOSE)


def check_market(book: Book, order: Order) -> Refusal | None:
    """Checks an order against the market, once: when it first becomes able to trade."""
    order.market_checked = True
    if order.kind.price_protected:
        pbo = order.side.pbo()
        if pbo < order.limit < HIGH and order.limit * WHOLE >= book.context.guideline.beyond(pbo):
            text = f"The price is too far through the protected quote, {price_text(unsigned(pbo))}."
            return Refusal("price_protection", text, cite.PRICE_PROTECTION)
    return order_type_of(order.kind).refusal(book, order)
