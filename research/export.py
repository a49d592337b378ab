"""Events as a table, one row each: CSV for a spreadsheet, or a pandas DataFrame."""

import csv
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TextIO

import orjson

from arca.protocol.errors import ArcaError
from arca.protocol.event_fields import EVENT_FIELDS, PRICES, FieldType
from arca.protocol.events import Event
from arca.protocol.times import NEW_YORK, SECOND, new_york

if TYPE_CHECKING:
    import pandas

_PANDAS_TYPES = {
    FieldType.TEXT: "string",
    FieldType.WHOLE: "Int64",
    FieldType.PRICE: "float64",
    FieldType.FLAG: "boolean",
    FieldType.ENTRIES: "object",
}
COLUMNS = {name: _PANDAS_TYPES[held] for name, held in EVENT_FIELDS.items()}
_POSITIONS = {name: position for position, name in enumerate(COLUMNS, start=1)}

# Where a spreadsheet would start a formula. Some split at semicolons or tabs despite the quotes.
_FORMULA = re.compile(
    r"(?:^|(?<=[;\t\r\n]))(?=[\s\x00\"]*[=+\-@\uff1d\uff0b\uff0d\uff20])|^(?=[\t\r])"
)


class CsvWriter:
    def __init__(self, file: TextIO) -> None:
        self._rows = csv.writer(file)
        self._rows.writerow(["time", *COLUMNS])
        self._second = -1
        self._second_text = ""

    def write(self, event: Event) -> None:
        row: list[Any] = [None] * (1 + len(COLUMNS))
        row[0] = self._time(event.ts)
        for name, value in event.to_dict().items():
            if isinstance(value, list):
                value = orjson.dumps(value).decode()
            if isinstance(value, str) and not value.isalnum() and name not in PRICES:
                value = _FORMULA.sub("'", value)
            row[_POSITIONS[name]] = value
        self._rows.writerow(row)

    def _time(self, ts: int) -> str:
        """ISO 8601 in New York. Converting is slow, and most events share their second."""
        second, fraction = divmod(ts, SECOND)
        if second != self._second:
            self._second, self._second_text = second, new_york(second * SECOND).isoformat()
        return f"{self._second_text[:19]}.{fraction:09d}{self._second_text[19:]}"


def to_dataframe(events: Iterable[Event]) -> "pandas.DataFrame":
    """One row for each event, and always the same columns: `time`, then every event's fields.

    `time` is in New York's zone, prices are floats, and a field that an event lacks is missing.
    It needs the `pandas` extra.
    """
    try:
        import pandas
    except ImportError:
        raise ArcaError(
            "to_dataframe needs pandas: install arca with the extra [pandas]."
        ) from None
    rows = [event.to_dict() for event in events]
    frame = pandas.DataFrame(
        {
            name: pandas.Series([row.get(name) for row in rows], dtype=dtype)
            for name, dtype in COLUMNS.items()
        }
    )
    times = pandas.to_datetime(frame["ts"].astype("int64"), unit="ns", utc=True)
    frame.insert(0, "time", times.dt.tz_convert(NEW_YORK))
    return frame
