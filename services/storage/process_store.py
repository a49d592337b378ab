"""A process's store, as a node needs it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, Final

from arca.services.storage.segments import SEGMENT, Segment
from arca.services.storage.snapshots import SNAPSHOT
from arca.services.storage.store import Store

_OLD_BYTES_CHECKED: Final = 1 << 25  # so that a start does not take longer as the day goes on


class ProcessStore(Store):
    """Deletes the records that its snapshots cover, unless it `keeps_history` as a shard does."""

    def __init__(self, directory: Path, *, sync: bool, keeps_history: bool) -> None:
        super().__init__(directory, sync=sync)
        self._keeps_history = keeps_history

    def recover(self) -> tuple[Any | None, Iterator[bytes]]:
        recovered = super().recover()
        self._check_old_segments()
        return recovered

    def _check_old_segments(self) -> None:
        """Reads the segments that a snapshot covers, to find damage while there is a copy."""
        covered = max(SNAPSHOT.positions(self.directory), default=0)
        room = _OLD_BYTES_CHECKED
        for first in reversed(
            [each for each in SEGMENT.positions(self.directory) if each < covered]
        ):
            segment = Segment(self.directory, first)
            room -= segment.path.stat().st_size
            if room < 0:
                return
            for _ in segment:
                pass

    def snapshot(self, state: Any) -> None:
        super().snapshot(state)
        if not self._keeps_history:
            oldest = SNAPSHOT.positions(self.directory)[0]
            for first in SEGMENT.positions(self.directory):
                if first < oldest:
                    SEGMENT.path(self.directory, first).unlink()

    def snapshot_bytes(self) -> int:
        positions = SNAPSHOT.positions(self.directory)
        return SNAPSHOT.path(self.directory, positions[-1]).stat().st_size if positions else 0
