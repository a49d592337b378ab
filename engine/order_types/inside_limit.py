"""Rule 7.31P(a)(3): a Limit Order that routes to one price at a time."""

from arca.engine.book.order import Order
from arca.engine.book.side import Side
from arca.engine.book.state import Book
from arca.engine.matching.routing import take_and_route_once
from arca.engine.order_types.limit import Limit


def free_to_go_on(side: Side) -> list[Order]:
    """The waiting orders for which a new best offer has been shown, as an away quote changed."""
    waiting = side.inside_limits
    passed = {price for price in waiting.prices if _is_past(side, price)}
    if not passed:
        return []
    waiting.prices = {order.target_price for order in waiting.orders.values()}
    orders = [order for order in waiting.orders.values() if order.target_price in passed]
    return [order for order in orders if not order.is_under_test()]


def _is_past(side: Side, price: int) -> bool:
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
