"""Whether an order with a minimum size would get it, found without trading."""

from collections.abc import Iterator
from itertools import chain

from arca.engine.book.order import Entry, Order
from arca.engine.book.ranking import first_in_line, ranked
from arca.engine.book.side import Side
from arca.engine.book.signed import HIGH
from arca.engine.matching import discretion
from arca.engine.matching.trading import is_self_trade


def most_on_offer(side: Side, bound: int, enough: int) -> int:
    """At least as many shares as work against `side` within `bound`, or else `enough`."""
    shares = 0
    for group in side.contra.groups:
        if not group.kind.last_resort and group.top() >= -bound:
            shares += enough if group.offset else group.total
    for entry in side.contra.ladder.down_to(-bound):
        if shares >= enough:
            break
        shares += entry.qty
    return shares


def _in_reach(order: Order, bound: int, arriving: bool) -> Iterator[Entry]:
    """What it would meet, in turn. The hidden orders are found and sorted only as far as needed."""
    contra = order.side.contra
    groups = [each for each in contra.groups if each.top() >= -bound and not each.kind.last_resort]
    price = -min(bound, order.side.away_offer)
    if groups:
        first = first_in_line(contra, -bound, HIGH)
        assert first is not None
        yield first
        yield from [each for each in ranked(contra, -bound) if each is not first]
    else:
        yield from contra.ladder.down_to(-bound)
    if arriving:
        yield from discretion.reaching(contra, price, -bound)


def _is_sure_of(order: Order, bound: int, arriving: bool) -> bool:
    """Whether enough shares are there that no size, lock or self-trade can keep from it."""
    contra, wanted = order.side.contra, order.min_qty
    if order.terms.stp is not None or not arriving:
        return False
    price = -min(bound, order.side.away_offer)
    for entry in chain(
        _unranked(contra, -bound, order.terms.no_midpoint),
        discretion.unranked(contra, price, -bound),
    ):
        wanted -= 0 if entry.order.min_qty else entry.qty
        if wanted <= 0:
            return True
    return False


def _unranked(side: Side, lowest: int, skip_midpoint: bool) -> Iterator[Entry]:
    yield from side.ladder.down_to(lowest)
    for group in side.groups:
        passed_over = group.kind.last_resort or (group.kind.at_midpoint and skip_midpoint)
        if not passed_over and group.top() >= lowest and group.least_minimum == 0:
            yield from group.down_to(lowest if group.kind.pegged else group.reference)


def meets_minimum(order: Order, qty: int, bound: int, arriving: bool, lock: int = HIGH) -> bool:
    """Whether it would get its minimum size. It passes over the ALOs that work at `lock`."""
    side = order.side
    if side.context.shortcuts:
        if qty >= order.min_qty and _is_sure_of(order, bound, arriving):
            return True
        price = -min(bound, side.away_offer)
        if not arriving or discretion.oldest_reaching(side.contra, price) is None:
            too_few = most_on_offer(side, bound, order.min_qty) < order.min_qty
            if too_few or first_in_line(side.contra, -bound, qty) is None:
                return False
    wanted = order.min_qty
    prevented: set[int] = set()
    for entry in _in_reach(order, bound, arriving):
        resting = entry.order
        if resting.kind.last_resort or (resting.kind.adds_only and entry.price == lock):
            continue
        if resting.kind.at_midpoint and arriving and order.terms.no_midpoint:
            continue
        if resting.min_qty > qty or resting.order_id in prevented:
            continue
        if not is_self_trade(order, resting):
            wanted -= min(qty, entry.qty)
            qty -= min(qty, entry.qty)
        elif order.terms.stp == "decrement":
            qty -= min(qty, resting.open)
            prevented.add(resting.order_id)
        elif order.terms.stp != "cancel_oldest":
            break
        if wanted <= 0 or qty == 0:
            break
    return wanted <= 0
