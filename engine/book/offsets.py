"""A side's Market Pegged groups with an offset, of which there can be any number."""

from heapq import heapify, heappop, heappush

from arca.engine.book.groups import Group
from arca.engine.book.order import Entry
from arca.engine.book.ranking import outranks
from arca.engine.book.signed import HIGH, LOW


class _Head:
    """A group's best member."""

    def __init__(self, group: Group, entry: Entry) -> None:
        self.group = group
        self.entry = entry

    def __lt__(self, other: "_Head") -> bool:
        one, another = self.entry, other.entry
        if self.group is other.group and one.price == another.price:
            return one.level is None and another.level is not None  # one of them has left
        return outranks(one, another)


class OffsetGroups:
    """Finds the `leader`, which has the best member of all. No other can be traded with next."""

    def __init__(self) -> None:
        self.count = 0
        self.leader: Group | None = None
        # The PBO, whether it was locked or crossed, and the Permitted Price.
        self.priced_for: tuple[int, bool, int] | None = None
        self._heads: dict[Group, _Head] = {}
        self._heap: list[_Head] = []  # may hold superseded heads, but never at its top

    def note_members(self, group: Group) -> None:
        """Takes a group that has gained or lost a member."""
        entry, old = _best_of(group), self._heads.get(group)
        if entry is None:
            self._heads.pop(group, None)
        elif old is None or old.entry is not entry:
            head = self._heads[group] = _Head(group, entry)
            heappush(self._heap, head)
        self._choose_leader()

    def note_moves(self, groups: list[Group]) -> None:
        """Takes every group, after any have moved."""
        self._heads, self._heap = {}, []
        for group in groups:
            if (entry := _best_of(group)) is not None:
                self._heads[group] = _Head(group, entry)
        self._rebuild()
        self._choose_leader()

    def _rebuild(self) -> None:
        self._heap = list(self._heads.values())
        heapify(self._heap)

    def _choose_leader(self) -> None:
        if len(self._heap) > 2 * len(self._heads) + 16:
            self._rebuild()
        heap = self._heap
        while heap and self._heads.get(heap[0].group) is not heap[0]:
            heappop(heap)
        self.leader = heap[0].group if heap else None


def _best_of(group: Group) -> Entry | None:
    return group.best_for(LOW, HIGH) if group.levels else None
