"""Rules 7.31P(h)(3)(C) and 7.31(d)(1): resting orders that pay more than their working price.

They pay the least that is needed, rank last at that price, and keep their order of time.
"""

from collections.abc import Iterator

from arca.engine.book.groups import Group
from arca.engine.book.order import Entry, Order
from arca.engine.book.ranking import by_time, first_in_line, is_older, ranked
from arca.engine.book.side import Side
from arca.engine.book.signed import HIGH, LOW, unsigned
from arca.engine.book.state import Book
from arca.engine.matching.cancelling import sync_entries
from arca.engine.matching.trading import trade
from arca.engine.rulebook import citations as cite
from arca.protocol.prices import SUB_PENNY


def _reach_of_group(side: Side, group: Group) -> int:
    unstable = group.reference == side.unstable_bid
    return LOW if unstable else min(group.reach, group.levels[-1].price)


def furthest_reach(side: Side) -> int:
    reach = side.discretionary.top
    for group in side.groups:
        reach = max(reach, _reach_of_group(side, group))
    if reach >= 0 and not side.buys and not side.context.earlier_rules:
        reach = -SUB_PENNY  # there is no lower price
    return min(reach, min(side.away_offer, side.band))


def _may_use(order: Order, price: int, above: int) -> bool:
    return order.entry is not None and order.working < above and price <= order.permitted()


def _groups_reaching(side: Side, price: int, above: int) -> list[Group]:
    return [
        each
        for each in side.groups
        if _reach_of_group(side, each) >= price and each.reference < above
    ]


def unranked(side: Side, price: int, above: int) -> Iterator[Entry]:
    """Those that reach `price` and work below `above`, in no useful order."""
    if price > furthest_reach(side):
        return
    for order in side.discretionary.best_first(price):
        if _may_use(order, price, above):
            yield from order.entries()
    for group in _groups_reaching(side, price, above):
        yield from group.down_to(price)


def reaching(side: Side, price: int, above: int) -> list[Entry]:
    """The same, the oldest first."""
    entries = list(unranked(side, price, above))
    for entry in entries:
        if entry.order.group is not None:
            entry.order.group.refresh(entry)
    return by_time(entries)


def oldest_reaching(side: Side, price: int, above: int = HIGH) -> Entry | None:
    if price > furthest_reach(side):
        return None
    order = side.discretionary.oldest(price)
    if not side.context.shortcuts or (order is not None and not _may_use(order, price, above)):
        entries = reaching(side, price, above)
        return entries[0] if entries else None
    oldest = None if order is None else order.entry
    for group in _groups_reaching(side, price, above):
        entry = group.oldest(price, HIGH)
        if entry is not None and (oldest is None or is_older(entry, oldest)):
            oldest = entry
    return oldest


def _paragraph(order: Order) -> str:
    return cite.PEG_DISCRETION if order.kind.pegged else order.kind.rule


def meet_arriving_order(book: Book, arriving: Order, bound: int) -> None:
    contra = arriving.side.contra
    while arriving.taking_qty and (oldest := oldest_reaching(contra, -bound)) is not None:
        trade(book, arriving, oldest, unsigned(bound), None, _paragraph(oldest.order))


class DiscretionaryMatch:
    """A resting sell that has come within a buy's reach."""

    def __init__(self, buy: Entry, sell: Entry, price: int) -> None:
        self.buy = buy
        self.sell = sell
        self.price = price


def take_one_within_reach(book: Book) -> bool:
    bid, ask = _find_match(book.bids), _find_match(book.asks)
    match: DiscretionaryMatch | None = (
        ask if bid is None or (ask is not None and is_older(bid.buy, ask.buy)) else bid
    )
    if match is None:
        return False
    order = match.buy.order
    order.start_taking(order.open)
    while match is not None and match.buy.order is order and order.taking_qty:
        trade(book, order, match.sell, unsigned(match.price), _paragraph(order))
        # It goes on, as an arriving order would, before any reserve is refilled.
        match = None if book.context.earlier_rules or order.open == 0 else _find_match(order.side)
    order.stop_taking()
    sync_entries(book, order)
    return True


def _find_match(side: Side) -> DiscretionaryMatch | None:
    if not side.groups and not side.discretionary.orders:
        return None
    reach, contra = furthest_reach(side), side.contra
    least = max(side.away.best, -contra.band)
    if reach == LOW or max(-contra.best_working(), least) > reach:
        return None
    best = first_in_line(contra, -reach, HIGH)
    match = None if best is None else _match_at(side, best, least)
    if match is not None:
        return match
    # The first in line cannot trade: it has a minimum size, or it is an ALO that locks.
    for sell in _one_of_each_sort(side, -reach):
        match = _match_at(side, sell, least)
        if match is not None:
            return match
    return None


def _one_of_each_sort(side: Side, lowest: int) -> list[Entry]:
    """The sells from `lowest` up in rank order, less some that could trade only if others could."""
    contra = side.contra
    largest = HIGH if side.discretionary.orders else max([group.largest for group in side.groups])
    for group in contra.groups:
        may_trade = not group.kind.last_resort and group.top() >= lowest
        if (may_trade and group.least_minimum <= largest) or not side.context.shortcuts:
            return [each for each in ranked(contra, lowest) if not each.order.kind.last_resort]
    levels = reversed(contra.ladder.between(lowest, HIGH))
    return [level.head for level in levels if level.head is not None]


def _match_at(side: Side, sell: Entry, least: int) -> DiscretionaryMatch | None:
    price, min_qty = max(-sell.price, least), sell.order.min_qty
    buy = oldest_reaching(side, price, -sell.price)
    if buy is not None and buy.order.open < min_qty:
        if not side.discretionary.orders and all(each.largest < min_qty for each in side.groups):
            return None
        large = [each for each in reaching(side, price, -sell.price) if each.order.open >= min_qty]
        buy = large[0] if large else None
    return None if buy is None else DiscretionaryMatch(buy, sell, price)
