"""An order, its owner's account, and the places that it holds in the book.

These are many and short-lived, so they are kept from the garbage collector (`acyclic`). Whoever
takes an order out of the book must therefore cut its links.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from mypy_extensions import mypyc_attr

from arca.engine.book.signed import HIGH, LOW
from arca.engine.rulebook.kinds import IMMEDIATE, IOC, Kind
from arca.protocol.modifiers import Modifiers

if TYPE_CHECKING:
    from arca.engine.book.groups import Group
    from arca.engine.book.ladder import Level
    from arca.engine.book.side import Side

# Rule 7.36P(e).
MARKET_PRIORITY: Final = 1
DISPLAY_PRIORITY: Final = 2
NON_DISPLAY_PRIORITY: Final = 3
TRACKING_PRIORITY: Final = 4

MOVES_KEPT: Final = 64  # see `ranking`

Party = tuple[str | None, str, str | None]  # a firm, or else a user; and a sub id


@mypyc_attr(acyclic=True)
class OpenOrderCount:
    """How many orders one user has open, in all the symbols of a market."""

    def __init__(self) -> None:
        self.count = 0


@mypyc_attr(acyclic=True)
class Account:
    """One user in one symbol: their open orders, and the ids that they have used today."""

    def __init__(self, user: str, open_orders: OpenOrderCount) -> None:
        self.user = user
        self.open_orders = open_orders
        self.orders: dict[str, Order] = {}
        self.used: set[str] = set()
        self.used_in_order: list[str] = []  # for snapshots, as a set's order differs between runs
        self.seq = 0
        self.repriced_singly = 0  # how many of the orders are

    def set_used(self, ids: list[str]) -> None:
        self.used = set(ids)
        self.used_in_order = ids

    def add(self, order: Order) -> None:
        self.orders[order.id] = order
        self.open_orders.count += 1
        if order.kind.is_repriced_singly(order.side_name, order.terms):
            self.repriced_singly += 1
            order.side.repriced_singly += 1

    def remove(self, order: Order) -> None:
        del self.orders[order.id]
        self.open_orders.count -= 1
        if self.repriced_singly and order.kind.is_repriced_singly(order.side_name, order.terms):
            self.repriced_singly -= 1
            order.side.repriced_singly -= 1

    def in_order(self) -> list[Order]:
        return sorted(self.orders.values(), key=order_number)

    def next_seq(self) -> int:
        self.seq += 1
        return self.seq


@mypyc_attr(acyclic=True)
class Route:
    """Shares at an away venue that has not answered."""

    def __init__(self, venue: str, qty: int, price: int) -> None:
        self.venue = venue
        self.qty = qty
        self.price = price


@mypyc_attr(acyclic=True)
class RoutedShares:
    """An order's shares at other venues, and what is to become of them."""

    def __init__(self) -> None:
        self.routes: list[Route] = []
        self.at_listing_venue = 0  # from where they can be recalled at once
        self.to_cancel = 0  # as they return, for this reason and rule
        self.reason = ""
        self.rule: str | None = None


@mypyc_attr(acyclic=True, free_list_len=1)
class Order:
    """An order from its validation to its end. Its prices are signed."""

    def __init__(
        self,
        account: Account,
        id: str,
        side: Side,
        side_name: str,
        kind: Kind,
        tif: int,
        limit: int,
        qty: int,
        sessions: int,
        terms: Modifiers,
    ) -> None:
        self.account = account
        self.id = id
        self.order_id = 0
        self.side = side
        self.side_name = side_name
        self.kind = kind
        self.tif = tif
        self.limit = limit
        self.sessions = sessions
        self.terms = terms
        self.entered = 0  # its working time when it next enters the book

        self.filled = 0
        self.open = qty  # here, as against `away_qty`
        self.away_qty = 0
        self.taking_qty = 0  # of the open shares; only the methods below change it
        self.routed_shares: RoutedShares | None = None

        self.entry: Entry | None = None  # the first of its places in the book
        self.group: Group | None = None
        self.target_price = limit  # where it would be displayed if no away quote held it
        self.working = LOW
        self.display = LOW
        self.posted_display = LOW  # the display price as the BBO has it: one that rises comes late
        self.displayed_qty = 0
        self.displayed_at: Level | None = None
        self.traded_in = 0  # its latest trade, until the depth feed is brought up to date
        self.hold_rule: str | None = None  # the rule by which an away quote holds it
        self.collar_base = 0  # the last sale that a Market Order's collar is measured from

        self.price_tested = not side.buys and is_price_tested(side_name, kind)
        self.stands = True  # as a short sale, it was above the NBB when displayed at this price
        self.ignores_away_quotes = terms.iso  # only on arrival does an ISO ignore away quotes
        self.market_checked = False
        self.carried = False  # from an earlier day
        self.offset_only = False  # entered in an opening freeze
        self.auction_over = False  # it is auction-only, and its auction has been held
        self.deferred = False  # an instruction for it is waiting
        self.indexed = False  # it has been put in one of its side's indexes
        self.is_repriced = False  # in this settling
        self.routes_next = False  # when its turn comes in this settling
        self.done = False

    @property
    def leaves(self) -> int:
        return self.open + self.away_qty

    @property
    def min_qty(self) -> int:
        return self.terms.min_qty or 0

    @property
    def routable(self) -> bool:
        return self.kind.routable and self.tif != IOC and not self.terms.iso

    @property
    def immediate(self) -> bool:
        return self.tif & IMMEDIATE != 0 or self.kind.two_sided

    def party(self) -> Party | None:
        """Orders with the same one never trade with each other. None without prevention."""
        terms = self.terms
        if terms.stp is None:
            return None
        return terms.firm, "" if terms.firm else self.account.user, terms.sub_id

    def is_under_test(self) -> bool:
        return self.price_tested and self.side.short_sale_test

    def permitted(self) -> int:
        """The most that the short sale price test lets it be priced at."""
        return self.side.permitted if self.price_tested else HIGH

    def most_it_may_take_at(self) -> int:
        return min(self.side.band, self.side.permitted) if self.price_tested else self.side.band

    def needs_own_group(self) -> bool:
        """Whether, as a hidden peg, it may be priced otherwise than the long sales of its kind."""
        return self.price_tested and self.kind.pegged and not self.side.context.earlier_rules

    def most_it_pays(self) -> int:
        discretion = self.terms.discretion
        return self.limit if discretion is None else self.limit + discretion

    def start_taking(self, qty: int) -> None:
        """Marks that many of its open shares as about to meet the other side, or to route."""
        self.taking_qty = qty

    def stop_taking(self) -> int:
        """Ends the taking, and gives the number of shares that found nothing."""
        qty, self.taking_qty = self.taking_qty, 0
        return qty

    def take_off(self, qty: int) -> None:
        """Takes shares off those open here: first any that are taking."""
        self.open -= qty
        self.taking_qty = max(self.taking_qty - qty, 0)

    def fill(self, qty: int) -> None:
        self.take_off(qty)
        self.filled += qty

    def first_slice(self) -> int:
        """The shares that would not be reserve, were it to rest now."""
        return min(self.terms.display_qty or self.open, self.open)

    def oldest_entry(self) -> Entry:
        oldest = self.entry
        assert oldest is not None
        entry = oldest.later
        while entry is not None:
            if entry.is_before(oldest):
                oldest = entry
            entry = entry.later
        return oldest

    def entries(self) -> list[Entry]:
        """The displayed slices from the oldest, then the reserve."""
        entries = []
        entry = self.entry
        while entry is not None:
            entries.append(entry)
            entry = entry.later
        return entries


@mypyc_attr(acyclic=True, free_list_len=1)
class Entry:
    """Shares with one place in the ranking of Rule 7.36P.

    The working time is a `step`, and a `tie` that keeps the orders of one step in their order.
    """

    def __init__(
        self, order: Order, qty: int, price: int, priority: int, displayed: bool, time: int
    ) -> None:
        self.order = order
        self.qty = qty
        self.price = price
        self.priority = priority
        self.displayed = displayed
        self.step = time
        self.tie = time
        self.past: list[int] | None = None  # its first step, and the latest of the others
        self.later: Entry | None = None  # the same order's next entry
        self.level: Level | None = None
        self.ahead: Entry | None = None
        self.behind: Entry | None = None

    def is_before(self, other: Entry) -> bool:
        """Whether it is the older, if both are in a ladder. `ranking` compares any two."""
        return self.step < other.step if self.step != other.step else self.tie < other.tie


def is_price_tested(side_name: str, kind: Kind) -> bool:
    """The midpoint is above the NBB anyway, and a cross has no side."""
    return side_name == "sell_short" and not (kind.at_midpoint or kind.two_sided)


def entry_time(entry: Entry) -> tuple[int, int]:
    return entry.step, entry.tie


def working_time(order: Order) -> tuple[int, int]:
    """The working time of its oldest part, or its entry time if it is not in the book."""
    if order.entry is None:
        return order.entered, order.entered
    return entry_time(order.oldest_entry())


def order_number(order: Order) -> int:
    return order.order_id
