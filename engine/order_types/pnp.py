"""Rule 7.31(e)(3): a Limit Order that never routes, and is cancelled if it would lock or cross."""

from arca.engine.book.order import Order
from arca.engine.book.state import Book
from arca.engine.matching.reporting import Refusal
from arca.engine.order_types.base import cancel_rest
from arca.engine.order_types.limit import Limit
from arca.engine.order_types.short_sales import refuse_at_bid


class PostNoPreference(Limit):
    def refusal(self, book: Book, order: Order) -> Refusal | None:
        return refuse_at_bid(order)

    def rest(self, book: Book, order: Order) -> None:
        if order.limit >= order.side.away_offer and not order.terms.iso:
            cancel_rest(book, order, "would_lock", order.kind.rule)
        else:
            super().rest(book, order)
