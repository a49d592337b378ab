"""Rows and cells of a table with any separator, and the numbers and names in them."""

import csv
import re
import unicodedata
from collections.abc import Mapping
from decimal import Decimal
from typing import Final

from arca.formats.text.numbers import (
    COMMA,
    POINT,
    marks_shown,
    quoted,
    readings,
    whole_number,
    without_noise,
)
from arca.formats.text.symbology import usual_symbol
from arca.formats.text.text import NOT_UNICODE, Lines, is_undecoded
from arca.protocol.errors import ArcaError, CommandError
from arca.protocol.parsing import check_symbol
from arca.protocol.prices import BAD_PRICE, parse_price
from arca.protocol.values import MAX_SHARES

MOST_TITLE_LINES: Final = 100

_SEPARATORS: Final = ",;\t|"
_MOST_LINES_IN_A_CELL: Final = 50
_CACHE_SIZE: Final = 20_000
_NO_VALUE: Final = frozenset(("", "nan", "na", "<na>", "nat", "null", "none"))
_YES: Final = frozenset(("true", "t", "yes", "y", "on", "1", "1.0", "1,0"))
_NO: Final = frozenset(("false", "f", "no", "n", "off", "0", "0.0", "0,0"))
_CONTROL: Final = re.compile(r"[\x00-\x1f\x7f]")


def plain_name(heading: str) -> str:
    """A heading without its style: `Bid Size`, `bid_size` and `BidSize (lots)` are the same."""
    text = unicodedata.normalize("NFKC", heading).lower()
    return re.sub(r"[(\[].*[)\]]|[\W_]", "", text)


def spellings(names: Mapping[str, str]) -> dict[str, str]:
    """From each column's other names, separated by spaces, to a look-up by plain name."""
    return {
        plain_name(spelling): name
        for name, others in names.items()
        for spelling in (name, *others.split())
    }


def split_line(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise CommandError(f"This is no row of a table: {error}.") from None


def splits(line: str) -> list[tuple[str, list[str]]]:
    """The line's cells under each separator that it holds, the most cells first."""
    if len(line) >= csv.field_size_limit():
        return []
    found = [(mark, split_line(line, mark)) for mark in _SEPARATORS if mark in line]
    return sorted(found, key=lambda each: -len(each[1]))


def names_in(header: list[str], known: Mapping[str, str]) -> set[str]:
    return {known[name] for name in map(plain_name, header) if name in known}


def find_columns(header: list[str], known: Mapping[str, str]) -> dict[str, int]:
    """Where each known column is. Its own name wins over another name for it."""
    plain = [plain_name(heading) for heading in header]
    columns: dict[str, int] = {}
    for name in dict.fromkeys([known[each] for each in plain if each in known]):
        places = [place for place, each in enumerate(plain) if each == plain_name(name)]
        places = places or [place for place, each in enumerate(plain) if known.get(each) == name]
        if len(places) > 1:
            first, second = quoted(header[places[0]]), quoted(header[places[1]])
            raise CommandError(f'The columns {first} and {second} both give "{name}".')
        columns[name] = places[0]
    return columns


def is_empty(cell: str) -> bool:
    """Whether a cell of a number, time or keyword has no value. A name such as NA may be real."""
    return cell.strip().lower() in _NO_VALUE


def read_name(cell: str, column: str) -> str:
    name = cell.strip()
    if name.isascii() and name.isprintable():
        return name
    if is_undecoded(name):
        raise CommandError(f'"{column}" {NOT_UNICODE}.')
    if _CONTROL.search(name):
        raise CommandError(f'"{column}" holds a control character: {quoted(name)}.')
    return unicodedata.normalize("NFC", name)


def read_symbol(cell: str, as_written: bool = False) -> str:
    """A list or an order has it `as_written`, in capitals, as clients know it by that name."""
    name = read_name(cell, "symbol")
    symbol = (
        unicodedata.normalize("NFKC", name).upper().rstrip(".")
        if as_written
        else usual_symbol(name)
    )
    if not symbol:
        raise CommandError('"symbol" is missing.')
    return check_symbol(symbol)


def read_flag(cell: str, column: str) -> bool:
    word = cell.strip().lower()
    if word not in _YES and word not in _NO:
        raise CommandError(f'"{column}" must be true or false, not {quoted(cell)}.')
    return word in _YES


class Table:
    """The rows that are left in `lines`. With `ragged`, a row may leave out its last cells."""

    def __init__(
        self, lines: Lines, separator: str, header: list[str], ragged: bool = False
    ) -> None:
        self.name = lines.name
        self.line = lines.number
        self.header = header
        self.trailer = "\n"  # the first cell of a last row that is no data
        self._lines = lines
        self._separator = separator
        self._ragged = ragged
        self._width = len(header)
        while self._width > 1 and not header[self._width - 1].strip():
            self._width -= 1
        self._marks: set[str] = set()
        self._marks_sought_in: list[str] = []
        self._prices: dict[str, int] = {}

    def next_row(self) -> list[str] | None:
        """The next row, past blanks, comments and repeated headers. A bad one is a CommandError."""
        while True:
            try:
                line = self._lines.take()
            except CommandError:
                self.line = self._lines.number
                raise
            if line is None:
                return None
            self.line = self._lines.number
            cells = self._quoted_row(line) if '"' in line else line.split(self._separator)
            first = cells[0]
            if len(cells) == self._width and "#~" < first <= "9~":
                return cells
            if self._is_data(cells):
                return self._fitted(cells)

    def nearby_rows(self) -> list[list[str]]:
        lines = [line for line in self._lines.nearby() if len(line) < csv.field_size_limit()]
        return [split_line(line, self._separator) for line in lines]

    def located(self, error: Exception) -> ArcaError:
        return ArcaError(f"{self.name}, line {self.line}: {error}")

    def whole(self, cell: str, column: str) -> int:
        if len(cell) < 30 and cell.isascii() and cell.isdigit():
            return int(cell)
        return whole_number(self.number(cell, column, whole=True), cell, column)

    def count(self, cell: str, column: str, most: int = MAX_SHARES) -> int:
        value = self.whole(cell, column)
        if not 0 <= value <= most:
            raise CommandError(f'"{column}" must be from 0 to {most:,}, not {quoted(cell)}.')
        return value

    def digits(self, cell: str, column: str) -> str:
        """A whole number that is a name, in its one plain spelling."""
        if cell.isascii() and cell.isdigit() and len(cell) < 30 and not cell.startswith("0"):
            return cell
        return str(self.whole(cell, column))

    def price(self, cell: str, column: str) -> int:
        """Dollars, zero included, in the engine's units."""
        known = self._prices.get(cell)
        if known is not None:
            return known
        price = parse_price(self.dollars(cell, column))
        if price == BAD_PRICE:
            raise CommandError(
                f'"{column}" must be a price with at most six decimals, not {quoted(cell)}.'
            )
        if len(self._prices) >= _CACHE_SIZE:
            self._prices.clear()
        self._prices[cell] = price
        return price

    def dollars(self, cell: str, column: str) -> str:
        return without_noise(self.number(cell, column))

    def number(self, cell: str, column: str, whole: bool = False) -> Decimal:
        found = readings(cell)
        if not found:
            if not cell.strip():
                raise CommandError(f'"{column}" is missing.')
            raise CommandError(f'"{column}" must be a number, not {quoted(cell)}.')
        if len(found) == 1:
            self._marks.update(found)
        if len(found) == 1 or found[POINT] == found[COMMA]:
            return next(iter(found.values()))
        mark = self._decimal_mark(cell, whole)
        if not mark:
            raise CommandError(
                f'"{column}" is {quoted(cell)}, which could be {found[POINT]:f} or '
                f"{found[COMMA]:f}, and the numbers around it do not show which."
            )
        return found[mark]

    def _decimal_mark(self, cell: str, whole: bool) -> str:
        """For a number such as 1.234, the mark that the file's other numbers use."""
        if self._marks_sought_in is not self._lines.nearby():
            self._marks_sought_in = self._lines.nearby()
            self._marks |= marks_shown({cell for row in self.nearby_rows() for cell in row})
        if len(self._marks) == 1:
            return next(iter(self._marks))
        # Where commas separate the cells, a point is a decimal point; size 1,200 is no fraction.
        usual = self._separator == COMMA and (COMMA in cell if whole else POINT in cell)
        return POINT if usual else ""

    def _quoted_row(self, line: str) -> list[str]:
        """A quoted cell may run over several lines."""
        for _ in range(_MOST_LINES_IN_A_CELL):
            cells = split_line(line + "\n", self._separator)
            if not cells[-1].endswith("\n") or line.count('"') % 2 == 0:
                return cells
            more = self._lines.take()
            if more is None:
                break
            line += "\n" + more
        last = self._lines.number
        raise CommandError(f"A quotation mark opens here, and is still open on line {last}.")

    def _is_data(self, cells: list[str]) -> bool:
        first = cells[0].strip()
        is_remark = not first or first.startswith(("#", "```"))
        if is_remark and not any(cell.strip() for cell in cells[1:]):
            return False
        return cells != self.header and cells[0] != self.trailer

    def _fitted(self, cells: list[str]) -> list[str]:
        too_many = any(cell.strip() for cell in cells[self._width :])
        if too_many or (len(cells) < self._width and not self._ragged):
            raise CommandError(f"The table has {self._width} columns, and this row {len(cells)}.")
        return cells + [""] * (self._width - len(cells))
