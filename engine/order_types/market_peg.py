"""Rule 7.31P(h)(1): a hidden order that follows the PBO, less any offset."""

from arca.engine.book.groups import Group
from arca.engine.book.order import (
    Order,
    order_number,
)
from arca.engine.book.side import Side
from arca.engine.book.signed import HIGH, LOW
from arca.engine.book.state import Book
from arca.engine.matching.cancelling import cancel
from arca.engine.matching.reporting import Refusal
from arca.engine.order_types.grouped import GroupedOrder


class MarketPeg(GroupedOrder):
    def reference(self, side: Side, offset: int) -> int:
        pbo = side.pbo()
        price = side.step_back(pbo - offset + 1) if offset else pbo  # ticks differ across $1.00
        no_such_price = 0 < pbo <= offset
        return LOW if pbo == HIGH or side.pbb() >= pbo or no_such_price else price

    def refusal(self, book: Book, order: Order) -> Refusal | None:
        if order.side.pbo() == HIGH:
            text = "A Market Pegged Order needs a protected quote on the other side."
            return Refusal("no_far_side", text, order.kind.rule)
        return None

    def follow(self, book: Book, side: Side, group: Group) -> None:
        if side.pbo() != HIGH:
            super().follow(book, side, group)
            return
        for order in sorted([entry.order for entry in group.members(LOW)], key=order_number):
            cancel(book, order, "no_far_side", order.kind.rule)
