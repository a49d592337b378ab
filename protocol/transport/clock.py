"""The exchange's time, worked out from a process's own monotonic time, `now`."""

from arca.protocol.times import NEVER, SECOND


class ExchangeClock:
    """It stands at 0 until it is set, and no reading is ever below an earlier one."""

    def __init__(self) -> None:
        self.speed = 0.0
        self._ts = 0
        self._set_at = 0
        self._floor = 0

    def read(self, now: int) -> int:
        self.reach(self._project(now))
        return self._floor

    def reach(self, ts: int) -> None:
        if ts > self._floor:
            self._floor = min(ts, NEVER - 1)

    def set(self, ts: int, speed: float, now: int) -> None:
        self._ts, self.speed, self._set_at = ts, speed, now

    def follow(self, ts: int, speed: float, now: int) -> None:
        """Takes the controller's reading, unless it has merely been slow to arrive."""
        lag = self._project(now) - ts
        if speed != self.speed or lag < 0 or lag > SECOND * speed:
            self.set(ts, speed, now)

    def when(self, ts: int) -> int:
        """The monotonic time at which it will show `ts`."""
        if ts <= self._floor or ts <= self._ts:
            return 0
        if ts >= NEVER or self.speed == 0:
            return NEVER
        return min(self._set_at + int((ts - self._ts) / self.speed) + 1, NEVER)

    def _project(self, now: int) -> int:
        return self._ts + int((now - self._set_at) * self.speed)
