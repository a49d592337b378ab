"""Dividends and splits: Rule 7.31(b), with Do Not Reduce and Do Not Increase."""

from arca.engine.book.order import Order, working_time
from arca.engine.book.signed import HIGH
from arca.engine.book.state import Book
from arca.engine.day.bands import compute_bands
from arca.engine.day.transition import release_waiting
from arca.engine.matching import reporting
from arca.engine.matching.cancelling import cancel
from arca.engine.matching.resting import move_to_waiting
from arca.engine.rulebook import citations as cite
from arca.engine.settling.settle import settle
from arca.protocol.commands import CorporateAction
from arca.protocol.prices import CENT, MAX_PRICE, NO_PRICE, SUB_PENNY, tick_down
from arca.protocol.values import MAX_SHARES


def _adjusted(action: CorporateAction, price: int) -> int:
    """A price after the dividend or split: zero or less if nothing is left of it."""
    return tick_down((price - action.dividend) * action.old // action.new)


def _adjusted_fact(action: CorporateAction, price: int) -> int:
    if price == NO_PRICE:
        return NO_PRICE
    return min(max(_adjusted(action, price), SUB_PENNY), MAX_PRICE - CENT)


def take_effect(book: Book, action: CorporateAction) -> None:
    book.drop_totals()
    for order in sorted(book.open_orders(), key=working_time):
        if action.new < action.old:
            cancel(book, order, "reverse_split", cite.GOOD_TILL)
        elif order.side.buys and order.limit != HIGH and order.open:
            _adjust(book, order, action)
    book.prior_close = _adjusted_fact(action, book.prior_close)
    book.official_close = _adjusted_fact(action, book.official_close)
    book.sale = _adjusted_fact(action, book.sale)
    book.first_band_reference = _adjusted_fact(action, book.first_band_reference)
    for sale in book.tape.sales:
        sale.price = _adjusted_fact(action, sale.price)
    book.derive_short_sale_trigger()
    for order in book.market_orders():
        book.set_collar(order, _adjusted_fact(action, order.collar_base))
    book.publish_status("corporate_action")
    compute_bands(book, _adjusted_fact(action, book.band_reference), "corporate_action")
    if book.continuous:
        settle(book)  # so that the adjusted orders meet nothing outside the new bands
    release_waiting(book, [])


def _adjust(book: Book, order: Order, action: CorporateAction) -> None:
    if action.dividend != NO_PRICE and order.terms.do_not_reduce:
        return
    price = _adjusted(action, order.limit)
    qty = order.open if order.terms.do_not_increase else order.open * action.new // action.old
    if price <= 0 or qty > MAX_SHARES:
        cancel(book, order, "no_price" if price <= 0 else "bad_qty", cite.GOOD_TILL)
        return
    if price == order.limit and qty == order.open:
        return
    if order.entry is not None:
        move_to_waiting(book, order)
        order.entered = book.stamp()
        order.market_checked = not order.kind.pegged  # its peg may have gone with the other bids
    order.limit = price
    order.target_price = price
    order.open = qty
    keeps_size = action.dividend == NO_PRICE and order.terms.do_not_increase
    reporting.adjusted(book, order, cite.DO_NOT_INCREASE if keeps_size else cite.GOOD_TILL)
