"""Cancel on disconnect. The shards store who has asked for it, so that it outlives the router."""

from typing import Any

from arca.protocol.times import MILLISECOND, NEVER
from arca.protocol.transport.messages import CancelOnDisconnect, Question
from arca.router.connections import Connection
from arca.router.shard_queue import ShardQueue


class _Timer:
    """One user's timeout, which runs from the last frame on any of their connections."""

    def __init__(self, setting: CancelOnDisconnect, now: int) -> None:
        self.setting = setting
        self.timeout: int = setting.timeout_ms * MILLISECOND
        self.since = now
        self.armed = True
        self.connections: list[Connection] = []

    def ends_at(self) -> int:
        return max([self.since, *[each.heard_at for each in self.connections]]) + self.timeout


class DisconnectTimers:
    """Has the shards cancel a user's orders once the user has been silent for their timeout."""

    def __init__(self, queues: list[ShardQueue]) -> None:
        self.wake_at = NEVER
        self._queues = queues
        self._timers: dict[str, _Timer] = {}
        self._fired: dict[Connection, list[_Timer]] = {}
        self._not_before = 0
        # Until every shard has said what it stores: the users whose setting has changed since.
        self._changed: set[str] = set()
        self._shards_to_hear = len(queues)
        for queue in queues:
            queue.send(Question("guards"))  # a name that journals store

    def restore(self, stored: dict[str, Any], now: int) -> None:
        for user, (timeout_ms, keep) in stored.items():
            if user not in self._changed:
                self._start(CancelOnDisconnect(user, timeout_ms, keep), now)
        self._shards_to_hear -= 1

    def turn_on(self, setting: CancelOnDisconnect, connection: Connection, now: int) -> None:
        timer = self._start(setting, now)
        if connection not in timer.connections:
            timer.connections.append(connection)

    def turn_off(self, user: str) -> None:
        if self._timers.pop(user, None) is not None or self._shards_to_hear:
            self._tell_shards(CancelOnDisconnect(user, 0, False))

    def hear(self, connection: Connection, now: int) -> None:
        """Restarts the timers that this connection's silence had fired."""
        if self._fired:
            for timer in self._fired.pop(connection, []):
                if self._timers.get(timer.setting.user) is timer and not timer.armed:
                    self._start(timer.setting, now)

    def forget(self, connection: Connection) -> None:
        self._fired.pop(connection, None)
        for user in connection.accounts:
            timer = self._timers.get(user)
            if timer is not None and connection in timer.connections:
                timer.connections.remove(connection)
                timer.since = max(timer.since, connection.heard_at)
                if not timer.armed and not timer.connections:
                    del self._timers[user]

    def restart_all(self, now: int) -> None:
        """Counts every timeout from `now`, as the silence was the router's: it was not reading."""
        self._not_before = now

    def fire_due(self, now: int) -> None:
        self.wake_at = NEVER
        for timer in [timer for timer in self._timers.values() if timer.armed]:
            ends_at = max(timer.ends_at(), self._not_before + timer.timeout)
            if ends_at > now:
                self.wake_at = min(self.wake_at, ends_at)
            else:
                self._fire(timer)

    def _start(self, setting: CancelOnDisconnect, now: int) -> _Timer:
        timer = self._timers.get(setting.user)
        if timer is None or not timer.armed or timer.setting != setting:
            self._tell_shards(setting)
        if timer is None:
            timer = self._timers[setting.user] = _Timer(setting, now)
        timer.setting, timer.timeout = setting, setting.timeout_ms * MILLISECOND
        timer.since, timer.armed = now, True
        self.wake_at = min(self.wake_at, now + timer.timeout)
        return timer

    def _fire(self, timer: _Timer) -> None:
        user = timer.setting.user
        timer.armed = False
        self._tell_shards(CancelOnDisconnect(user, 0, timer.setting.keep_auction_orders, True))
        for connection in timer.connections:
            self._fired.setdefault(connection, []).append(timer)
        if not timer.connections:
            del self._timers[user]

    def _tell_shards(self, setting: CancelOnDisconnect) -> None:
        if self._shards_to_hear:
            self._changed.add(setting.user)
        for queue in self._queues:
            queue.send(setting)
