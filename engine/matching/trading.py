"""One trade between two orders, or the self-trade prevention that takes its place."""

from typing import cast

from arca.engine.book.order import Entry, Order
from arca.engine.book.state import Book
from arca.engine.matching import reporting
from arca.engine.matching.cancelling import cancel, cancel_shares, enforce_minimum, retire_if_done
from arca.engine.matching.resting import shrink
from arca.engine.matching.sales import note_trade
from arca.engine.rulebook import citations as cite
from arca.protocol.reports import Cancelled


def trade(
    book: Book,
    active: Order,
    entry: Entry,
    price: int,
    active_rule: str | None = None,
    resting_rule: str | None = None,
    active_takes: bool = True,
) -> None:
    """The taking shares of `active` meet a resting entry, at a plain price.

    An order's rule is the special paragraph, if any, by which it trades.
    """
    resting = entry.order
    taker = active if active_takes else resting
    provider = resting if active_takes else active
    if is_self_trade(active, resting):
        _prevent(book, taker, provider, price)
        return
    qty = min(active.taking_qty, entry.qty)
    active.fill(qty)
    resting.fill(qty)
    book.trade_count += 1
    resting.traded_in = book.trade_count
    if active.displayed_qty:
        active.traded_in = book.trade_count
    reporting.fill(
        book, taker, qty, price, "removed", active_rule if active_takes else resting_rule
    )
    reporting.fill(
        book, provider, qty, price, "added", resting_rule if active_takes else active_rule
    )
    swept = taker.ignores_away_quotes
    book.streams.trade(book.trade_count, price, qty, "continuous", taker.side.name, swept)
    shrink(book, entry, qty)
    note_trade(book, price, qty, taker, provider)
    enforce_minimum(book, resting)
    retire_if_done(book, resting)


def is_self_trade(one: Order, other: Order) -> bool:
    """Within a firm, or else a user, only two different sub ids let them trade."""
    mine, theirs = one.terms, other.terms
    if mine.stp is None or theirs.stp is None or mine.firm != theirs.firm:
        return False
    if mine.firm is None and one.account is not other.account:
        return False
    return mine.sub_id is None or theirs.sub_id is None or mine.sub_id == theirs.sub_id


def _prevent(book: Book, taker: Order, provider: Order, price: int) -> None:
    mode, events = taker.terms.stp, book.context.events
    if mode == "cancel_newest" or mode == "cancel_oldest":
        cancel(book, taker if mode == "cancel_newest" else provider, "self_trade", cite.SELF_TRADE)
        return
    qty = min(taker.taking_qty or taker.open, provider.taking_qty or provider.open)
    for order in (taker, provider):
        was_resting, first = order.taking_qty == 0, len(events)
        if mode == "cancel_both":
            cancel(book, order, "self_trade", cite.SELF_TRADE)
        else:
            cancel_shares(book, order, qty, "self_trade", cite.SELF_TRADE)
            if was_resting:
                enforce_minimum(book, order)
        report = cast(Cancelled, events[first])
        report.prevented, report.price_units = qty, price
