"""What is to be done between the records, and when."""

from collections.abc import Callable
from copy import deepcopy
from heapq import heappop, heappush
from typing import Any, Final

from arca.protocol.errors import ArcaError
from arca.protocol.times import NEVER, stamp_text

Action = Callable[[int], object]

_MOST_ACTIONS_AN_INSTANT: Final = 100_000


class Agenda:
    def __init__(self) -> None:
        self.next_at = NEVER
        self._entries: list[tuple[int, int, Action]] = []
        self._added = 0

    def add(self, ts: int, action: Action) -> None:
        self._added += 1
        heappush(self._entries, (ts, self._added, action))
        self.next_at = self._entries[0][0]

    def add_first(self, ts: int, action: Action) -> None:
        """Adds an action that comes before the others of its instant."""
        self._added += 1
        heappush(self._entries, (ts, -self._added, action))
        self.next_at = self._entries[0][0]

    def run_before(self, limit: int) -> None:
        """Runs each action with its time, those that the actions add too."""
        now, added_earlier = 0, 0
        while self.next_at < limit:
            ts, number, action = heappop(self._entries)
            self.next_at = self._entries[0][0] if self._entries else NEVER
            if ts > now:
                now, added_earlier = ts, self._added
            if number - added_earlier > _MOST_ACTIONS_AN_INSTANT:
                raise ArcaError(
                    f"Time stands still at {stamp_text(now)}, as the strategy keeps answering its "
                    "own orders: give it a latency."
                )
            action(ts)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Agenda":
        other = memo[id(self)] = Agenda()
        other.next_at, other._added = self.next_at, self._added
        other._entries = deepcopy(self._entries, memo)
        return other
