"""NYSE's Integrated Feed as its TAQ product has it: a message a line, and no header.

A line starts with the type and the channel's number, and most go on with the time, the symbol and
the symbol's number. An empty cell is a zero. Later columns differ by year, and are not needed.
"""

import re
from typing import Final

from arca.formats.recorded.nyse import FORMAT, UNKNOWN_TYPE, Market, Stock
from arca.formats.recorded.reader import BATCH, Reader
from arca.formats.recorded.records import Record
from arca.formats.recorded.selection import Selection
from arca.formats.text.moments import Stamps
from arca.formats.text.numbers import quoted
from arca.formats.text.table import Table, read_symbol, split_line
from arca.formats.text.text import Lines
from arca.protocol.errors import CommandError
from arca.protocol.prices import NO_PRICE

# The columns that are needed, by type.
_WIDTHS: Final = {
    "3": 9, "34": 7, "100": 9, "101": 8, "102": 6, "103": 10, "104": 9, "105": 5, "106": 9,
    "110": 9, "111": 8, "112": 5, "113": 5, "114": 5,
}  # fmt: skip
_OTHER_PRODUCTS: Final = {"140": "BBO", "220": "Trades", "215": "TRF Trades"}
_SUMMARY: Final = "223"
_TIME: Final = re.compile(r"\d\d?:\d\d:\d\d(\.\d+)?")


def is_message(cells: list[str]) -> bool:
    if len(cells) < 6 or not cells[1].isdigit():
        return False
    if cells[0] == "3":
        has_market = cells[3].isdigit() or not cells[3]
        return len(cells) >= _WIDTHS["3"] and cells[2][:1].isalpha() and has_market
    is_known = cells[0] in _WIDTHS or cells[0] in _OTHER_PRODUCTS or cells[0] == _SUMMARY
    return is_known and _TIME.fullmatch(cells[2]) is not None and not cells[3].isdigit()


class NyseCsvReader(Reader):
    def __init__(self, lines: Lines, separator: str, choice: Selection) -> None:
        super().__init__(FORMAT, True)
        self._lines = lines
        self._separator = separator
        self._choice = choice
        self._table = Table(lines, separator, [])  # for its cells
        self._stamps = Stamps("time", choice.day_in_name(lines.name, self.note))
        self._market = Market(self.note)
        self._stocks: dict[str, Stock | None] = {}  # None if it is not wanted
        self._last_number = "0"
        self._to_clear: set[str] = set()

    def read(self) -> list[Record] | None:
        try:
            for count in range(BATCH):
                line = self._lines.take()
                if line is None:
                    return self._market.take_records() if count else None
                if line.strip():
                    self.messages += 1
                    self._read_row(split_line(line, self._separator))
        except CommandError as error:
            self._table.line = self._lines.number
            raise self._table.located(error) from None
        return self._market.take_records()

    def _read_row(self, row: list[str]) -> None:
        type = row[0]
        if type not in _WIDTHS:
            self._pass_over(row)
            return
        if type in ("105", "106") and len(row) > 5 and row[4][:1].isalpha():
            del row[3]  # NYSE's tables of these skip a column
        if len(row) < _WIDTHS[type]:
            raise CommandError(f"A message of type {type} needs {_WIDTHS[type]} columns.")
        if type == "3":
            self._describe(row)
        elif stock := self._stock(row[3]):
            ts, seq = self._stamps.read(row[2]), self._count(row[4], "symbol's number")
            row += [""] * (13 - len(row))
            if type == "34":
                stock.status(ts, seq, row[5].strip(), row[6].strip(), row[12].strip())
            elif type == "106":
                stock.restate(ts, seq, self._id(row[5]), row[8], *self._terms(row, 6))
            elif stock.admit(ts, seq):
                self._change(stock, type, row)
        self._last_number = row[1]

    def _change(self, stock: Stock, type: str, row: list[str]) -> None:
        if type == "100":
            stock.add(self._id(row[5]), row[8], *self._terms(row, 6))
        elif type == "102":
            stock.delete(self._id(row[5]))
        elif type == "104":
            stock.replace(self._id(row[5]), self._id(row[6]), row[9], *self._terms(row, 7))
        elif type == "101":
            loses_place = self._flag(row[8], "position change")
            stock.modify(self._id(row[5]), row[9], *self._terms(row, 6), loses_place)
        elif type == "103":
            self._count(row[6], "trade id")  # the layout before 2017 has a price here
            stock.execute(self._id(row[5]), *self._terms(row, 7), self._flag(row[9], "printable"))
        elif type == "111" or (type == "110" and self._flag(row[8], "printable")):
            stock.print(*self._terms(row, 6))
        elif type in ("112", "113"):
            stock.take_back()

    def _describe(self, row: list[str]) -> None:
        """The files lack a failover's reset and clears, but the channel's numbers start again."""
        self._market.identify(self._count(row[3], "market"))
        if self._count(row[1], "number") < self._count(self._last_number, "number"):
            self._to_clear = set(self._stocks)
        if stock := self._stock(row[2]):
            stock.describe(self._count(row[7], "round lot"), self._price(row[8], "prior close"))
            if row[2] in self._to_clear and stock.seq:
                self._to_clear.remove(row[2])
                stock.clear(self._market.latest)

    def _pass_over(self, row: list[str]) -> None:
        type = row[0]
        if type in _OTHER_PRODUCTS:
            raise CommandError(
                f"This is NYSE's {_OTHER_PRODUCTS[type]} feed, which has no orders: use its "
                "Integrated Feed, whose files have IBF in their names."
            )
        if not (type.isascii() and type.isdigit() and len(type) < 6):
            raise CommandError(f"A message starts with its type, and not with {quoted(type)}.")
        if type != _SUMMARY:
            self._market.note(UNKNOWN_TYPE, type)
            if len(row) > 4 and row[4].isdigit() and (stock := self._stocks.get(row[3])):
                stock.pass_over(self._count(row[4], "symbol's number"))

    def _stock(self, cell: str) -> Stock | None:
        if cell not in self._stocks:
            symbol = read_symbol(cell)
            self._stocks[cell] = Stock(symbol, self._market) if self._choice.wants(symbol) else None
        return self._stocks[cell]

    def _terms(self, row: list[str], at: int) -> tuple[int, int]:
        """The size and the price, which come the other way round."""
        return self._count(row[at + 1], "size"), self._price(row[at], "price")

    def _id(self, cell: str) -> str:
        return self._table.digits(cell, "order id")

    def _count(self, cell: str, column: str) -> int:
        return self._table.count(cell, column) if cell else 0

    def _flag(self, cell: str, column: str) -> bool:
        return bool(cell) and self._table.count(cell, column, 1) == 1

    def _price(self, cell: str, column: str) -> int:
        return self._table.price(cell, column) if cell else NO_PRICE
