"""What the hidden kinds that follow the PBBO share: they rest in a group, which moves as one."""

from arca.engine.book.groups import Group
from arca.engine.book.order import (
    NON_DISPLAY_PRIORITY,
    TRACKING_PRIORITY,
    Entry,
    Order,
)
from arca.engine.book.side import Side
from arca.engine.book.signed import LOW
from arca.engine.book.state import Book
from arca.engine.matching import reporting
from arca.engine.matching.taking import take_on_arrival
from arca.engine.order_types.base import OrderType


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
