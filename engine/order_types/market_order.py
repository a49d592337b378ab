"""Rule 7.31P(a)(1): the Market Order and its collar."""

from arca.engine.book.order import Order
from arca.engine.book.signed import HIGH, LOW
from arca.engine.book.state import Book
from arca.engine.matching.cancelling import cancel_shares
from arca.engine.matching.reporting import Refusal
from arca.engine.matching.routing import take_and_route_once
from arca.engine.matching.taking import take_on_arrival
from arca.engine.order_types.base import OrderType, place
from arca.engine.order_types.limit import route_next
from arca.engine.rulebook import citations as cite
from arca.engine.rulebook.percent import WHOLE
from arca.protocol.prices import NO_PRICE, tick_down


def _inside_collar(book: Book, order: Order) -> int:
    if order.collar_base == NO_PRICE:
        return HIGH
    side = order.side
    collar = abs(book.context.guideline.beyond(side.signed(order.collar_base))) // WHOLE
    return side.step_back(side.signed(tick_down(collar)))


class MarketOrder(OrderType):
    def refusal(self, book: Book, order: Order) -> Refusal | None:
        if order.side.pbo() == HIGH:
            text = "A Market Order needs a protected quote on the other side."
            return Refusal("no_far_side", text, order.kind.rule)
        return None

    def arrive(self, book: Book, order: Order) -> None:
        side = order.side
        is_new = order.entry is None and order.collar_base == NO_PRICE
        book.set_collar(order, book.last_sale() if is_new else order.collar_base)
        most = _inside_collar(book, order)
        while order.taking_qty and (pbo := side.pbo()) != HIGH:
            if pbo > most:
                take_on_arrival(book, order, most)
                return
            if not take_and_route_once(book, order, pbo) and side.pbo() == pbo:
                return

    def rest(self, book: Book, order: Order) -> None:
        side = order.side
        pbo, most = side.pbo(), _inside_collar(book, order)
        if pbo == HIGH:
            cancel_shares(book, order, order.open, "no_far_side", order.kind.rule)
        elif pbo > side.band:
            cancel_shares(book, order, order.open, "band", cite.BANDS)
        else:
            side.add_to(side.markets, order)
            price = min(pbo, most)
            rule = cite.MARKET_COLLAR if pbo > most else order.kind.rule
            if price > order.permitted():
                price, rule = order.permitted(), cite.SHORT_SALE
            place(book, order, price, LOW, rule)

    def reprice(self, book: Book, order: Order) -> None:
        side = order.side
        most = min(_inside_collar(book, order), side.band)
        if -side.contra.band <= side.pbo() <= most and not order.is_under_test():
            route_next(book, order)
        self.rest(book, order)
