"""Rules 7.31P(h)(3)(C) and 7.31(d)(1): resting orders that pay more than their working price.

They pay the least that is needed, rank last at that price, and keep their order of time.
"""

from arca.engine.book.groups import Group
from arca.engine.book.order import Entry, Order
from arca.engine.book.ranking import by_time, first_in_line, is_older, ranked
from arca.engine.book.side import Side
from arca.engine.book.signed import HIGH, LOW, unsigned
from arca.engine.book.state import Book
from arca.engine.matching.cancelling import sync_entries
from arca.engine.matching.trading import trade
from arca.engine.rulebook import citations as cite


def _reach_of_group(side: Side, group: Group) -> int:
    unstable = group.reference == side.unstable_bid
    return LOW if unstable else min(group.reach, group.levels[-1].price)


def furthest_reach(side: Side) -> int:
    reach = side.discretionary.top
    for group in side.groups:
        reach = max(reach, _reach_of_group(side, group))
    return min(reach, min(side.away_offer, side.band))


def _candidates(side: Side, price: int, above: int, all_of_them: bool) -> list[Entry]:
    """Those that reach `price` and work below `above`: all, or only the oldest."""
    if price > furthest_reach(side):
        return []
    orders = [each for each in side.discretionary.at_or_above(price) if price <= each.permitted()]
    entries = [entry for order in orders for entry in order.entries() if entry.price < above]
    for group in side.groups:
        if _reach_of_group(side, group) < price or group.reference >= above:
            continue
        if all_of_them:
            entries.extend(group.members(price))
        elif (oldest := group.oldest(price, HIGH)) is not None:
            entries.append(oldest)
    return by_time(entries) if all_of_them else _oldest_alone(entries)


def _oldest_alone(entries: list[Entry]) -> list[Entry]:
    oldest = entries[:1]
    for entry in entries:
        if is_older(entry, oldest[0]):
            oldest[0] = entry
    return oldest


def reaching(side: Side, price: int) -> list[Entry]:
    """The orders whose discretion reaches `price`, the oldest first."""
    return _candidates(side, price, HIGH, True)


def is_reached(side: Side, price: int) -> bool:
    return len(_candidates(side, price, HIGH, False)) > 0


def _paragraph(order: Order) -> str:
    return cite.PEG_DISCRETION if order.kind.pegged else order.kind.rule


def meet_arriving_order(book: Book, arriving: Order, bound: int) -> None:
    contra = arriving.side.contra
    while arriving.taking_qty and -bound <= furthest_reach(contra):
        oldest = _candidates(contra, -bound, HIGH, False)
        if not oldest:  # the short sale price test holds them back
            return
        trade(book, arriving, oldest[0], unsigned(bound), None, _paragraph(oldest[0].order))


class DiscretionaryMatch:
    """A resting sell that has come within a buy's reach."""

    def __init__(self, buy: Entry, sell: Entry, price: int) -> None:
        self.buy = buy
        self.sell = sell
        self.price = price


def take_one_within_reach(book: Book) -> bool:
    bid, ask = _find_match(book.bids), _find_match(book.asks)
    match = ask if bid is None or (ask is not None and is_older(bid.buy, ask.buy)) else bid
    if match is None:
        return False
    order = match.buy.order
    order.start_taking(order.open)
    trade(book, order, match.sell, unsigned(match.price), _paragraph(order))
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
    for sell in ranked(contra, -reach):
        match = None if sell.order.kind.last_resort else _match_at(side, sell, least)
        if match is not None:
            return match
    return None


def _match_at(side: Side, sell: Entry, least: int) -> DiscretionaryMatch | None:
    price, min_qty = max(-sell.price, least), sell.order.min_qty
    for buy in _candidates(side, price, -sell.price, min_qty > 0):
        if buy.qty >= min_qty:
            return DiscretionaryMatch(buy, sell, price)
    return None
