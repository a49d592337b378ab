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
from arca.engine.rulebook import citations as cite


class GroupedOrder(OrderType):
    def reference(self, side: Side, offset: int) -> int:
        """The price that the group follows, or LOW while it must wait."""
        raise NotImplementedError

    def _price_test(self, side: Side, offset: int, short: bool) -> int:
        reference = self.reference(side, offset)
        return min(reference, side.permitted) if short else reference

    def follow(self, book: Book, side: Side, group: Group) -> None:
        reference = self._price_test(side, group.offset, group.short)
        if group.would_move(reference):
            group.move(reference, book.step())

    def arrive(self, book: Book, order: Order) -> None:
        # Kept, since what it takes may move the PBBO, and it rests before it is re-priced.
        order.working = reference = self._price_test(
            order.side, order.terms.offset or 0, order.needs_own_group()
        )
        if reference != LOW and (order.kind.pegged or order.limit >= reference):
            self.take_at(book, order, min(reference, order.limit))

    def take_at(self, book: Book, order: Order, price: int) -> None:
        take_on_arrival(book, order, price)

    def rest(self, book: Book, order: Order) -> None:
        side, offset, short = order.side, order.terms.offset or 0, order.needs_own_group()
        group = side.group_for(order.kind, offset, short)
        if group is None:
            group = Group(order.kind, offset, order.working, short)
            side.add_group(group)
        order.group = group
        order.working = LOW
        priority = TRACKING_PRIORITY if order.kind.last_resort else NON_DISPLAY_PRIORITY
        entry = order.entry = Entry(order, order.open, LOW, priority, False, order.entered)
        group.add(entry)
        side.note_members(group)
        side.note_change(order)
        barred = (
            order.is_under_test()
            and min(self.reference(side, offset), order.limit) > side.permitted
        )
        reporting.priced(
            book, order, entry.price, priority, cite.SHORT_SALE if barred else order.kind.rule
        )
