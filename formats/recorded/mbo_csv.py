"""Databento's market-by-order schema as CSV, with prices and times either plain or raw."""

from typing import Final

from arca.formats.recorded.mbo import Publishers, from_nanodollars
from arca.formats.recorded.reader import TableReader, require
from arca.formats.recorded.records import Record
from arca.formats.recorded.selection import Selection
from arca.formats.text import table as tables
from arca.formats.text.moments import Stamps
from arca.formats.text.numbers import readings
from arca.formats.text.table import Table, is_empty
from arca.protocol.errors import CommandError
from arca.protocol.prices import NO_PRICE

_NAMES: Final = "ts_recv ts_event publisher_id instrument_id action side price size order_id flags"
_COLUMNS: Final = tables.spellings(dict.fromkeys([*_NAMES.split(), "symbol", "depth"], ""))
_NOT_NEEDED: Final = ("rtype", "channelid", "tsindelta", "sequence", "tsout", "length")
_LEAST_RAW_PRICE: Final = 10_000_000  # one cent in billionths, and more dollars than any price


def is_header(cells: list[str]) -> bool:
    names = tables.names_in(cells, _COLUMNS)
    return len(names) >= 4 and ("ts_recv" in names or "ts_event" in names)


def known(names: list[str]) -> list[str]:
    return [name for name in names if tables.plain_name(name) in _COLUMNS]


class MboCsvReader(TableReader):
    def __init__(self, table: Table, choice: Selection) -> None:
        super().__init__("Databento MBO", True, table)
        columns = tables.find_columns(table.header, _COLUMNS)
        if "depth" in columns:
            raise CommandError("This is Databento's book by price or its trades: replay needs mbo.")
        require(columns, "action side price size order_id", "Databento MBO")
        self.note_other_columns({*_COLUMNS, *_NOT_NEEDED})
        time = "ts_recv" if "ts_recv" in columns else "ts_event"
        self._time, self._action, self._side = columns[time], columns["action"], columns["side"]
        self._price, self._size, self._id = columns["price"], columns["size"], columns["order_id"]
        self._flags, self._publisher = columns.get("flags", -1), columns.get("publisher_id", -1)
        self._name, self._instrument = columns.get("symbol", -1), columns.get("instrument_id", -1)
        self._choice = choice
        self._stamps = Stamps(time, choice.stated_day(table.name), utc=True)
        self._publishers = Publishers(self)
        self._symbols: dict[str, str] = {}
        self._raw_prices: bool | None = None

    def read(self) -> list[Record] | None:
        records = super().read()
        return (self._publishers.last_prints() or None) if records is None else records

    def read_row(self, row: list[str], records: list[Record]) -> None:
        table = self.table
        symbol = self._symbol(row)
        if not self._choice.wants(symbol):
            return
        number = (
            0 if self._publisher < 0 else table.count(row[self._publisher], "publisher_id", 65_535)
        )
        publisher = self._publishers.of(symbol, number)
        record = publisher.translate(
            self.in_order(self._stamps.read(row[self._time])),
            row[self._action].strip().upper(),
            row[self._side].strip().upper(),
            self._read_price(row[self._price]),
            table.count(row[self._size], "size"),
            table.whole(row[self._id], "order_id"),
            0 if self._flags < 0 else table.count(row[self._flags], "flags", 255),
        )
        self._publishers.add(publisher, record, records)

    def _symbol(self, row: list[str]) -> str:
        named = self._name >= 0 and (row[self._name] != "" or self._instrument < 0)
        place = self._name if named else self._instrument
        key = "" if place < 0 else row[place]
        if key not in self._symbols:
            self._symbols[key] = tables.read_symbol(key) if named else self._name_for(key)
        return self._symbols[key]

    def _name_for(self, instrument: str) -> str:
        """One instrument is named as in LOBSTER, and several by their ids, as in DBN."""
        name, place = self._choice.symbol_of(self.table.name), self._instrument
        if place < 0:
            return name
        if self._name < 0 and not self._symbols and not name.isdigit():
            cells = {row[place].strip() for row in self.table.nearby_rows() if len(row) > place}
            if len({cell for cell in cells if readings(cell)}) < 2:
                return name
        self.note("It gives no symbol for {count} of its instruments, which are named by id.")
        return self.table.digits(instrument, "instrument_id")

    def _read_price(self, cell: str) -> int:
        if is_empty(cell):
            return NO_PRICE
        if self._raw_prices is None:
            self._raw_prices = self._has_raw_prices()
        if self._raw_prices:
            return from_nanodollars(self.table.whole(cell, "price"))
        return self.table.price(cell, "price")

    def _has_raw_prices(self) -> bool:
        cells = [row[self._price] for row in self.table.nearby_rows() if len(row) > self._price]
        values = [min(found.values()) for found in map(readings, cells) if found]
        return any(value >= _LEAST_RAW_PRICE for value in values)
