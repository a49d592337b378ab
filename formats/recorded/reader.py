"""What the readers share."""

from collections.abc import Container
from typing import Final, NamedTuple

from mypy_extensions import mypyc_attr

from arca.formats.recorded.records import Record
from arca.formats.text.numbers import quoted
from arca.formats.text.table import Table, plain_name
from arca.protocol.errors import CommandError
from arca.protocol.times import SECOND, stamp_text

BATCH: Final = 1000

_MOST_NOTES: Final = 30
_REMARKS: Final = ("index", "unnamed", "row", "note", "comment", "remark")
_MOST_DISORDER: Final = 5 * SECOND  # venues' clocks differ, and a tape may correct itself


class Venue(NamedTuple):
    """Whose orders a book holds, and the time of a clear that came before the first, or 0."""

    symbol: str
    publisher: int
    cleared_at: int


@mypyc_attr(allow_interpreted_subclasses=True)
class Reader:
    """Reads one file into records. `messages` counts all that it read, of any symbol and type."""

    def __init__(self, format: str, has_orders: bool) -> None:
        self.format = format
        self.has_orders = has_orders
        self.messages = 0
        self.notes: dict[str, int] = {}
        self.venues: dict[str, Venue] = {}  # by book, if the format names them
        self._latest = 0

    def note(self, sentence: str) -> None:
        """Tells the user of a guess or of something left out. "{count}" is how often it was."""
        if sentence in self.notes or len(self.notes) < _MOST_NOTES:
            self.notes[sentence] = self.notes.get(sentence, 0) + 1

    def read(self) -> list[Record] | None:
        """The next few records, perhaps none. None at the end of the file."""
        raise NotImplementedError

    def in_order(self, ts: int) -> int:
        if ts >= self._latest:
            self._latest = ts
        elif ts < self._latest - _MOST_DISORDER:
            raise CommandError(
                f"Time goes back from {stamp_text(self._latest)} to {stamp_text(ts)}: "
                "sort the file by time, or choose one --symbol if it is sorted by symbol."
            )
        return ts


class TableReader(Reader):
    def __init__(self, format: str, has_orders: bool, table: Table) -> None:
        super().__init__(format, has_orders)
        self.table = table

    def read(self) -> list[Record] | None:
        records: list[Record] = []
        try:
            for count in range(BATCH):
                row = self.table.next_row()
                if row is None:
                    return records if count else None
                self.messages += 1
                self.read_row(row, records)
        except CommandError as error:
            raise self.table.located(error) from None
        return records

    def read_row(self, row: list[str], records: list[Record]) -> None:
        raise NotImplementedError

    def note_other_columns(self, known: Container[str]) -> None:
        others = [
            quoted(heading)
            for heading in self.table.header
            if (name := plain_name(heading)) and name not in known and not name.startswith(_REMARKS)
        ]
        if others:
            self.note(f"Unknown columns are passed over: {', '.join(others):.400}.")


def require(columns: dict[str, int], names: str, format: str) -> None:
    for name in names.split():
        if name not in columns:
            raise CommandError(f'This looks like {format}, but has no column "{name}".')
