"""A shard that keeps only so many trading days of its journal and its reports.

As each day begins it takes a snapshot that is kept, a start. History begins at the oldest of those.
"""

import logging
from collections.abc import Callable, Iterator
from typing import Any, Final, NamedTuple

from arca.protocol.times import MILLISECOND, NEVER, SECOND
from arca.protocol.transport.messages import Requests, read_input, read_shard_record
from arca.services.runtime.node import Disk
from arca.services.shard.actor import Shard
from arca.services.shard.archive import ReportArchive
from arca.services.shard.node import ShardNode
from arca.services.shard.rebuilding import History
from arca.services.storage.errors import StorageError

_BETWEEN_STEPS: Final = 5 * MILLISECOND
_RETRY: Final = 10 * SECOND

log = logging.getLogger("arca")


class Day(NamedTuple):
    """A day's start, stored by position."""

    midnight: int
    position: int
    is_whole: bool  # none of the day's requests came before it


def days_to_keep(days: list[Day], count: int) -> list[Day]:
    """The last `count`, and one more if that is where the first of them truly begins."""
    kept = days[-count:]
    return kept if kept[0].is_whole else days[-count - 1 :]


class DroppingShardNode(ShardNode):
    def __init__(
        self, shard: Shard, disk: Disk, archive: ReportArchive, history: History, keep_days: int
    ) -> None:
        super().__init__(shard, disk, archive, history)
        self._keep_days = keep_days
        self._days: list[Day] = []
        self._days_once_stored: list[Day] | None = None  # while a start is being written
        self._has_traded = False  # on a day that has no start yet
        self._steps: Iterator[None] | None = None
        self._step_at = NEVER

    def recover(self, clock: Callable[[], int]) -> None:
        super().recover(clock)
        self._has_traded = self._lacks_start(self._days)
        self._plan_dropping()

    def _restore(self, state: dict[str, Any] | None) -> None:
        super()._restore(state)
        self._days = [Day(*day) for day in (state or {}).get("days", [])]

    def _midnight(self) -> int:
        timetable = self._shard.books.market.context.timetable
        return 0 if timetable is None else timetable.midnight

    def _lacks_start(self, days: list[Day]) -> bool:
        return self._midnight() > (days[-1].midnight if days else 0)

    def _store(self, record: bytes | None, now: int) -> None:
        if record is not None and not self._has_traded and self._lacks_start(self._days):
            items = [entry[-1] for entry in read_shard_record(record).entries]
            self._has_traded = any(
                item and isinstance(read_input(item), Requests) for item in items
            )
        super()._store(record, now)

    def wake_at(self) -> int:
        return min(super().wake_at(), self._step_at)

    def tidy(self, now: int) -> None:
        super().tidy(now)
        if self._step_at <= now:  # on a full disk too, as it makes room
            try:
                self._drop_some(now)
            except StorageError as failure:
                log.error("Could not drop old days", extra={"cause": str(failure)})
                self._step_at = now + _RETRY

    def _tidy(self, now: int) -> None:
        if self._check_snapshot_at == NEVER:
            self._days_once_stored = None
        if self._lacks_start(self._days_once_stored or self._days):
            today = Day(self._midnight(), self._disk.position, not self._has_traded)
            self._days_once_stored = days_to_keep([*self._days, today], self._keep_days)
            self._begin_snapshot(now, is_start=True)
        super()._tidy(now)

    def _finished_snapshot(self) -> None:
        super()._finished_snapshot()
        if self._days_once_stored is not None:
            self._days, self._days_once_stored = self._days_once_stored, None
            self._has_traded = False
            self._plan_dropping()

    def _plan_dropping(self) -> None:
        self._steps, self._step_at = None, NEVER
        if len(self._days) >= self._keep_days:
            self._days = days_to_keep(self._days, self._keep_days)
            if self._days[0].is_whole or len(self._days) > self._keep_days:
                self._step_at = 0

    def _drop_some(self, now: int) -> None:
        """One short step, so that orders are matched in between."""
        steps, self._steps = self._steps or self._drop_before(self._days[0]), None
        for _ in steps:
            self._steps, self._step_at = steps, now + _BETWEEN_STEPS
            return
        self._step_at = NEVER

    def _drop_before(self, day: Day) -> Iterator[None]:
        yield from self._disk.drop_before(day.position)
        while self._mending(lambda: self._archive.drop_before(day.midnight)):
            yield

    def stop(self, now: int) -> None:
        self._days_once_stored = None
        super().stop(now)

    def _prepare_state(self) -> Callable[[], dict[str, Any]]:
        state, days = super()._prepare_state(), self._days_once_stored or self._days
        return lambda: state() | {"days": days}
