"""Nasdaq TotalView-ITCH 5.0, each message after its two-byte length, or all without one.

Every message starts with its type (offset 0), a stock's locate code (1), a tracking number (3) and
nanoseconds since midnight (5). Numbers are big-endian, and prices have four decimals.
"""

from typing import Final

from arca.formats.recorded.reader import Reader
from arca.formats.recorded.records import (
    ADD,
    DELETE,
    EXECUTE,
    PRINT,
    REDUCE,
    REPLACE,
    CommandRecord,
    OrderRecord,
    Record,
)
from arca.formats.recorded.selection import Selection, midnight_of
from arca.formats.text.source import Source
from arca.formats.text.symbology import usual_symbol
from arca.protocol.commands import Halt, ListSymbol, Resume, ShortSaleTest
from arca.protocol.errors import ArcaError, CommandError
from arca.protocol.prices import NO_PRICE, SUB_PENNY
from arca.protocol.times import HOUR, SECOND
from arca.protocol.values import MAX_SHARES

_LENGTHS_BY_TYPE: Final = {
    "S": 12, "R": 39, "H": 25, "Y": 20, "L": 26, "V": 35, "W": 12, "K": 28, "J": 35, "h": 21,
    "A": 36, "F": 40, "E": 31, "C": 36, "X": 23, "D": 19, "U": 35,
    "P": 44, "Q": 40, "B": 19, "I": 50, "N": 20, "O": 48,
}  # fmt: skip
_LENGTHS: Final = bytes([_LENGTHS_BY_TYPE.get(chr(code), 0) for code in range(256)])
_STARTS_IN_VERSION_4: Final = (b"\0\x05T", b"\0\x06S", b"\0\x14R", b"\0\x1eA")
_LONGEST: Final = 255
_DAY: Final = 24 * HOUR
_MESSAGES_TRIED: Final = 4
# What is not played and could change a result. The other types change no book and no trade.
_NOTES: Final = {
    ord("B"): "Broken trades stand, and it has {count}.",
    ord("h"): "Operational halts are not played, and it has {count}: you could trade in one.",
}
_ADD: Final = 0x41  # A
_ADD_ATTRIBUTED: Final = 0x46  # F
_EXECUTED: Final = 0x45  # E
_EXECUTED_WITH_PRICE: Final = 0x43  # C
_CANCEL: Final = 0x58  # X
_DELETE: Final = 0x44  # D
_REPLACE: Final = 0x55  # U
_HIDDEN_TRADE: Final = 0x50  # P
_CROSS_TRADE: Final = 0x51  # Q
_DIRECTORY: Final = 0x52  # R
_TRADING_ACTION: Final = 0x48  # H
_SHORT_SALE_TEST: Final = 0x59  # Y
_BUY: Final = 0x42  # B
_SELL: Final = 0x53  # S
_NOT_PRINTABLE: Final = 0x4E  # N
_TRADING: Final = 0x54  # T
_NO_TEST: Final = 0x30  # 0


def is_itch(head: bytes) -> bool:
    return (
        len(head) > 2
        and head[0] == 0
        and _LENGTHS[head[2]] > 0
        and head[1] in (0, _LENGTHS[head[2]])
    )


def lacks_lengths(source: Source) -> bool:
    """Whether it begins with bare messages: each of a known type, and at a time of day."""
    head = source.peek(16)
    if not _LENGTHS[head[0]] or 0 not in head[:16]:
        return False
    head, start = source.peek(_MESSAGES_TRIED * max(_LENGTHS)), 0
    for _ in range(_MESSAGES_TRIED):
        if start + 11 > len(head):
            break
        if not _LENGTHS[head[start]] or _number(head, start + 5, 6) >= _DAY:
            return False
        start += _LENGTHS[head[start]]
    return start > 0


def is_version_4(head: bytes) -> bool:
    """Its days begin with a message of the seconds since midnight, which 5.0 does not have."""
    is_bare = head.startswith(b"T\0") and _number(head.ljust(5), 1, 4) * SECOND < _DAY
    return is_bare or head.startswith(_STARTS_IN_VERSION_4)


def _number(data: bytes, start: int, width: int) -> int:
    value = 0
    for place in range(start, start + width):
        value = value << 8 | data[place]
    return value


class _Stock:
    def __init__(self, field: bytes, symbol: str, wanted: bool) -> None:
        self.field = field
        self.symbol = symbol
        self.wanted = wanted


class ItchReader(Reader):
    def __init__(self, source: Source, choice: Selection) -> None:
        super().__init__("ITCH 5.0", True)
        self._source = source
        self._choice = choice
        self._midnight = midnight_of(choice.day_in_name(source.name, self.note))
        self._unnamed = _Stock(b"", "", not choice.symbols)
        self._stocks = [self._unnamed] * (1 << 16)
        self._unread = b""
        self._prefix = 0 if source.peek(1)[0] else 2  # the bytes of a length

    def read(self) -> list[Record] | None:
        piece = self._source.read()
        if not piece:
            if self._unread.strip(b"\0"):  # a length of zero may end the file
                raise self._fault("the file ends in the middle of it")
            return None
        data = self._unread + piece
        records: list[Record] = []
        start, prefix = 0, self._prefix
        while start + prefix < len(data):
            length = self._length(data, start) if prefix else self._bare_length(data[start])
            if start + prefix + length > len(data):
                break
            self._message(data, start + prefix, records)
            self.messages += 1
            start += prefix + length
        self._unread = data[start:]
        return records

    def _length(self, data: bytes, start: int) -> int:
        """A message's length. Some files leave every length zero. An unknown type is skipped."""
        stated, type = data[start] << 8 | data[start + 1], data[start + 2]
        known = _LENGTHS[type]
        if known and (stated == known or stated == 0):
            return known
        if known < stated <= _LONGEST and chr(type).isalpha():
            return stated
        raise self._fault(f"no message of type {chr(type)!r} has {stated} bytes in ITCH 5.0")

    def _bare_length(self, type: int) -> int:
        if not _LENGTHS[type]:
            raise self._fault(f"ITCH 5.0 has no type {chr(type)!r}, and the file has no lengths")
        return _LENGTHS[type]

    def _time(self, data: bytes, at: int) -> int:
        high = data[at + 5] << 40 | data[at + 6] << 32 | data[at + 7] << 24 | data[at + 8] << 16
        try:
            return self.in_order(self._midnight + (high | data[at + 9] << 8 | data[at + 10]))
        except CommandError as error:
            raise ArcaError(f"{self._source.name}, message {self.messages + 1}: {error}") from None

    def _message(self, data: bytes, at: int, records: list[Record]) -> None:
        type = data[at]
        if type in (_ADD, _ADD_ATTRIBUTED):
            stock = self._named_stock(data, at, at + 24)
            if stock.wanted:
                records.append(self._add(data, at, stock.symbol))
        elif type in (_DELETE, _REPLACE, _EXECUTED, _CANCEL, _EXECUTED_WITH_PRICE):
            stock = self._stocks[data[at + 1] << 8 | data[at + 2]]
            if stock.wanted:
                records.append(self._change(data, at, stock.symbol))
            if stock is self._unnamed:
                self.note("Changes to orders before their stock is named are left out: {count}.")
        elif type in (_DIRECTORY, _TRADING_ACTION):
            stock = self._named_stock(data, at, at + 11)
            if stock.wanted:
                records.append(self._about_stock(data, at, stock.symbol))
        elif type in (_HIDDEN_TRADE, _CROSS_TRADE):
            stock = self._named_stock(data, at, at + (24 if type == _HIDDEN_TRADE else 19))
            if stock.wanted:
                records.append(self._print(data, at, stock.symbol))
        elif type == _SHORT_SALE_TEST:
            stock, on = self._named_stock(data, at, at + 11), data[at + 19] != _NO_TEST
            if stock.wanted:
                records.append(CommandRecord(self._time(data, at), ShortSaleTest(stock.symbol, on)))
        elif type in _NOTES:
            if self._stocks[data[at + 1] << 8 | data[at + 2]].wanted:
                self.note(_NOTES[type])
        elif not _LENGTHS[type]:
            self.note("Types that ITCH 5.0 does not have are left out: {count} of its messages.")

    def _print(self, data: bytes, at: int, symbol: str) -> OrderRecord:
        ts = self._time(data, at)
        if data[at] == _HIDDEN_TRADE:
            shares, price = _number(data, at + 20, 4), _number(data, at + 32, 4)
        else:
            shares, price = _number(data, at + 11, 8), _number(data, at + 27, 4)
        if shares > MAX_SHARES:
            raise self._fault(f"it is a trade of {shares:,} shares")
        return OrderRecord(PRINT, ts, symbol, "", False, shares, price * SUB_PENNY)

    def _order(self, action: int, data: bytes, at: int, symbol: str) -> OrderRecord:
        ts = self._time(data, at)
        return OrderRecord(action, ts, symbol, str(_number(data, at + 11, 8)), False, 0, NO_PRICE)

    def _add(self, data: bytes, at: int, symbol: str) -> OrderRecord:
        side = data[at + 19]
        if side != _BUY and side != _SELL:
            raise self._fault(f"its side is {chr(side)!r}, and neither B nor S")
        record = self._order(ADD, data, at, symbol)
        record.buy = side == _BUY
        record.qty = _number(data, at + 20, 4)
        record.price = _number(data, at + 32, 4) * SUB_PENNY
        return record

    def _change(self, data: bytes, at: int, symbol: str) -> OrderRecord:
        type = data[at]
        record = self._order(DELETE, data, at, symbol)
        if type == _REPLACE:
            record.action = REPLACE
            record.new_id = str(_number(data, at + 19, 8))
            record.qty = _number(data, at + 27, 4)
            record.price = _number(data, at + 31, 4) * SUB_PENNY
        elif type != _DELETE:
            record.action = REDUCE if type == _CANCEL else EXECUTE
            record.qty = _number(data, at + 19, 4)
        if type == _EXECUTED_WITH_PRICE:
            record.price = _number(data, at + 32, 4) * SUB_PENNY
            if data[at + 31] == _NOT_PRINTABLE:  # part of a cross, which prints as one trade
                record.action = REDUCE
        return record

    def _about_stock(self, data: bytes, at: int, symbol: str) -> CommandRecord:
        ts = self._time(data, at)
        if data[at] == _DIRECTORY:
            round_lot = _number(data, at + 21, 4)
            known = 0 < round_lot <= 1_000_000
            return CommandRecord(ts, ListSymbol(symbol, round_lot=round_lot if known else None))
        if data[at + 19] == _TRADING:
            return CommandRecord(ts, Resume(symbol))
        reason = data[at + 21 : at + 25].decode("ascii", "replace").strip(" \0")
        return CommandRecord(ts, Halt(symbol, reason or "recorded"))

    def _named_stock(self, data: bytes, at: int, name_at: int) -> _Stock:
        """A file that was cut out of a day has no directory, so any message may name a code."""
        locate = data[at + 1] << 8 | data[at + 2]
        stock = self._stocks[locate]
        field = data[name_at : name_at + 8]
        if field == stock.field:
            return stock
        symbol = usual_symbol(field.decode("latin-1").strip(" \0"))
        if not (symbol and symbol.isascii() and symbol.isprintable()) or "|" in symbol:
            raise self._fault(f"{symbol!r} is no symbol")
        if stock.symbol not in ("", symbol) and data[at] != _DIRECTORY:
            raise self._fault(f"it gives {symbol} the locate code of {stock.symbol}")
        stock = self._stocks[locate] = _Stock(field, symbol, self._choice.wants(symbol))
        return stock

    def _fault(self, cause: str) -> ArcaError:
        return ArcaError(
            f"{self._source.name} is cut short or damaged at message {self.messages + 1}: {cause}."
        )
