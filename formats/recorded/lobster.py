"""LOBSTER's message files: time, type, order id, size, price and direction."""

import re
from decimal import Decimal
from statistics import median
from typing import Final

from arca.formats.recorded.columns import SYMBOL_AND_DATE, ColumnReader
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
from arca.formats.recorded.selection import Selection
from arca.formats.text import table as tables
from arca.formats.text.headings import UTC_NAMES, check_unit, says
from arca.formats.text.moments import fraction_nanoseconds
from arca.formats.text.numbers import quoted, readings
from arca.formats.text.table import MOST_TITLE_LINES, Table, is_empty
from arca.formats.text.text import Lines
from arca.protocol.commands import Halt, Resume
from arca.protocol.errors import CommandError
from arca.protocol.prices import DOLLAR, MAX_PRICE, SUB_PENNY
from arca.protocol.times import HOUR, SECOND

_NAMES: Final = {
    "time": f"timestamp seconds sec ts datetime {UTC_NAMES}",
    "type": "event event_type message_type msg_type",
    "order_id": "id order oid reference",
    "size": "qty quantity shares volume vol",
    "price": "px",
    "direction": "side dir trade_direction buy/sell",
}
_COLUMNS: Final = tables.spellings(_NAMES | SYMBOL_AND_DATE | {"": "firm mpid attribution"})
_ACTIONS: Final = [0, ADD, REDUCE, DELETE, EXECUTE, PRINT, PRINT]  # 5 is hidden, and 6 a cross
_HALT_TYPE: Final = 7
_SIDES: Final = {"buy": True, "b": True, "bid": True, "sell": False, "s": False, "ask": False}
_DAY: Final = 24 * HOUR
_HIGHEST_PRICE: Final = MAX_PRICE // SUB_PENNY - 1


def by_header(cells: list[str]) -> bool:
    return tables.names_in(cells, _COLUMNS).issuperset(_NAMES)


def header_for(cells: list[str], above: list[str]) -> list[str] | None:
    """The header that a first row of messages lacks. It may begin with an index column."""
    for start in (0, 1):
        row = cells[start : start + len(_NAMES)]
        if len(cells) - start <= len(_NAMES) + 4 and _is_message(row):
            given = above if len(above) == len(cells) else [""] * len(cells)
            header = [_heading(given[place], place, cell) for place, cell in enumerate(cells)]
            header[start : start + len(_NAMES)] = list(_NAMES)
            _check_against(above, header)
            return header
    return None


def _heading(given: str, place: int, cell: str) -> str:
    """For a column that is not LOBSTER's. One that may be a symbol or a date gets noted."""
    if re.search("[A-Za-z]", given):
        return given
    is_index = place == 0 and re.fullmatch(r"[0-9]{1,7}", cell.strip())
    return "index" if is_index or is_empty(cell) else f"column {place + 1}"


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
    known = tables.spellings(_NAMES)
    if len(above) >= len(_NAMES) and len(tables.names_in(above, known)) > 1:
        for name, place in tables.find_columns(above, known).items():
            if place != header.index(name):
                raise CommandError(
                    f"The header has {quoted(above[place])} out of LOBSTER's order, and so must "
                    f"name every column: {', '.join(_NAMES)}."
                )


class LobsterReader(ColumnReader):
    def __init__(self, lines: Lines, separator: str, header: list[str], choice: Selection) -> None:
        table = Table(lines, separator, header)
        super().__init__("LOBSTER", True, table, choice, _COLUMNS, " ".join(_NAMES))
        self._type, self._id = self.columns["type"], self.columns["order_id"]
        self._size, self._price = self.columns["size"], self.columns["price"]
        self._direction = self.columns["direction"]
        self._second = 0
        check_unit(self.heading("size"))
        self._in_dollars: bool | None = None

    def read_row(self, row: list[str], records: list[Record]) -> None:
        symbol = self.symbol_of(row)
        if not self.choice.wants(symbol):
            return
        table = self.table
        ts = self.time_of(row)
        type = table.whole(row[self._type], "type")
        if 0 < type < len(_ACTIONS):
            size = table.count(row[self._size], "size")
            price = self._read_price(row[self._price])
            action = _ACTIONS[type]
            id = "" if action == PRINT else table.digits(row[self._id], "order id")
            buy = action != PRINT and self._is_buy(row[self._direction])
            records.append(OrderRecord(action, ts, symbol, id, buy, size, price))
        elif type == _HALT_TYPE:
            # -1 is a halt, 0 a period of quoting only, and 1 (0.0001 in dollars) trading again.
            trading = table.number(row[self._price], "price") > 0
            command = Resume(symbol) if trading else Halt(symbol, "recorded")
            records.append(CommandRecord(ts, command))
        else:
            raise CommandError(f'"type" must be from 1 to 7, not {quoted(row[self._type])}.')

    def _read_price(self, cell: str) -> int:
        if self._in_dollars is None:
            self._in_dollars = self._has_dollars(cell)
        if self._in_dollars:
            return self.table.price(cell, "price")
        return self.table.count(cell, "price (dollars times 10,000)", _HIGHEST_PRICE) * SUB_PENNY

    def _has_dollars(self, first: str) -> bool:
        """LOBSTER's prices are dollars times 10,000, and people divide them before they save."""
        heading = self.heading("price")
        if re.search(r"10[, .]?000|1e4", heading):
            return False
        check_unit(heading)
        prices = self._nearby_prices()
        are_large = not prices or median(prices) >= DOLLAR // SUB_PENNY
        if says(heading, r"dollars?|usd|\$"):
            if are_large:
                self.note(f"Prices such as {quoted(first)} are read as dollars, by their heading.")
            return True
        if are_large:
            return False
        if any(price != price.to_integral_value() for price in prices):
            self.note("Its prices have fractions, so they are read as dollars.")
            return True
        doubt = (
            "could be dollars, or dollars times 10,000 as LOBSTER writes them: say which with "
            'the heading "price (dollars)" or "price (times 10000)".'
        )
        if not first.strip().isdigit():
            raise CommandError(f"Prices such as {quoted(first)} {doubt}")
        self.note(f"Its prices are read as below $1.00, though they {doubt}")
        return False

    def _nearby_prices(self) -> list[Decimal]:
        prices: list[Decimal] = []
        for row in self.table.nearby_rows()[: 2 * MOST_TITLE_LINES]:
            try:
                if 0 < self.table.whole(row[self._type], "type") < _HALT_TYPE:
                    prices.append(self.table.number(row[self._price], "price", True))
            except (CommandError, IndexError):
                continue  # a title or the header, or a fault that is told when its row is read
        return prices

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

    def read_time(self, cell: str) -> int:
        if cell.startswith(self.second_text):
            fraction = cell[len(self.second_text) :]
            if fraction.isascii() and fraction.isdigit():
                return self._second + fraction_nanoseconds(fraction)
        match = re.fullmatch(r"([0-9]{4,5})[.,]([0-9]+)", cell)
        if match is not None and int(match[1]) * SECOND < _DAY:
            self.second_text = cell[: match.start(2)]
            self._second = self.midnight + int(match[1]) * SECOND
            return self._second + fraction_nanoseconds(match[2])
        if ":" in cell:
            return self.stamps.read(cell)
        since_midnight = round(self.table.number(cell, "time") * SECOND)
        if not 0 <= since_midnight < _DAY:
            raise CommandError(f'"time" must be seconds after midnight, not {quoted(cell)}.')
        return self.midnight + since_midnight
