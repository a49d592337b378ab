"""Price levels in order, each with a queue of entries in rank order."""

from collections.abc import Iterator

from mypy_extensions import i64, mypyc_attr

from arca.engine.book.order import DISPLAY_PRIORITY, MARKET_PRIORITY, Entry


def _goes_before(entry: Entry, other: Entry) -> bool:
    if entry.priority != other.priority:
        return entry.priority < other.priority
    return entry.is_before(other)


@mypyc_attr(acyclic=True)
class Level:
    """The entries that work at one price, and the size displayed at it."""

    def __init__(self, price: int) -> None:
        self.price = price
        self.head: Entry | None = None
        self.tail: Entry | None = None
        self.last_above_hidden: Entry | None = None  # the last of Priority 1 or 2
        self._last_out_of_turn: Entry | None = None
        self.displayed_qty = 0
        self.displayed_by_pegs = 0
        self.may_yield = False  # it may hold an order that does not stand its ground
        # How far two searches from the head need not be repeated.
        self._alos_up_to: Entry | None = None
        self._no_remover_up_to: Entry | None = None

    def has_display_priority(self) -> bool:
        last = self.last_above_hidden
        return last is not None and last.priority == DISPLAY_PRIORITY

    def insert(self, entry: Entry) -> None:
        above_hidden = entry.priority <= DISPLAY_PRIORITY
        ahead = self.last_above_hidden if above_hidden else self.tail
        if above_hidden and (ahead is None or not _goes_before(entry, ahead)):
            self.last_above_hidden = entry
        elif ahead is not None and _goes_before(entry, ahead):
            ahead = self._look_for_place(entry, ahead)
        self.link(entry, ahead)
        if entry.behind is not None:
            self._note_jump(entry)

    def _note_jump(self, entry: Entry) -> None:
        order, alo, other = entry.order, self._alos_up_to, self._no_remover_up_to
        if alo is not None and not order.kind.adds_only and _goes_before(entry, alo):
            self._alos_up_to = entry.ahead
        if other is not None and order.terms.non_display_remove and _goes_before(entry, other):
            self._no_remover_up_to = entry.ahead

    def after(self, entry: Entry | None) -> Entry | None:
        return self.head if entry is None else entry.behind

    def first_but_alos(self) -> Entry | None:
        while (entry := self.after(self._alos_up_to)) is not None and entry.order.kind.adds_only:
            self._alos_up_to = entry
        return entry

    def first_remover(self) -> Entry | None:
        """The first with Non-Display Remove whose working price is not displayed."""
        while (entry := self.after(self._no_remover_up_to)) is not None:
            order = entry.order
            if order.terms.non_display_remove and order.working != order.display:
                break
            self._no_remover_up_to = entry
        return entry

    def joined_at(self, step: int) -> list[Entry]:
        """The entries with that working time, which must be the latest."""
        found: list[Entry] = []
        entry = self.tail
        while entry is not None and entry is not self.last_above_hidden and entry.step == step:
            found.append(entry)
            entry = entry.ahead
        entry = self.last_above_hidden
        while entry is not None and entry.step == step:
            found.append(entry)
            entry = entry.ahead
        found.reverse()
        return found

    def _look_for_place(self, entry: Entry, last: Entry) -> Entry | None:
        """Finds the entry to go behind. Old times come in order, so it starts at the last one."""
        ahead, self._last_out_of_turn = self._last_out_of_turn, entry
        is_near = ahead is not None and _goes_before(ahead, entry)
        if is_near or entry.priority == MARKET_PRIORITY:
            ahead = ahead if is_near else None
            while (behind := self.after(ahead)) is not None and _goes_before(behind, entry):
                ahead = behind
            return ahead
        ahead = last
        while ahead is not None and _goes_before(entry, ahead):
            ahead = ahead.ahead
        return ahead

    def link(self, entry: Entry, ahead: Entry | None) -> None:
        if ahead is None:
            behind = self.head
            self.head = entry
        else:
            behind = ahead.behind
            ahead.behind = entry
        if behind is None:
            self.tail = entry
        else:
            behind.ahead = entry
        entry.ahead = ahead
        entry.behind = behind
        entry.level = self

    def unlink(self, entry: Entry) -> None:
        ahead, behind = entry.ahead, entry.behind
        if self._last_out_of_turn is entry:
            self._last_out_of_turn = None
        if self.last_above_hidden is entry:
            self.last_above_hidden = ahead
        if self._alos_up_to is entry:
            self._alos_up_to = ahead
        if self._no_remover_up_to is entry:
            self._no_remover_up_to = ahead
        if ahead is None:
            self.head = behind
        else:
            ahead.behind = behind
        if behind is None:
            self.tail = ahead
        else:
            behind.ahead = ahead
        entry.ahead = None
        entry.behind = None
        entry.level = None

    def entries(self) -> list[Entry]:
        entries = []
        entry = self.head
        while entry is not None:
            entries.append(entry)
            entry = entry.behind
        return entries


class Ladder:
    """The levels of one side, in a sorted list with the best last.

    Most changes are near the best price, where this is several times faster than a SortedDict. A
    new level deep in the book costs time in proportion to the number of levels above it.
    """

    def __init__(self) -> None:
        self.levels: list[Level] = []
        self._recent: Level | None = None

    def place_of(self, price: int) -> int:
        """The index of the first level at or above `price`."""
        levels = self.levels
        high: i64 = len(levels)
        low: i64 = high - 1
        stride: i64 = 1
        while low >= 0 and levels[low].price >= price:  # outward from the best
            high = low
            low -= stride
            stride += stride
        low = 0 if low < 0 else low + 1
        while low < high:
            middle = (low + high) >> 1
            if levels[middle].price < price:
                low = middle + 1
            else:
                high = middle
        return low

    def find(self, price: int) -> Level | None:
        place = self.place_of(price)
        if place < len(self.levels) and self.levels[place].price == price:
            return self.levels[place]
        return None

    def level_at(self, price: int) -> Level:
        level = self._recent
        if level is not None and level.price == price:
            return level
        place = self.place_of(price)
        level = self.levels[place] if place < len(self.levels) else None
        if level is None or level.price != price:
            level = self.new_level(price)
            self.levels.insert(place, level)
        self._recent = level
        return level

    def new_level(self, price: int) -> Level:
        return Level(price)

    def drop_if_empty(self, level: Level) -> None:
        if level.head is None and level.displayed_qty == 0:
            self.drop(self.place_of(level.price))

    def drop(self, place: int) -> None:
        self._recent = None
        self.levels.pop(place)

    def dismantle(self) -> None:
        for level in self.levels:
            for entry in level.entries():
                level.unlink(entry)
                entry.order.entry = entry.later = None

    def best(self) -> Entry | None:
        place = len(self.levels) - 1
        while place >= 0:
            head = self.levels[place].head
            if head is not None:
                return head
            place -= 1
        return None

    def down_to(self, price: int) -> Iterator[Entry]:
        """The entries from the best down to `price`, for a caller that may stop early."""
        for level in reversed(self.levels):
            if level.price < price:
                return
            entry = level.head
            while entry is not None:
                yield entry
                entry = entry.behind

    def between(self, low: int, high: int) -> list[Level]:
        """The levels from `low` up to `high`, both included."""
        return self.levels[self.place_of(low) : self.place_of(high + 1)]
