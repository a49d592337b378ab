"""A client's timeout, which judges the exchange only by time in which the client was waiting."""

import time
from typing import Final

_LONGEST_WAIT: Final = 1.0


class Deadline:
    """Hands out the time in short waits, and counts none as longer than it was meant to be.

    So a program that was suspended, or whose event loop was blocked, still has time to read what
    came meanwhile. With `seconds` None there is no limit.
    """

    def __init__(self, seconds: float | None) -> None:
        self.seconds = seconds
        self.restart()

    def restart(self) -> None:
        self._left = self.seconds or 0.0
        self._wait = self._since = 0.0

    def next_wait(self) -> float:
        """How many seconds to wait now. It is 0 once the time is up."""
        if self.seconds is None:
            return 3600.0
        now = time.monotonic()
        self._left -= min(now - self._since, self._wait)
        self._since = now
        self._wait = max(0.0, min(self._left, max(self.seconds / 4, 0.01), _LONGEST_WAIT))
        return self._wait
