"""Which re-priced order acts next: of a side the best-ranked, and of two sides the later."""

from heapq import heappop, heappush

from arca.engine.book.groups import Group
from arca.engine.book.order import Entry, Order, Party
from arca.engine.book.ranking import by_rank, by_time, is_older, outranks
from arca.engine.book.side import Side
from arca.engine.book.signed import HIGH, LOW
from arca.engine.book.state import Book
from arca.engine.matching.minimum import has_too_little, most_on_offer
from arca.engine.matching.taking import best_match
from arca.engine.order_types.table import order_type_of

_Place = tuple[int, int, int, int, int]


class _Line:
    """Orders in a ladder, the first in turn at hand. Only a re-pricing moves one forward."""

    def __init__(self, in_time_order: bool) -> None:
        self._in_time_order = in_time_order
        self._heap: list[_Place] = []
        self._orders: dict[int, Order] = {}
        self._places: dict[int, _Place] = {}

    def add(self, order: Order) -> None:
        if order.entry is not None:
            place = self._places[order.order_id] = self._place(order.entry)
            self._orders[order.order_id] = order
            heappush(self._heap, place)

    def first(self) -> Entry | None:
        while self._heap:
            place = self._heap[0]
            order = self._orders[place[4]]
            is_latest = self._places[order.order_id] == place
            if is_latest and order.entry is not None and self._place(order.entry) == place:
                return order.entry
            heappop(self._heap)
            if is_latest:
                self.add(order)
        return None

    def drop_first(self) -> None:
        heappop(self._heap)

    def _place(self, entry: Entry) -> _Place:
        if self._in_time_order:
            return 0, 0, entry.step, entry.tie, entry.order.order_id
        return -entry.price, entry.priority, entry.step, entry.tie, entry.order.order_id


class _SideTakers:
    def __init__(self, side: Side, began: int, in_time_order: bool) -> None:
        self._side = side
        self._began = began
        self._in_time_order = in_time_order
        self._routers = _Line(False)
        self._alos = _Line(in_time_order)  # apart, as they can take from short of their limit
        self._others = _Line(in_time_order)
        self._unable: list[Order] = []
        self._members: dict[Group, list[Entry]] = {}  # of a group whose first could not take

    def add(self, order: Order) -> None:
        (self._alos if order.kind.adds_only else self._others).add(order)
        if order.routes_next:
            self._routers.add(order)

    def try_all_again(self) -> None:
        self._members.clear()
        unable, self._unable = self._unable, []
        for order in unable:
            self.add(order)

    def first_to_route(self) -> Entry | None:
        while (entry := self._routers.first()) is not None and not entry.order.routes_next:
            self._routers.drop_first()
        return entry

    def best(self) -> Entry | None:
        lowest = -self._side.contra.best_working()
        best = self._first(self.first_to_route(), self._first_able(self._alos, lowest, LOW))
        stop = LOW if self._in_time_order else lowest
        best = self._first(best, self._first_able(self._others, lowest, stop))
        for group in self._groups_to_ask(lowest):
            if group.moved_at > self._began and not group.kind.last_resort:
                best = self._first(best, self._taker_in_group(group, lowest))
        return best

    def _first(self, one: Entry | None, other: Entry | None) -> Entry | None:
        if one is None or other is None:
            return other if one is None else one
        ahead = is_older(other, one) if self._in_time_order else outranks(other, one)
        return other if ahead else one

    def _first_able(self, line: _Line, lowest: int, stop: int) -> Entry | None:
        while (entry := line.first()) is not None and entry.price >= stop:
            order = entry.order
            reach = order.limit if order.kind.adds_only else entry.price
            if order.routes_next or (reach >= lowest and order_type_of(order.kind).can_take(order)):
                return entry
            line.drop_first()
            self._unable.append(order)
        return None

    def _groups_to_ask(self, lowest: int) -> list[Group]:
        side, leader = self._side, self._side.offsets.leader
        first = None if leader is None else leader.best_for(lowest, HIGH)
        if first is None or (not self._in_time_order and self._takes(first)):
            return side.groups
        return list(side.every_group.values())

    def _takes(self, member: Entry) -> bool:
        return member.step > self._began and order_type_of(member.order.kind).can_take(member.order)

    def _taker_in_group(self, group: Group, lowest: int) -> Entry | None:
        first = group.best_for(lowest, HIGH)
        if first is None or self._takes(first):
            return first
        if group.kind.adds_only:
            return None  # what holds one MPL-ALO back holds them all
        if self._side.context.shortcuts and _none_can_take(group, first):
            return None
        if group not in self._members:
            members = [each for each in group.working_from(lowest) if each.step > self._began]
            in_turn = by_time(members) if self._in_time_order else by_rank(members)
            self._members[group] = in_turn[::-1]
            for each in [group, *self._side.contra.groups]:
                each.note_search(len(members))
        return self._first_able_member(self._members[group])

    def _first_able_member(self, members: list[Entry]) -> Entry | None:
        """Takes them from the end, and drops those that no further trade could help."""
        found: Entry | None = None
        kept: list[Entry] = []
        failed: set[tuple[int, int, int, str | None, Party | None]] = set()
        while members and found is None:
            entry = members.pop()
            order = entry.order
            if entry.level is None or (self._side.context.shortcuts and _is_kept_apart(entry)):
                continue
            kept.append(entry)
            terms = (entry.price, entry.qty, order.min_qty, order.terms.stp, order.party())
            if terms not in failed and self._takes(entry):
                found = entry
            failed.add(terms)
        members.extend(reversed(kept))
        return found


def _none_can_take(group: Group, first: Entry) -> bool:
    """Whether the other side is all ALOs that they lock, or minimum sizes keep the two apart."""
    if best_match(first.order, group.largest, first.price, False) is None:
        return True
    least = group.least_minimum
    return least > 0 and most_on_offer(first.order.side, first.price, False, None) < least


def _is_kept_apart(member: Entry) -> bool:
    order = member.order
    if best_match(order, order.open, member.price, False) is None:
        return True
    return order.min_qty > 0 and has_too_little(order, member.price, False)


class Takers:
    """For one settling. `began` is the last working time that was given out before it."""

    def __init__(self, book: Book, began: int, in_time_order: bool) -> None:
        self._book = book
        self._bids = _SideTakers(book.bids, began, in_time_order)
        self._asks = _SideTakers(book.asks, began, in_time_order)
        self._taken_in = 0  # of `book.repriced`
        self._judged_by = (0, 0, 0, 0, 0)

    def next(self) -> Entry | None:
        self._catch_up()
        bid, ask = (
            _if_crossed(self._bids.first_to_route()),
            _if_crossed(self._asks.first_to_route()),
        )
        if bid is None and ask is None:
            bid, ask = self._bids.best(), self._asks.best()
        return ask if bid is None or (ask is not None and is_older(bid, ask)) else bid

    def _catch_up(self) -> None:
        """An order that could not take is asked again only once a price has changed."""
        book, bids, asks = self._book, self._book.bids, self._book.asks
        for order in book.repriced[self._taken_in :]:
            order.is_repriced = False
            (self._bids if order.side.buys else self._asks).add(order)
        self._taken_in = len(book.repriced)
        prices = (self._taken_in, book.last_stamp, bids.away_offer, asks.away_offer, asks.permitted)
        if prices != self._judged_by or not book.context.shortcuts:
            self._judged_by = prices
            self._bids.try_all_again()
            self._asks.try_all_again()


def _if_crossed(entry: Entry | None) -> Entry | None:
    """An order that an away quote crosses must route before anyone can take it."""
    return entry if entry is not None and entry.price > entry.order.side.away_offer else None
