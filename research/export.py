"""Tables, and what they become: a pandas or polars DataFrame, or an Arrow table."""

from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal, overload

import orjson

from arca.protocol.errors import ArcaError
from arca.protocol.event_fields import EVENT_FIELDS, FieldType
from arca.protocol.events import Event
from arca.protocol.times import NEW_YORK

if TYPE_CHECKING:
    import pandas
    import polars

# Every table has `ts`, and is given a first column `time` from it. A row may lack a column, and
# gives a price or an amount as text or as a Decimal.
Columns = Mapping[str, FieldType]
Row = Mapping[str, Any]

_PANDAS_TYPES = {
    FieldType.TEXT: "string",
    FieldType.WHOLE: "Int64",
    FieldType.PRICE: "float64",
    FieldType.FLAG: "boolean",
    FieldType.ENTRIES: "object",
}


def require(module: str, extra: str, purpose: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        library = module.partition(".")[0]
        raise ArcaError(
            f"{purpose} needs {library}: install arca with the extra [{extra}]."
        ) from None


def frame_of(columns: Columns, rows: Iterable[Row], library: str) -> Any:
    if library not in ("pandas", "polars"):
        raise ArcaError(f'The library must be "pandas" or "polars", not {library!r:.40}.')
    module = require(library, library, "to_dataframe")
    return (_pandas if library == "pandas" else _polars)(module, columns, list(rows))


def _values(rows: Sequence[Row], name: str, held: FieldType) -> list[Any]:
    """A column in the types that every library has."""
    values = [row.get(name) for row in rows]
    if held is FieldType.PRICE:
        return [None if value is None else float(value) for value in values]
    if held is FieldType.ENTRIES:
        return [None if value is None else orjson.dumps(value).decode() for value in values]
    if held is FieldType.TEXT:  # a Python string may hold what UTF-8 cannot
        return [value and value.encode(errors="backslashreplace").decode() for value in values]
    return values


def _pandas(pandas: Any, columns: Columns, rows: list[Row]) -> Any:
    frame = pandas.DataFrame(
        {
            name: pandas.Series(
                [row.get(name) for row in rows]
                if held is FieldType.ENTRIES
                else _values(rows, name, held),
                dtype=_PANDAS_TYPES[held],
            )
            for name, held in columns.items()
        }
    )
    times = pandas.to_datetime(frame["ts"].astype("int64"), unit="ns", utc=True)
    frame.insert(0, "time", times.dt.tz_convert(NEW_YORK))
    return frame


def _polars(polars: Any, columns: Columns, rows: list[Row]) -> Any:
    types = {
        FieldType.WHOLE: polars.Int64,
        FieldType.PRICE: polars.Float64,
        FieldType.FLAG: polars.Boolean,
    }
    frame = polars.DataFrame(
        [
            polars.Series(name, _values(rows, name, held), types.get(held, polars.String))
            for name, held in columns.items()
        ]
    )
    times = frame["ts"].cast(polars.Datetime("ns", "UTC")).dt.convert_time_zone(NEW_YORK.key)
    return frame.insert_column(0, times.alias("time"))


def arrow_table(arrow: Any, columns: Columns, rows: Sequence[Row]) -> Any:
    types = {
        FieldType.WHOLE: arrow.int64(),
        FieldType.PRICE: arrow.float64(),
        FieldType.FLAG: arrow.bool_(),
    }
    arrays = {
        name: arrow.array(_values(rows, name, held), types.get(held, arrow.string()))
        for name, held in columns.items()
    }
    return arrow.table({"time": arrays["ts"].cast(arrow.timestamp("ns", NEW_YORK.key))} | arrays)


@overload
def to_dataframe(
    events: Iterable[Event], library: Literal["pandas"] = ...
) -> "pandas.DataFrame": ...
@overload
def to_dataframe(events: Iterable[Event], library: Literal["polars"]) -> "polars.DataFrame": ...
def to_dataframe(events: Iterable[Event], library: str = "pandas") -> Any:
    """One row for each event, and always the same columns: `time`, then every event's fields.

    `time` is in New York's zone, prices are floats, and a field that an event lacks is missing.
    It needs the extra `pandas` or `polars`.
    """
    return frame_of(EVENT_FIELDS, (event.to_dict() for event in events), library)
