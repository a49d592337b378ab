"""Rule 7.36P across a side's ladder and its groups: working price, priority, working time.

Of two orders last re-priced in the same step, the older is the one that was older before it. Within
the ladder, or within one group, that is always known. Between them it is found from their latest
MOVES_KEPT moves, and two that made all of those together rank by entry.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cmp_to_key
from heapq import merge
from typing import TYPE_CHECKING

from mypy_extensions import i64

from arca.engine.book.order import MOVES_KEPT, Entry, Order, entry_time
from arca.engine.book.signed import HIGH

if TYPE_CHECKING:
    from arca.engine.book.side import Side


def is_older(one: Entry, other: Entry) -> bool:
    if one.step != other.step:
        return one.step < other.step
    group, other_group = one.order.group, other.order.group
    if group is other_group:
        return one.tie < other.tie if group is None else group.is_older(one, other)
    known_from = max(_known_from(one), _known_from(other))
    return _history(one, known_from) < _history(other, known_from)


def _known_from(entry: Entry) -> int:
    group, past = entry.order.group, entry.past
    if group is not None:
        return group.moves[0][0] if len(group.moves) > MOVES_KEPT else 0
    return past[1] if past is not None and len(past) > MOVES_KEPT else 0


def _history(entry: Entry, since: int) -> list[int]:
    """Its earlier working times, from the latest back, and last its entry."""
    group, limit = entry.order.group, entry.order.limit
    if group is None:
        times = [*(entry.past or []), entry.step]
    else:
        moves = [step for step, lowest in group.moves if limit >= lowest and step > entry.tie]
        times = [entry.tie, *moves]
    return [step for step in reversed(times[1:]) if step >= since] + times[:1]


def outranks(one: Entry, other: Entry) -> bool:
    if one.price != other.price:
        return one.price > other.price
    if one.priority != other.priority:
        return one.priority < other.priority
    return is_older(one, other)


def _compare_times(one: Entry, other: Entry) -> int:
    return -1 if is_older(one, other) else 1


def _compare_ranks(one: Entry, other: Entry) -> int:
    return -1 if outranks(one, other) else 1


def _rough_rank(entry: Entry) -> tuple[int, int, int, int]:
    return -entry.price, entry.priority, entry.step, entry.tie


def by_time(entries: list[Entry]) -> list[Entry]:
    if len(entries) < 2:
        return entries
    return sorted(sorted(entries, key=entry_time), key=cmp_to_key(_compare_times))


def by_rank(entries: list[Entry]) -> list[Entry]:
    return sorted(sorted(entries, key=_rough_rank), key=cmp_to_key(_compare_ranks))


def oldest_first(orders: list[Order]) -> list[Order]:
    """Those of these orders that are in a ladder, each once."""
    entries = [order.oldest_entry() for order in orders if order.entry is not None]
    _sort_by_time(entries, 0, len(entries))
    in_order: list[Order] = []
    last: Entry | None = None
    for entry in entries:
        if entry is not last:
            in_order.append(entry.order)
        last = entry
    return in_order


def _sort_by_time(entries: list[Entry], start: i64, end: i64) -> None:
    """A merge sort. Compiled, it is several times faster than `sorted` with its boxed keys."""
    if end - start < 2:
        return
    right = (start + end) >> 1
    _sort_by_time(entries, start, right)
    _sort_by_time(entries, right, end)
    if not entries[right].is_before(entries[right - 1]):
        return
    for entry in entries[start:right]:
        while right < end and entries[right].is_before(entry):
            entries[start] = entries[right]
            start += 1
            right += 1
        entries[start] = entry
        start += 1


def first_in_line(
    side: Side, lowest: int, qty: int, skip_midpoint: bool = False, locks_at: int = HIGH
) -> Entry | None:
    """The best entry at `lowest` or above that a taker of `qty` shares can reach.

    It passes over the ALOs and MPL-ALOs that work at `locks_at`.
    """
    best = side.ladder.best()
    if best is not None and best.price == locks_at and best.level is not None:
        best = best.level.first_but_alos()
    if best is not None:
        if best.price < lowest:
            best = None
        else:
            lowest = best.price
    for group in side.groups:
        if group.kind.last_resort or (group.kind.at_midpoint and skip_midpoint):
            continue
        if group.kind.adds_only and group.top() == locks_at:
            continue
        entry = group.best_for(lowest, qty)
        if entry is not None and (best is None or outranks(entry, best)):
            best = entry
            lowest = entry.price
    return best


def in_turn(side: Side, lowest: int, size: Callable[[], int]) -> Iterator[Entry]:
    """What a taker of that size would meet from `lowest` up, found only as it is asked for."""
    groups = [group.in_turn(lowest, size) for group in side.groups_working_from(lowest)]
    ladder = side.ladder.down_to(lowest)
    return iter(merge(ladder, *groups, key=cmp_to_key(_compare_ranks))) if groups else ladder


def oldest_of_all(lines: list[Iterator[Entry]]) -> Iterator[Entry]:
    """Merges lines that are each in order of time."""
    return iter(merge(*lines, key=cmp_to_key(_compare_times)))


def ranked(side: Side, lowest: int) -> list[Entry]:
    """Every entry working at `lowest` or above. It visits them all, so it is for rare needs."""
    levels = side.ladder.between(lowest, HIGH)
    entries = [entry for level in reversed(levels) for entry in level.entries()]
    hidden = [entry for group in side.every_group.values() for entry in group.working_from(lowest)]
    return by_rank(entries + hidden) if hidden else entries
