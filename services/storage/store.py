"""One process's directory: a journal, and snapshots that shorten its replay."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Self

from arca.services.storage.files import remove_drafts
from arca.services.storage.journal import (
    JournalWriter,
    create_segment,
    missing_segment,
    segments_from,
)
from arca.services.storage.lock import DirectoryLock
from arca.services.storage.segments import SEGMENT
from arca.services.storage.snapshots import latest_snapshot, write_snapshot


class Store:
    def __init__(self, directory: Path, *, sync: bool = True) -> None:
        self.directory = directory
        self._sync = sync
        self._writer: JournalWriter | None = None
        self._lock = DirectoryLock(directory)

    def recover(self) -> tuple[Any | None, Iterator[bytes]]:
        """The newest snapshot's state, if any, and the records after it. Read them all."""
        remove_drafts(self.directory)
        snapshot = latest_snapshot(self.directory)
        position, state = snapshot or (0, None)
        firsts = SEGMENT.positions(self.directory)
        if snapshot is None and not firsts:
            create_segment(self.directory, 0)
        elif position not in firsts:
            raise missing_segment(self.directory, position)
        return state, self._replay(position)

    def _replay(self, position: int) -> Iterator[bytes]:
        for segment in segments_from(self.directory, position):
            yield from segment
        self._writer = JournalWriter(segment, self._sync)

    @property
    def _journal(self) -> JournalWriter:
        if self._writer is None:
            raise RuntimeError("A store is usable from the end of recover() until close().")
        return self._writer

    @property
    def position(self) -> int:
        """How many records have ever been appended."""
        return self._journal.position

    def was_torn(self) -> bool:
        """Whether recovery ended where a torn record was dropped, at this start or an earlier."""
        return self._journal.follows_tear

    def append(self, records: Sequence[bytes], sync: bool = False) -> None:
        """One write and one sync. A StorageError keeps none; a crash may keep the first few.

        `sync` syncs these even in a store that does not sync.
        """
        if records:
            self._journal.append(records, sync)

    def snapshot(self, state: Any) -> None:
        """Store the state that all the records so far lead to."""
        # The segment comes first, so that a snapshot without one always means a lost file.
        self._journal.roll()
        write_snapshot(self.directory, self.position, state)

    def close(self) -> None:
        if self._writer is not None:
            self._writer.close()
            self._writer = None
        self._lock.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
