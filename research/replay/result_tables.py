"""A replay's result as tables."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Final

from arca.client.money.equity import Point
from arca.client.money.fees import dollars, fee
from arca.protocol.errors import ArcaError
from arca.protocol.event_fields import FieldType
from arca.protocol.reports import Fill
from arca.research.export import Columns, Row

if TYPE_CHECKING:
    from arca.research.replay.result import ReplayResult

TABLES: Final = ("fills", "orders", "equity", "snapshots")


def _columns(names: str, whole: str, prices: str) -> Columns:
    types = dict.fromkeys(["ts", *whole.split()], FieldType.WHOLE)
    types |= dict.fromkeys(prices.split(), FieldType.PRICE)
    return {name: types.get(name, FieldType.TEXT) for name in names.split()}


_FILLS: Final = _columns(
    "ts symbol user id side qty price leaves liquidity venue trade_id fee",
    whole="qty leaves trade_id",
    prices="price fee",
)
_ORDERS: Final = _columns(
    "ts symbol user id kind side qty price status reason filled busted average_price fees "
    "arrival_price against_arrival",
    whole="qty filled busted",
    prices="price average_price fees arrival_price against_arrival",
)
_AMOUNTS: Final = ("mark", "cash", "fees", "pnl", "total_pnl")
_EQUITY: Final = _columns(" ".join(Point._fields), whole="position", prices=" ".join(_AMOUNTS))


def check_table(name: str) -> str:
    if name not in TABLES:
        raise ArcaError(f"There is no table {name!r:.40}: choose from {', '.join(TABLES)}.")
    return name


def table_of(result: "ReplayResult", name: str) -> tuple[Columns, Iterable[Row]]:
    match check_table(name):
        case "fills":
            return _FILLS, _fills(result)
        case "orders":
            return _ORDERS, (order.to_dict() for order in result.orders)
        case "equity":
            return _EQUITY, map(_equity, result._equity)
    if result._snapshots is None:
        raise ArcaError('This replay took no snapshots: give it an interval, as snapshots="1s".')
    return result._snapshots.columns, result._snapshots.rows()


def _fills(result: "ReplayResult") -> Iterator[Row]:
    for fill in result.fills:
        assert isinstance(fill, Fill)
        fields = fill.to_dict() | {"fee": dollars(fee(fill, result._rates))}
        yield {name: fields[name] for name in _FILLS}


def _equity(point: Point) -> Row:
    return point._asdict() | {name: dollars(getattr(point, name)) for name in _AMOUNTS}
