"""A shard with its storage."""

import logging
from collections.abc import Callable, Iterator
from typing import Any, Final, TypeVar

from arca.protocol.errors import ArcaError
from arca.services.runtime.node import Disk, StoredNode
from arca.services.shard.actor import Shard
from arca.services.shard.archive import UNCHECKED, ArchiveDamaged, ReportArchive
from arca.services.shard.loss import describe_loss
from arca.services.shard.rebuilding import History, ends_of, migrate, rebuild
from arca.services.storage.errors import RecordsLost, StorageError

_ARCHIVE_BYTES: Final = 1 << 22

T = TypeVar("T")

log = logging.getLogger("arca")


class ShardNode(StoredNode):
    """A shard also moves its reports to the archive, which a snapshot must find complete."""

    def __init__(self, shard: Shard, disk: Disk, archive: ReportArchive, history: History) -> None:
        super().__init__(shard, disk)
        self.archive_bytes = _ARCHIVE_BYTES
        self._shard = shard
        self._recent = shard.recent
        self._recent.read_archive = self._read_archive
        self._archive = archive
        self._history = history
        self._failure = ""  # of the last rebuild, which is not tried again for each question

    def recover(self, clock: Callable[[], int]) -> None:
        try:
            super().recover(clock)
        except RecordsLost as lost:
            raise describe_loss(lost, self._shard.books.market) from None

    def _restore(self, state: dict[str, Any] | None) -> None:
        super()._restore(state)
        self._archive.exchange = self._shard.books.exchange
        self._archive.ends = ends_of(self._shard)
        self._mending(self._resume_archive)

    def _resume_archive(self) -> None:
        archive = self._archive
        if archive.version() == UNCHECKED:
            migrate(archive, self._history)
        archive.resume(archive.exchange, archive.ends)

    def _mending(self, use: Callable[[], T]) -> T:
        """Uses the archive, and if that meets damage, uses it again once it is rebuilt."""
        try:
            return use()
        except ArchiveDamaged as damage:
            self._rebuild(damage)
            return use()

    def _rebuild(self, damage: ArchiveDamaged) -> None:
        if self._failure:
            raise StorageError(self._failure)
        log.error(
            "REBUILDING the archive of reports from the journal", extra={"cause": str(damage)}
        )
        try:
            rebuild(self._archive, self._history)
        except ArcaError as failure:
            self._failure = f"{damage} It cannot be rebuilt: {failure}"
            log.error("Could not rebuild the archive", extra={"cause": str(failure)})
            raise StorageError(self._failure) from None
        log.warning("Rebuilt the archive")

    def _read_archive(self, user: str, symbol: str, after: int) -> Iterator[tuple[int, bytes]]:
        try:
            for row in self._archive.read(user, symbol, after):
                yield row
                after = row[0]
        except ArchiveDamaged as damage:
            self._rebuild(damage)
            yield from self._archive.read(user, symbol, after)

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
            self._archive.exchange = self._shard.books.exchange
            self._mending(lambda: self._archive.add(self._recent.rows()))
            self._recent.clear()
            self._failure = ""  # there is room on the disk, at least

    def _prepare_state(self) -> Callable[[], dict[str, Any]]:
        self._archive_over(0)
        return super()._prepare_state()
