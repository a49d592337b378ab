"""A process's store, as a node needs it."""

from pathlib import Path
from typing import Any

from arca.services.storage.segments import SEGMENT
from arca.services.storage.snapshots import SNAPSHOT
from arca.services.storage.store import Store


class ProcessStore(Store):
    """Only a shard `keeps_history`: the others' old records follow from the shards'."""

    def __init__(self, directory: Path, *, sync: bool, keeps_history: bool) -> None:
        super().__init__(directory, sync=sync)
        self._keeps_history = keeps_history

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
