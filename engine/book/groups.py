"""Hidden orders that follow one reference price. They move together, and no move visits them.

Members with one limit form a cohort. A move visits only the cohorts whose limit it passes, and a
member's price and working time are worked out when somebody asks for it.

Orders re-priced in one step keep their order, so a member that sat out a move stays ahead of those
that made it. Every move is made by the cohorts from some limit up, and the lowest of them
remembers it as `split_at`.

Take two Discretionary Pegged buys, with the PBB at 10.00:

    step 1  A joins, limit 10.05
    step 2  B joins, limit 10.01   A is ahead
    step 3  the PBB goes to 10.02  both move, B only to its limit  B's cohort: split_at 3, left_at 3
    step 4  the PBB goes to 10.03  only A moves                    A's cohort: split_at 4
    step 5  the PBB goes to 10.00  both move                       B's cohort: split_at 5

Both now have the working time 5, and B is ahead, as it sat out step 4. `is_older` finds that with
no history of either order: the latest split between their cohorts is 4, and B joined before it.
"""

from collections.abc import Callable, Iterator
from typing import cast

from arca.engine.book.cohort import NO_STEP, Cohort
from arca.engine.book.cohorts import Cohorts
from arca.engine.book.order import MOVES_KEPT, Entry
from arca.engine.book.signed import HIGH, LOW
from arca.engine.rulebook.kinds import Kind


class Group(Cohorts):
    """The hidden orders of one side, kind and offset. Pegged `short` sales are kept apart.

    With a limit short of the reference, a pegged order stays at its limit, and any other waits.
    """

    def __init__(self, kind: Kind, offset: int, reference: int, short: bool) -> None:
        super().__init__()
        self.kind = kind
        self.offset = offset
        self.short = short
        self.active = reference != LOW
        self.reference = reference  # the last one, while the group is not active
        self.reach = LOW  # how far its members may use discretion
        self.moved_at = NO_STEP
        self.resumed_at = NO_STEP
        self.moves: list[tuple[int, int]] = []  # the latest steps, and the lowest limit in each

        # Bounds on the members' sizes, which may still count some that have left.
        self.largest = 0
        self.least_minimum = HIGH
        self._counted = 0
        self._searched = 0

    def add(self, entry: Entry) -> None:
        cohort = self.level_at(entry.order.limit)
        self.forget(cohort.price)
        cohort.link(entry, cohort.tail)
        self.refresh(entry)
        self._count_in(entry)

    def _count_in(self, entry: Entry) -> None:
        self._counted += 1
        self.largest = max(self.largest, entry.qty)
        self.least_minimum = min(self.least_minimum, entry.order.min_qty)

    def note_search(self, members: int) -> None:
        """Notes a search in vain. Once those have cost as much as a count, it counts afresh."""
        self._searched += members
        if self._searched >= self._counted:
            self._searched = self._counted = self.largest = 0
            self.least_minimum = HIGH
            for entry in self.members(LOW):
                self._count_in(entry)

    def send_to_back(self, entry: Entry, stamp: int) -> None:
        cohort = cast(Cohort, entry.level)
        self.forget(cohort.price)
        cohort.unlink(entry)
        entry.tie = stamp
        cohort.link(entry, cohort.tail)

    def price_for(self, limit: int) -> int:
        if not self.active:
            return LOW
        if limit >= self.reference:
            return self.reference
        return limit if self.kind.pegged else LOW

    def top(self) -> int:
        return self.price_for(self.levels[-1].price)

    def would_move(self, reference: int) -> bool:
        return reference != (self.reference if self.active else LOW)

    def move(self, reference: int, step: int) -> None:
        """Moves the group to a new reference price. With LOW the whole group waits."""
        was_active, self.active = self.active, reference != LOW
        if not self.active:
            return
        old, new = self._follows_from(self.reference), self._follows_from(reference)
        for place in range(self.place_of(old), self.place_of(new)):
            self.cohort(place).left_at = step if self.kind.pegged else self.moved_at
        lowest = new
        if self.kind.pegged:
            lowest = min(old, new) if was_active else LOW
            self.resumed_at = self.resumed_at if was_active else step
        place = self.place_of(lowest)
        if place < len(self.levels):
            self.split(place, step)
        self.moves.append((step, lowest))
        if len(self.moves) > 2 * MOVES_KEPT:
            self.moves = self.moves[MOVES_KEPT:]
        self.reference = reference
        self.moved_at = step

    def _follows_from(self, reference: int) -> int:
        return reference + 1 if self.kind.pegged else reference

    def refresh(self, entry: Entry) -> None:
        """Brings a member's price and the step of its working time up to date."""
        cohort = cast(Cohort, entry.level)
        entry.price = self.price_for(cohort.price)
        follows = cohort.price >= self._follows_from(self.reference)
        step = self.moved_at if follows else max(cohort.left_at, self.resumed_at)
        entry.step = max(step, entry.tie)

    def oldest(self, least_limit: int, qty: int) -> Entry | None:
        """The oldest member with that limit or more that suits a taker of `qty`."""
        if qty < self.least_minimum or (self.kind.last_resort and qty > self.largest):
            return None
        head = self.levels[-1].head
        if head is not None and len(self.levels) > head.order.side.context.few:
            oldest = self.oldest_from(self.place_of(least_limit), qty)
        else:
            oldest = self._search(least_limit, qty)
        if oldest is not None:
            self.refresh(oldest)
        return oldest

    def _search(self, least_limit: int, qty: int) -> Entry | None:
        oldest: Entry | None = None
        to_beat = NO_STEP
        place = len(self.levels) - 1
        while place >= 0 and self.levels[place].price >= least_limit:
            cohort = self.cohort(place)
            entry = cohort.next_for(None, qty)
            if entry is not None and (oldest is None or entry.tie < to_beat):
                oldest, to_beat = entry, entry.tie
            to_beat = max(to_beat, cohort.split_at)
            place -= 1
        return oldest

    def in_turn(self, lowest: int, size: Callable[[], int]) -> Iterator[Entry]:
        """In rank order, the members working at `lowest` or above that may suit a taker."""
        place = self.place_of(self.top())
        for entry in self.oldest_first(place, size):
            self.refresh(entry)
            yield entry
            if size() < self.least_minimum:
                return
        while self.kind.pegged and place > 0 and self.levels[place - 1].price >= lowest:
            place -= 1
            member = self.cohort(place).head
            while member is not None:
                self.refresh(member)
                yield member
                member = member.behind

    def best_for(self, lowest: int, qty: int) -> Entry | None:
        """The best member working at `lowest` or above whose minimum size `qty` meets."""
        price = self.top()
        return None if price < lowest or price == LOW else self.oldest(price, qty)

    def members(self, least_limit: int) -> list[Entry]:
        """The members with that limit or more, in no useful order."""
        entries = [entry for level in self.between(least_limit, HIGH) for entry in level.entries()]
        for entry in entries:
            self.refresh(entry)
        return entries

    def working_from(self, lowest: int) -> list[Entry]:
        if self.top() < max(lowest, LOW + 1):
            return []
        return [entry for entry in self.members(lowest) if entry.price != LOW]
