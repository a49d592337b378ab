"""How the user's orders did: fills, the wait for them, and the price afterwards."""

from collections import deque
from dataclasses import dataclass, field

from arca.protocol import reports
from arca.protocol.prices import NO_PRICE
from arca.protocol.public import Pbbo
from arca.protocol.times import SECOND
from arca.research.report.timeline import Traded

HORIZONS = (SECOND, 10 * SECOND)
MAX_LISTED = 2000


@dataclass(slots=True)
class Markout:
    """The midpoint some time after fills, weighted by shares. `gain` is in the order's favour."""

    midpoint: Traded = field(default_factory=Traded)
    gain: int = 0


@dataclass(slots=True, eq=False)
class Tally:
    """The sums for one order, or for all the orders of one kind."""

    orders: int = 0
    qty: int = 0
    filled: Traded = field(default_factory=Traded)
    share_wait: int = 0  # each filled share's time since its order was accepted
    markouts: list[Markout] = field(default_factory=lambda: [Markout() for _ in HORIZONS])


@dataclass(slots=True)
class Outcome:
    """What became of one order. `entry` is its acceptance, or its rejection."""

    entry: reports.Accepted | reports.Rejected
    end: str
    tally: Tally = field(default_factory=Tally)
    sums: tuple[Tally, ...] = ()  # its kind's tally, and its own if it is listed
    leaves: int = 0
    first_fill: int | None = None
    last_fill: int | None = None


class PendingMarkouts:
    """One symbol's fills that wait to learn the midpoint at each horizon."""

    def __init__(self) -> None:
        self._midpoint = NO_PRICE
        self._waiting: list[deque[tuple[int, dict[tuple[Tally, int], Traded]]]] = [
            deque() for _ in HORIZONS
        ]

    def watch(self, fill: reports.Fill, tallies: tuple[Tally, ...]) -> None:
        self.measure(fill.ts - 1)
        if not self._waiting[0] or self._waiting[0][-1][0] != fill.ts:
            instant: dict[tuple[Tally, int], Traded] = {}
            for queue in self._waiting:
                queue.append((fill.ts, instant))
        fills = self._waiting[0][-1][1]
        sign = 1 if fill.side == "buy" else -1
        for tally in tallies:
            fills.setdefault((tally, sign), Traded()).add(fill.qty, fill.price_units)

    def quote(self, event: Pbbo) -> None:
        self.measure(event.ts - 1)
        bid, ask = event.bid_units, event.ask_units
        self._midpoint = (bid + ask) // 2 if bid and ask else NO_PRICE

    def measure(self, known_until: int) -> None:
        """Records each markout whose horizon has passed by `known_until`."""
        for index, queue in enumerate(self._waiting):
            while queue and queue[0][0] + HORIZONS[index] <= known_until:
                _, fills = queue.popleft()
                if self._midpoint == NO_PRICE:
                    continue
                for (tally, sign), filled in fills.items():
                    markout = tally.markouts[index]
                    markout.midpoint.add(filled.qty, self._midpoint)
                    markout.gain += sign * (self._midpoint * filled.qty - filled.value)


class Outcomes:
    """The outcomes of the first MAX_LISTED orders, and the sums of all orders by kind."""

    def __init__(self) -> None:
        self.listed: list[Outcome] = []
        self.by_kind: dict[str, Tally] = {}
        self.count = 0
        self.rejected = 0
        self._open: dict[tuple[str, str, str], Outcome] = {}
        self._handed_on: dict[tuple[str, str, str], int] = {}

    def add(self, report: reports.Report, markouts: PendingMarkouts) -> None:
        key = (report.symbol, report.user, report.id)
        if isinstance(report, reports.Accepted):
            # A replacement's size includes what the order before it had filled.
            self._open[key] = self._accept(report, self._handed_on.pop(key, report.qty))
        elif isinstance(report, reports.Rejected):
            if report.request == "order":
                self.rejected += 1
                self._list(Outcome(report, f"rejected: {report.text}"))
        elif key in self._open:
            outcome = self._open[key]
            if isinstance(report, reports.Fill):
                _fill(outcome, report)
                markouts.watch(report, outcome.sums)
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
        outcome = Outcome(report, "open", leaves=qty)
        outcome.sums = (self.by_kind.setdefault(report.kind, Tally()),)
        if self._list(outcome):
            outcome.sums += (outcome.tally,)
        for tally in outcome.sums:
            tally.orders += 1
            tally.qty += qty
        return outcome

    def _list(self, outcome: Outcome) -> bool:
        self.count += 1
        if self.count <= MAX_LISTED:
            self.listed.append(outcome)
        return self.count <= MAX_LISTED


def _fill(outcome: Outcome, fill: reports.Fill) -> None:
    wait = fill.ts - outcome.entry.ts
    if outcome.first_fill is None:
        outcome.first_fill = wait
    if not fill.leaves:
        outcome.last_fill = wait
    for tally in outcome.sums:
        tally.filled.add(fill.qty, fill.price_units)
        tally.share_wait += wait * fill.qty


def _end(report: reports.Report) -> str:
    """How the order ended, if this report ends it."""
    if isinstance(report, reports.Replaced):
        return f"replaced by {report.new_id}"
    if isinstance(report, reports.Fill) and not report.leaves:
        return "filled"
    if isinstance(report, reports.Cancelled) and not report.leaves:
        return f"cancelled: {report.reason.replace('_', ' ')}"
    return ""
