"""Rule 7.31P(d)(3): the Mid-Point Liquidity Order, and the MPL-ALO."""

from arca.engine.book.order import Order
from arca.engine.book.side import Side
from arca.engine.book.signed import LOW
from arca.engine.book.state import Book
from arca.engine.matching.reporting import Refusal
from arca.engine.matching.taking import could_take, take
from arca.engine.order_types.alo import provide_to_removers, remover_at
from arca.engine.order_types.base import resting_bound
from arca.engine.order_types.grouped import GroupedOrder
from arca.engine.rulebook.kinds import IOC


class Midpoint(GroupedOrder):
    def reference(self, side: Side, offset: int) -> int:
        return side.midpoint()

    def refusal(self, book: Book, order: Order) -> Refusal | None:
        if order.tif == IOC and order.side.midpoint() == LOW:
            text = "An MPL-IOC Order needs a PBBO with two sides that is not locked or crossed."
            return Refusal("unsound_pbbo", text, order.kind.rule)
        return None


class MidpointAlo(Midpoint):
    """It takes only below the midpoint, and locks what is at it."""

    def take_at(self, book: Book, order: Order, price: int) -> None:
        take(book, order, price - 1, True, order.kind.rule)
        provide_to_removers(book, order, price, order.kind.rule)

    def take_again(self, book: Book, order: Order) -> None:
        self.take_at(book, order, resting_bound(order))

    def can_take(self, order: Order) -> bool:
        price = resting_bound(order)
        return could_take(order, price - 1) or remover_at(order, price) is not None
