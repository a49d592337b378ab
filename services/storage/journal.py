"""An append-only journal of opaque records, numbered from 0, kept in a series of segments."""

import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from arca.services.storage.errors import Damaged, StorageError, write_failure
from arca.services.storage.files import sync_file, write_atomically
from arca.services.storage.headers import HEADER_SIZE
from arca.services.storage.segments import SEGMENT, Segment, frame_records

log = logging.getLogger("arca")


def segments_from(directory: Path, start: int) -> Iterator[Segment]:
    """The segment that holds record `start`, and the later ones. Read each before the next."""
    firsts = SEGMENT.positions(directory)
    earliest = max((first for first in firsts if first <= start), default=None)
    if earliest is None:
        raise missing_segment(directory, start)
    previous = None
    for first in firsts[firsts.index(earliest) :]:
        if previous is not None:
            _check_join(previous, first)
        previous = Segment(directory, first)
        yield previous


def missing_segment(directory: Path, first: int) -> StorageError:
    return StorageError(f"{SEGMENT.path(directory, first)} is missing from the journal.")


def check_sealed(segment: Segment) -> None:
    """For one that has been read to its end, and is not the last."""
    if segment.torn_bytes:
        cause = f"record {segment.position} is broken, and the journal goes on after it"
        raise Damaged(segment.path, segment.end, cause)


def _check_join(segment: Segment, next_first: int) -> None:
    check_sealed(segment)
    if segment.position != next_first:
        cause = f"it ends before record {segment.position}, but the next file has {next_first} on"
        raise Damaged(segment.path, segment.end, cause)


def read_journal(directory: Path, start: int = 0) -> Iterator[tuple[int, bytes]]:
    """Each record from `start` on, with its number. It changes nothing and needs no lock."""
    for segment in segments_from(directory, start):
        for number, record in enumerate(segment, segment.position):
            if number >= start:
                yield number, record


def create_segment(directory: Path, first: int) -> None:
    write_atomically(SEGMENT.path(directory, first), SEGMENT.header(first))


class JournalWriter:
    """Appends after a segment that has been read to its end."""

    def __init__(self, last: Segment, sync: bool) -> None:
        self.position = last.position
        self._sync = sync
        self._path = last.path
        self._end = last.end
        self._descriptor = -1
        self._rolling = False
        self._overhang = last.torn_bytes > 0
        if last.torn_bytes:
            where = {"file": str(last.path), "offset": last.end, "bytes": last.torn_bytes}
            log.warning("Dropped a torn last record", extra=where)
        # A killed process leaves records that were written but not synced, and recovery is
        # about to act on them.
        self.sync()

    def sync(self) -> None:
        self._write(b"", sync=True)

    def append(self, records: Sequence[bytes], sync: bool = False) -> None:
        """Store all of the records or, with a StorageError, none."""
        if self._rolling:
            self.roll()
        data = frame_records(self.position, records)
        self._write(data, sync or self._sync)
        self.position += len(records)

    def roll(self) -> None:
        """Seal the present segment, and begin the next."""
        path = SEGMENT.path(self._path.parent, self.position)
        if path == self._path:
            return
        self.sync()
        try:
            create_segment(path.parent, self.position)
        finally:
            # Once the new name exists, though perhaps not durably, the old file must not grow.
            self._rolling = path.exists()
        self.close()
        self._path, self._end, self._rolling = path, HEADER_SIZE, False

    def _write(self, data: bytes, sync: bool) -> None:
        try:
            if self._descriptor < 0:
                self._descriptor = os.open(self._path, os.O_WRONLY)
            if self._overhang:
                self._cut_back()
            written = 0
            while written < len(data):
                written += os.pwrite(self._descriptor, data[written:], self._end + written)
            if sync:
                sync_file(self._descriptor)
        except OSError as error:
            self._overhang = True
            with suppress(OSError):  # the next write tries again
                self._cut_back()
            raise write_failure(self._path, error) from None
        self._end += len(data)

    def _cut_back(self) -> None:
        os.ftruncate(self._descriptor, self._end)
        sync_file(self._descriptor)
        self._overhang = False

    def close(self) -> None:
        if self._descriptor >= 0:
            os.close(self._descriptor)
            self._descriptor = -1
