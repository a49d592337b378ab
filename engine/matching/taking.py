"""Rule 7.37P: a taker meets the other side in rank order, at the resting order's working price.

A `bound` is the most that the taker will pay, in its own signed prices.
"""

from arca.engine.book.order import Entry, Order
from arca.engine.book.ranking import first_in_line
from arca.engine.book.signed import HIGH, unsigned
from arca.engine.book.state import Book
from arca.engine.matching import discretion
from arca.engine.matching.minimum import meets_minimum
from arca.engine.matching.trading import trade
from arca.engine.rulebook import citations as cite


def away_bound(order: Order) -> int:
    """The most that away quotes let it pay: only an arriving ISO trades through them."""
    return HIGH if order.ignores_away_quotes else order.side.away_offer


def take_on_arrival(book: Book, order: Order, bound: int) -> None:
    """Takes the orders working within `bound`, and then those that reach it by discretion."""
    side = order.side
    bound = min(bound, order.most_it_may_take_at())
    if order.terms.min_qty is not None and not meets_minimum(order, order.taking_qty, bound, True):
        return
    take(book, order, bound, True)
    if order.taking_qty:
        discretion.meet_arriving_order(book, order, min(bound, side.away_offer))


def take(book: Book, order: Order, bound: int, arriving: bool, rule: str | None = None) -> None:
    """`rule` is the special paragraph, if any, by which it takes."""
    bound = min(bound, order.most_it_may_take_at())
    while order.taking_qty:
        entry = best_match(order, order.taking_qty, bound, arriving)
        if entry is None:
            return
        if not arriving and entry.order.kind.adds_only and _only_locks(order, entry.price):
            removal = cite.NON_DISPLAY_REMOVE if order.terms.non_display_remove else None
            trade(book, order, entry, unsigned(entry.price), removal, removal)
        else:
            trade(book, order, entry, unsigned(entry.price), rule)


def _only_locks(order: Order, price: int) -> bool:
    """Whether it is a resting hidden order that works at exactly that price of the other side."""
    hidden = not order.kind.displayed and not order.kind.unpriced
    return hidden and order.entry is not None and order.entry.price == -price


def _passes_over_alos_at(order: Order) -> int:
    """Rule 7.31P(e)(2)(B)(iv)(b): a hidden order that is re-priced into a lock does not take."""
    price = HIGH if order.entry is None else -order.entry.price
    takes = order.terms.non_display_remove or order.side.context.earlier_rules
    return price if _only_locks(order, price) and not takes else HIGH


def best_match(order: Order, qty: int, bound: int, arriving: bool) -> Entry | None:
    if arriving:
        return first_in_line(order.side.contra, -bound, qty, order.terms.no_midpoint)
    return first_in_line(order.side.contra, -bound, qty, False, _passes_over_alos_at(order))


def could_take(order: Order, bound: int) -> bool:
    """Whether a re-priced order would trade."""
    bound = min(bound, order.most_it_may_take_at())
    if best_match(order, order.open, bound, False) is None:
        return False
    return order.terms.min_qty is None or meets_minimum(
        order, order.open, bound, False, _passes_over_alos_at(order)
    )
