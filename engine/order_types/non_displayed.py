"""Rule 7.31P(d)(2): a hidden order that works at the lower of its limit and the away offer."""

from arca.engine.book.order import Order
from arca.engine.book.signed import LOW
from arca.engine.book.state import Book
from arca.engine.matching.taking import take_on_arrival
from arca.engine.order_types.base import OrderType, place
from arca.engine.order_types.short_sales import hold_at_permitted_price


class NonDisplayed(OrderType):
    def arrive(self, book: Book, order: Order) -> None:
        take_on_arrival(book, order, min(order.limit, order.side.away_offer))

    def rest(self, book: Book, order: Order) -> None:
        self.reprice(book, order)

    def reprice(self, book: Book, order: Order) -> None:
        side = order.side
        if order.limit > order.permitted():
            hold_at_permitted_price(book, order)
            return
        if order.limit > side.away_offer:
            side.hold(order, order.kind.rule)
        else:
            side.end_hold(order)
        place(book, order, min(order.limit, side.away_offer), LOW, order.kind.rule)
