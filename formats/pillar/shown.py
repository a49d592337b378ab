"""One symbol as the feed shows it: its book, and with that its facts, its state and its trades.

Each method that takes an event gives the messages that say it. It is a Struct, so it can be stored.
"""

from typing import Final

import msgspec

from arca.formats.pillar import letters
from arca.formats.pillar import messages as m
from arca.formats.pillar.book import MOST_VOLUME, Book, Order
from arca.formats.pillar.day import Day
from arca.protocol import states
from arca.protocol.numbering import ARCA_MARKET_ID, order_number, system_id, trade_number
from arca.protocol.prices import DOLLAR
from arca.protocol.public import Depth, Imbalance, Status, Trade, TradeBust
from arca.protocol.times import SECOND, new_york

_MOST_LOT: Final = (1 << 16) - 1


class Shown(Book, kw_only=True):
    name: bytes
    facts: tuple[str, int, int] = ("", 0, 0)  # the listing, the round lot and the prior close
    mapped: tuple[str, int, int] = ("", 0, 0)  # those that `mapping` has
    mapping: bytes = b""  # the last type 3
    status: bytes = b""  # the last type 34
    imbalance: bytes = b""  # the type 105 that stands
    session: str = ""
    halt: bytes = letters.NONE
    short_sale_test: bool = False
    day: Day = msgspec.field(default_factory=Day)

    def _say_with_second(self, layout: m.Layout, ts: int, *fields: int | bytes) -> bytes:
        self.seq += 1
        return layout.pack(*divmod(ts, SECOND), self.index, self.seq, *fields)

    # Its facts and its state.

    def _map(self) -> bytes:
        listing, lot, close = self.mapped = self.facts
        self.scale = 3 if close >= 100_000 * DOLLAR else 6 if 0 < close < 500 * DOLLAR else 4
        if lot > _MOST_LOT or self._px(close) < 0:
            self.left_out += 1
        lot = lot if lot <= _MOST_LOT else 0
        where = (ARCA_MARKET_ID, system_id(self.index), letters.listing_code(listing))
        terms = (self.scale, b"C", lot, max(self._px(close), 0), 0, 0, b"Y", 1, lot)
        self.mapping = m.MAPPING.pack(self.index, self.name, *where, *terms)
        return self.mapping

    def _clear(self, ts: int) -> bytes:
        return m.SYMBOL_CLEAR.pack(*divmod(ts, SECOND), self.index, self.seq + 1)

    def _say_status(self, code: bytes, ts: int) -> bytes:
        test = b"E" if self.short_sale_test else letters.NONE
        no_trigger = (0, 0, b" ", 0, 0)
        state = letters.MARKET_STATES[self.session]
        self.status = self._say_with_second(m.STATUS, ts, code, self.halt, *no_trigger, test, state)
        return self.status

    def start_day(self, ts: int) -> list[bytes]:
        self.seq, self.day, self.imbalance = 0, Day(), b""
        self.session, self.halt = letters.NIGHT, letters.NONE
        self.adopt([])
        said = [self._map(), self._clear(ts), self._say_status(b"P", ts)]
        if self.short_sale_test:
            said.append(self._say_status(b"C", ts))
        return said

    def take_status(self, status: Status) -> list[bytes]:
        ts, is_new, said = status.ts, not self.session, []
        if status.symbol_index and status.symbol_index != self.index:
            said += self._renumber(status.symbol_index, ts)
        session = letters.session_of(status, self.session)
        self.facts = (status.listing, status.round_lot, status.prior_close_units)
        if is_new:
            said += [self._map(), self._clear(ts)]
        elif self.facts != self.mapped and session != states.CLOSED:  # the close is tomorrow's
            scale = self.scale
            said.append(self._map())
            if self.scale != scale:
                said += self._rescale(ts)
        if status.state == states.AUCTION:
            self.imbalance = b""
            if not is_new:
                session = self.session  # its change, or a halt's end, is said after the auction
        was_halted = self.halt
        if status.state != states.AUCTION:
            self.halt = letters.halt_condition(status, self.halt)
        if session != self.session:
            self.session, self.imbalance = session, b""
            if session == states.CLOSED:
                self.adopt([])
            said.append(self._say_status(letters.SESSION_CODES[session], ts))
        if self.halt != was_halted and session != states.CLOSED:
            self.imbalance = b""
            said.append(self._say_status(b"5" if self.halt == letters.NONE else b"4", ts))
        if status.short_sale_test != self.short_sale_test:
            self.short_sale_test = status.short_sale_test
            said.append(self._say_status(b"A" if self.short_sale_test else b"D", ts))
        return said

    def _renumber(self, index: int, ts: int) -> list[bytes]:
        """The index is a part of every OrderID, so the book moves whole."""
        cleared, shift = self._clear(ts), order_number(index, 0) - order_number(self.index, 0)
        self.index = index
        self.queue = {number + shift: place for number, place in self.queue.items()}
        for order in self.orders.values():
            order.parts = {number + shift: qty for number, qty in order.parts.items()}
        where, rest = (ARCA_MARKET_ID, system_id(index)), m.MAPPING.unpack(self.mapping)[4:]
        self.mapping = m.MAPPING.pack(index, self.name, *where, *rest)
        return [cleared, *self.restate(ts)]

    def _rescale(self, ts: int) -> list[bytes]:
        """Every price that a reader holds is in the old scale, so it is given them all again."""
        self.imbalance = b""
        before, self.queue = self.queue, {}
        for order in self.orders.values():
            if self._fits(order.price, order.qty):
                self.queue |= {number: before.get(number, self.seq) for number in order.parts}
            elif before.keys() & order.parts:
                self.left_out += 1
        return self.restate(ts)[1:]

    def restate(self, ts: int) -> list[bytes]:
        """Its whole state for the lines, on which each message takes a new SymbolSeqNum."""
        said = [self.mapping, self._clear(ts)]
        said.append(self._say_status(m.STATUS.unpack(self.status)[4], ts))
        if self.imbalance:
            figures = m.IMBALANCE.unpack(self.imbalance)[4:]
            said.append(self._say_with_second(m.IMBALANCE, ts, *figures))
        return said + [self._say_with_second(m.ADD_ORDER_REFRESH, ts, *row) for row in self._book()]

    def refresh(self, ts: int) -> list[bytes]:
        """Its whole state for one who asks, which takes no number."""
        head = (*divmod(ts, SECOND), self.index, self.seq)
        said = [each for each in (self.mapping, self.imbalance, self.status) if each]
        return said + [m.ADD_ORDER_REFRESH.pack(*head, *row) for row in self._book()]

    # Its trades.

    def take_trade(self, trade: Trade, fills: list[Depth]) -> list[bytes]:
        """`fills` are the changes of display that it caused: one at most, but for an auction."""
        self.day.add(trade, self.session == states.CORE)
        ts, px, said = trade.ts, self._px(trade.price_units), []
        fits = self._fits(trade.price_units, trade.qty)
        number = trade_number(self.index, trade.trade_id)
        cross_type = letters.CROSS_TYPES.get(trade.kind)
        flags = (cross_type is None, letters.conditions(trade, self.session, self.facts[1]))
        if cross_type and fits:
            said.append(self._say(m.CROSS_TRADE, ts, number, px, trade.qty, cross_type))
        displayed = {"buy": 0, "sell": 0}
        for depth in fills:
            order = self.orders.get(depth.order_id) or Order(b"", 0, {})
            traded = min(order.qty - depth.qty, trade.qty)
            if depth.side == trade.aggressor and (len(order.parts) > 1 or traded < trade.qty):
                traded = 0  # a resting order that takes gives up its reserve and newest shares
            for part, qty, left in self._take_oldest(order, traded):
                displayed[depth.side] += qty
                if fits:
                    said.append(self._say(m.EXECUTION, ts, part, number, px, qty, *flags))
                elif left:
                    at = self._px(order.price)
                    said.append(self._say(m.MODIFY_ORDER, ts, part, at, left, 0, order.side))
                else:
                    said.append(self._say(m.DELETE_ORDER, ts, part))
            said += self.take_depth(depth)
        if not fits:
            self.left_out += 1
        elif rest := trade.qty - max(displayed.values()):
            said.append(self._say(m.NON_DISPLAYED_TRADE, ts, number, px, rest, *flags))
        return said

    def take_bust(self, bust: TradeBust) -> list[bytes]:
        self.day.strike(bust)
        number = trade_number(self.index, bust.trade_id)
        if not self._fits(bust.price_units, bust.qty):
            return []
        if bust.trade_id in self.day.auctions:
            return [self._say(m.CROSS_CORRECTION, bust.ts, number, 0)]
        return [self._say(m.TRADE_CANCEL, bust.ts, number)]

    def take_imbalance(self, event: Imbalance) -> list[bytes]:
        prices = (event.reference_units, event.price_units, event.upper_units, event.lower_units)
        reference, match, upper, lower = map(self._px, prices)
        sizes = (event.paired, event.imbalance, event.market_imbalance or 0)
        if min(reference, match, upper, lower) < 0 or max(sizes) > MOST_VOLUME:
            self.left_out += 1
            self.imbalance = b""
            return []
        at = 0 if event.auction_at is None else int(f"{new_york(event.auction_at):%H%M}")
        side = letters.SIDES.get(event.side or "", b" ")
        about = (reference, *sizes, at, letters.AUCTION_TYPES[event.auction], side)
        figures = (0, 0, 0, match, upper, lower, event.auction == "halt", event.freeze, 0, 0)
        self.imbalance = self._say_with_second(m.IMBALANCE, event.ts, *about, *figures, b" ", b" ")
        return [self.imbalance]

    def summary(self, ts: int) -> bytes | None:
        """The type 223, unless a trade was missed or a figure does not fit."""
        day = self.day
        high, low = max(day.trades_at, default=0), min(day.trades_at, default=0)
        prices = [self._px(price) for price in (high, low, day.open[1], day.close[1])]
        if not day.is_whole or min(prices) < 0 or day.volume > MOST_VOLUME:
            return None
        return m.STOCK_SUMMARY.pack(*divmod(ts, SECOND), self.index, *prices, day.volume)
