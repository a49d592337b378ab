"""Commands as the rows of a table, with a column for each field."""

import re
from collections.abc import Iterator
from typing import Any, Final, Protocol

from arca.engine.order_types.table import KINDS
from arca.formats.text import table as tables
from arca.formats.text.headings import UTC_NAMES, check_unit, is_utc
from arca.formats.text.keywords import DATES, KEYWORD_LISTS, KEYWORDS, keyword, respell_time
from arca.formats.text.moments import Stamps, clock_time, read_date
from arca.formats.text.numbers import quoted
from arca.formats.text.table import Table, is_empty, plain_name, read_flag, read_name
from arca.formats.text.text import Lines
from arca.protocol.errors import CommandError
from arca.protocol.order_fields import ValueType, order_fields
from arca.protocol.parsing import FIELDS
from arca.protocol.values import Fields

_OTHER_NAMES: Final = {
    "type": "action command",
    "time": f"timestamp datetime ts {UTC_NAMES}",
    "date": "",
    "symbol": "ticker sym stock instrument",
    "user": "trader",
    "id": "order_id client_order_id clordid",
    "side": "direction buy/sell",
    "qty": "quantity size shares volume order_qty",
    "price": "limit limit_price lmt_price order_price px",
    "kind": "order_type ord_type",
    "tif": "time_in_force",
    "display_qty": "display display_size display_quantity max_floor",
    "min_qty": "min_size min_quantity minimum_quantity",
    "sessions": "session",
    "expires": "expiry expire_date",
    "bid_qty": "bid_size",
    "ask_qty": "ask_size",
}
COLUMNS: Final = tables.spellings(
    {name: "" for command, names in FIELDS.items() if command != "transition" for name in names}
    | _OTHER_NAMES
)
# To pass over one of these as an extra column would enter another order than the one meant.
_TERMS_ELSEWHERE: Final = (
    r"stop(price|px)?|triggerprice|postonly|hidden|iceberg|aon|allornone|ioc|fok|alo|lots"
    r"|(sym|symbol)?suffix|timezone|tz"
)
# An order's fields of each sort, and then those of the other commands.
_WHOLE: Final = order_fields(ValueType.SHARES).union(
    ("by", "filled", "bid_qty", "ask_qty", "round_lot", "luld_tier", "seconds", "trade_id")
)
_DOLLARS: Final = order_fields(ValueType.DOLLARS).union(
    ("bid", "ask", "lower", "upper", "reference", "dividend", "prior_close", "median_spread"),
    ("value",),
)
_SWITCHES: Final = ("auctions", "on")  # the flags whose "no" is not the same as an empty cell
_FLAGS: Final = order_fields(ValueType.FLAG) | {"all", "luld", "keep_auction_orders", *_SWITCHES}
_NAMES: Final = order_fields(ValueType.NAME) | {"new_id", "ref", "venue", "listing", "reason"}
_REQUEST_FIELDS: Final = frozenset(("type", "time", "date", "by", "new_id", *FIELDS["order"]))
# What counts in each request's row. A table repeats an order's terms where they cannot matter.
_READ_FOR: Final = {
    "order": _REQUEST_FIELDS,
    "replace": _REQUEST_FIELDS - {"side"},
    "reduce": _REQUEST_FIELDS - {"side", "price", "kind", "tif"},
    "cancel": _REQUEST_FIELDS - {"side", "price", "kind", "tif"},
}
# A broker's table may have columns so named, which in any other row are extra.
_READ_ONLY_FOR: Final = {"value": "index", "on": "short_sale_test", "trade_id": "bust"}
_SIDES: Final = frozenset(("buy", "sell", "sell_short", "sell_short_exempt"))


def order_table(line: str, lines: Lines) -> "OrderTable | None":
    """The table that begins with this line, if it is a header."""
    for separator, cells in tables.splits(line):
        names = tables.names_in(cells, COLUMNS)
        if len(names) >= 3 or names in ({"type", "symbol"}, {"type", "time"}):
            return OrderTable(Table(lines, separator, cells, ragged=True))
    return None


def _check_extra_columns(header: list[str], columns: dict[str, int]) -> None:
    from difflib import get_close_matches

    missing = [plain_name(name) for name in sorted(_REQUEST_FIELDS - {"date", "ref", *columns})]
    for heading in header:
        plain = plain_name(heading)
        if re.fullmatch(_TERMS_ELSEWHERE, plain):
            raise CommandError(
                f"The column {quoted(heading)} would change an order, but is no field: "
                'say it in "kind", "tif" or another field.'
            )
        if plain in COLUMNS:
            continue
        swapped = [name for name in missing if sorted(name) == sorted(plain)]
        if "time" in missing and re.match("(order|date|send)?time", plain):
            swapped = ["time"]
        alike = swapped or get_close_matches(plain, missing, n=1, cutoff=0.8)
        if alike:
            raise CommandError(
                f'The column {quoted(heading)} is no field; did you mean "{COLUMNS[alike[0]]}"?'
            )


class Rows(Protocol):
    """A file's table, or a frame."""

    header: list[str]
    line: int

    def next_row(self) -> list[str] | None: ...
    def whole(self, cell: str, column: str) -> int: ...
    def dollars(self, cell: str, column: str) -> str: ...


class OrderTable:
    def __init__(self, table: Rows) -> None:
        self._table = table
        self._columns: dict[str, int] = {}
        self._orders = 0
        self._utc = False

    def commands(self) -> Iterator[tuple[int, Fields | CommandError]]:
        table = self._table
        try:
            self._columns = tables.find_columns(table.header, COLUMNS)
            _check_extra_columns(table.header, self._columns)
            for name, place in self._columns.items():
                if name == "time":
                    self._utc = is_utc(table.header[place])
                elif name != "round_lot" and (name in _WHOLE or name in _DOLLARS):
                    check_unit(table.header[place])
        except CommandError as error:
            yield table.line, error
            return
        while (command := self._next_command()) is not None:
            yield table.line, command

    def _next_command(self) -> Fields | CommandError | None:
        try:
            row = self._table.next_row()
            return None if row is None else self._fields(row)
        except CommandError as error:
            return error

    def _fields(self, row: list[str]) -> Fields:
        fields = self._type(row[self._columns["type"]] if "type" in self._columns else "")
        if fields["type"] == "order" and "id" not in self._columns:
            self._orders += 1
            fields["id"] = str(self._orders)
        type = fields["type"]
        wanted = _READ_FOR.get(type, self._columns)
        for name, place in self._columns.items():
            cell = row[place]
            is_given = cell.strip() if name in _NAMES else not is_empty(cell)
            is_wanted = name in wanted and _READ_ONLY_FOR.get(name, type) == type
            if is_given and name != "type" and is_wanted:
                value = self._value(name, cell)
                if value is not False or name in _SWITCHES:
                    fields[name] = value
        if "date" in fields or "time" in fields:
            time = _on_date(fields.pop("date", ""), fields.get("time", ""))
            fields["time"] = (
                Stamps("time", utc=True).read(time) if self._utc else respell_time(time)
            )
        return fields

    def _type(self, cell: str) -> Fields:
        """The command that a row is. A column headed "type" often holds a kind or side instead."""
        word = "order" if is_empty(cell) else read_name(cell, "type")
        for name, values in (("kind", KINDS), ("side", _SIDES)):
            if name not in self._columns and keyword(name, word) in values:
                return {"type": "order", name: keyword(name, word)}
        return {"type": keyword("type", word)}

    def _value(self, name: str, cell: str) -> Any:
        if name in _WHOLE:
            return self._table.whole(cell, name)
        if name in _DOLLARS:
            return self._table.dollars(cell, name)
        if name in _FLAGS:
            return read_flag(cell, name)
        text = (
            tables.read_symbol(cell, as_written=True) if name == "symbol" else read_name(cell, name)
        )
        if name in KEYWORDS:
            return keyword(name, text)
        if name in KEYWORD_LISTS:
            return re.findall(r"\w+", text.lower())
        if name == "split":
            parts = re.split(r" *(?:[:/,]|-?for-?) *", text.lower().strip("[] "))
            return [self._table.whole(part, name) for part in parts]
        return read_date(text, name).isoformat() if name in DATES else text


def _on_date(day: str, time: str) -> str:
    if day and time and clock_time(time) is not None:
        return f"{read_date(day, 'date')} {time}"
    return time or day
