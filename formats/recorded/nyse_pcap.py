"""NYSE's Integrated Feed in capture files. All that are given together are read as one."""

import heapq
import os
from collections.abc import Iterator
from itertools import islice
from typing import Any, Final

from arca.formats.pillar import messages as feed
from arca.formats.pillar.capture import Capture
from arca.formats.pillar.channels import ORDER_TYPES, Channels, Packet, read_packet
from arca.formats.pillar.refreshes import Refresh, Refreshes
from arca.formats.recorded.nyse import FORMAT, UNKNOWN_TYPE, Market, Stock
from arca.formats.recorded.nyse_mapping import Mapping, MappingReader
from arca.formats.recorded.reader import BATCH, Reader
from arca.formats.recorded.records import Record
from arca.formats.recorded.selection import Selection
from arca.formats.text.source import Source
from arca.formats.text.table import read_symbol
from arca.protocol.errors import ArcaError, CommandError
from arca.protocol.prices import DOLLAR, MAX_PRICE
from arca.protocol.times import HOUR, MINUTE, NEVER, SECOND

# By type: the layout, the bytes that an older message must have too, and where its SymbolIndex is.
_MESSAGES: Final = {
    layout.type: (layout, least, index_at)
    for layout, least, index_at in [
        (feed.TIME_REFERENCE, 16, 0),
        (feed.MAPPING, 32, 4),
        (feed.SYMBOL_CLEAR, 20, 12),
        (feed.STATUS, 22, 12),
        (feed.ADD_ORDER, 33, 8),
        (feed.MODIFY_ORDER, 32, 8),
        (feed.DELETE_ORDER, 24, 8),
        (feed.EXECUTION, 37, 8),
        (feed.REPLACE_ORDER, 40, 8),
        (feed.IMBALANCE, 20, 12),
        (feed.ADD_ORDER_REFRESH, 37, 12),
        (feed.NON_DISPLAYED_TRADE, 29, 8),
        (feed.CROSS_TRADE, 28, 8),
        (feed.TRADE_CANCEL, 16, 8),
        (feed.CROSS_CORRECTION, 16, 8),
        (feed.RETAIL_PRICE_IMPROVEMENT, 16, 8),
    ]
}
_NOT_NEEDED: Final = (feed.RESET.type, feed.STOCK_SUMMARY.type)
_EARLIEST: Final = 365 * 24 * HOUR
_MAPPING_FILE: Final = "give NYSE's symbol mapping file of that day after the capture"
_NO_MAPPING: Final = "Messages left out for want of their symbol's name and price scale: {count}"
_NOT_FEED: Final = "Packets left out as damaged, or not of the Integrated Feed: {count}."
_LOST: Final = "Messages that no line has: {count}. Any book of their channel may be wrong."
_CLASHING: Final = (
    "Packets left out for having the numbers of other messages: {count}. Two channels may share an "
    "address, or a reset was missed, and any book may be wrong."
)


class _Symbol:
    def __init__(self, mapping: Mapping, stock: Stock | None) -> None:
        self.mapping = mapping
        self.stock = stock  # None if it is not wanted
        self.refresh: Refresh | None = None

    def price(self, scaled: int) -> int:
        price, rest = divmod(scaled * DOLLAR, 10**self.mapping.scale)
        if rest or not 0 <= price < MAX_PRICE:
            raise CommandError(f"{scaled} at scale {self.mapping.scale} is no price of a US stock.")
        return int(price)


def gather(readers: list[Reader]) -> None:
    """Gives the first capture's reader the other captures, and the mapping files."""
    captures = [reader for reader in readers if isinstance(reader, NysePcapReader)]
    for other in captures[1:]:
        captures[0].captures += other.captures
        other.captures, other.has_orders = [], False
    for reader in readers:
        if isinstance(reader, MappingReader):
            if not captures:
                raise ArcaError(f"{reader.name} is NYSE's symbol mapping, and needs a capture.")
            captures[0].mapping_files.append(reader)


class NysePcapReader(Reader):
    def __init__(self, source: Source, choice: Selection) -> None:
        super().__init__(FORMAT, True)
        self.captures = [Capture(source)]
        self.mapping_files: list[MappingReader] = []
        self._choice = choice
        self._market = Market(self.note)
        self._channels = Channels()
        self._symbols: dict[int, _Symbol] = {}
        self._refreshed_by: dict[Packet, _Symbol] = {}  # by a refresh's last packet, while it waits
        self._has_orders = self._has_named_orders = False
        self._steps = self._play()
        if choice.day is not None:
            self.note("It has dates of its own, so --date is passed over.")

    def read(self) -> list[Record] | None:
        try:
            steps = len(list(islice(self._steps, BATCH)))
        except CommandError as error:
            raise ArcaError(
                f"{self.captures[0].name}, message {self.messages:,}: {error}"
            ) from None
        counts = {_LOST: self._channels.lost, _CLASHING: self._channels.clashing}
        self.notes.update({sentence: count for sentence, count in counts.items() if count})
        return self._market.take_records() if steps else None

    def _play(self) -> Iterator[None]:
        """Yields after each packet, so that a batch has a bound."""
        for file in self.mapping_files:
            name = os.path.basename(file.name)
            self.note(f"Names and price scales are from {name}, which must be of the same day.")
            for index, mapping in file.mappings.items():
                self._map(index, mapping, 0)
        refreshes = Refreshes()
        for packet in heapq.merge(*map(self._packets, self.captures), key=lambda each: each.sent):
            yield from map(self._read_packet, self._channels.due(packet.sent))
            if not self._channels.add(packet):
                self.note(_NOT_FEED)
            elif packet.is_refresh:
                self._keep_refresh(packet, refreshes.add(packet))
            yield
        yield from map(self._read_packet, self._channels.due(2 * NEVER))
        if self.captures and not self._has_named_orders:
            raise ArcaError(f"{self.captures[0].name} {self._what_it_lacks()}.")

    def _what_it_lacks(self) -> str:
        if self._has_orders and self.mapping_files:
            return f"has none of the symbols of {self.mapping_files[0].name}: give that day's"
        if self._has_orders:
            return (
                "lacks its symbols' names and price scales, which are sent at the start of the "
                f"day: {_MAPPING_FILE}"
            )
        lack = "has no order or trade of NYSE's Integrated Feed"
        if self._channels.clashing:
            return f"{lack}, but in packets that have the numbers of other messages"
        others = self.notes.get(_NOT_FEED, 0)
        return f"{lack}: {others:,} packets are damaged, or of another feed" if others else lack

    def _packets(self, capture: Capture) -> Iterator[Packet]:
        for line, data, length in capture.datagrams():
            if 2 <= len(data) < length == int.from_bytes(data[:2], "little"):
                raise capture.fault(f"only {len(data)} of its {length} bytes of data were kept")
            packet = read_packet(line, data)
            if packet is None:
                self.note(_NOT_FEED)
            else:
                yield packet

    def _keep_refresh(self, packet: Packet, refresh: Refresh | None) -> None:
        """A refresh is sent after the messages that it must precede, which are still waiting."""
        for message_type, message in packet.messages:
            if message_type == feed.MAPPING.type:
                self._read_message(packet, message_type, message)
        if refresh is not None and refresh.index in self._symbols:
            self._symbols[refresh.index].refresh = refresh
            self._refreshed_by[packet] = self._symbols[refresh.index]

    def _read_packet(self, packet: Packet) -> None:
        if packet.run is not None:
            for message_type, message in packet.messages:
                self.messages += 1
                self._read_message(packet, message_type, message)
            return
        self.messages += packet.count
        symbol = self._refreshed_by.pop(packet, None)
        if symbol is not None and symbol.stock is not None and not symbol.stock.is_whole:
            self._refresh(symbol, symbol.stock, packet, _checked(packet.sent))

    def _read_message(self, packet: Packet, message_type: int, message: bytes) -> None:
        if message_type not in _MESSAGES:
            self._pass_over(message_type, message)
            return
        layout, least, index_at = _MESSAGES[message_type]
        if len(message) < least:
            raise CommandError(
                f"Type {message_type} has {len(message)} bytes, too few for the feed's version 2."
            )
        if layout is feed.TIME_REFERENCE:
            system_id, _, seconds = layout.unpack(message)
            if packet.run is not None:
                packet.run.seconds[system_id] = seconds
            return
        if layout is feed.MAPPING:
            index, name, market, system_id, _, scale, _, lot, close, *_ = layout.unpack(message)
            name = name.partition(b"\0")[0].decode("ascii", "surrogateescape")
            self._map(index, Mapping(name, market, system_id, scale, lot), close)
            return
        symbol = self._symbols.get(int.from_bytes(message[index_at : index_at + 4], "little"))
        if message_type in ORDER_TYPES or layout is feed.ADD_ORDER_REFRESH:
            self._has_orders = True
            self._has_named_orders = self._has_named_orders or symbol is not None
        if symbol is None:
            self.note(f"{_NO_MAPPING}. To have them, {_MAPPING_FILE}.")
        elif symbol.stock is not None:
            fields = layout.unpack(message)
            if index_at == 8:
                fields = (_seconds(packet, symbol.mapping.system_id, fields[0]), *fields)
            self._apply(symbol, symbol.stock, packet, layout, fields)

    def _apply(
        self,
        symbol: _Symbol,
        stock: Stock,
        packet: Packet,
        layout: feed.Layout,
        fields: tuple[Any, ...],
    ) -> None:
        ts, seq, rest = _checked(fields[0] * SECOND + fields[1]), fields[3], fields[4:]
        if layout is feed.SYMBOL_CLEAR:
            symbol.refresh = None
            stock.clear(ts, seq - 1 if seq else None)
            return
        if symbol.refresh is not None and seq > symbol.refresh.last_seq:
            if not stock.is_whole or stock.seq < symbol.refresh.last_seq:
                self._refresh(symbol, stock, packet, ts)
            symbol.refresh = None
        if layout is feed.STATUS:
            stock.status(ts, seq, _letter(rest[0]), _letter(rest[1]), _letter(rest[7]))
        elif layout is feed.ADD_ORDER_REFRESH and not stock.goes_on_with(seq):
            stock.restate(ts, seq, str(rest[0]), _letter(rest[3]), rest[2], symbol.price(rest[1]))
        elif stock.admit(ts, seq):
            _change(symbol, stock, layout, rest)

    def _refresh(self, symbol: _Symbol, stock: Stock, packet: Packet, ts: int) -> None:
        refresh, symbol.refresh = symbol.refresh, None
        if (
            refresh is not None
            and stock.seq <= refresh.last_seq
            and abs(refresh.sent - ts) < MINUTE
        ):
            stock.clear(ts, refresh.last_seq)
            for message_type, message in refresh.messages:
                if message_type in (feed.STATUS.type, feed.ADD_ORDER_REFRESH.type):
                    self._read_message(packet, message_type, message)

    def _map(self, index: int, mapping: Mapping, prior_close: int) -> None:
        self._market.identify(mapping.market_id)
        name, symbol = read_symbol(mapping.symbol), self._symbols.get(index)
        if symbol is None or read_symbol(symbol.mapping.symbol) != name:
            stock = Stock(name, self._market) if self._choice.wants(name) else None
            symbol = self._symbols[index] = _Symbol(mapping, stock)
        symbol.mapping = mapping
        if symbol.stock is not None:
            symbol.stock.describe(mapping.round_lot, symbol.price(prior_close))

    def _pass_over(self, message_type: int, message: bytes) -> None:
        if message_type not in _NOT_NEEDED:
            self._market.note(UNKNOWN_TYPE, message_type)
            for at in (8, 12):
                symbol = self._symbols.get(int.from_bytes(message[at : at + 4], "little"))
                if symbol is not None and symbol.stock is not None:
                    symbol.stock.pass_over(int.from_bytes(message[at + 4 : at + 8], "little"))


def _change(symbol: _Symbol, stock: Stock, layout: feed.Layout, rest: tuple[Any, ...]) -> None:
    """`rest` is the fields after SymbolSeqNum."""
    if layout is feed.ADD_ORDER or layout is feed.ADD_ORDER_REFRESH:
        id, price, qty, side, _ = rest
        stock.add(str(id), _letter(side), qty, symbol.price(price))
    elif layout is feed.DELETE_ORDER:
        stock.delete(str(rest[0]))
    elif layout is feed.REPLACE_ORDER:
        id, new_id, price, qty, side = rest
        stock.replace(str(id), str(new_id), _letter(side), qty, symbol.price(price))
    elif layout is feed.MODIFY_ORDER:
        id, price, qty, position_change, side = rest
        stock.modify(str(id), _letter(side), qty, symbol.price(price), position_change == 1)
    elif layout is feed.EXECUTION:
        id, _, price, qty, printable, _ = rest
        stock.execute(str(id), qty, symbol.price(price), printable != 0)
    elif layout is feed.CROSS_TRADE or (layout is feed.NON_DISPLAYED_TRADE and rest[3]):
        stock.print(rest[2], symbol.price(rest[1]))
    elif layout is feed.TRADE_CANCEL or layout is feed.CROSS_CORRECTION:
        stock.take_back()


def _seconds(packet: Packet, system_id: int, ns: int) -> int:
    """Those of the partition's Source Time Reference. Until there is one, the packet's serve."""
    if packet.run is not None and system_id in packet.run.seconds:
        return packet.run.seconds[system_id]
    seconds, sent_ns = divmod(packet.sent, SECOND)
    return seconds - (ns - sent_ns > SECOND * 9 // 10)  # sent just after the second ended


def _checked(ts: int) -> int:
    if not _EARLIEST <= ts < NEVER - 48 * HOUR:
        raise CommandError("Its time is not between the years 1971 and 2099.")
    return ts


def _letter(field: bytes) -> str:
    return field.decode("latin-1").strip(" \0")
