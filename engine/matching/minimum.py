"""Whether an order with a minimum size would get it, found without trading."""

from collections.abc import Callable, Iterator
from typing import Final, cast

from arca.engine.book.groups import Group
from arca.engine.book.order import Entry, Order, Party
from arca.engine.book.ranking import in_turn, ranked
from arca.engine.book.side import Side
from arca.engine.book.signed import HIGH
from arca.engine.book.sums import Sums
from arca.engine.book.tally import Shares, Tally
from arca.engine.matching import discretion
from arca.engine.matching.trading import is_self_trade

_WORKING: Final = "working"
_PAYING: Final = "paying"


class _OnOffer(Tally):
    """The ladder's shares by working price and by what they will pay, and a group's by limit.

    Those with self-trade prevention are counted once more, under their party.
    """

    def __init__(self, side: Side) -> None:
        super().__init__()
        self._sums: dict[tuple[Group | str, Party | None], Sums] = {}
        for order in side.orders():
            self.note(order)

    def shares_of(self, order: Order) -> list[Shares]:
        entry = order.entry
        if entry is None:
            return []
        price = entry.price if order.group is None else order.limit
        return [Shares(order, price, sum([each.qty for each in order.entries()]), entry)]

    def count(self, shares: Shares, qty: int) -> None:
        order, price = shares.order, shares.price
        for party in {None, order.party()}:
            self._add(order.group or _WORKING, party, price, qty)
            if order.group is None:
                most = order.most_it_pays() if order.terms.discretion else price
                self._add(_PAYING, party, most, qty)

    def _add(self, where: Group | str, party: Party | None, price: int, qty: int) -> None:
        sums = self._sums.pop((where, party), None) or Sums()
        sums.add(price, qty)
        if sums.total:
            self._sums[where, party] = sums

    def down_to(self, where: Group | str, price: int, but: Party | None) -> int:
        every, own = self._sums.get((where, None)), self._sums.get((where, but)) if but else None
        return (every.down_to(price) if every else 0) - (own.down_to(price) if own else 0)


def most_on_offer(side: Side, bound: int, arriving: bool, but: Party | None) -> int:
    """No fewer shares than an order could get within `bound`. `but` is its party."""
    contra = side.contra
    if contra.on_offer is None:
        contra.on_offer = _OnOffer(contra)
    tally = cast(_OnOffer, contra.on_offer)
    tally.catch_up()
    price = -min(bound, side.away_offer)
    uses_discretion = arriving and price <= discretion.furthest_reach(contra)
    shares = tally.down_to(_PAYING if uses_discretion else _WORKING, -bound, but)
    for group in contra.groups_working_from(-bound):
        shares += tally.down_to(group, -bound if group.kind.pegged else group.reference, but)
    if uses_discretion:
        for group in discretion.groups_reaching(contra, price, -bound):
            shares += tally.down_to(group, price, but)
    return shares


def has_too_little(order: Order, bound: int, arriving: bool) -> bool:
    return most_on_offer(order.side, bound, arriving, order.party()) < order.min_qty


def _in_reach(order: Order, size: Callable[[], int], bound: int, arriving: bool) -> Iterator[Entry]:
    """What it would meet, in turn."""
    contra = order.side.contra
    yield from in_turn(contra, -bound, size) if contra.context.shortcuts else ranked(contra, -bound)
    if arriving:
        yield from discretion.reaching(contra, -min(bound, order.side.away_offer), -bound)


def meets_minimum(order: Order, qty: int, bound: int, arriving: bool, lock: int = HIGH) -> bool:
    """Whether it would get its minimum size. It passes over the ALOs that work at `lock`."""
    side, wanted = order.side, order.min_qty
    prevented: set[int] = set()
    in_reach = _in_reach(order, lambda: qty, bound, arriving)
    few = side.context.few if side.contra.on_offer is None else 0  # once it is made, it is quick
    for met, entry in enumerate(in_reach):
        if met == few and side.context.shortcuts and has_too_little(order, bound, arriving):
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
