"""A place in a recording. It holds one batch of records, however large the files are."""

import os
import stat
import weakref
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from itertools import islice
from typing import Any, Self

from arca.formats.recorded.recording import Recording
from arca.formats.recorded.records import Record
from arca.formats.recorded.selection import Selection
from arca.formats.text.source import FilePath
from arca.protocol.errors import ArcaError
from arca.protocol.times import NEVER


class Files:
    """What a replay reads, so that a fork or an explanation can read the same again."""

    def __init__(self, paths: Sequence[FilePath], choice: Selection) -> None:
        self.choice = choice
        self._names = [os.fspath(path) for path in paths]
        self._paths = [os.path.abspath(name) for name in self._names]
        self._stamps = [None if name == "-" else _stamp(name) for name in self._names]

    def open(self) -> Recording:
        return Recording(self._names, self.choice)

    def open_again(self) -> Recording:
        self.check()
        return Recording(self._paths, self.choice)

    def check(self) -> None:
        for name, path, stamp in zip(self._names, self._paths, self._stamps, strict=True):
            if stamp is None:
                pipe = "standard input" if name == "-" else name
                raise ArcaError(f"The recording must be read again, and {pipe} is no file.")
            if _stamp(path) != stamp:
                raise ArcaError(
                    f"The recording must be read again, and {name} has changed or gone."
                )


def _stamp(path: str) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return (status.st_size, status.st_mtime_ns) if stat.S_ISREG(status.st_mode) else None


class Cursor:
    """Hands the records out in order. A copy opens the files again when its batch runs out."""

    def __init__(self, files: Files, recording: Recording) -> None:
        self.files = files
        self.name = recording.name
        self.formats = sorted({reader.format for reader in recording.readers})
        self.messages = 0
        self.notes: list[str] = []
        self.last_ts = 0  # of the records read so far
        self.progress: Callable[[int, int], None] | None = None
        self._records: list[Record] = []
        self._place = 0
        self._batches_read = 0
        self._ended = False
        self._source: tuple[Recording, Iterator[list[Record]]] | None = None
        self._read_from(recording)

    def ahead(self) -> list[Record]:
        """Some of the records to come. None are left if it is empty."""
        return self._records[self._place :] if self.has_more() else []

    def take(self, limit: int) -> list[Record]:
        """The next records up to the time `limit`, or as many of them as are at hand."""
        if not self.has_more():
            return []
        start = self._place
        self._place = first_after(limit, self._records, start)
        return self._records[start : self._place]

    def has_more(self) -> bool:
        while self._place == len(self._records) and not self._ended:
            self._read_batch()
        return self._place < len(self._records)

    def close(self) -> None:
        if self._source is not None:
            self._close()

    def _read_from(self, recording: Recording) -> tuple[Recording, Iterator[list[Record]]]:
        self._close = weakref.finalize(self, recording.__exit__)
        self._source = recording, islice(recording.batches(), self._batches_read, None)
        return self._source

    def _read_batch(self) -> None:
        recording, batches = self._source or self._read_from(self.files.open_again())
        records = next(batches, None)
        self._batches_read += 1
        self._records, self._place, self._ended = records or [], 0, records is None
        self.messages, self.notes = recording.messages, recording.notes()
        if records:
            self.last_ts = max(self.last_ts, records[-1].ts)
        if self.progress is not None:
            self.progress(*recording.progress())

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        self.files.check()
        other = copy(self)  # records never change
        other._source = other.progress = None
        return other


def first_after(limit: int, records: list[Record], start: int = 0) -> int:
    """The place of the first record later than `limit`. Times may go back a little."""
    if limit < NEVER:
        for place in range(start, len(records)):
            if records[place].ts > limit:
                return place
    return len(records)
