"""Rule 7.37P: sending shares to simulated away venues."""

from arca.engine.book.order import Order, Route, RoutedShares
from arca.engine.book.signed import unsigned
from arca.engine.book.state import Book
from arca.engine.matching import reporting
from arca.engine.matching.taking import take_on_arrival
from arca.engine.matching.trading import trade


def take_and_route_once(book: Book, order: Order, bound: int) -> bool:
    """Takes up to the away offer, and routes to each venue there. Says whether to go on."""
    side = order.side
    take_on_arrival(book, order, min(bound, side.away_offer))
    if order.taking_qty == 0 or side.away_offer > bound or not side.can_route():
        return False
    if order.is_under_test():  # Rule 7.16P
        return False
    _meet_tracking_orders(book, order)
    price = unsigned(side.away_offer)
    for quote in side.contra.away.at_best():
        qty = min(order.taking_qty, quote.qty)
        if qty:
            side.route_to(quote, qty)
            _send(book, order, quote.venue, qty, price)
    side.contra.note_away_change()
    return order.taking_qty > 0


def _send(book: Book, order: Order, venue: str, qty: int, price: int) -> None:
    reporting.routed(book, order, venue, qty, price)
    if book.context.rules.away_fills == "manual":
        send_away(book, order, qty).routes.append(Route(venue, qty, price))
        return
    order.take_off(qty)
    fill_away(book, order, venue, qty, price)


def send_away(book: Book, order: Order, qty: int) -> RoutedShares:
    order.take_off(qty)
    order.away_qty += qty
    book.note_routed(order)
    routed = order.routed_shares = order.routed_shares or RoutedShares()
    return routed


def fill_away(book: Book, order: Order, venue: str, qty: int, price: int) -> None:
    order.filled += qty
    reporting.away_fill(book, order, qty, price, venue)


def _meet_tracking_orders(book: Book, order: Order) -> None:
    """Rule 7.31P(d)(4): one Tracking Order may take all that is about to route."""
    side = order.side
    while order.taking_qty:
        group = next((each for each in side.contra.groups if each.kind.last_resort), None)
        if group is None or group.top() < -side.away_offer:
            return
        entry = group.oldest(group.reference, order.taking_qty)
        if entry is None:
            return
        filled = entry.order.filled
        trade(book, order, entry, unsigned(entry.price), None, group.kind.rule)
        if entry.level is not None and entry.order.filled > filled:
            group.send_to_back(entry, book.stamp())
