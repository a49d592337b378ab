"""Rule 7.16P: what the kinds share while the short sale price test is on.

A short sale's prices are negated like any sell's, so the Permitted Price is the most that it may
be priced at, and a higher price is at or below the NBB.
"""

from arca.engine.book.order import Order
from arca.engine.book.signed import LOW, unsigned
from arca.engine.book.state import Book
from arca.engine.matching.reporting import Refusal
from arca.engine.order_types.base import place
from arca.engine.rulebook import citations as cite
from arca.protocol.prices import price_text


def hold_at_permitted_price(book: Book, order: Order) -> None:
    price = order.side.permitted
    hold_above_limit(book, order, price, price if order.kind.displayed else LOW)


def hold_above_limit(book: Book, order: Order, working: int, display: int) -> None:
    side = order.side
    side.end_hold(order)
    if working != order.target_price:
        side.add_to(side.above_limit, order)
    place(book, order, working, display, cite.SHORT_SALE)


def keeps_its_price(order: Order) -> bool:
    """Whether a displayed short sale that the NBB has reached may stay, by Rule 201(b)(1)(iii)."""
    side = order.side
    crossed_odd_lot = order.open < side.round_lot and order.display > side.away_offer
    return order.stands and order.terms.display_qty is None and not crossed_odd_lot


def refuse_at_bid(order: Order) -> Refusal | None:
    """For the kinds that are never re-priced on arrival."""
    if order.limit <= order.permitted():
        return None
    price = price_text(unsigned(order.permitted()))
    text = f"The short sale price test is on, so this order must be priced at {price} or above."
    return Refusal("short_sale_test", text, cite.SHORT_SALE)
