"""What stands for the files in a replay that has only simulated participants."""

from collections.abc import Iterator
from contextlib import ExitStack
from typing import Final

from arca.formats.recorded.recording import Recording
from arca.formats.recorded.records import CommandRecord, Record
from arca.formats.recorded.selection import Selection
from arca.protocol.commands import OUR_VENUE, Clock, ListSymbol
from arca.protocol.times import MINUTE
from arca.research.replay.cursor import Files

_WARM_UP: Final = 2 * MINUTE  # so that the start finds a book, and any auction its orders


class _BlankRecording(Recording):
    def __init__(self, records: list[Record]) -> None:
        self.name, self.readers = "the simulated market", []
        self._sources, self._named, self._opened = [], [], ExitStack()
        self._records = records

    def batches(self) -> Iterator[list[Record]]:
        return iter([self._records])


class BlankFiles(Files):
    """Lists the symbols here, with auctions, and lets the time pass from `start` to `end`."""

    def __init__(self, choice: Selection, start: int, end: int) -> None:
        super().__init__([], choice)
        self._start, self._end = start, end

    def open(self) -> Recording:
        symbols = self.choice.symbols or [self.choice.symbol_of("")]
        listings = [ListSymbol(symbol, OUR_VENUE, auctions=True) for symbol in symbols]
        records: list[Record] = [CommandRecord(self._start - _WARM_UP, each) for each in listings]
        return _BlankRecording([*records, CommandRecord(self._end, Clock())])

    open_again = open
