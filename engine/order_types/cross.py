"""Rule 7.31P(g): both sides of a trade in one order."""

from arca.engine.book.order import Order
from arca.engine.book.side import Side
from arca.engine.book.signed import unsigned
from arca.engine.book.state import Book
from arca.engine.matching import reporting
from arca.engine.matching.sales import note_trade
from arca.engine.order_types.base import OrderType, cancel_rest
from arca.engine.rulebook import citations as cite


def _leaves_room(side: Side, price: int) -> bool:
    return side.signed(price) > side.own_bid() and side.signed(price) >= side.away.best


class Cross(OrderType):
    def arrive(self, book: Book, order: Order) -> None:
        price, qty = unsigned(order.limit), order.taking_qty
        if not (_leaves_room(book.bids, price) and _leaves_room(book.asks, price)):
            cancel_rest(book, order, "outside_quote", order.kind.rule)
        elif price > book.bids.band or -price > book.asks.band:
            cancel_rest(book, order, "band", cite.BANDS)
        else:
            order.fill(qty)
            book.trade_count += 1
            reporting.fill(book, order, qty, price, "cross")
            book.streams.trade(book.trade_count, price, qty, "cross")
            note_trade(book, price, qty)
