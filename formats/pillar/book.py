"""A symbol's displayed orders as the feed shows them, and the messages that change them."""

from typing import Final

import msgspec

from arca.formats.pillar import letters
from arca.formats.pillar import messages as m
from arca.protocol.numbering import order_number, refill_number
from arca.protocol.prices import DOLLAR
from arca.protocol.public import Depth
from arca.protocol.times import SECOND

MOST_VOLUME: Final = (1 << 32) - 1

_MOST_PRICE: Final = (1 << 31) - 1
_NO_FIRM: Final = b"     "


class Order(msgspec.Struct, array_like=True, gc=False):
    """A displayed order. Each refill is one more part, and the oldest part trades first."""

    side: bytes
    price: int
    parts: dict[int, int]  # shares by OrderID

    @property
    def qty(self) -> int:
        return sum(self.parts.values())


class Book(msgspec.Struct):
    index: int
    scale: int = 4
    seq: int = 0  # the last SymbolSeqNum
    orders: dict[int, Order] = {}  # by `order_id`
    queue: dict[int, int] = {}  # each OrderID that is shown, and the `seq` that put it in its queue
    left_out: int = 0

    def _px(self, price: int) -> int:
        """A price in the symbol's scale, or -1 if that cannot hold it exactly."""
        px, rest = divmod(price * 10**self.scale, DOLLAR)
        return -1 if rest or px > _MOST_PRICE else px

    def _fits(self, price: int, qty: int) -> bool:
        return qty <= MOST_VOLUME and self._px(price) >= 0

    def _say(self, layout: m.Layout, ts: int, *fields: int | bytes) -> bytes:
        self.seq += 1
        return layout.pack(ts % SECOND, self.index, self.seq, *fields)

    def _book(self) -> list[tuple[int, int, int, bytes, bytes]]:
        """The bids and then the offers, in rank order."""
        rows = [
            (number, self._px(order.price), order.parts[number], order.side, _NO_FIRM)
            for order in self.orders.values()
            for number in order.parts
            if number in self.queue
        ]
        rows.sort(key=lambda row: self.queue[row[0]])
        return sorted(rows, key=lambda row: (row[3], -row[1] if row[3] == b"B" else row[1]))

    def take_depth(self, depth: Depth) -> list[bytes]:
        """Says whatever differs between the order as it is shown and as it now is."""
        ts, order_id, price = depth.ts, depth.order_id, depth.price_units
        old = self.orders.pop(order_id, None) or Order(letters.SIDES[depth.side], price, {})
        parts = self._parts_after(old, depth)
        if parts:
            self.orders[order_id] = Order(old.side, price, parts)
        fits, px, said = self._fits(price, depth.qty), self._px(price), []
        if parts and not fits and (not old.parts or self._fits(old.price, old.qty)):
            self.left_out += 1
        for number in old.parts:
            if number in self.queue and not (fits and number in parts):
                del self.queue[number]
                said.append(self._say(m.DELETE_ORDER, ts, number))
        for number, qty in parts.items() if fits else ():
            if number not in self.queue:
                said.append(self._say(m.ADD_ORDER, ts, number, px, qty, old.side, _NO_FIRM))
            elif price != old.price or qty != old.parts[number]:
                said.append(self._say(m.MODIFY_ORDER, ts, number, px, qty, 0, old.side))
            if number not in self.queue or price != old.price:
                self.queue[number] = self.seq
        return said

    def _parts_after(self, order: Order, depth: Depth) -> dict[int, int]:
        """As in the engine, the newest part gives and takes whatever is neither fill nor refill."""
        parts, more = dict(order.parts), depth.qty - order.qty
        if more > 0 and depth.refill:
            parts[refill_number(self.index, depth.seq)] = more
        elif more > 0:
            number = next(reversed(parts), order_number(self.index, depth.order_id))
            parts[number] = parts.get(number, 0) + more
        while more < 0:
            number, qty = parts.popitem()
            more += qty
            if more > 0:
                parts[number] = more
        return parts

    def adopt(self, depths: list[Depth]) -> None:
        """Takes these as the whole book, without a message."""
        sides = {depth.order_id: letters.SIDES[depth.side] for depth in depths}
        self.orders = {id: each for id, each in self.orders.items() if sides.get(id) == each.side}
        kept = {number for order in self.orders.values() for number in order.parts}
        self.queue = {number: place for number, place in self.queue.items() if number in kept}
        for depth in depths:
            self.take_depth(depth)

    def take_replace(self, gone: Depth, new: Depth) -> list[bytes]:
        old = self.orders.get(gone.order_id)
        is_one = old is not None and len(old.parts) == 1 and self._fits(old.price, old.qty)
        if not is_one or gone.side != new.side or not self._fits(new.price_units, new.qty):
            return self.take_depth(gone) + self.take_depth(new)
        (number,) = self.orders.pop(gone.order_id).parts
        del self.queue[number]
        successor, side = order_number(self.index, new.order_id), letters.SIDES[new.side]
        self.orders[new.order_id] = Order(side, new.price_units, {successor: new.qty})
        self.queue[successor] = self.seq + 1
        px = self._px(new.price_units)
        return [self._say(m.REPLACE_ORDER, new.ts, number, successor, px, new.qty, side)]

    def _take_oldest(self, order: Order, traded: int) -> list[tuple[int, int, int]]:
        """Takes shares off an order, and gives each shown part, its loss and what it has left."""
        taken = []
        for number, had in list(order.parts.items()):
            qty = min(had, traded)
            if qty <= 0:
                break
            traded -= qty
            if number in self.queue:
                taken.append((number, qty, had - qty))
            order.parts[number] -= qty
            if qty == had:
                del order.parts[number]
                self.queue.pop(number, None)
        return taken
