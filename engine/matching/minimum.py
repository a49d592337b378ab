"""Whether an order with a minimum size would get it, found without trading."""

from collections.abc import Iterator
from typing import cast

from arca.engine.book.groups import Group
from arca.engine.book.order import Entry, Order
from arca.engine.book.ranking import in_turn, ranked
from arca.engine.book.side import Side
from arca.engine.book.signed import HIGH
from arca.engine.book.sums import Sums
from arca.engine.book.tally import Shares, Tally
from arca.engine.matching import discretion
from arca.engine.matching.trading import is_self_trade


class _OnOffer(Tally):
    """The ladder's shares by working price and by what they will pay, and a group's by limit."""

    def __init__(self, side: Side) -> None:
        super().__init__()
        self.working = Sums()
        self.paying = Sums()
        self.groups: dict[Group, Sums] = {}
        for order in side.orders():
            self.note(order)

    def shares_of(self, order: Order) -> list[Shares]:
        entry = order.entry
        if entry is None:
            return []
        price = entry.price if order.group is None else order.limit
        return [Shares(order, price, sum([each.qty for each in order.entries()]), entry)]

    def count(self, shares: Shares, qty: int) -> None:
        order, group = shares.order, shares.order.group
        if group is None:
            self.working.add(shares.price, qty)
            self.paying.add(order.most_it_pays() if order.terms.discretion else shares.price, qty)
            return
        if group not in self.groups:
            self.groups[group] = Sums()
        self.groups[group].add(shares.price, qty)
        if self.groups[group].total == 0:
            del self.groups[group]


def most_on_offer(side: Side, bound: int, arriving: bool) -> int:
    """No fewer shares than an order of `side` could get within `bound`."""
    contra = side.contra
    if contra.on_offer is None:
        contra.on_offer = _OnOffer(contra)
    tally = cast(_OnOffer, contra.on_offer)
    tally.catch_up()
    price = -min(bound, side.away_offer)
    uses_discretion = arriving and price <= discretion.furthest_reach(contra)
    shares = (tally.paying if uses_discretion else tally.working).down_to(-bound)
    for group in contra.groups_working_from(-bound):
        shares += tally.groups[group].down_to(-bound if group.kind.pegged else group.reference)
    if uses_discretion:
        for group in discretion.groups_reaching(contra, price, -bound):
            shares += tally.groups[group].down_to(price)
    return shares


def _in_reach(order: Order, qty: int, bound: int, arriving: bool) -> Iterator[Entry]:
    """What it would meet, in turn."""
    contra = order.side.contra
    yield from in_turn(contra, -bound, qty) if contra.context.shortcuts else ranked(contra, -bound)
    if arriving:
        yield from discretion.reaching(contra, -min(bound, order.side.away_offer), -bound)


def meets_minimum(order: Order, qty: int, bound: int, arriving: bool, lock: int = HIGH) -> bool:
    """Whether it would get its minimum size. It passes over the ALOs that work at `lock`."""
    side, wanted = order.side, order.min_qty
    prevented: set[int] = set()
    for met, entry in enumerate(_in_reach(order, qty, bound, arriving)):
        is_long = met == side.context.few and side.context.shortcuts
        if is_long and most_on_offer(side, bound, arriving) < order.min_qty:
            return False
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
