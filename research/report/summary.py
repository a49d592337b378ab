"""All that the page shows, gathered from a stream of events without keeping them."""

from collections import defaultdict
from collections.abc import Collection

from arca.client.money.equity import Point
from arca.client.money.fees import Rates
from arca.client.money.ledger import Ledger, direction
from arca.client.money.performance import Performance
from arca.protocol import public
from arca.protocol.events import Event
from arca.protocol.reports import Busted, Fill, Report
from arca.research.report.markouts import PendingMarkouts
from arca.research.report.outcomes import Outcomes
from arca.research.report.timeline import Timeline, halt_text


class Summary:
    def __init__(self, recorded_users: Collection[str] = (), rates: Rates | None = None) -> None:
        self.symbols: set[str] = set()
        self.timelines: dict[str, Timeline] = {}
        self.outcomes = Outcomes()
        self.performance = Performance(rates)
        self.ledgers: dict[str, Ledger] = {}  # by user
        self.total: Timeline | None = None  # the P&L of all symbols
        self.events = 0
        self.start = 0
        self.end = 0
        self._recorded_users = frozenset(recorded_users)
        self._markouts: defaultdict[str, PendingMarkouts] = defaultdict(PendingMarkouts)
        self._undrawn: Point | None = None

    def add(self, event: Event) -> None:
        self.events += 1
        self.start = self.start or event.ts
        self.pass_time(event.ts)
        self.symbols.add(event.symbol)
        undrawn = self._undrawn
        # Not between the two fills of a trade with yourself, which leaves your position alone.
        if undrawn and (event.ts > undrawn.ts or isinstance(event, public.Pbbo | public.Trade)):
            self._draw_holding()
        if isinstance(event, public.Depth):
            self._timeline(event).depth(event)
        elif not (isinstance(event, Report) and event.user in self._recorded_users):
            self._add_to_timeline(event)
            self._add_to_money(event)

    def _add_to_timeline(self, event: Event) -> None:
        if isinstance(event, Report):
            self.outcomes.add(event, self._markouts[event.symbol])
        if isinstance(event, Fill | Busted) and not direction(event):
            return  # a Cross Order neither bought nor sold, and shows as its trade
        if isinstance(event, Fill):
            self._timeline(event).fill(event)
        elif isinstance(event, Busted | public.TradeBust):
            self._timeline(event).bust(event)
        elif isinstance(event, public.Pbbo):
            self._markouts[event.symbol].quote(event)
            self._timeline(event).quote(event)
        elif isinstance(event, public.Trade | public.TapeTrade):
            self._timeline(event).trade(event)
        elif isinstance(event, public.Bands):
            self._timeline(event).bands(event)
        elif isinstance(event, public.Status) and (
            event.symbol in self.timelines or halt_text(event)
        ):
            self._timeline(event).status(event)

    def pass_time(self, now: int) -> None:
        self.end = max(self.end, now)

    def finish(self) -> None:
        self._draw_holding()
        for markouts in self._markouts.values():
            markouts.measure(self.end)
        for timeline in self.timelines.values():
            timeline.close_column()

    def _add_to_money(self, event: Event) -> None:
        performance = self.performance
        if isinstance(event, Fill | Busted):
            self.ledgers.setdefault(event.user, Ledger(performance.ledger.rates)).add(event)
        before = performance.latest.get(event.symbol)
        performance.add(event)
        if performance.latest.get(event.symbol) is not before:
            if self._undrawn and self._undrawn.symbol != event.symbol:
                self._draw_holding()
            self._undrawn = performance.latest[event.symbol]

    def _draw_holding(self) -> None:
        point, self._undrawn = self._undrawn, None
        if point is not None:
            self.timelines[point.symbol].hold(point.ts, point.position, point.pnl)
            self.total = self.total or Timeline(self.start)
            self.total.hold(point.ts, 0, point.total_pnl)

    def _timeline(self, event: Event) -> Timeline:
        """The symbol's timeline, which begins with the first thing that there is to draw."""
        if event.symbol not in self.timelines:
            self.timelines[event.symbol] = Timeline(event.ts)
        return self.timelines[event.symbol]
