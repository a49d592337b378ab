"""Your open orders as far as you know: from what you sent, and the reports that have come."""

from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from arca.engine.order_types.table import KINDS
from arca.protocol import reports
from arca.protocol.commands import NewOrder
from arca.protocol.prices import NO_PRICE, decimal_price
from arca.protocol.times import NEVER

Key = tuple[str, str, str]  # symbol, user and id


class OpenOrder(NamedTuple):
    """As `Client.open_orders` has it. `order_id` is None until its `accepted` has reached you."""

    symbol: str
    id: str
    order_id: int | None
    side: str
    kind: str
    tif: str
    price: Decimal | None
    qty: int
    filled: int
    leaves: int
    user: str


@dataclass(slots=True)
class KnownOrder:
    symbol: str
    user: str
    id: str
    side: str
    kind: str
    tif: str
    price: int
    leaves: int
    order_id: int | None = None
    filled: int = 0
    working: int = NO_PRICE  # none for an order whose later prices are not reported
    displayed_since: int = NEVER

    def shown(self) -> OpenOrder:
        price = decimal_price(self.price) if self.price > 0 else None
        terms = (self.side, self.kind, self.tif, price, self.filled + self.leaves)
        return OpenOrder(
            self.symbol, self.id, self.order_id, *terms, self.filled, self.leaves, self.user
        )


class OpenOrders:
    def __init__(self) -> None:
        self.users: dict[str, None] = {}  # who have sent an order, in turn
        self.accepted: dict[Key, KnownOrder] = {}
        self._unanswered: dict[Key, list[KnownOrder]] = {}  # several if an id is used again
        self._replacing: dict[Key, int] = {}  # the leaves of a replacement, until it is accepted

    def all(self) -> list[KnownOrder]:
        unanswered = (order for orders in self._unanswered.values() for order in orders)
        return [*self.accepted.values(), *unanswered]

    def note_sent(self, order: NewOrder) -> None:
        key = (order.symbol, order.user, order.id)
        known = KnownOrder(*key, order.side, order.kind, order.tif, order.price, order.qty)
        self.users[order.user] = None
        self._unanswered.setdefault(key, []).append(known)

    def note(self, report: reports.Report) -> None:
        key = (report.symbol, report.user, report.id)
        if isinstance(report, reports.Accepted):
            self._accept(key, report)
        elif isinstance(report, reports.Rejected):
            if report.request == "order":
                self._answered(key)
        elif (order := self.accepted.get(key)) is not None:
            _update(order, report)
            if isinstance(report, reports.Replaced):
                self._replacing[report.symbol, report.user, report.new_id] = report.leaves
                order.leaves = 0
            if not order.leaves:
                del self.accepted[key]

    def _accept(self, key: Key, report: reports.Accepted) -> None:
        if key not in self._replacing:
            self._answered(key)
        leaves = self._replacing.pop(key, report.qty)
        order = KnownOrder(*key, report.side, report.kind, report.tif, report.price_units, leaves)
        order.order_id, order.filled = report.order_id, report.qty - leaves
        self.users[report.user] = None
        self.accepted[key] = order

    def _answered(self, key: Key) -> None:
        if later := self._unanswered.pop(key, [])[1:]:
            self._unanswered[key] = later


def _update(order: KnownOrder, report: reports.Report) -> None:
    order.leaves = getattr(report, "leaves", order.leaves)
    if isinstance(report, reports.Fill):
        order.filled += report.qty
    elif isinstance(report, reports.Busted):
        order.filled -= report.qty
    elif isinstance(report, reports.Adjusted):
        order.price = report.price_units
    elif isinstance(report, reports.Priced) and not _follows_the_pbbo(order.kind):
        order.working = report.working_units
        order.displayed_since = report.ts if report.display_units else NEVER


def _follows_the_pbbo(name: str) -> bool:
    """Such an order is hidden, and only its first price is reported."""
    kind = KINDS[name]
    return kind.at_midpoint or kind.last_resort or (kind.pegged and not kind.displayed)
