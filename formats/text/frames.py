"""Commands from a pandas or polars DataFrame, read as the same table in a file would be."""

import sys
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, time, timedelta
from decimal import Decimal
from typing import Any, Final, Protocol

from arca.formats.text.numbers import POINT, quoted, readings, whole_number, without_noise
from arca.formats.text.order_table import COLUMNS, OrderTable
from arca.formats.text.orders import Line
from arca.formats.text.table import plain_name
from arca.protocol.errors import CommandError
from arca.protocol.values import Fields

# From here on, a float of that many bytes cannot hold every whole number.
_INEXACT: Final = {2: 2**11, 4: 2**24, 8: 2**53}


class Frame(Protocol):
    """A DataFrame, for annotations that must not import its library."""

    @property
    def columns(self) -> Any: ...


def is_frame(value: object) -> bool:
    return _is(value, "pandas", "DataFrame") or _is(value, "polars", "DataFrame", "LazyFrame")


def _is(value: object, library: str, *classes: str) -> bool:
    """Nobody can hold an object of a library that is not loaded, so none is imported."""
    module = sys.modules.get(library)
    return module is not None and isinstance(value, tuple(getattr(module, c) for c in classes))


def read_frame(frame: Any) -> Iterator[Line]:
    """Each row's number, from 1, with its fields or what is wrong with it."""
    columns = _pandas_columns(frame) if _is(frame, "pandas", "DataFrame") else _polars(frame)
    names = {COLUMNS.get(plain_name(heading)) for heading, _, _ in columns} - {None}
    if columns and not names:
        raise CommandError("The frame has no column such as time, id, side, qty or price.")
    if "time" not in names:
        for heading, _, has_times in columns:
            if has_times and plain_name(heading) not in COLUMNS:
                raise CommandError(f'The column {quoted(heading)} has times: call it "time".')
    rows = _Rows([(heading, values) for heading, values, _ in columns])
    for number, fields in OrderTable(rows).commands():
        if isinstance(fields, CommandError) and not number:  # a fault of the headings
            raise fields
        yield number, fields


def _pandas_columns(frame: Any) -> list[tuple[str, list[Any], bool]]:
    columns = [(str(heading), series) for heading, series in frame.items()]
    headings = {COLUMNS.get(plain_name(heading), heading) for heading, _ in columns}
    for number, name in enumerate(frame.index.names):
        level = frame.index.get_level_values(number)
        heading = str(name or ("time" if level.dtype.kind == "M" else ""))
        if heading and COLUMNS.get(plain_name(heading), heading) not in headings:
            columns.append((heading, level))
    # Unlike tolist(), the array keeps a float32 as it is, and so its shortest spelling.
    return [(heading, list(each.array), each.dtype.kind == "M") for heading, each in columns]


def _polars(frame: Any) -> list[tuple[str, list[Any], bool]]:
    polars, columns = sys.modules["polars"], []
    for series in frame.lazy().collect().get_columns():
        has_times = series.dtype in (polars.Datetime, polars.Time)
        if has_times:  # to_list() would drop the nanoseconds
            day = "" if series.dtype == polars.Time else "%Y-%m-%dT"
            zone = "%:z" if getattr(series.dtype, "time_zone", None) else ""
            values = series.dt.to_string(f"{day}%H:%M:%S%.9f{zone}").to_list()
        elif series.dtype == polars.Float32:
            values = [text and _Float32(text) for text in series.cast(polars.String)]
        else:
            values = series.to_list()
        columns.append((series.name, values, has_times))
    return columns


class _Float32(float):
    itemsize = 4


def _plain(value: Any, name: str) -> Any:
    """A blank is None, a float that is whole an int, and NumPy's numbers and flags Python's."""
    if value is None or isinstance(value, str | int):
        return value
    if type(value).__name__ in ("NAType", "NaTType") or str(value) in ("nan", "NaN", "NaT"):
        return None
    if isinstance(value, float) or _is(value, "numpy", "floating"):
        if abs(float(value)) >= _INEXACT.get(getattr(value, "itemsize", 8), 2**53):
            raise CommandError(
                f'"{name}" is the float {value}, which is too large to be exact: '
                "keep the column as integers."
            )
        return int(value) if value.is_integer() else float(str(value))
    return value.item() if _is(value, "numpy", "integer", "bool_") else value


def read_dicts(commands: Any) -> Iterator[Line]:
    """Commands as dicts, which may have been a frame's rows, and so have blanks and integer ids."""
    if isinstance(commands, Mapping) or not isinstance(commands, Iterable):
        raise CommandError(
            "The orders must be a file, a list of dicts, or a pandas or polars DataFrame, "
            f"not a {type(commands).__name__}."
        )
    for number, given in enumerate(commands, start=1):
        try:
            yield number, _plain_fields(given)
        except CommandError as error:
            yield number, error


def _plain_fields(given: object) -> Fields:
    if not isinstance(given, Mapping):
        raise CommandError("This is no dict.")
    fields: Fields = {}
    for name, value in given.items():
        plain = _plain(value, name)
        if name in ("id", "new_id", "user") and type(plain) is int:
            plain = str(plain)
        if plain is not None or name not in COLUMNS.values():
            fields[name] = plain
    return fields


def _cell(value: Any, name: str) -> str:
    value = _plain(value, name)
    if value is None:
        return ""
    if isinstance(value, list | tuple) or _is(value, "numpy", "ndarray"):
        return ",".join(_cell(each, name) for each in value)
    if isinstance(value, timedelta):
        raise CommandError(f'"{name}" is the duration {value}: add it to a date.')
    return value.isoformat() if isinstance(value, date | time) else str(value)


class _Rows:
    """A frame's rows as the cells of a table. A column that gives no field is left empty."""

    def __init__(self, columns: list[tuple[str, list[Any]]]) -> None:
        self.header = [heading for heading, _ in columns]
        self.line = 0
        self._read = [plain_name(heading) in COLUMNS for heading in self.header]
        self._rows = zip(*(values for _, values in columns), strict=True)

    def next_row(self) -> list[str] | None:
        for row in self._rows:
            self.line += 1
            wanted = zip(row, self.header, self._read, strict=True)
            cells = [_cell(value, heading) if read else "" for value, heading, read in wanted]
            if any(cells):
                return cells
        return None

    def whole(self, cell: str, column: str) -> int:
        return whole_number(_number(cell, column), cell, column)

    def dollars(self, cell: str, column: str) -> str:
        return without_noise(_number(cell, column))


def _number(cell: str, column: str) -> Decimal:
    number = readings(cell).get(POINT)
    if number is None:
        raise CommandError(f'"{column}" must be a number, not {quoted(cell)}.')
    return number
