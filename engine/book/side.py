"""One side of a symbol's book, and the market as that side sees it. All its prices are signed."""

from __future__ import annotations

from typing import Final

from mypy_extensions import i64

from arca.engine.book.away import AwaySide, VenueQuote
from arca.engine.book.context import Context
from arca.engine.book.groups import Group
from arca.engine.book.indexes import (
    DiscretionIndex,
    HeldOrders,
    InsideLimits,
    MarketOrders,
    OrderIndex,
    PriceIndex,
)
from arca.engine.book.ladder import Ladder, Level
from arca.engine.book.offsets import OffsetGroups
from arca.engine.book.order import Order
from arca.engine.book.signed import HIGH, LOW
from arca.engine.book.tally import Tally
from arca.engine.book.yielding import YieldingIndex
from arca.engine.rulebook.kinds import Kind
from arca.protocol.prices import NO_PRICE, tick_down, tick_up

NOT_PRICED: Final = HIGH + 1  # differs from every away offer, and from having none


class Side:
    """Written as the buy side: its "bid" is its own best price, and an "offer" is the other's."""

    contra: Side

    def __init__(self, name: str, round_lot: int, context: Context) -> None:
        self.context = context
        self.name = name
        self.buys = name == "buy"
        self.round_lot = round_lot
        self.ladder = Ladder()
        self._displayed: Ladder | None = None  # its levels with displayed size, if many have none
        self.every_group: dict[tuple[int, int, bool], Group] = {}
        self.offsets = OffsetGroups()
        self.groups: list[Group] = []  # the same, but of those with an offset only the leader

        self.away = AwaySide()
        self.away_offer = HIGH
        self.priced_against = HIGH  # the away offer that the orders were last priced against
        self.band = HIGH  # the upper LULD band
        self.unstable_bid = LOW  # the PBB, while it is found to be crumbling
        self.short_sale_test = False  # only ever on for the sells
        self.permitted = HIGH  # the Permitted Price that short sales were last priced against

        self.bid = LOW
        self.bid_qty = 0
        self.bid_is_stale = False
        self.settled_bid = LOW  # our bid when the book last settled
        self.quote_dirty = True  # the PBBO may have changed since then
        self.quote_depends_from = LOW  # displayed size below this price cannot change it

        self.peg_reference = LOW  # the PBB that the Primary Pegged Orders are priced at

        # The few resting orders that something other than a trade can move.
        self.held = HeldOrders("held")  # short of their limit, by the away offer
        self.inside_limits = InsideLimits("pausing")  # routed, and awaiting a new away quote
        self.markets = MarketOrders("markets")
        self.stepped_back = PriceIndex("stepped_back")  # ALOs
        self.primary_pegs = PriceIndex("primary_pegs")
        self.discretionary = DiscretionIndex("discretionary")
        self.above_limit = HeldOrders("short_sales")  # by the short sale price test
        self.resting_indexes: list[OrderIndex] = [
            self.held,
            self.inside_limits,
            self.markets,
            self.stepped_back,
            self.primary_pegs,
            self.discretionary,
            self.above_limit,
        ]
        self.indexed_count = 0  # of the orders that have been put in any of them
        self.repriced_singly = 0  # open orders that are, or may come to be

        self.at_listing_venue = PriceIndex("parked")

        # Each of these is made once a search has been long, and is not stored.
        self.yielding: list[YieldingIndex] = []
        self.on_offer: Tally | None = None
        self.for_auction: Tally | None = None

    def signed(self, price: int) -> int:
        return price if self.buys else -price

    def signed_or(self, price: int, default: int) -> int:
        return default if price == NO_PRICE else self.signed(price)

    def step_back(self, price: int) -> int:
        """The next tick below. It is zero where there is none."""
        return tick_down(price - 1) if self.buys else -tick_up(1 - price)

    def note_away_change(self) -> None:
        if self.away.best_is_new:
            self.away.best_is_new = False
            self.contra.away_offer = -self.away.best
            self.quote_dirty = True

    def route_to(self, quote: VenueQuote, qty: int) -> None:
        """Takes the shares off our copy of an away offer."""
        self.contra.away.take(quote, qty)
        if quote.qty == 0 and self.context.earlier_rules:
            quote.price = LOW

    def has_nothing_to_reprice(self) -> bool:
        offer = self.away_offer
        plain = self.indexed_count == 0 and not self.every_group
        return plain and offer == self.priced_against and (offer == HIGH or self.own_bid() < offer)

    def can_route(self) -> bool:
        return self.away_offer != HIGH and -self.contra.band <= self.away_offer <= self.band

    def is_out_of_reach(self, limit: int) -> bool:
        """A quick way to know that a buy at `limit` can neither trade nor route."""
        contra = self.contra
        levels = contra.ladder.levels
        if limit >= self.away_offer or (levels and limit + levels[-1].price >= 0):
            return False
        for group in contra.groups:
            if limit + max(group.reference, group.reach) >= 0:
                return False
        return limit + contra.discretionary.top < 0

    def own_bid(self) -> int:
        if self.bid_is_stale:
            self._add_up_bid()
        return self.bid

    def _add_up_bid(self) -> None:
        """Rule 7.36P: the first price at which displayed size adds up to a round lot."""
        self.bid_is_stale = False
        self.bid = LOW
        self.bid_qty = total = 0
        passed: i64 = 0
        for level in reversed(self._levels_to_add_up()):
            total += level.displayed_qty
            if total >= self.round_lot:
                self.bid = level.price
                self.bid_qty = total - total % self.round_lot
                break
            passed += 1
        if passed > 4 * self.context.few:
            self._list_displayed_levels()

    def _levels_to_add_up(self) -> list[Level]:
        return self.ladder.levels if self._displayed is None else self._displayed.levels

    def _list_displayed_levels(self) -> None:
        if self._displayed is None:
            self._displayed = Ladder()
            self._displayed.levels = [level for level in self.ladder.levels if level.displayed_qty]

    def pbb(self) -> int:
        return max(self.own_bid(), self.away.best)

    def pbo(self) -> int:
        return -self.contra.pbb()

    def pbb_without_pegs(self) -> int:
        total = 0
        for level in reversed(self._levels_to_add_up()):
            if level.price <= self.away.best:
                break
            total += level.displayed_qty - level.displayed_by_pegs
            if total >= self.round_lot:
                return level.price
        return self.away.best

    def midpoint(self) -> int:
        """The middle of the PBBO, or LOW if that is one-sided, locked or crossed."""
        pbb, pbo = self.pbb(), self.pbo()
        return (pbb + pbo) >> 1 if LOW < pbb < pbo < HIGH else LOW

    def add_displayed(self, level: Level, order: Order, qty: int) -> None:
        level.displayed_qty += qty
        if (listed := self._displayed) is not None:
            if level.displayed_qty == 0:
                listed.drop(listed.place_of(level.price))
            elif level.displayed_qty == qty:
                listed.levels.insert(listed.place_of(level.price), level)
        if order.kind.pegged:
            level.displayed_by_pegs += qty
        if level.price >= self.bid:
            self.bid_is_stale = True
        if level.price >= self.quote_depends_from:
            self.quote_dirty = True

    def group_for(self, kind: Kind, offset: int, short: bool) -> Group | None:
        return self.every_group.get((kind.number, offset, short))

    def add_group(self, group: Group) -> None:
        self.every_group[group.kind.number, group.offset, group.short] = group
        if group.offset:
            self.offsets.priced_for = self.offsets.priced_for if self.offsets.count else None
            self.offsets.count += 1
        else:
            self.groups.append(group)

    def note_members(self, group: Group) -> None:
        """Takes a group that has gained or lost a member."""
        if not group.levels:
            del self.every_group[group.kind.number, group.offset, group.short]
        if group.offset:
            self.offsets.count -= 0 if group.levels else 1
            self.offsets.note_members(group)
            self._list_leader()
        elif not group.levels:
            self.groups.remove(group)

    def note_offsets_moved(self) -> None:
        self.offsets.note_moves([group for group in self.every_group.values() if group.offset])
        self._list_leader()

    def _list_leader(self) -> None:
        self.groups = [group for group in self.groups if not group.offset]
        if self.offsets.leader is not None:
            self.groups.append(self.offsets.leader)

    def best_working(self, with_tracking: bool = False) -> int:
        entry = self.ladder.best()
        price = LOW if entry is None else entry.price
        for group in self.groups:
            if with_tracking or not group.kind.last_resort:
                price = max(price, group.top())
        return price

    def groups_working_from(self, lowest: int) -> list[Group]:
        """Those with a member at that price or above, Tracking Orders apart."""
        leader, lowest = self.offsets.leader, max(lowest, LOW + 1)
        with_offsets = leader is not None and leader.top() >= lowest
        groups = list(self.every_group.values()) if with_offsets else self.groups
        return [each for each in groups if each.top() >= lowest and not each.kind.last_resort]

    def note_change(self, order: Order) -> None:
        """Takes an order whose shares, or their prices, may have changed."""
        if self.on_offer is not None:
            self.on_offer.note(order)
        if self.for_auction is not None:
            self.for_auction.note(order)

    def orders(self) -> list[Order]:
        """Every live order, once."""
        entries = [entry for level in self.ladder.levels for entry in level.entries()]
        for group in self.every_group.values():
            entries.extend(group.members(LOW))
        return [entry.order for entry in entries if entry.order.entry is entry]

    def every_index(self) -> list[OrderIndex]:
        return [*self.resting_indexes, self.at_listing_venue]

    def add_to(self, index: OrderIndex, order: Order) -> None:
        """Puts an order in one of the `resting_indexes`."""
        index.add(order)
        if not order.indexed:
            order.indexed = True
            self.indexed_count += 1

    def drop_from_indexes(self, order: Order) -> None:
        order.indexed = False
        order.hold_rule = None
        self.indexed_count -= 1
        for index in self.resting_indexes:
            if index.orders:
                index.discard(order)

    def hold(self, order: Order, rule: str) -> None:
        """Notes that by `rule` the away offer keeps the order short of its target price."""
        if order.hold_rule is None:
            self.end_hold(order)
        if order.hold_rule is None or order.working == order.display:  # else it follows already
            self.add_to(self.held, order)
        order.hold_rule = rule

    def end_hold(self, order: Order) -> None:
        """Notes that nothing keeps the order short of its target price any more."""
        if order.hold_rule is not None:
            order.hold_rule = None
            self.held.discard(order)
        if order.kind.adds_only:
            self.stepped_back.discard(order)
        if order.price_tested:
            self.above_limit.discard(order)

    def stand_ground_at(self, price: int) -> None:
        """Keeps Rule 7.31P(a)(2)(C) from moving a bid at `price`, though a better one has gone."""
        self.settled_bid = min(self.settled_bid, price)
        self.quote_dirty = True
