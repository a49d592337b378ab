"""What a replay comes to."""

from dataclasses import asdict, dataclass, field, fields
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, overload

from arca.client.money.equity import Point
from arca.client.money.shortfall import Shortfall
from arca.formats.text.source import FilePath
from arca.formats.text.symbology import usual_symbol
from arca.protocol.events import Event
from arca.protocol.reports import Fill
from arca.research.export import frame_of
from arca.research.replay.result_orders import OrderResult as OrderResult
from arca.research.replay.result_orders import as_json, busted_trades, order_results
from arca.research.replay.result_tables import table_of
from arca.research.replay.snapshots import SnapshotTable
from arca.research.table_files import table_path, write_table

if TYPE_CHECKING:
    import pandas
    import polars

    from arca.research.replay.session import Rerun


@dataclass(slots=True)
class ReplayResult:
    """The counts of a replay, your money in dollars, and every report of your own orders.

    `cash` and `pnl` are net of `fees`, and `pnl` marks the `positions` at the last midpoint.
    """

    messages: int = 0
    executions: int = 0
    reproduced: int = 0
    unknown: int = 0
    stale: int = 0
    refused: int = 0
    trades: int = 0
    volume: int = 0
    drift: float = 0.0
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
    apart: int = 0
    misses: dict[str, int] = field(default_factory=dict)
    _rates: dict[str, int] = field(default_factory=dict, repr=False)
    _equity: list[Point] = field(default_factory=list, repr=False)
    _arrival_prices: dict[tuple[str, int], int] = field(default_factory=dict, repr=False)
    _snapshots: SnapshotTable | None = field(default=None, repr=False)
    _rerun: "Rerun | None" = field(default=None, repr=False, compare=False)

    @property
    def fills(self) -> list[Event]:
        """Those that stand: a busted one is only in `reports`."""
        busted = busted_trades(self.reports)
        fills = (report for report in self.reports if isinstance(report, Fill))
        return [fill for fill in fills if (fill.symbol, fill.trade_id) not in busted]

    @property
    def orders(self) -> list[OrderResult]:
        """How each of your orders ended."""
        return order_results(self.reports, self._rates, self._arrival_prices)

    def explain(self, id: str, *, user: str | None = None, symbol: str | None = None) -> str:
        """An order's life in sentences, and why it was not filled. It reads the files again."""
        from arca.research.explain.replayed import explain

        return explain(self._rerun, self.reports, str(id), user, symbol and usual_symbol(symbol))

    @overload
    def to_dataframe(self, table: str, library: Literal["pandas"] = ...) -> "pandas.DataFrame": ...
    @overload
    def to_dataframe(self, table: str, library: Literal["polars"]) -> "polars.DataFrame": ...
    def to_dataframe(self, table: str, library: str = "pandas") -> Any:
        """The table "fills", "orders", "equity" or "snapshots", for "pandas" or "polars"."""
        return frame_of(*table_of(self, table), library)

    def write(self, table: str, path: FilePath) -> None:
        """Saves such a table as CSV or Parquet, whichever the file's name says."""
        write_table(table_path(Path(path)), *table_of(self, table))

    def to_dict(self) -> dict[str, Any]:
        names = [each.name for each in fields(self) if not each.name.startswith("_")]
        return as_json({name: getattr(self, name) for name in names}) | {
            "shortfall": [as_json(asdict(each)) for each in self.shortfall],
            "orders": [order.to_dict() for order in self.orders],
            "reports": [report.to_dict() for report in self.reports],
        }
