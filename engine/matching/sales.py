"""The last sale, and what follows it: the Market Orders' collars and the short sale trigger."""

from arca.engine.book.order import Order
from arca.engine.book.state import Book
from arca.engine.book.tape import Sale
from arca.engine.rulebook.kinds import CORE


def note_trade(
    book: Book, price: int, qty: int, taker: Order | None = None, provider: Order | None = None
) -> None:
    """Notes the book's latest trade. A Market Order's own fills do not move its collar."""
    book.note_unsettled()
    if qty < book.round_lot:
        return
    sale = Sale(book.trade_count, price, _number(taker), _number(provider))
    book.tape.sales.append(sale)
    _set_last_sale(book, price, taker, provider)
    if price <= book.short_sale_trigger:
        book.short_sale_triggered = True


def note_away_trade(book: Book, price: int, qty: int) -> None:
    book.note_unsettled()
    if qty < book.round_lot:
        return
    book.tape.add_away_sale(price)
    _set_last_sale(book, price, None, None)
    if price <= book.short_sale_trigger and book.session == CORE:
        book.short_sale_triggered = True


def _number(order: Order | None) -> int:
    return 0 if order is None else order.order_id


def _set_last_sale(book: Book, price: int, taker: Order | None, provider: Order | None) -> None:
    moved, book.sale = price != book.sale, price
    if book.bids.markets.orders or book.asks.markets.orders or book.routed_markets:
        visits_all = moved or not book.context.shortcuts
        for order in book.market_orders() if visits_all else list(book.own_collars.values()):
            has_collar = order.side.markets.holds(order) or order.order_id in book.routed_markets
            if has_collar and order is not taker and order is not provider:
                order.collar_base = price
                order.side.markets.due[order.order_id] = order
    if book.own_collars:
        book.own_collars.clear()
    if taker is not None and taker.kind.unpriced:
        book.own_collars[taker.order_id] = taker
    if provider is not None and provider.kind.unpriced:
        book.own_collars[provider.order_id] = provider


def restate_last_sale(book: Book) -> None:
    """Takes the last sale and the collars from the tape again, after a bust."""
    tape, count = book.tape, len(book.tape.sales)
    book.note_unsettled()
    book.sale = tape.last_price(count)
    for order in book.market_orders():
        book.set_collar(order, tape.last_price(count, order.order_id) or book.prior_close)
