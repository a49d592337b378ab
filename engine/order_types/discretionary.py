"""Rule 7.31(d)(1): a Limit Order that will pay more than it displays."""

from arca.engine.book.order import Order
from arca.engine.book.state import Book
from arca.engine.matching.taking import take
from arca.engine.order_types.limit import Limit


class Discretionary(Limit):
    def arrive(self, book: Book, order: Order) -> None:
        super().arrive(book, order)
        take(book, order, min(order.most_it_pays(), order.side.away_offer), True, order.kind.rule)

    def rest(self, book: Book, order: Order) -> None:
        order.side.add_to(order.side.discretionary, order)
        super().rest(book, order)
