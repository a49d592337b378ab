"""Rule 7.31P(a)(2): the Limit Order, on which the other displayed kinds are built."""

from arca.engine.book.order import Order
from arca.engine.book.state import Book
from arca.engine.matching.routing import take_and_route_once
from arca.engine.matching.taking import away_bound, take_on_arrival
from arca.engine.order_types.base import OrderType, place
from arca.engine.order_types.short_sales import (
    hold_above_limit,
    hold_at_permitted_price,
    keeps_its_price,
)
from arca.engine.rulebook import citations as cite


def hold_at_away_offer(book: Book, order: Order, rule: str) -> None:
    """Rule 7.31P(e)(1)(A)(i): it works at the away offer, and is displayed one tick below."""
    side = order.side
    if order.is_under_test():
        hold_at_permitted_price(book, order)
        return
    side.hold(order, rule)
    place(book, order, side.away_offer, side.step_back(side.away_offer), rule)


def route_next(book: Book, order: Order) -> None:
    """Has a resting order route when its turn comes in settling."""
    order.routes_next = True
    book.routers.append(order)
    book.note_repriced(order, may_act_uncrossed=True)


class Limit(OrderType):
    def arrive(self, book: Book, order: Order) -> None:
        if order.side.is_out_of_reach(order.limit) and book.context.shortcuts:
            return
        if order.routable:
            while take_and_route_once(book, order, order.limit):
                pass
        else:
            take_on_arrival(book, order, min(order.limit, away_bound(order)))

    def rest(self, book: Book, order: Order) -> None:
        if order.price_tested and order.target_price > order.side.permitted:
            hold_at_permitted_price(book, order)
            return
        if order.target_price >= away_bound(order):
            hold_at_away_offer(book, order, self.hold_rule(order))
            return
        order.side.end_hold(order)
        place(
            book,
            order,
            order.target_price,
            order.target_price,
            cite.ISO if order.ignores_away_quotes else order.kind.rule,
        )

    def hold_rule(self, order: Order) -> str:
        return cite.WAITING_ISO if order.terms.iso else cite.BANDS

    def reprice(self, book: Book, order: Order) -> None:
        side = order.side
        if order.is_under_test():
            if order.display > side.permitted and keeps_its_price(order):
                hold_above_limit(book, order, order.display, order.display)
            else:
                self.price_short_sale(book, order)
        elif order.terms.proactive and order.target_price >= side.away_offer and side.can_route():
            route_next(book, order)
        elif order.price_tested and side.above_limit.holds(order):  # the test has ended
            self.price_short_sale(book, order)
        elif order.open < side.round_lot and order.display > side.away_offer:
            hold_at_away_offer(book, order, cite.ODD_LOT)
        elif order.hold_rule is not None:
            self.follow(book, order, order.hold_rule)

    def price_short_sale(self, book: Book, order: Order) -> None:
        """Rule 7.16P: as near its limit as the price test, or after that the away bid, allows."""
        side, target = order.side, order.target_price
        if target > side.permitted:
            hold_at_permitted_price(book, order)
        elif target >= side.away_offer:
            hold_at_away_offer(book, order, cite.ARCA_ONLY_HELD)
        else:
            side.end_hold(order)
            place(book, order, target, target, cite.SHORT_SALE)

    def follow(self, book: Book, order: Order, held_by: str) -> None:
        """Rule 7.31P(e)(1)(A)(ii) to (iv). An order held by another rule goes on citing that."""
        side = order.side
        own = held_by == cite.ARCA_ONLY_HELD
        if order.target_price < side.away_offer:
            side.end_hold(order)
            place(
                book,
                order,
                order.target_price,
                order.target_price,
                cite.ARCA_ONLY_RELEASED if own else held_by,
            )
        elif side.away_offer <= order.display:
            rule = cite.ARCA_ONLY_STANDS if own else held_by
            place(book, order, order.display, order.display, rule)
        else:
            rule = cite.ARCA_ONLY_FOLLOWS if own else held_by
            place(book, order, side.away_offer, side.step_back(side.away_offer), rule)
