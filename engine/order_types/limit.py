"""Limit Orders, and the displayed kinds that differ from them in one respect."""

from arca.engine.book.order import Order
from arca.engine.book.state import Book
from arca.engine.matching import discretion
from arca.engine.matching.reporting import Refusal
from arca.engine.matching.resting import note_repriced
from arca.engine.matching.routing import take_and_route_once
from arca.engine.matching.taking import away_bound, best_match, take, take_on_arrival
from arca.engine.order_types.base import OrderType, cancel_rest, place
from arca.engine.rulebook import citations as cite


def hold_at_away_offer(book: Book, order: Order, rule: str) -> None:
    """Rule 7.31P(e)(1)(A)(i): it works at the away offer, and is displayed one tick below."""
    side = order.side
    side.hold(order, rule)
    place(book, order, side.away_offer, side.step_back(side.away_offer), rule)


def route_next(book: Book, order: Order) -> None:
    order.routes_next = True
    book.may_act_uncrossed = True
    note_repriced(book, order)


class Limit(OrderType):
    def arrive(self, book: Book, order: Order) -> None:
        if order.side.is_out_of_reach(order.limit):
            return
        if order.routable:
            while take_and_route_once(book, order, order.limit):
                pass
        else:
            take_on_arrival(book, order, min(order.limit, away_bound(order)))

    def rest(self, book: Book, order: Order) -> None:
        if order.target_price >= away_bound(order):
            hold_at_away_offer(book, order, self.hold_rule(order))
            return
        order.side.release(order)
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
        if order.terms.proactive and order.target_price >= side.away_offer and side.can_route():
            route_next(book, order)
        elif order.open < side.round_lot and order.display > side.away_offer:
            hold_at_away_offer(book, order, cite.ODD_LOT)
        elif order.hold_rule is not None:
            self.follow(book, order, order.hold_rule)

    def follow(self, book: Book, order: Order, held_by: str) -> None:
        """Rule 7.31P(e)(1)(A)(ii) to (iv). An order held by another rule goes on citing that."""
        side = order.side
        own = held_by == cite.ARCA_ONLY_HELD
        if order.target_price < side.away_offer:
            side.release(order)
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


class ArcaOnly(Limit):
    def hold_rule(self, order: Order) -> str:
        return cite.ARCA_ONLY_HELD


class PostNoPreference(Limit):
    def rest(self, book: Book, order: Order) -> None:
        if order.limit >= order.side.away_offer:
            cancel_rest(book, order, "would_lock", cite.PNP)
        else:
            super().rest(book, order)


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
            side.watch(side.inside_limits, order)
        elif order.taking_qty:
            order.target_price = order.limit
            side.inside_limits.pop(order.order_id, None)


class Discretionary(Limit):
    def arrive(self, book: Book, order: Order) -> None:
        super().arrive(book, order)
        take(book, order, min(_most(order), order.side.away_offer), True)

    def rest(self, book: Book, order: Order) -> None:
        order.side.shelve(order.side.discretionary, _most(order), order)
        super().rest(book, order)


def _most(order: Order) -> int:
    return order.limit + (order.terms.discretion or 0)


class QOrder(Limit):
    def refusal(self, book: Book, order: Order) -> Refusal | None:
        side = order.side
        if order.limit >= side.away_offer:
            text = "A Q Order may not lock or cross an away quote."
            return Refusal("would_lock", text, cite.Q_ORDER)
        bound = min(order.limit, side.band)
        within_reach = -bound <= discretion.furthest_reach(side.contra)
        if within_reach or best_match(order, order.open, bound, True) is not None:
            return Refusal("would_trade", "A Q Order may not trade on arrival.", cite.Q_ORDER)
        return None
