"""At most one wake-up time for each name, with the earliest always at hand."""

from heapq import heappop, heappush

from arca.protocol.times import NEVER


class Alarms:
    """Alarms ring in order of time, then of name. `next_at` is the earliest, or NEVER.

    It is a heap, which is cheaper than a SortedList, since ordinary trades move LULD's alarms.
    """

    def __init__(self) -> None:
        self.next_at = NEVER
        self._times: dict[str, int] = {}
        # May hold superseded entries, but never at its top.
        self._heap: list[tuple[int, str]] = []

    def at(self, name: str) -> int:
        return self._times.get(name, NEVER)

    def set(self, name: str, ts: int) -> None:
        """Sets an alarm, or with NEVER switches it off."""
        if ts == self.at(name):
            return
        if ts >= NEVER:
            self._times.pop(name, None)
        else:
            self._times[name] = ts
            heappush(self._heap, (ts, name))
        self._drop_superseded()

    def pop(self) -> str:
        """Switches off the earliest alarm, and gives its name."""
        name = self._heap[0][1]
        self.set(name, NEVER)
        return name

    def dump(self) -> dict[str, int]:
        return dict(sorted(self._times.items()))

    def restore(self, times: dict[str, int]) -> None:
        for name, ts in times.items():
            self.set(name, ts)

    def _drop_superseded(self) -> None:
        if len(self._heap) > 2 * len(self._times) + 16:
            self._heap = sorted([(ts, name) for name, ts in self._times.items()])
        heap = self._heap
        while heap and self.at(heap[0][1]) != heap[0][0]:
            heappop(heap)
        self.next_at = heap[0][0] if heap else NEVER
