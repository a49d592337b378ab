"""One process's directory: a journal, and snapshots that shorten its replay."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from arca.services.storage.errors import StorageError, write_failure
from arca.services.storage.files import remove_drafts
from arca.services.storage.journal import JournalWriter, create_segment
from arca.services.storage.lock import DirectoryLock
from arca.services.storage.marks import MARK, MarkWriter, this_boot
from arca.services.storage.recovery import Recovery
from arca.services.storage.segments import SEGMENT
from arca.services.storage.snapshots import SNAPSHOT, write_snapshot


class Store:
    def __init__(self, directory: Path, *, sync: bool = True) -> None:
        self.directory = directory
        self.epoch = 0
        self.loss_accepted = False  # recovery ended where records were lost, and may go on
        self._sync = sync
        self._marks: MarkWriter | None = None
        self._writer: JournalWriter | None = None
        self._lock = DirectoryLock(directory)

    def recover(self) -> tuple[Any | None, Iterator[bytes]]:
        """The newest snapshot's state, if any, and the records after it. Read them all."""
        remove_drafts(self.directory)
        if not SEGMENT.positions(self.directory) and not SNAPSHOT.positions(self.directory):
            create_segment(self.directory, 0)
        recovery = Recovery(self.directory)
        return recovery.take_state(), self._replay(recovery)

    def _replay(self, recovery: Recovery) -> Iterator[bytes]:
        yield from recovery.records()
        if loss := recovery.loss():
            raise loss
        self._writer = JournalWriter(recovery.last, self._sync)
        self.epoch, self.loss_accepted = recovery.mark.epoch, recovery.loss_accepted
        recovery.mark.unsynced_in_boot = 0 if self._sync else this_boot()
        try:
            self._marks = MarkWriter(self.directory, recovery.mark)
            self._marks.write(sync=True)
        except OSError as error:
            raise write_failure(self.directory / MARK.name, error) from None

    @property
    def _journal(self) -> JournalWriter:
        if self._writer is None:
            raise RuntimeError("A store is usable from the end of recover() until close().")
        return self._writer

    @property
    def position(self) -> int:
        """How many records have ever been appended."""
        return self._journal.position

    def acknowledge(self, epoch: int, spare: int = 0) -> None:
        """Notes that results of the records so far may leave, but for the last `spare` ones."""
        assert self._marks is not None
        mark, is_new_epoch = self._marks.mark, epoch != self.epoch
        if self.position - spare > mark.records:
            mark.records, mark.loss_accepted = self.position - spare, False
        mark.epoch = self.epoch = epoch
        with suppress(OSError):  # the records are stored, and the mark may count too few
            self._marks.write(sync=is_new_epoch)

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
        if self._marks is not None:
            if not self._sync:
                with suppress(StorageError, OSError):
                    self._journal.sync()
                    self._marks.mark.unsynced_in_boot = 0
                    self._marks.write(sync=True)
            self._marks.close()
            self._marks = None
        if self._writer is not None:
            self._writer.close()
            self._writer = None
        self._lock.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
