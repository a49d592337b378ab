"""Rule 7.31P(a)(3): a Limit Order that routes to one price at a time."""

from arca.engine.book.order import Order
from arca.engine.book.state import Book
from arca.engine.matching.routing import take_and_route_once
from arca.engine.order_types.limit import Limit


class InsideLimit(Limit):
    """After it empties an away price, it is displayed there until an away quote changes."""

    def arrive(self, book: Book, order: Order) -> None:
        side = order.side
        price = side.away_offer
        if order.taking_qty < order.open:  # returned shares go no further than the resting part
            while take_and_route_once(book, order, order.target_price):
                pass
        elif take_and_route_once(book, order, order.limit):
            order.target_price = price
            side.add_to(side.inside_limits, order)
        elif order.taking_qty:
            order.target_price = order.limit
            side.inside_limits.discard(order)
