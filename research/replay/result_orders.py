"""How each of your orders ended, from its reports."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from decimal import Decimal
from typing import Any

from arca.client.money.fees import Rates, dollars, fee
from arca.client.money.shortfall import cost
from arca.protocol.events import Event
from arca.protocol.prices import DOLLAR, NO_PRICE, decimal_price
from arca.protocol.reports import Accepted, Busted, Cancelled, Fill, Rejected, Replaced, Report


@dataclass(slots=True)
class OrderResult:
    """`status` is open, filled, busted, cancelled, replaced or rejected; `reason` says why.

    `ts` is when it arrived, and `arrival_price` the midpoint then. Shares that were `busted` do not
    count as `filled`.
    """

    symbol: str
    user: str
    id: str
    side: str | None = None
    qty: int = 0
    price: Decimal | None = None
    filled: int = 0
    value: Decimal = Decimal(0)
    status: str = "open"
    reason: str = ""
    ts: int = 0
    kind: str | None = None
    busted: int = 0
    fees: Decimal = Decimal("0.00")
    arrival_price: Decimal | None = None

    @property
    def average_price(self) -> Decimal | None:
        return decimal_price(round(self.value * DOLLAR / self.filled)) if self.filled else None

    @property
    def against_arrival(self) -> Decimal | None:
        """The dollars that its fills cost against the arrival price, before fees."""
        if self.arrival_price is None or self.kind == "cross":
            return None
        value, arrival = int(self.value * DOLLAR), int(self.arrival_price * DOLLAR)
        return cost(self.side == "buy", self.filled, value, arrival)

    def to_dict(self) -> dict[str, Any]:
        names = [each.name for each in fields(self) if each.name != "value"]
        names += ["average_price", "against_arrival"]
        return as_json({name: getattr(self, name) for name in names})


def as_json(values: dict[str, Any]) -> dict[str, Any]:
    return {k: str(v) if isinstance(v, Decimal) else v for k, v in values.items()}


def busted_trades(reports: list[Event]) -> set[tuple[str, int | None]]:
    return {(each.symbol, each.trade_id) for each in reports if isinstance(each, Busted)}


def order_results(
    reports: list[Event], rates: Rates, arrival_prices: Mapping[tuple[str, int], int]
) -> list[OrderResult]:
    orders: list[OrderResult] = []
    latest: dict[tuple[str, str, str], OrderResult] = {}
    busted = busted_trades(reports)
    for report in reports:
        assert isinstance(report, Report)
        key = (report.symbol, report.user, report.id)
        if isinstance(report, Accepted):
            order = OrderResult(*key, report.side, report.qty, report.price)
            order.ts, order.kind = report.ts, report.kind
            arrival = arrival_prices.get((report.symbol, report.order_id), NO_PRICE)
            order.arrival_price = decimal_price(arrival)
            latest[key] = order
            orders.append(order)
        elif isinstance(report, Rejected) and report.request == "order":
            orders.append(OrderResult(*key, status="rejected", reason=report.text, ts=report.ts))
        elif key not in latest:
            continue
        elif isinstance(report, Fill):
            _fill(latest[key], report, rates, (report.symbol, report.trade_id) in busted)
        elif isinstance(report, Cancelled) and not report.leaves:
            latest[key].status, latest[key].reason = "cancelled", report.reason
        elif isinstance(report, Replaced):
            latest[key].status, latest[key].reason = "replaced", f"by {report.new_id}"
    return orders


def _fill(order: OrderResult, fill: Fill, rates: Rates, is_busted: bool) -> None:
    if is_busted:
        order.busted += fill.qty
    else:
        order.filled += fill.qty
        order.value += fill.qty * fill.price
        order.fees += dollars(fee(fill, rates))
    if not fill.leaves:
        order.status = "busted" if order.busted else "filled"
