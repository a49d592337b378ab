"""Cancel on disconnect. The shards store who has asked for it, so that it outlives the router."""

from typing import Any

from arca.protocol.times import MILLISECOND, NEVER
from arca.protocol.transport.messages import CancelOnDisconnect, Question
from arca.router.connections import Connection
from arca.router.shard_queue import Lane


class _Watch:
    def __init__(self, guard: CancelOnDisconnect, now: int) -> None:
        self.guard = guard
        self.timeout: int = guard.timeout_ms * MILLISECOND
        self.since = now
        self.armed = True
        self.connections: list[Connection] = []

    def ends_at(self) -> int:
        return max([self.since, *[each.heard_at for each in self.connections]]) + self.timeout


class Guards:
    def __init__(self, lanes: list[Lane]) -> None:
        self.wake_at = NEVER
        self._lanes = lanes
        self._watches: dict[str, _Watch] = {}
        self._fired: dict[Connection, list[_Watch]] = {}
        self._not_before = 0
        # Until every shard has said what it stores: the users of whom we know better.
        self._decided: set[str] = set()
        self._shards_to_hear = len(lanes)
        for lane in lanes:
            lane.send(Question("guards"))

    def restore(self, stored: dict[str, Any], now: int) -> None:
        for user, (timeout_ms, keep) in stored.items():
            if user not in self._decided:
                self._start(CancelOnDisconnect(user, timeout_ms, keep), now)
        self._shards_to_hear -= 1

    def turn_on(self, guard: CancelOnDisconnect, connection: Connection, now: int) -> None:
        watch = self._start(guard, now)
        if connection not in watch.connections:
            watch.connections.append(connection)

    def turn_off(self, user: str) -> None:
        if self._watches.pop(user, None) is not None or self._shards_to_hear:
            self._tell_shards(CancelOnDisconnect(user, 0, False))

    def hear(self, connection: Connection, now: int) -> None:
        """One that fell silent and now speaks again is guarded again."""
        if self._fired:
            for watch in self._fired.pop(connection, []):
                if self._watches.get(watch.guard.user) is watch and not watch.armed:
                    self._start(watch.guard, now)

    def forget(self, connection: Connection) -> None:
        self._fired.pop(connection, None)
        for user in connection.accounts:
            watch = self._watches.get(user)
            if watch is not None and connection in watch.connections:
                watch.connections.remove(connection)
                watch.since = max(watch.since, connection.heard_at)
                if not watch.armed and not watch.connections:
                    del self._watches[user]

    def excuse_silence(self, now: int) -> None:
        """The router has not been reading."""
        self._not_before = now

    def fire_due(self, now: int) -> None:
        self.wake_at = NEVER
        for watch in [watch for watch in self._watches.values() if watch.armed]:
            ends_at = max(watch.ends_at(), self._not_before + watch.timeout)
            if ends_at > now:
                self.wake_at = min(self.wake_at, ends_at)
            else:
                self._fire(watch)

    def _start(self, guard: CancelOnDisconnect, now: int) -> _Watch:
        watch = self._watches.get(guard.user)
        if watch is None or not watch.armed or watch.guard != guard:
            self._tell_shards(guard)
        if watch is None:
            watch = self._watches[guard.user] = _Watch(guard, now)
        watch.guard, watch.timeout = guard, guard.timeout_ms * MILLISECOND
        watch.since, watch.armed = now, True
        self.wake_at = min(self.wake_at, now + watch.timeout)
        return watch

    def _fire(self, watch: _Watch) -> None:
        user = watch.guard.user
        watch.armed = False
        self._tell_shards(CancelOnDisconnect(user, 0, watch.guard.keep_auction_orders, True))
        for connection in watch.connections:
            self._fired.setdefault(connection, []).append(watch)
        if not watch.connections:
            del self._watches[user]

    def _tell_shards(self, guard: CancelOnDisconnect) -> None:
        if self._shards_to_hear:
            self._decided.add(guard.user)
        for lane in self._lanes:
            lane.send(guard)
