"""Cancel on disconnect. The shards store who has asked for it, so that it outlives the router."""

from collections import deque
from heapq import heapify, heappop, heappush
from typing import Any, Final

from arca.protocol.errors import CommandError
from arca.protocol.times import MILLISECOND, NEVER
from arca.protocol.transport.messages import CancelOnDisconnect, Question
from arca.router.connections import Connection
from arca.router.listening import QUICK_TICK, TICK, Listening
from arca.router.shard_queue import ShardQueue

MOST_USERS: Final = 100_000

# The end of every timeout. It passes only in short steps, so no pause can take it away, and
# ZeroMQ's own thread has that long to hand over what came during one.
_LAST_LOOK: Final = 50 * MILLISECOND


class _Timer:
    """One user's timeout, which runs from the last frame on any of their connections."""

    def __init__(self, setting: CancelOnDisconnect) -> None:
        self.setting = setting
        self.since = 0
        self.armed = True
        self.connections: list[Connection] = []
        self.check_at = NEVER

    def last_look_at(self) -> int:
        timeout: int = self.setting.timeout_ms * MILLISECOND
        heard_at = max([self.since, *[each.heard_at for each in self.connections]])
        return heard_at + timeout - _LAST_LOOK


class DisconnectTimers:
    """Has the shards cancel a user's orders once the user has been silent for their timeout.

    All its times but `now` and `wake_at` are on the clock of `listening`.
    """

    def __init__(self, queues: list[ShardQueue]) -> None:
        self.wake_at = NEVER
        self.listening = Listening()
        self._queues = queues
        self._timers: dict[str, _Timer] = {}
        self._checks: list[tuple[int, str]] = []  # a heap
        # The `strict_time` and the round at which each ends, and when it was due to begin.
        self._last_looks: deque[tuple[int, int, int, _Timer]] = deque()
        self._fired: dict[Connection, list[_Timer]] = {}
        # Until every shard has said what it stores: the users whose setting has changed since.
        self._changed: set[str] = set()
        self._shards_to_hear = len(queues)
        for queue in queues:
            queue.send(Question("guards"))  # a name that journals store

    def restore(self, stored: dict[str, Any]) -> None:
        for user, (timeout_ms, keep) in stored.items():
            if user not in self._changed:
                self._start(CancelOnDisconnect(user, timeout_ms, keep))
        self._shards_to_hear -= 1

    def turn_on(self, setting: CancelOnDisconnect, connection: Connection) -> None:
        if len(self._timers) >= MOST_USERS and setting.user not in self._timers:
            raise CommandError(f"{MOST_USERS} users have cancel on disconnect already.")
        timer = self._start(setting)
        if connection not in timer.connections:
            timer.connections.append(connection)

    def turn_off(self, user: str) -> None:
        if self._timers.pop(user, None) is not None or self._shards_to_hear:
            self._tell_shards(CancelOnDisconnect(user, 0, False))

    def hear(self, connection: Connection) -> None:
        """Notes a frame, and restarts the timers that this connection's silence had fired."""
        connection.heard_at = self.listening.time
        if self._fired:
            for timer in self._fired.pop(connection, []):
                if self._timers.get(timer.setting.user) is timer and not timer.armed:
                    self._start(timer.setting)

    def forget(self, connection: Connection) -> None:
        self._fired.pop(connection, None)
        for user in connection.accounts:
            timer = self._timers.get(user)
            if timer is not None and connection in timer.connections:
                timer.connections.remove(connection)
                timer.since = max(timer.since, connection.heard_at)
                if not timer.armed and not timer.connections:
                    del self._timers[user]

    def times_any_but(self, routes: set[bytes]) -> bool:
        for timer in self._timers.values():
            if timer.armed and not any(each.route in routes for each in timer.connections):
                return True
        return False

    def work(self, now: int, holding: bool) -> None:
        """Ends each turn. In it the clients were left unread, if the router was `holding`."""
        listening = self.listening
        if listening.end_turn(now, holding) and self._last_looks:
            self._end_last_looks()
        while self._checks and self._checks[0][0] <= listening.time:
            at, user = heappop(self._checks)
            timer = self._timers.get(user)
            if timer is not None and timer.check_at == at:
                self._check(timer)
        if self._last_looks:
            self.wake_at = now + QUICK_TICK
        elif self._checks:
            self.wake_at = now + (
                TICK if holding else min(TICK, self._checks[0][0] - listening.time)
            )
        else:
            self.wake_at = NEVER

    def _check(self, timer: _Timer) -> None:
        listening, at = self.listening, timer.last_look_at()
        timer.check_at = NEVER
        if at > listening.time:
            self._plan_check(timer)
        else:  # the round under way may have passed this user already, so it takes the next too
            ends_at = listening.strict_time + _LAST_LOOK
            self._last_looks.append((ends_at, listening.rounds + 2, at, timer))

    def _end_last_looks(self) -> None:
        listening, looks = self.listening, self._last_looks
        while looks and looks[0][0] <= listening.strict_time and looks[0][1] <= listening.rounds:
            _, _, at, timer = looks.popleft()
            if not timer.armed or self._timers.get(timer.setting.user) is not timer:
                continue
            if timer.last_look_at() == at:
                self._fire(timer)
            else:
                self._plan_check(timer)

    def _plan_check(self, timer: _Timer) -> None:
        at = timer.last_look_at()
        if at < timer.check_at:
            timer.check_at = at
            heappush(self._checks, (at, timer.setting.user))
        if len(self._checks) > 2 * len(self._timers) + 100:  # most are of settings since changed
            planned = [(each.check_at, user) for user, each in self._timers.items()]
            self._checks = [check for check in planned if check[0] != NEVER]
            heapify(self._checks)

    def _start(self, setting: CancelOnDisconnect) -> _Timer:
        timer = self._timers.get(setting.user)
        if timer is None or not timer.armed or timer.setting != setting:
            self._tell_shards(setting)
        if timer is None:
            timer = self._timers[setting.user] = _Timer(setting)
        timer.setting, timer.since, timer.armed = setting, self.listening.time, True
        self._plan_check(timer)
        return timer

    def _fire(self, timer: _Timer) -> None:
        user = timer.setting.user
        timer.armed, timer.check_at = False, NEVER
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
