"""How the user's orders did: fills, the wait for them, and the price afterwards."""

from collections import OrderedDict
from dataclasses import dataclass, field

from arca.protocol import reports
from arca.research.report.markouts import HORIZONS, Instant, Markout, Markouts, PendingMarkouts
from arca.research.report.timeline import Traded

MAX_LISTED = 2000
MAX_BUSTABLE = 20_000


@dataclass(slots=True)
class Tally:
    """The sums for one order, or for all the orders of one kind."""

    orders: int = 0
    qty: int = 0
    filled: Traded = field(default_factory=Traded)
    share_wait: int = 0  # each filled share's time since its order was accepted
    markouts: Markouts = field(default_factory=lambda: tuple(Markout() for _ in HORIZONS))


@dataclass(slots=True)
class Outcome:
    """What became of one order. `entry` is its acceptance, or its rejection."""

    number: int
    entry: reports.Accepted | reports.Rejected
    end: str
    tally: Tally = field(default_factory=Tally)
    sums: tuple[Tally, ...] = ()  # its kind's tally and its own
    leaves: int = 0
    busted: int = 0
    first_fill: int | None = None
    last_fill: int | None = None


Filled = tuple[Outcome, reports.Fill, Instant]


class Outcomes:
    """The outcomes of MAX_LISTED orders, and the sums of all orders by kind."""

    def __init__(self) -> None:
        self.by_kind: dict[str, Tally] = {}
        self.count = 0
        self.rejected = 0
        self.forgotten_busts = 0
        self._first: list[Outcome] = []
        self._traded: list[Outcome] = []
        self._open: dict[tuple[str, str, str], Outcome] = {}
        self._handed_on: dict[tuple[str, str, str], int] = {}
        self._trades: OrderedDict[tuple[str, int], list[Filled]] = OrderedDict()

    @property
    def listed(self) -> list[Outcome]:
        """Those that traded, and then the others, each in the order of arrival."""
        traded = sorted(self._traded, key=lambda outcome: outcome.number)
        return (traded + [each for each in self._first if each.first_fill is None])[:MAX_LISTED]

    def add(self, report: reports.Report, markouts: PendingMarkouts) -> None:
        key = (report.symbol, report.user, report.id)
        if isinstance(report, reports.Accepted):
            # A replacement's size includes what the order before it had filled.
            self._open[key] = self._accept(report, self._handed_on.pop(key, report.qty))
        elif isinstance(report, reports.Rejected):
            if report.request == "order":
                self.rejected += 1
                self._new(report, f"rejected: {report.text}")
        elif isinstance(report, reports.Busted):
            self._bust(report)
        elif key in self._open:
            outcome = self._open[key]
            if isinstance(report, reports.Fill):
                self._fill(outcome, report, markouts.instant(report.ts))
            elif isinstance(report, reports.Adjusted):
                for tally in outcome.sums:  # a split's new shares count as ordered
                    tally.qty += report.leaves - outcome.leaves
            elif isinstance(report, reports.Replaced):
                outcome.sums[0].qty -= outcome.leaves  # or its kind would count them twice
                self._handed_on[report.symbol, report.user, report.new_id] = report.leaves
            outcome.leaves = getattr(report, "leaves", outcome.leaves)
            if end := _end(report):
                self._open.pop(key).end = end

    def _accept(self, report: reports.Accepted, qty: int) -> Outcome:
        outcome = self._new(report, "open")
        outcome.leaves = qty
        outcome.sums = (self.by_kind.setdefault(report.kind, Tally()), outcome.tally)
        for tally in outcome.sums:
            tally.orders += 1
            tally.qty += qty
        return outcome

    def _new(self, entry: reports.Accepted | reports.Rejected, end: str) -> Outcome:
        self.count += 1
        outcome = Outcome(self.count, entry, end)
        if self.count <= MAX_LISTED:
            self._first.append(outcome)
        return outcome

    def _fill(self, outcome: Outcome, fill: reports.Fill, instant: Instant) -> None:
        wait = fill.ts - outcome.entry.ts
        if outcome.first_fill is None:
            outcome.first_fill = wait
            if len(self._traded) < MAX_LISTED:
                self._traded.append(outcome)
        if not fill.leaves:
            outcome.last_fill = wait
        _count(outcome, fill, instant, fill.qty)
        if fill.trade_id is not None:
            trade = self._trades.setdefault((fill.symbol, fill.trade_id), [])
            trade.append((outcome, fill, instant))
            if len(self._trades) > MAX_BUSTABLE:
                self._trades.popitem(last=False)

    def _bust(self, report: reports.Busted) -> None:
        """The first report of a bust takes out all the fills of its trade."""
        trade = self._trades.get((report.symbol, report.trade_id))
        self.forgotten_busts += trade is None
        while trade:
            outcome, fill, instant = trade.pop()
            outcome.busted += fill.qty
            _count(outcome, fill, instant, -fill.qty)


def _count(outcome: Outcome, fill: reports.Fill, instant: Instant, qty: int) -> None:
    for tally in outcome.sums:
        tally.filled.add(qty, fill.price_units)
        tally.share_wait += (fill.ts - outcome.entry.ts) * qty
        instant.add(fill, qty, tally.markouts)


def _end(report: reports.Report) -> str:
    """How the order ended, if this report ends it."""
    if isinstance(report, reports.Replaced):
        return f"replaced by {report.new_id}"
    if isinstance(report, reports.Fill) and not report.leaves:
        return "filled"
    if isinstance(report, reports.Cancelled) and not report.leaves:
        return f"cancelled: {report.reason.replace('_', ' ')}"
    return ""
