"""Rule 7.37P: a taker meets the other side in rank order, at the resting order's working price.

A `bound` is the most that the taker will pay, in its own signed prices.
"""

from arca.engine.book.order import Entry, Order
from arca.engine.book.ranking import first_in_line, ranked
from arca.engine.book.signed import HIGH, unsigned
from arca.engine.book.state import Book
from arca.engine.matching import discretion
from arca.engine.matching.trading import is_self_trade, trade


def away_bound(order: Order) -> int:
    """The most that away quotes let it pay: only an arriving ISO trades through them."""
    return HIGH if order.ignores_away_quotes else order.side.away_offer


def take_on_arrival(book: Book, order: Order, bound: int) -> None:
    """Takes the orders working within `bound`, and then those that reach it by discretion."""
    side = order.side
    bound = min(bound, side.band)
    if order.terms.min_qty is not None and not meets_minimum(order, order.taking_qty, bound, True):
        return
    take(book, order, bound, True)
    if order.taking_qty:
        discretion.meet_arriving_order(book, order, min(bound, side.away_offer))


def take(book: Book, order: Order, bound: int, arriving: bool) -> None:
    bound = min(bound, order.side.band)
    while order.taking_qty:
        entry = best_match(order, order.taking_qty, bound, arriving)
        if entry is None:
            return
        trade(book, order, entry, unsigned(entry.price))


def best_match(order: Order, qty: int, bound: int, arriving: bool) -> Entry | None:
    return first_in_line(order.side.contra, -bound, qty, arriving and order.terms.no_midpoint)


def could_take(order: Order, bound: int) -> bool:
    """Whether a re-priced order would trade."""
    bound = min(bound, order.side.band)
    if best_match(order, order.open, bound, False) is None:
        return False
    return order.terms.min_qty is None or meets_minimum(order, order.open, bound, False)


def meets_minimum(order: Order, qty: int, bound: int, arriving: bool) -> bool:
    """Whether it would get its minimum size, found without trading."""
    contra = order.side.contra
    entries = [entry for entry in ranked(contra, -bound) if not entry.order.kind.last_resort]
    if arriving:
        price = -min(bound, order.side.away_offer)
        entries += [each for each in discretion.reaching(contra, price) if each.price < -bound]
    wanted = order.min_qty
    prevented: set[int] = set()
    for entry in entries:
        resting = entry.order
        if resting.kind.at_midpoint and arriving and order.terms.no_midpoint:
            continue
        if resting.min_qty > qty or resting.order_id in prevented:
            continue
        if not is_self_trade(order, resting):
            wanted -= min(qty, entry.qty)
            qty -= min(qty, entry.qty)
        elif order.terms.stp == "decrement":
            qty -= min(qty, resting.open)
            prevented.add(resting.order_id)
        elif order.terms.stp != "cancel_oldest":
            break
        if wanted <= 0 or qty == 0:
            break
    return wanted <= 0
