"""Tables whose rows may give their symbol and date, which otherwise come from the file's name."""

from collections.abc import Mapping
from datetime import date
from typing import Final

from arca.formats.recorded.reader import TableReader, require
from arca.formats.recorded.selection import Selection, midnight_of
from arca.formats.text import table as tables
from arca.formats.text.headings import is_utc
from arca.formats.text.moments import Stamps, clock_time, read_date
from arca.formats.text.numbers import quoted
from arca.formats.text.table import Table, is_empty
from arca.protocol.times import new_york

SYMBOL_AND_DATE: Final = {
    "symbol": "sym_root symbol_root ticker sym stock",
    "sym_suffix": "symbol_suffix suffix",
    "date": "trade_date trading_date",
}


class ColumnReader(TableReader):
    """`known` has the columns that are read, and under "" those that can change nothing."""

    def __init__(
        self,
        format: str,
        has_orders: bool,
        table: Table,
        choice: Selection,
        known: Mapping[str, str],
        needed: str,
    ) -> None:
        super().__init__(format, has_orders, table)
        self.choice = choice
        self.columns = tables.find_columns(table.header, {k: v for k, v in known.items() if v})
        require(self.columns, needed, format)
        self.note_other_columns(known)
        self._time, self._date = self.columns["time"], self.columns.get("date", -1)
        self._root, self._suffix = self.place("symbol"), self.place("sym_suffix")
        self._symbols = {"\n": choice.symbol_of(table.name)}
        self._date_cell = "\n"
        self._day_is_new = True
        self._utc = is_utc(self.heading("time"))
        self._begin_day(choice.day_of(table.name))

    def place(self, name: str) -> int:
        return self.columns.get(name, -1)

    def heading(self, name: str) -> str:
        return self.table.header[self.columns[name]]

    def symbol_of(self, row: list[str]) -> str:
        key = "\n" if self._root < 0 else row[self._root]
        if self._root >= 0 and self._suffix >= 0 and row[self._suffix]:
            key = key if is_empty(row[self._suffix]) else f"{key} {row[self._suffix]}"
        if key not in self._symbols:
            self._symbols[key] = tables.read_symbol(key)
        return self._symbols[key]

    def time_of(self, row: list[str]) -> int:
        if self._date >= 0 and row[self._date] != self._date_cell:
            self._date_cell = row[self._date]
            stated = self.choice.stated_day(self.table.name)
            self._begin_day(read_date(self._date_cell, "date", stated))
        ts = self.read_time(row[self._time])
        if self._day_is_new:
            self._day_is_new = False
            self._note_date(row[self._time], new_york(ts).date())
        return self.in_order(ts)

    def read_time(self, cell: str) -> int:
        raise NotImplementedError

    def _begin_day(self, day: date) -> None:
        self._day = day
        self._day_is_new = True
        self.stamps = Stamps("time", day, self._utc)
        self.midnight = self.stamps.read("00:00") if self._utc else midnight_of(day)
        self.second_text = "\n"  # for `read_time`, to remember a second of this day by

    def _note_date(self, cell: str, day: date) -> None:
        if self._date >= 0 and abs((day - self._day).days) > 1:
            self.note(f"Its times have dates, so {quoted(self.heading('date'))} is passed over.")
        if self.choice.day is not None:
            if day != self.choice.day and self._latest == 0:
                self.note(f"It has dates of its own, from {day}, so --date is passed over.")
        elif self._date < 0 and not self.choice.stated_day(self.table.name):
            has_no_date = clock_time(cell) is not None if ":" in cell else day == self._day
            if has_no_date:
                self.note(f"It gives no date, so it is played on {day}: --date gives another.")
