"""The hidden kinds that follow the PBBO as a group: MPL, Tracking, and two of the pegs."""

from arca.engine.book.groups import Group
from arca.engine.book.order import (
    NON_DISPLAY_PRIORITY,
    TRACKING_PRIORITY,
    Entry,
    Order,
    order_number,
)
from arca.engine.book.side import Side
from arca.engine.book.signed import HIGH, LOW
from arca.engine.book.state import Book
from arca.engine.matching import reporting
from arca.engine.matching.cancelling import cancel
from arca.engine.matching.reporting import Refusal
from arca.engine.matching.taking import could_take, take, take_on_arrival
from arca.engine.order_types.alo import provide_to_removers, remover_at
from arca.engine.order_types.base import OrderType, resting_bound
from arca.engine.rulebook import citations as cite
from arca.engine.rulebook.kinds import IOC


class GroupedOrder(OrderType):
    def reference(self, side: Side, offset: int) -> int:
        """The price that the group follows, or LOW while it must wait."""
        raise NotImplementedError

    def follow(self, book: Book, side: Side, group: Group) -> None:
        reference = self.reference(side, group.offset)
        if group.would_move(reference):
            group.move(reference, book.step())

    def arrive(self, book: Book, order: Order) -> None:
        # Kept, since what it takes may move the PBBO, and it rests before it is re-priced.
        order.working = reference = self.reference(order.side, order.terms.offset or 0)
        if reference != LOW and (order.kind.pegged or order.limit >= reference):
            self.take_at(book, order, min(reference, order.limit))

    def take_at(self, book: Book, order: Order, price: int) -> None:
        take_on_arrival(book, order, price)

    def rest(self, book: Book, order: Order) -> None:
        side, offset = order.side, order.terms.offset or 0
        group = side.group_for(order.kind, offset)
        if group is None:
            group = Group(order.kind, offset, order.working)
            side.groups.append(group)
        order.group = group
        order.working = LOW
        priority = TRACKING_PRIORITY if order.kind.last_resort else NON_DISPLAY_PRIORITY
        entry = order.entry = Entry(order, order.open, LOW, priority, False, order.entered)
        group.add(entry)
        reporting.priced(book, order, entry.price, priority, order.kind.rule)


class Midpoint(GroupedOrder):
    def reference(self, side: Side, offset: int) -> int:
        return side.midpoint()

    def refusal(self, book: Book, order: Order) -> Refusal | None:
        if order.tif == IOC and order.side.midpoint() == LOW:
            text = "An MPL-IOC Order needs a PBBO with two sides that is not locked or crossed."
            return Refusal("unsound_pbbo", text, cite.MPL)
        return None


class MidpointAlo(Midpoint):
    """It takes only below the midpoint, and locks what is at it."""

    def take_at(self, book: Book, order: Order, price: int) -> None:
        take(book, order, price - 1, True)
        provide_to_removers(book, order, price)

    def take_again(self, book: Book, order: Order) -> None:
        self.take_at(book, order, resting_bound(order))

    def can_take(self, order: Order) -> bool:
        price = resting_bound(order)
        return could_take(order, price - 1) or remover_at(order, price) is not None


class Tracking(GroupedOrder):
    def reference(self, side: Side, offset: int) -> int:
        return LOW if side.midpoint() == LOW else side.pbb()

    def take_at(self, book: Book, order: Order, price: int) -> None:
        """It never takes."""


class MarketPeg(GroupedOrder):
    def reference(self, side: Side, offset: int) -> int:
        pbo = side.pbo()
        price = side.step_back(pbo - offset + 1) if offset else pbo  # ticks differ across $1.00
        no_such_price = 0 < pbo <= offset
        return LOW if pbo == HIGH or side.pbb() >= pbo or no_such_price else price

    def refusal(self, book: Book, order: Order) -> Refusal | None:
        if order.side.pbo() == HIGH:
            text = "A Market Pegged Order needs a protected quote on the other side."
            return Refusal("no_far_side", text, cite.MARKET_PEG)
        return None

    def follow(self, book: Book, side: Side, group: Group) -> None:
        if side.pbo() != HIGH:
            super().follow(book, side, group)
            return
        for order in sorted([entry.order for entry in group.members(LOW)], key=order_number):
            cancel(book, order, "no_far_side", cite.MARKET_PEG)


class DiscretionaryPeg(GroupedOrder):
    """It arrives at the midpoint, rests at the PBB, and has discretion up to the midpoint."""

    def reference(self, side: Side, offset: int) -> int:
        return LOW if side.midpoint() == LOW else side.pbb()

    def take_at(self, book: Book, order: Order, price: int) -> None:
        take_on_arrival(book, order, min(order.side.midpoint(), order.limit))

    def follow(self, book: Book, side: Side, group: Group) -> None:
        super().follow(book, side, group)
        group.reach = side.midpoint()
