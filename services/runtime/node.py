"""An actor with its storage. Nothing that it has worked out leaves before its record is stored."""

import logging
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Final, Protocol

from arca.protocol.errors import ArcaError
from arca.protocol.times import NEVER, SECOND
from arca.protocol.transport.actor import Actor, Poisoned, StoredActor
from arca.protocol.transport.links import Outgoing
from arca.services.storage.errors import StorageError

FORMAT: Final = 1

_RETRY: Final = SECOND // 2
_RETRY_SNAPSHOT: Final = 10 * SECOND
_CHECK_SNAPSHOT: Final = SECOND // 50

log = logging.getLogger("arca")


class Disk(Protocol):
    epoch: int
    loss_accepted: bool

    def recover(self) -> tuple[Any | None, Iterator[bytes]]: ...

    def append(self, records: Sequence[bytes], sync: bool = False) -> None: ...

    def acknowledge(self, epoch: int, spare: int = 0) -> None: ...

    def snapshot(self, state: Any) -> None: ...

    def begin_snapshot(self, state: Callable[[], Any], is_start: bool = False) -> None: ...

    def finish_snapshot(self) -> bool: ...

    def snapshot_bytes(self) -> int: ...

    def drop_before(self, position: int) -> Iterator[None]: ...

    @property
    def position(self) -> int: ...


def checked_state(state: Any, name: str) -> dict[str, Any] | None:
    """What a snapshot holds, with the actor's own state under "actor"."""
    if isinstance(state, bytes):  # release 0.1.0 stored the FIX gateway's with no wrapper
        return {"format": 1, "actor": state}
    if state is not None and state["format"] > FORMAT:
        raise ArcaError(f"The snapshot of {name} needs a newer release.")
    return None if state is None else dict(state)


class Node:
    """Gives an actor its turns. This one is for an actor that stores nothing."""

    def __init__(self, actor: Actor) -> None:
        self.actor = actor

    def turn(self, now: int) -> list[Outgoing]:
        self.actor.work(now)
        return self.actor.speak(now)

    def tidy(self, now: int) -> None:
        """Does any slow work, after a turn's messages have left."""

    def wake_at(self) -> int:
        return self.actor.wake_at()

    def stop(self, now: int) -> None:
        """Stops cleanly."""


class StoredNode(Node):
    """Stores each turn's record. While one cannot be stored the actor does no more work."""

    actor: StoredActor

    def __init__(self, actor: StoredActor, disk: Disk) -> None:
        super().__init__(actor)
        self.spare_copies = 0  # after each record, for an actor that can replay one twice
        self._disk = disk
        self._unstored: bytes | None = None
        self._retry_at = NEVER
        self._tidy_at = 0
        self._snapshot_bytes = 0
        self._owes_snapshot = False
        self._check_snapshot_at = NEVER  # unless one is being written

    def recover(self, clock: Callable[[], int]) -> None:
        state, records = self._disk.recover()
        self._restore(checked_state(state, self.actor.links.name))
        del state
        for record in records:
            self._replay(record)
        self._snapshot_bytes = self._disk.snapshot_bytes()
        self.actor.links.epoch = self._disk.epoch
        self._acknowledge()  # a killed process may have stored a record whose results now leave
        if self._disk.loss_accepted:
            log.error("Going on without the records that were LOST, as the operator has accepted")
        self.actor.start(clock(), self._disk.loss_accepted)

    def _acknowledge(self) -> None:
        self._disk.acknowledge(self.actor.links.epoch, self.spare_copies)

    def _restore(self, state: dict[str, Any] | None) -> None:
        if state is not None:
            self.actor.restore(state["actor"])

    def _replay(self, record: bytes) -> None:
        self.actor.replay(record)

    def turn(self, now: int) -> list[Outgoing]:
        if self._unstored is not None and now >= self._retry_at:
            self._store(self._unstored, now)
        if self._unstored is None:
            try:
                self._store(self.actor.work(now), now)
            except Poisoned as poisoned:
                self._disk.append([poisoned.record])
                raise
        if self.actor.links.epoch != self._disk.epoch:  # a peer on another host has had a loss
            self._acknowledge()
        return self.actor.speak(now)

    def _must_sync(self) -> bool:
        return False

    def _store(self, record: bytes | None, now: int) -> None:
        if record is None:
            return
        links = self.actor.links
        try:
            self._disk.append([record] * (1 + self.spare_copies), self._must_sync())
        except StorageError as failure:
            if not links.problem:
                log.error("Stopped acknowledging", extra={"cause": str(failure)})
            links.set_problem(str(failure))
            self._unstored, self._retry_at = record, now + _RETRY
            return
        if self._unstored is not None:
            log.warning("Acknowledging again")
            self._unstored = None
            links.set_problem("")
        self._acknowledge()
        links.commit()

    def wake_at(self) -> int:
        if self._unstored is None:
            return min(self.actor.wake_at(), max(self._check_snapshot_at, self._tidy_at))
        return min(self._retry_at, self.actor.links.speak_at())

    def tidy(self, now: int) -> None:
        if self._unstored is not None or now < self._tidy_at:
            return
        try:
            self._tidy(now)
        except StorageError as failure:
            log.error("Could not take a snapshot", extra={"cause": str(failure)})
            self._tidy_at = now + _RETRY_SNAPSHOT

    def _tidy(self, now: int) -> None:
        if self._check_snapshot_at == NEVER:
            if self._owes_snapshot or self.actor.wants_snapshot(self._snapshot_bytes):
                self._begin_snapshot(now)
        elif self._check_snapshot_at <= now:
            self._check_snapshot(now)

    def _begin_snapshot(self, now: int, is_start: bool = False) -> None:
        """Replaces any that is being written. Work goes on meanwhile, in a new file of records."""
        self._store(self.actor.last_record(now), now)
        if self._unstored is None:
            self._owes_snapshot, self._check_snapshot_at = True, NEVER
            self._disk.begin_snapshot(self._prepare_state(), is_start)
            self.actor.took_snapshot()
            self._check_snapshot(now)

    def _check_snapshot(self, now: int) -> None:
        self._check_snapshot_at = NEVER
        if self._disk.finish_snapshot():
            self._finished_snapshot()
        else:
            self._check_snapshot_at = now + _CHECK_SNAPSHOT

    def _finished_snapshot(self) -> None:
        self._owes_snapshot = False
        self._snapshot_bytes = self._disk.snapshot_bytes()

    def stop(self, now: int) -> None:
        """Takes a snapshot, so that the next start, even of another release, replays nothing."""
        if self._unstored is None:
            self._store(self.actor.last_record(now), now)
        if self._unstored is None:
            self._check_snapshot_at = NEVER
            self._disk.snapshot(self._prepare_state()())
            self._snapshot_bytes = self._disk.snapshot_bytes()
            self.actor.took_snapshot()

    def _prepare_state(self) -> Callable[[], dict[str, Any]]:
        """What it gives may run in a forked child, so that must only read the process's memory."""
        return lambda: {"format": FORMAT, "actor": self.actor.dump()}
