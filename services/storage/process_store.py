"""A process's store, as a node needs it."""

import logging
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, Final

from arca.services.storage.dropping import drop_before
from arca.services.storage.errors import Damaged, StorageError
from arca.services.storage.files import remove_file, write_atomically
from arca.services.storage.forked import ForkedWrite
from arca.services.storage.journal import check_sealed
from arca.services.storage.segments import SEGMENT, Segment
from arca.services.storage.snapshots import SNAPSHOT, START, encode_snapshot, remove_old_snapshots
from arca.services.storage.store import Store

_OLD_BYTES_CHECKED: Final = 1 << 25  # so that a start does not take longer as the day goes on
_SMALL_STORE_BYTES: Final = 1 << 18  # such a state is written in less time than a fork takes
_REMEDY: Final = (
    "Restore that file, or move it away: the snapshot has its orders, but their history is lost."
)

log = logging.getLogger("arca")


class ProcessStore(Store):
    """Deletes the records that its snapshots cover, unless it `keeps_history` as a shard does."""

    def __init__(self, directory: Path, *, sync: bool, keeps_history: bool) -> None:
        super().__init__(directory, sync=sync)
        self._keeps_history = keeps_history
        self._writing: ForkedWrite | None = None

    def recover(self) -> tuple[Any | None, Iterator[bytes]]:
        recovered = super().recover()
        self._check_old_segments()
        return recovered

    def _check_old_segments(self) -> None:
        """Reads the segments that a snapshot covers, to find damage while there is a copy."""
        covered = max(SNAPSHOT.positions(self.directory), default=0)
        room = _OLD_BYTES_CHECKED
        firsts = [each for each in SEGMENT.positions(self.directory) if each <= covered]
        for first, next_first in reversed(list(pairwise(firsts))):
            segment = Segment(self.directory, first)
            room -= segment.path.stat().st_size
            if room < 0:
                return
            try:
                for _ in segment:
                    pass
                check_sealed(segment)
            except Damaged as damage:
                raise StorageError(f"{damage} {_REMEDY}") from None
            if segment.position != next_first:  # as it is after that remedy
                gap = {"file": str(segment.path), "first": segment.position, "last": next_first - 1}
                log.warning("Old records are missing: the snapshot has their state", extra=gap)

    def snapshot(self, state: Any) -> None:
        self.abandon_snapshot()
        super().snapshot(state)
        self._remove_covered()

    def begin_snapshot(self, state: Callable[[], Any], is_start: bool = False) -> None:
        """Has `state()`, as it is now, stored in the background. A start is kept until dropped."""
        self.abandon_snapshot()
        self._journal.roll()
        position = self.position
        kinds = (START, SNAPSHOT) if is_start else (SNAPSHOT,)
        paths = [kind.path(self.directory, position) for kind in kinds]
        if not self._is_small():
            try:
                self._writing = ForkedWrite(paths, lambda: encode_snapshot(position, state()))
                return
            except OSError as error:
                log.warning("Pausing for a snapshot", extra={"cause": error.strerror})
        chunks = encode_snapshot(position, state())
        for path in paths:
            write_atomically(path, *chunks)

    def _is_small(self) -> bool:
        """Goes by the last snapshot and the records since, which together hold the state."""
        covered = max(SNAPSHOT.positions(self.directory), default=0)
        since = [first for first in SEGMENT.positions(self.directory) if first >= covered]
        size = sum(SEGMENT.path(self.directory, first).stat().st_size for first in since)
        return size + self.snapshot_bytes() < _SMALL_STORE_BYTES

    def finish_snapshot(self) -> bool:
        """Whether the one that was begun is stored. After a StorageError it never will be."""
        writing, self._writing = self._writing, None
        if writing is not None and not writing.finish():
            self._writing = writing
            return False
        remove_old_snapshots(self.directory)
        self._remove_covered()
        return True

    def abandon_snapshot(self) -> None:
        if self._writing is not None:
            self._writing.abandon()
            self._writing = None

    def drop_before(self, position: int) -> Iterator[None]:
        return drop_before(self.directory, position)

    def close(self) -> None:
        self.abandon_snapshot()
        super().close()

    def _remove_covered(self) -> None:
        if not self._keeps_history:
            oldest = SNAPSHOT.positions(self.directory)[0]
            for first in SEGMENT.positions(self.directory):
                if first < oldest:
                    remove_file(SEGMENT.path(self.directory, first))

    def snapshot_bytes(self) -> int:
        positions = SNAPSHOT.positions(self.directory)
        return SNAPSHOT.path(self.directory, positions[-1]).stat().st_size if positions else 0
