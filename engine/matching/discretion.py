"""Rules 7.31P(h)(3)(C) and 7.31(d)(1): resting orders that pay more than their working price.

They pay the least that is needed, rank last at that price, and keep their order of time.
"""

from collections.abc import Iterator

from arca.engine.book.groups import Group
from arca.engine.book.order import Entry, Order
from arca.engine.book.ranking import (
    by_time,
    first_in_line,
    in_turn,
    is_older,
    oldest_of_all,
    ranked,
)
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
    reach = side.discretionary.reach(side.permitted)
    for group in side.groups:
        reach = max(reach, _reach_of_group(side, group))
    if reach >= 0 and not side.buys and not side.context.earlier_rules:
        reach = -SUB_PENNY  # there is no lower price
    return min(reach, min(side.away_offer, side.band))


def groups_reaching(side: Side, price: int, above: int) -> list[Group]:
    return [
        each
        for each in side.groups
        if _reach_of_group(side, each) >= price and each.reference < above
    ]


def _sorts(side: Side, price: int) -> list[bool]:
    """Whether short sales can pay `price`, besides the others."""
    return [False] if side.buys or price > side.permitted else [False, True]


def _displayed(side: Side, price: int, above: int, short: bool) -> Iterator[Entry]:
    for order in side.discretionary.oldest_first(price, short):
        if order.entry is not None and order.working < above:
            yield order.entry


def _hidden(group: Group, price: int) -> Iterator[Entry]:
    for entry in group.oldest_first(group.place_of(price)):
        group.refresh(entry)
        yield entry


def reaching(side: Side, price: int, above: int) -> Iterator[Entry]:
    """Those that reach `price` and work below `above`, the oldest first."""
    lines: list[Iterator[Entry]] = []
    if price <= furthest_reach(side):
        lines = [_displayed(side, price, above, short) for short in _sorts(side, price)]
        lines += [_hidden(group, price) for group in groups_reaching(side, price, above)]
    if side.context.shortcuts:
        return oldest_of_all(lines)
    return iter(by_time([entry for line in lines for entry in line]))


def oldest_reaching(side: Side, price: int, above: int = HIGH) -> Entry | None:
    if price > furthest_reach(side):
        return None
    entries = [group.oldest(price, HIGH) for group in groups_reaching(side, price, above)]
    for short in _sorts(side, price):
        order = side.discretionary.oldest(price, short)
        if not side.context.shortcuts or (order is not None and order.working >= above):
            return next(reaching(side, price, above), None)
        entries.append(None if order is None else order.entry)
    oldest: Entry | None = None
    for entry in entries:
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
    largest_at: dict[int, int] = {}
    match = None if best is None else _match_at(side, best, least, largest_at)
    if match is not None:
        return match
    # The first in line cannot trade: it has a minimum size, or it is an ALO that locks.
    for sell in _one_of_each_sort(side, -reach, largest_at):
        match = _match_at(side, sell, least, largest_at)
        if match is not None:
            return match
    return None


def _largest(side: Side) -> int:
    """No order of the side that has discretion is larger."""
    return max([side.discretionary.largest, *[group.largest for group in side.groups]])


def _one_of_each_sort(side: Side, lowest: int, largest_at: dict[int, int]) -> Iterator[Entry]:
    """The sells from `lowest` up in rank order, less some that could trade only if others could."""
    contra = side.contra
    if not side.context.shortcuts:
        return iter([each for each in ranked(contra, lowest) if not each.order.kind.last_resort])
    largest, midpoint = _largest(side), contra.midpoint()  # all with a minimum size work there
    for group in contra.groups_working_from(lowest):
        if group.least_minimum <= largest_at.get(group.top(), largest):
            return in_turn(contra, lowest, lambda: largest_at.get(midpoint, largest))
    levels = reversed(contra.ladder.between(lowest, HIGH))
    return iter([level.head for level in levels if level.head is not None])


def _match_at(
    side: Side, sell: Entry, least: int, largest_at: dict[int, int]
) -> DiscretionaryMatch | None:
    """`largest_at` has, by a sell's price, the largest buy that a search in vain has met."""
    price, min_qty = max(-sell.price, least), sell.order.min_qty
    buy = oldest_reaching(side, price, -sell.price)
    if buy is None:
        largest_at[sell.price] = 0
        return None
    if buy.order.open >= min_qty:
        return DiscretionaryMatch(buy, sell, price)
    if min_qty > largest_at.get(sell.price, _largest(side)):
        return None
    sizes: list[int] = []
    for buy in reaching(side, price, -sell.price):
        if buy.order.open >= min_qty:
            return DiscretionaryMatch(buy, sell, price)
        sizes.append(buy.order.open)
    largest_at[sell.price] = max(sizes)
    for group in side.groups:
        group.note_search(len(sizes))
    return None
