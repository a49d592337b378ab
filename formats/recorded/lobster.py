"""LOBSTER's message files: time, type, order id, size, price and direction."""

import re
from typing import Final

from arca.formats.recorded.reader import TableReader, require
from arca.formats.recorded.records import (
    ADD,
    DELETE,
    EXECUTE,
    PRINT,
    REDUCE,
    CommandRecord,
    OrderRecord,
    Record,
)
from arca.formats.recorded.selection import Selection, midnight_of
from arca.formats.text import table as tables
from arca.formats.text.moments import Stamps, fraction_nanoseconds
from arca.formats.text.numbers import quoted, readings
from arca.formats.text.table import Table
from arca.formats.text.text import Lines
from arca.protocol.commands import Halt, Resume
from arca.protocol.errors import CommandError
from arca.protocol.prices import MAX_PRICE, SUB_PENNY
from arca.protocol.times import HOUR, SECOND

_NAMES: Final = {
    "time": "timestamp seconds sec ts datetime",
    "type": "event event_type message_type msg_type",
    "order_id": "id order oid reference",
    "size": "qty quantity shares volume vol",
    "price": "px",
    "direction": "side dir trade_direction buy/sell",
}
_COLUMNS: Final = tables.spellings(_NAMES)
_ACTIONS: Final = [0, ADD, REDUCE, DELETE, EXECUTE, PRINT, PRINT]  # 5 is hidden, and 6 a cross
_HALT_TYPE: Final = 7
_SIDES: Final = {"buy": True, "b": True, "bid": True, "sell": False, "s": False, "ask": False}
_DAY: Final = 24 * HOUR
_HIGHEST_PRICE: Final = MAX_PRICE // SUB_PENNY - 1


def by_header(cells: list[str]) -> bool:
    return len(tables.names_in(cells, _COLUMNS)) == len(_NAMES)


def header_for(cells: list[str], above: list[str]) -> list[str] | None:
    """The header that a first row of messages lacks. It may begin with an index column."""
    for start in (0, 1):
        row = cells[start : start + len(_NAMES)]
        if len(cells) - start <= len(_NAMES) + 4 and _is_message(row):
            header = ["index"] * start + list(_NAMES)
            _check_against(above, header)
            return header + ["extra"] * (len(cells) - len(header))
    return None


def is_damaged_row(cells: list[str]) -> bool:
    """Whether a line is too like a message to be a title. pandas heads columns 0, 1, 2 and on."""
    numbers = [cell.strip() for cell in cells if readings(cell)]
    return len(numbers) >= 4 and numbers != [str(place) for place in range(len(numbers))]


def _is_message(row: list[str]) -> bool:
    if len(row) < len(_NAMES) or not all(readings(cell) for cell in row[1:5]):
        return False
    has_time = ":" in row[0] or bool(readings(row[0]))
    has_type = any(1 <= value <= _HALT_TYPE for value in readings(row[1]).values())
    has_side = any(abs(value) == 1 for value in readings(row[5]).values())
    return has_time and has_type and (has_side or row[5].strip().lower() in _SIDES)


def _check_against(above: list[str], header: list[str]) -> None:
    if len(above) >= len(header) and len(tables.names_in(above, _COLUMNS)) > 1:
        for name, place in tables.find_columns(above, _COLUMNS).items():
            if place != header.index(name):
                raise CommandError(
                    f"The header has {quoted(above[place])} out of LOBSTER's order, and so must "
                    f"name every column: {', '.join(_NAMES)}."
                )


class LobsterReader(TableReader):
    def __init__(self, lines: Lines, separator: str, header: list[str], choice: Selection) -> None:
        super().__init__("LOBSTER", True, Table(lines, separator, header))
        columns = tables.find_columns(header, _COLUMNS)
        require(columns, " ".join(_NAMES), "LOBSTER")
        self._time, self._type, self._id = columns["time"], columns["type"], columns["order_id"]
        self._size, self._price = columns["size"], columns["price"]
        self._direction = columns["direction"]
        self._symbol = choice.symbol_of(lines.name)
        self._wanted = choice.wants(self._symbol)
        self._stamps = Stamps("time", choice.day_of(lines.name))
        self._midnight = midnight_of(choice.day_of(lines.name))
        self._second_text = "\n"
        self._second = 0

    def read_row(self, row: list[str], records: list[Record]) -> None:
        if not self._wanted:
            return
        table = self.table
        ts = self.in_order(self._stamp(row[self._time]))
        type = table.whole(row[self._type], "type")
        if 0 < type < len(_ACTIONS):
            size = table.count(row[self._size], "size")
            price = table.count(row[self._price], "price (dollars times 10,000)", _HIGHEST_PRICE)
            action = _ACTIONS[type]
            id = "" if action == PRINT else table.digits(row[self._id], "order id")
            buy = action != PRINT and self._is_buy(row[self._direction])
            records.append(OrderRecord(action, ts, self._symbol, id, buy, size, price * SUB_PENNY))
        elif type == _HALT_TYPE:
            # -1 is a halt, 0 a period of quoting only, and 1 trading again.
            trading = table.whole(row[self._price], "price") == 1
            command = Resume(self._symbol) if trading else Halt(self._symbol, "recorded")
            records.append(CommandRecord(ts, command))
        else:
            raise CommandError(f'"type" must be from 1 to 7, not {quoted(row[self._type])}.')

    def _is_buy(self, cell: str) -> bool:
        if cell == "1" or cell == "-1":
            return cell == "1"
        word = cell.strip().lower()
        if word in _SIDES:
            return _SIDES[word]
        direction = self.table.whole(cell, "direction")
        if abs(direction) != 1:
            raise CommandError(f'"direction" must be 1 or -1, not {quoted(cell)}.')
        return direction == 1

    def _stamp(self, cell: str) -> int:
        if cell.startswith(self._second_text):
            fraction = cell[len(self._second_text) :]
            if fraction.isascii() and fraction.isdigit():
                return self._second + fraction_nanoseconds(fraction)
        match = re.fullmatch(r"([0-9]{4,5})[.,]([0-9]+)", cell)
        if match is not None and int(match[1]) * SECOND < _DAY:
            self._second_text = cell[: match.start(2)]
            self._second = self._midnight + int(match[1]) * SECOND
            return self._second + fraction_nanoseconds(match[2])
        if ":" in cell:
            return self._stamps.read(cell)
        since_midnight = round(self.table.number(cell, "time") * SECOND)
        if not 0 <= since_midnight < _DAY:
            raise CommandError(f'"time" must be seconds after midnight, not {quoted(cell)}.')
        return self._midnight + since_midnight
