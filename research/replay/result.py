"""What a replay comes to."""

from dataclasses import asdict, dataclass, field, fields
from decimal import Decimal
from typing import Any

from arca.client.money.equity import Point
from arca.client.money.shortfall import Shortfall
from arca.protocol.events import Event
from arca.protocol.prices import DOLLAR, decimal_price
from arca.protocol.reports import Accepted, Cancelled, Fill, Rejected, Replaced, Report


@dataclass(slots=True)
class OrderResult:
    """`status` is open, filled, cancelled, replaced or rejected; `reason` says why it ended."""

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

    @property
    def average_price(self) -> Decimal | None:
        return decimal_price(round(self.value * DOLLAR / self.filled)) if self.filled else None

    def to_dict(self) -> dict[str, Any]:
        names = [each.name for each in fields(self) if each.name != "value"]
        return _as_json({name: getattr(self, name) for name in [*names, "average_price"]})


@dataclass(slots=True)
class ReplayResult:
    """The counts of a replay, and in `reports` every report of your own orders."""

    messages: int = 0
    executions: int = 0
    reproduced: int = 0
    unknown: int = 0
    stale: int = 0
    refused: int = 0
    trades: int = 0
    volume: int = 0
    start: int = 0
    end: int = 0
    formats: list[str] = field(default_factory=list)
    symbols: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    reports: list[Event] = field(default_factory=list, repr=False)
    positions: dict[str, int] = field(default_factory=dict)
    cash: Decimal = Decimal("0.00")
    fees: Decimal = Decimal("0.00")
    pnl: Decimal = Decimal("0.00")
    shortfall: list[Shortfall] = field(default_factory=list, repr=False)
    _rates: dict[str, int] = field(default_factory=dict, repr=False)
    _equity: list[Point] = field(default_factory=list, repr=False)
    _arrival_prices: dict[tuple[str, int], int] = field(default_factory=dict, repr=False)

    @property
    def fills(self) -> list[Event]:
        return [report for report in self.reports if isinstance(report, Fill)]

    @property
    def orders(self) -> list[OrderResult]:
        """How each of your orders ended."""
        orders: list[OrderResult] = []
        latest: dict[tuple[str, str, str], OrderResult] = {}
        for report in self.reports:
            assert isinstance(report, Report)
            key = (report.symbol, report.user, report.id)
            if isinstance(report, Accepted):
                latest[key] = OrderResult(*key, report.side, report.qty, report.price)
                orders.append(latest[key])
            elif isinstance(report, Rejected) and report.request == "order":
                orders.append(OrderResult(*key, status="rejected", reason=report.text))
            elif key in latest:
                _update(latest[key], report)
        return orders

    def to_dict(self) -> dict[str, Any]:
        names = [each.name for each in fields(self) if not each.name.startswith("_")]
        return _as_json({name: getattr(self, name) for name in names}) | {
            "shortfall": [_as_json(asdict(each)) for each in self.shortfall],
            "orders": [order.to_dict() for order in self.orders],
            "reports": [report.to_dict() for report in self.reports],
        }


def _as_json(values: dict[str, Any]) -> dict[str, Any]:
    return {k: str(v) if isinstance(v, Decimal) else v for k, v in values.items()}


def _update(order: OrderResult, report: Report) -> None:
    if isinstance(report, Fill):
        order.filled += report.qty
        order.value += report.qty * report.price
        if not report.leaves:
            order.status = "filled"
    elif isinstance(report, Cancelled) and not report.leaves:
        order.status, order.reason = "cancelled", report.reason
    elif isinstance(report, Replaced):
        order.status, order.reason = "replaced", f"by {report.new_id}"
