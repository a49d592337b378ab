"""Queues by price, of which the oldest entry from any price up is found in logarithmic time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from heapq import heappop, heappush
from typing import Final, cast

from arca.engine.book.cohort import ANY_SIZE, NO_STEP, Cohort, suits
from arca.engine.book.ladder import Ladder, Level
from arca.engine.book.order import Entry
from arca.engine.book.signed import BIAS

_ANSWERS_KEPT: Final = 16  # for one run of cohorts


class _Oldest:
    """Of a run of cohorts, with the latest split above its own cohort, and that from it down.

    It is the answer for a taker of any size from `least` to `most`.
    """

    def __init__(self, entry: Entry | None, split_above: int, split_below: int) -> None:
        self.entry = entry
        self.split_above = split_above
        self.split_below = split_below
        self.least = 0
        self.most = ANY_SIZE


def _first_of(cohort: Cohort, qty: int) -> _Oldest:
    entry = cohort.head
    first = _Oldest(entry, NO_STEP, cohort.split_at)
    if qty == ANY_SIZE:
        first.least = ANY_SIZE
        return first
    first.most = ANY_SIZE - 1
    if entry is not None and not suits(entry, qty):
        gap = cohort.gap(None, qty)
        first.entry = entry = cohort.after(gap.last)
        first.least, first.most = gap.least, gap.most
    if entry is not None:
        first.least = max(first.least, entry.order.min_qty)
        first.most = min(first.most, entry.qty) if entry.order.kind.last_resort else first.most
    return first


def _older(high: _Oldest, low: _Oldest) -> _Oldest:
    between, one, other = max(high.split_below, low.split_above), high.entry, low.entry
    if one is None or (other is not None and other.tie < max(one.tie, between)):
        older = _Oldest(other, max(high.split_above, between), low.split_below)
    else:
        older = _Oldest(one, high.split_above, max(between, low.split_below))
    older.least, older.most = max(high.least, low.least), min(high.most, low.most)
    return older


class _Rest:
    """What has yet to come of the cohorts from `start` to `end`. `entry` is the oldest of it."""

    def __init__(self, cohorts: Cohorts, entry: Entry, start: int, end: int) -> None:
        self.cohorts = cohorts
        self.entry = entry
        self.start = start
        self.end = end

    def __lt__(self, other: _Rest) -> bool:
        return self.cohorts.is_older(self.entry, other.entry)


class Cohorts(Ladder):
    """It remembers the oldest of each run of prices that share their leading bits.

    Whoever changes a cohort's members, their sizes or its `split_at` must call `forget`.
    """

    def __init__(self) -> None:
        super().__init__()
        # By the trailing bits' count, and then by the rest.
        self._known: dict[int, dict[int, list[_Oldest]]] = {}

    def new_level(self, price: int) -> Level:
        return Cohort(price)

    def cohort(self, place: int) -> Cohort:
        return cast(Cohort, self.levels[place])

    def forget(self, price: int) -> None:
        if self._known:
            for bits, known in self._known.items():
                known.pop((price + BIAS) >> bits, None)

    def unlink(self, entry: Entry) -> None:
        cohort = cast(Cohort, entry.level)
        self.forget(cohort.price)
        cohort.unlink(entry)
        if cohort.head is None:
            place = self.place_of(cohort.price)
            self.drop(place)
            if place < len(self.levels) and cohort.split_at > self.cohort(place).split_at:
                self.split(place, cohort.split_at)

    def dismantle(self) -> None:
        super().dismantle()
        self._known.clear()

    def split(self, place: int, step: int) -> None:
        self.cohort(place).split_at = step
        self.forget(self.levels[place].price)

    def is_older(self, one: Entry, other: Entry) -> bool:
        low, high = cast(Cohort, one.level).price, cast(Cohort, other.level).price
        if low > high:
            return not self.is_older(other, one)
        if one.tie < other.tie or low == high:
            return one.tie < other.tie
        start, end = self.place_of(low) + 1, self.place_of(high) + 1
        if end - start <= one.order.side.context.few:
            return any(one.tie < self.cohort(place).split_at for place in range(start, end))
        between = self._oldest_of(start, end, ANY_SIZE)
        return one.tie < max(between.split_above, between.split_below)

    def oldest_from(self, place: int, qty: int = ANY_SIZE) -> Entry | None:
        """The oldest that suits a taker of `qty`, of the cohorts from that place up."""
        end = len(self.levels)
        return self._oldest_of(place, end, qty).entry if place < end else None

    def oldest_first(self, place: int, size: Callable[[], int] | None = None) -> Iterator[Entry]:
        """All of those, for a caller that may stop early, and changes nothing meanwhile.

        `size` is the taker's, which may fall. A few that no longer suit it may still be given.
        """
        heap: list[_Rest] = []
        self._push(heap, place, len(self.levels), size() if size else ANY_SIZE)
        while heap:
            rest = heappop(heap)
            yield rest.entry
            cohort, qty = cast(Cohort, rest.entry.level), size() if size else ANY_SIZE
            own = self.place_of(cohort.price)
            self._push(heap, rest.start, own, qty)
            self._push(heap, own + 1, rest.end, qty)
            if (behind := cohort.next_for(rest.entry, qty)) is not None:
                heappush(heap, _Rest(self, behind, own, own + 1))

    def _push(self, heap: list[_Rest], start: int, end: int, qty: int) -> None:
        if start < end and (entry := self._oldest_of(start, end, qty).entry) is not None:
            heappush(heap, _Rest(self, entry, start, end))

    def _oldest_of(self, start: int, end: int, qty: int) -> _Oldest:
        if end - start == 1:
            return _first_of(self.cohort(start), qty)
        levels = self.levels
        last = levels[end - 1].price + BIAS
        bits = ((levels[start].price + BIAS) ^ last).bit_length()
        lowest = (last >> bits << bits) - BIAS  # of the run's prices
        answers: list[_Oldest] = []
        goes_on = end < len(levels) and levels[end].price < lowest + (1 << bits)
        if not goes_on and (start == 0 or levels[start - 1].price < lowest):
            answers = self._known.setdefault(bits, {}).setdefault(last >> bits, answers)
        for oldest in answers:
            if oldest.least <= qty <= oldest.most:
                return oldest
        middle = self.place_of(lowest + (1 << (bits - 1)))
        oldest = _older(self._oldest_of(middle, end, qty), self._oldest_of(start, middle, qty))
        answers[:] = [*answers[-_ANSWERS_KEPT:], oldest]
        return oldest
