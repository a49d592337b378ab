"""Queues by price, of which the oldest entry from any price up is found in logarithmic time."""

from typing import Final, cast

from mypy_extensions import mypyc_attr

from arca.engine.book.ladder import Ladder, Level
from arca.engine.book.order import Entry

NO_STEP: Final = 0


@mypyc_attr(acyclic=True)
class Cohort(Level):
    """The members with one `price`. A member's `tie` is when it joined. `groups` explains it."""

    def __init__(self, price: int) -> None:
        super().__init__(price)
        self.left_at = NO_STEP  # its last move, while it does not follow
        self.split_at = NO_STEP


class _Oldest:
    """Of a run of cohorts, with the latest split above its own cohort, and that from it down."""

    def __init__(self, entry: Entry, split_above: int, split_below: int) -> None:
        self.entry = entry
        self.split_above = split_above
        self.split_below = split_below


def _older(high: _Oldest, low: _Oldest) -> _Oldest:
    between = max(high.split_below, low.split_above)
    if low.entry.tie < max(high.entry.tie, between):
        return _Oldest(low.entry, max(high.split_above, between), low.split_below)
    return _Oldest(high.entry, high.split_above, max(between, low.split_below))


class Cohorts(Ladder):
    """It remembers the oldest of each run of prices that share their leading bits.

    Whoever changes a cohort's head or its `split_at` must call `forget`.
    """

    def __init__(self) -> None:
        super().__init__()
        self._known: dict[int, dict[int, _Oldest]] = {}  # by the trailing bits' count, and the rest

    def new_level(self, price: int) -> Level:
        return Cohort(price)

    def cohort(self, place: int) -> Cohort:
        return cast(Cohort, self.levels[place])

    def forget(self, price: int) -> None:
        for bits, known in self._known.items():
            known.pop(price >> bits, None)

    def unlink(self, entry: Entry) -> None:
        cohort = cast(Cohort, entry.level)
        if cohort.head is entry:
            self.forget(cohort.price)
        cohort.unlink(entry)
        if cohort.head is None:
            place = self.place_of(cohort.price)
            self.drop(place)
            if place < len(self.levels) and cohort.split_at > self.cohort(place).split_at:
                self.split(place, cohort.split_at)

    def split(self, place: int, step: int) -> None:
        self.cohort(place).split_at = step
        self.forget(self.levels[place].price)

    def oldest_from(self, place: int) -> Entry | None:
        end = len(self.levels)
        return self._oldest_of(place, end).entry if place < end else None

    def _oldest_of(self, start: int, end: int) -> _Oldest:
        first = self.cohort(start)
        if end - start == 1:
            assert first.head is not None
            return _Oldest(first.head, NO_STEP, first.split_at)
        last = self.levels[end - 1].price
        bits = (first.price ^ last).bit_length()
        is_whole_run = start == 0 or self.levels[start - 1].price >> bits != last >> bits
        known = self._known.setdefault(bits, {})
        oldest = known.get(last >> bits) if is_whole_run else None
        if oldest is None:
            middle = self.place_of(last >> (bits - 1) << (bits - 1))
            oldest = _older(self._oldest_of(middle, end), self._oldest_of(start, middle))
            if is_whole_run:
                known[last >> bits] = oldest
        return oldest
