"""Rule 7.31P(h)(2): displayed at the PBB, as it would be without Primary Pegged Orders."""

from arca.engine.book.order import Order, order_number
from arca.engine.book.side import Side
from arca.engine.book.signed import LOW
from arca.engine.book.state import Book
from arca.engine.matching.cancelling import cancel
from arca.engine.matching.reporting import Refusal
from arca.engine.matching.taking import take_on_arrival
from arca.engine.order_types.base import place
from arca.engine.order_types.limit import Limit
from arca.engine.order_types.short_sales import hold_at_permitted_price


def pegs_to_reprice(book: Book, side: Side, pbb: int, contra_pbb: int) -> list[Order]:
    """The pegs that a new PBB moves. With no PBB it cancels them. Both prices leave pegs out."""
    if pbb == LOW:
        for order in sorted(side.primary_pegs.all(), key=order_number):
            cancel(book, order, "no_near_side", order.kind.rule)
        return []
    if pbb == side.peg_reference or pbb + contra_pbb >= 0:
        return []
    lower = min(pbb, side.peg_reference)
    side.peg_reference = pbb
    return side.primary_pegs.at_or_above(lower + 1)


class PrimaryPeg(Limit):
    def refusal(self, book: Book, order: Order) -> Refusal | None:
        pbb = order.side.pbb_without_pegs()
        if pbb == LOW:
            text = "A Primary Pegged Order needs a protected quote on its own side."
            return Refusal("no_near_side", text, order.kind.rule)
        if pbb + order.side.contra.pbb_without_pegs() >= 0:
            text = "A Primary Pegged Order is not accepted while the PBBO is locked or crossed."
            return Refusal("unsound_pbbo", text, order.kind.rule)
        return None

    def arrive(self, book: Book, order: Order) -> None:
        side = order.side
        if not side.primary_pegs.orders:
            side.peg_reference = side.pbb_without_pegs()
        order.target_price = min(order.limit, side.peg_reference)
        take_on_arrival(book, order, order.target_price)

    def rest(self, book: Book, order: Order) -> None:
        order.side.add_to(order.side.primary_pegs, order)
        super().rest(book, order)

    def reprice(self, book: Book, order: Order) -> None:
        side = order.side
        target_price = min(order.limit, side.peg_reference)
        if target_price == order.target_price:
            super().reprice(book, order)
            return
        order.target_price = target_price
        if target_price > order.permitted():
            hold_at_permitted_price(book, order)
            return
        side.end_hold(order)
        place(book, order, target_price, target_price, order.kind.rule)
