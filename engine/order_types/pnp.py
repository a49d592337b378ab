"""Rule 7.31(e)(3): a Limit Order that never routes, and is cancelled if it would lock or cross."""

from arca.engine.book.order import Order
from arca.engine.book.state import Book
from arca.engine.order_types.base import cancel_rest
from arca.engine.order_types.limit import Limit


class PostNoPreference(Limit):
    def rest(self, book: Book, order: Order) -> None:
        if order.limit >= order.side.away_offer:
            cancel_rest(book, order, "would_lock", order.kind.rule)
        else:
            super().rest(book, order)
