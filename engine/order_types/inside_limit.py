"""Rule 7.31P(a)(3): a Limit Order that routes to one price at a time."""

from arca.engine.book.order import Order
from arca.engine.book.state import Book
from arca.engine.matching.routing import take_and_route_once
from arca.engine.order_types.limit import Limit


def may_go_on(order: Order) -> bool:
    """Whether a new best offer has been shown, now that an away quote has changed."""
    side, price = order.side, order.target_price
    if order.is_under_test():
        return False
    return (
        side.away_offer < price or not side.contra.away.shows(-price) or side.context.earlier_rules
    )


class InsideLimit(Limit):
    """After it empties an away price, it is displayed there until a new best offer is shown."""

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

    def reprice(self, book: Book, order: Order) -> None:
        if order.is_under_test():  # it will not route, and so has nothing to wait for
            order.target_price = order.limit
            order.side.inside_limits.discard(order)
        super().reprice(book, order)
