"""A shard with its storage."""

from typing import Any, Final

from arca.services.runtime.node import Disk, StoredNode
from arca.services.shard.actor import Shard
from arca.services.shard.archive import ReportArchive

_ARCHIVE_BYTES: Final = 1 << 22


class ShardNode(StoredNode):
    """A shard also moves its reports to the archive, which a snapshot must find complete."""

    def __init__(self, shard: Shard, disk: Disk, archive: ReportArchive) -> None:
        super().__init__(shard, disk)
        self.archive_bytes = _ARCHIVE_BYTES
        self._shard = shard
        self._recent = shard.recent
        self._archive = archive

    def _restore(self, state: dict[str, Any] | None) -> None:
        self._archive.cut_back(0 if state is None else state["archived"])
        super()._restore(state)

    def _replay(self, record: bytes) -> None:
        super()._replay(record)
        self._archive_over(self.archive_bytes)

    def _must_sync(self) -> bool:
        return self._shard.must_sync

    def _tidy(self, now: int) -> None:
        self._archive_over(self.archive_bytes)
        super()._tidy(now)

    def _archive_over(self, size: int) -> None:
        if self._recent.size > size:
            self._archive.add(self._recent.rows())
            self._recent.clear()

    def _state(self) -> dict[str, Any]:
        self._archive_over(0)
        return super()._state() | {"archived": self._archive.size()}
