"""A table as a file, in the format that the file's name says."""

import csv
import gzip
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Final, TextIO

import orjson

from arca.protocol.errors import ArcaError
from arca.protocol.event_fields import FieldType
from arca.protocol.times import SECOND, new_york
from arca.research.export import Columns, Row, arrow_table, require

_PARQUET: Final = (".parquet", ".pq")
_TABLES: Final = (".csv", ".tsv", ".csv.gz", ".tsv.gz", *_PARQUET)
_PAGES: Final = (".html", ".htm")
# A name with any other ending, such as out.txt or /dev/stdout, claims no format.
_OTHER_FORMATS: Final = re.compile(
    r"\.(7z|arrow|avro|br|bz2|db|dbn|docx?|duckdb|feather|gz|h5|hdf5?|ipc|itch|jpe?g|jsonl?|lz4|mat"
    r"|md|ndjson|np[yz]|ods|orc|parq|pcap|pdf|pickle|pkl|png|rds|sqlite3?|svg|tar|tgz|toml"
    r"|xls[bmx]?|xml|xz|ya?ml|zip|zstd?)$"
)
_ROWS_IN_A_GROUP: Final = 50_000

# Where a spreadsheet would start a formula. Some split at semicolons or tabs despite the quotes.
_FORMULA = re.compile(
    r"(?:^|(?<=[;\t\r\n]))(?=[\s\x00\"]*[=+\-@\uff1d\uff0b\uff0d\uff20])|^(?=[\t\r])"
)


def page_path(path: Path, sources: Iterable[Path]) -> Path:
    name = path.name.lower()
    if name.endswith(_TABLES) or _OTHER_FORMATS.search(name):
        raise ArcaError(f"Will not write {path}: the report is HTML, so end its name in .html.")
    return _writable(path, sources)


def table_path(path: Path, sources: Iterable[Path] = ()) -> Path:
    name = path.name.lower()
    if not name.endswith(_TABLES) and (name.endswith(_PAGES) or _OTHER_FORMATS.search(name)):
        raise ArcaError(
            f"Will not write {path}: a table's name can end in .csv, .tsv, .csv.gz or .parquet."
        )
    if name.endswith(_PARQUET):
        _parquet()
    return _writable(path, sources)


def capture_path(path: Path, sources: Iterable[Path]) -> Path:
    name = path.name.lower()
    is_other = name.endswith((*_TABLES, *_PAGES, ".pcapng")) or _OTHER_FORMATS.search(name)
    if is_other and not name.endswith(".pcap"):
        raise ArcaError(
            f"Will not write {path}: a capture is plain pcap, so end its name in .pcap."
        )
    return _writable(path, sources)


def _writable(path: Path, sources: Iterable[Path]) -> Path:
    """Refuses a bad path now, and not after the work is done."""
    if path.is_dir():
        raise ArcaError(f"Cannot write {path}: it is a directory.")
    if not path.parent.is_dir():
        raise ArcaError(f"Cannot write {path}: there is no directory {path.parent}.")
    if path.is_file() and any(source.exists() and path.samefile(source) for source in sources):
        raise ArcaError(f"Will not write {path}: it is one of the files being read.")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise ArcaError(f"Cannot write {path}: permission denied.")
    return path


def write_table(path: Path, columns: Columns, rows: Iterable[Row]) -> None:
    with open_table(path, columns) as write:
        for row in rows:
            write(row)


@contextmanager
def open_table(path: Path, columns: Columns) -> Iterator[Callable[[Row], None]]:
    """Gives the function that writes a row. `path` has passed `table_path`."""
    name = path.name.lower()
    if name.endswith(_PARQUET):
        writer = _ParquetWriter(path, columns)
        try:
            yield writer.write
        finally:
            writer.close()
        return
    opener: Callable[..., TextIO] = gzip.open if name.endswith(".gz") else open
    with opener(path, "wt", encoding="utf-8", errors="backslashreplace", newline="") as file:
        tabs = name.removesuffix(".gz").endswith(".tsv")
        yield CsvWriter(file, columns, "\t" if tabs else ",").write


class CsvWriter:
    def __init__(self, file: TextIO, columns: Columns, separator: str = ",") -> None:
        self._rows = csv.writer(file, delimiter=separator)
        self._rows.writerow(["time", *columns])
        self._places = {name: place for place, name in enumerate(columns, start=1)}
        self._prices = {name for name, held in columns.items() if held is FieldType.PRICE}
        self._second = -1
        self._second_text = ""

    def write(self, row: Row) -> None:
        cells: list[Any] = [None] * (1 + len(self._places))
        cells[0] = self._time(row["ts"])
        for name, value in row.items():
            if isinstance(value, list):
                value = orjson.dumps(value).decode()
            if isinstance(value, str) and not value.isalnum() and name not in self._prices:
                value = _FORMULA.sub("'", value)
            cells[self._places[name]] = value
        self._rows.writerow(cells)

    def _time(self, ts: int) -> str:
        """ISO 8601 in New York. Converting is slow, and most events share their second."""
        second, fraction = divmod(ts, SECOND)
        if second != self._second:
            self._second, self._second_text = second, new_york(second * SECOND).isoformat()
        return f"{self._second_text[:19]}.{fraction:09d}{self._second_text[19:]}"


def _parquet() -> tuple[Any, Any]:
    return require("pyarrow", "parquet", "Parquet"), require(
        "pyarrow.parquet", "parquet", "Parquet"
    )


class _ParquetWriter:
    def __init__(self, path: Path, columns: Columns) -> None:
        self._arrow, parquet = _parquet()
        self._columns = columns
        self._rows: list[Row] = []
        self._file = path.open("wb")  # pyarrow would take some names for addresses
        self._writer = parquet.ParquetWriter(self._file, self._table().schema)

    def write(self, row: Row) -> None:
        self._rows.append(row)
        if len(self._rows) >= _ROWS_IN_A_GROUP:
            self._writer.write_table(self._table())

    def close(self) -> None:
        with self._file, self._writer:
            if self._rows:
                self._writer.write_table(self._table())

    def _table(self) -> Any:
        rows, self._rows = self._rows, []
        return arrow_table(self._arrow, self._columns, rows)
