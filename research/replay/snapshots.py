"""The displayed book by levels, at even intervals."""

from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import Final

from arca.protocol.commands import Command
from arca.protocol.errors import ArcaError
from arca.protocol.event_fields import FieldType
from arca.protocol.events import Event
from arca.protocol.prices import wire_price
from arca.protocol.public import Depth
from arca.protocol.times import NEVER, stamp_text
from arca.research.export import Columns, Row
from arca.research.report.timeline import DisplayedBook, Levels

MOST_LEVELS: Final = 100
MOST_NUMBERS: Final = 25_000_000  # 200 MB

_LEVEL: Final = {
    "bid": FieldType.PRICE,
    "bid_qty": FieldType.WHOLE,
    "ask": FieldType.PRICE,
    "ask_qty": FieldType.WHOLE,
}


@dataclass(slots=True)
class SnapshotTable:
    """A row of `numbers` is a time, a place in `symbols`, and then each level's four."""

    levels: int
    symbols: list[str] = field(default_factory=list)
    numbers: "array[int]" = field(default_factory=lambda: array("q"))

    @property
    def columns(self) -> Columns:
        return {"ts": FieldType.WHOLE, "symbol": FieldType.TEXT} | {
            f"{name}_{level + 1}": held
            for level in range(self.levels)
            for name, held in _LEVEL.items()
        }

    def rows(self) -> Iterator[Row]:
        names = list(self.columns)
        for start in range(0, len(self.numbers), len(names)):
            ts, symbol, *numbers = self.numbers[start : start + len(names)]
            cells = [each if place % 2 else wire_price(each) for place, each in enumerate(numbers)]
            yield dict(zip(names, [ts, self.symbols[symbol], *cells], strict=True))


class Snapshots:
    """Listens to a replay from its first event. A snapshot includes the events of its instant."""

    def __init__(self, every: int, levels: int) -> None:
        if type(levels) is not int or not 1 <= levels <= MOST_LEVELS:
            raise ArcaError(f"The levels must be from 1 to {MOST_LEVELS}, not {levels!r:.40}.")
        self._every = every
        self._table = SnapshotTable(levels)
        self._books: dict[str, DisplayedBook] = {}
        self._due = 0
        self._full_at = 0

    def start_at(self, ts: int) -> None:
        self._due = max(self._due, ts + -ts % self._every)

    def listen(self, command: Command, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, Depth):
                if event.ts > self._due:
                    self._take_before(event.ts)
                if event.symbol not in self._books:
                    self._books[event.symbol] = DisplayedBook()
                    self._table.symbols.append(event.symbol)
                self._books[event.symbol].update(event)

    def _take_before(self, ts: int) -> None:
        rows = [self._numbers(book) for book in self._books.values()]
        numbers = self._table.numbers
        while rows and self._due < ts:
            if len(numbers) >= MOST_NUMBERS:
                self._full_at, self._due = self._due, NEVER
                return
            for symbol, row in enumerate(rows):
                numbers.extend((self._due, symbol, *row))
            self._due += self._every
        self.start_at(ts)

    def _numbers(self, book: DisplayedBook) -> list[int]:
        levels = self._table.levels
        ladder, empty = book.ladder(0, levels), [(0, 0)] * levels
        sides: list[Levels] = [(side + empty)[:levels] for side in (ladder.bids, ladder.asks)]
        return list(chain.from_iterable(bid + ask for bid, ask in zip(*sides, strict=True)))

    def finish(self, end: int) -> tuple[SnapshotTable, list[str]]:
        """The table up to `end`, and its notes."""
        self._take_before(end + 1)
        table, width = self._table, len(self._table.columns)
        while table.numbers and table.numbers[-width] > end:
            del table.numbers[-width:]
        if not 0 < self._full_at <= end:
            return table, []
        return table, [
            f"The snapshots stop before {stamp_text(self._full_at)}, as they had filled "
            f"{MOST_NUMBERS * 8 // 10**6} MB: ask for fewer levels, or a longer interval."
        ]
