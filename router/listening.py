"""How long the router has listened to its clients, which is all that it may judge silence by."""

from typing import Final

from arca.protocol.times import MILLISECOND

TICK: Final = 100 * MILLISECOND
QUICK_TICK: Final = 10 * MILLISECOND

# Of a time without reading, this much counts. Else a busy router would never find anyone gone.
_BRIEF: Final = 2 * TICK


class Listening:
    """A clock that stands while the router is paused, busy or holding its intake.

    It needs a turn every TICK. Frames may wait unread even while it runs, so it also counts
    `rounds`: ZeroMQ takes connections in turn, so each has had its chance by the time that one
    comes up twice, or that nothing waits.
    """

    def __init__(self) -> None:
        self.time = 0
        self.strict_time = 0  # the same, but for a turn every QUICK_TICK
        self.rounds = 0
        self._at = 0
        self._brief_left = _BRIEF
        self._routes: set[bytes] = set()
        self._has_read = False
        self._has_come_round = False

    def read_frame(self, route: bytes, now: int) -> None:
        if now != self._at:
            self._advance(now, False)
        self._has_read = True
        if route in self._routes:
            self._has_come_round = True
            self._routes.clear()
        elif len(self._routes) > 100_000:  # of connections that have long gone
            self._routes.clear()
        self._routes.add(route)

    def end_turn(self, now: int, holding: bool) -> bool:
        """Whether a round has ended in this turn."""
        self._advance(now, holding)
        has_ended = self._has_come_round or not (holding or self._has_read)
        self._has_read = self._has_come_round = False
        if has_ended:
            self.rounds += 1
        return has_ended

    def _advance(self, now: int, holding: bool) -> None:
        counted = min(now - self._at, self._brief_left)
        self.time += counted
        self.strict_time += min(counted, QUICK_TICK)
        self._brief_left = self._brief_left - counted if holding else _BRIEF
        self._at = now
