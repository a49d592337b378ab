"""Hidden orders that follow one reference price. They move together, and no move visits them.

Members with one limit form a cohort. A move visits only the cohorts whose limit it passes, and a
member's price and working time are worked out when somebody asks for it.

Orders re-priced in one step keep their order, so a cohort that sat out some moves comes back
ahead of those that made them. Its `lead` records that.
"""

from typing import cast

from mypy_extensions import mypyc_attr

from arca.engine.kinds import Kind
from arca.engine.ladder import Ladder, Level
from arca.engine.order import Entry
from arca.engine.signed import HIGH, LOW


@mypyc_attr(acyclic=True)
class Cohort(Level):
    """Its `price` is the members' limit."""

    def __init__(self, price: int) -> None:
        super().__init__(price)
        self.left_at = 0  # its last move, while it does not follow
        self.lead = 0
        self.lead_before = 0  # members that entered since then have missed nothing


def _least_waited(cohort: Cohort) -> tuple[int, int]:
    return -cohort.left_at, cohort.lead


class Group(Ladder):
    """Short of the reference, a pegged order stays at its limit, and any other waits."""

    def __init__(self, kind: Kind, offset: int) -> None:
        super().__init__()
        self.kind = kind
        self.offset = offset
        self.active = False
        self.reference = LOW  # the last one, while the group is not active
        self.reach = LOW  # how far its members may use discretion
        self.moved_at = 0
        self.resumed_at = 0

    def new_level(self, price: int) -> Level:
        return Cohort(price)

    def add(self, entry: Entry) -> None:
        cohort = cast(Cohort, self.level_at(entry.order.limit))
        if cohort.head is None:
            cohort.left_at = entry.tie
        cohort.link(entry, cohort.tail)
        self.refresh(entry)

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
        """LOW makes the whole group wait."""
        was_active, self.active = self.active, reference != LOW
        if not self.active:
            return
        if not was_active:
            self.resumed_at = step
        old, new = self._follows_from(self.reference), self._follows_from(reference)
        if new < old:
            self._rejoin([cast(Cohort, level) for level in self.between(new, old - 1)], step)
        elif self.reference != LOW:
            for level in self.between(old, new - 1):
                cast(Cohort, level).left_at = step if self.kind.pegged else self.moved_at
        self.reference = reference
        self.moved_at = step

    def _follows_from(self, reference: int) -> int:
        return reference + 1 if self.kind.pegged else reference

    def _rejoin(self, cohorts: list[Cohort], step: int) -> None:
        lead, last = step, (1, 0)
        for cohort in sorted(cohorts, key=_least_waited):
            if cohort.left_at < self.moved_at:
                if _least_waited(cohort) != last:
                    lead, last = lead + 1, _least_waited(cohort)
                cohort.lead = lead
                cohort.lead_before = self.moved_at

    def refresh(self, entry: Entry) -> None:
        """Brings a member's price and working time up to date. Its `tie` is when it joined."""
        cohort = cast(Cohort, entry.level)
        entry.price = self.price_for(cohort.price)
        if cohort.price >= self._follows_from(self.reference):
            step = self.moved_at
        else:
            step = max(cohort.left_at, self.resumed_at) if self.kind.pegged else cohort.left_at
        entry.step = max(step, entry.tie)
        entry.lead = cohort.lead if entry.tie < cohort.lead_before else 0

    def best_for(self, floor: int, qty: int) -> Entry | None:
        """The best member working at `floor` or above whose minimum size `qty` meets."""
        best: Entry | None = None
        place = len(self.levels) - 1
        while place >= 0:
            cohort = self.levels[place]
            price = self.price_for(cohort.price)
            if price < floor or price == LOW or (best is not None and price < best.price):
                break
            entry = cohort.head
            while entry is not None and (entry.order.terms.min_qty or 0) > qty:
                entry = entry.behind
            if entry is not None:
                self.refresh(entry)
                if best is None or entry.is_older(best):
                    best = entry
            place -= 1
        return best

    def oldest_with_limit(self, floor: int) -> Entry | None:
        oldest: Entry | None = None
        for cohort in self.between(floor, HIGH):
            entry = cohort.head
            if entry is not None:
                self.refresh(entry)
                if oldest is None or entry.is_older(oldest):
                    oldest = entry
        return oldest

    def members(self, floor: int) -> list[Entry]:
        """Those whose limit is at or above `floor`, in no useful order."""
        entries = [entry for cohort in self.between(floor, HIGH) for entry in cohort.entries()]
        for entry in entries:
            self.refresh(entry)
        return entries

    def working_from(self, floor: int) -> list[Entry]:
        if self.top() < max(floor, LOW + 1):
            return []
        return [entry for entry in self.members(floor) if entry.price != LOW]
