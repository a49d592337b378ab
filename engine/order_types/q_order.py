"""Rule 7.31P(j): a market maker's quote, which may neither trade nor lock on arrival."""

from arca.engine.book.order import Order
from arca.engine.book.state import Book
from arca.engine.matching import discretion
from arca.engine.matching.reporting import Refusal
from arca.engine.matching.taking import best_match
from arca.engine.order_types.limit import Limit
from arca.engine.order_types.short_sales import refuse_at_bid


class QOrder(Limit):
    def refusal(self, book: Book, order: Order) -> Refusal | None:
        side = order.side
        if (refusal := refuse_at_bid(order)) is not None:
            return refusal
        if order.limit >= side.away_offer:
            text = "A Q Order may not lock or cross an away quote."
            return Refusal("would_lock", text, order.kind.rule)
        bound = min(order.limit, side.band)
        within_reach = discretion.oldest_reaching(side.contra, -bound) is not None
        if within_reach or best_match(order, order.open, bound, True) is not None:
            return Refusal("would_trade", "A Q Order may not trade on arrival.", order.kind.rule)
        return None
