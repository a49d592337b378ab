"""All that the page shows, gathered from a stream of events without keeping them."""

from collections import defaultdict
from collections.abc import Collection

from arca.protocol import public
from arca.protocol.events import Event
from arca.protocol.reports import Fill, Report
from arca.research.report.outcomes import Outcomes, PendingMarkouts
from arca.research.report.timeline import Timeline, halt_text


class Summary:
    def __init__(self, recorded_users: Collection[str] = ()) -> None:
        self.symbols: set[str] = set()
        self.timelines: dict[str, Timeline] = {}
        self.outcomes = Outcomes()
        self.events = 0
        self.start = 0
        self.end = 0
        self._recorded_users = frozenset(recorded_users)
        self._markouts: defaultdict[str, PendingMarkouts] = defaultdict(PendingMarkouts)

    def add(self, event: Event) -> None:
        self.events += 1
        self.start = self.start or event.ts
        self.pass_time(event.ts)
        self.symbols.add(event.symbol)
        if isinstance(event, Report):
            if event.user not in self._recorded_users:
                self._add_report(event)
        elif isinstance(event, public.Depth):
            self._timeline(event).depth(event)
        elif isinstance(event, public.Pbbo):
            self._markouts[event.symbol].quote(event)
            self._timeline(event).quote(event)
        elif isinstance(event, public.Trade | public.TapeTrade):
            here = isinstance(event, public.Trade)
            self._timeline(event).trade(event.ts, event.qty, event.price_units, here)
        elif isinstance(event, public.Bands):
            self._timeline(event).bands(event)
        elif isinstance(event, public.Status) and (
            event.symbol in self.timelines or halt_text(event)
        ):
            self._timeline(event).status(event)

    def pass_time(self, now: int) -> None:
        self.end = max(self.end, now)

    def finish(self) -> None:
        for markouts in self._markouts.values():
            markouts.measure(self.end)
        for timeline in self.timelines.values():
            timeline.close_column()

    def _add_report(self, report: Report) -> None:
        self.outcomes.add(report, self._markouts[report.symbol])
        if isinstance(report, Fill):
            self._timeline(report).fill(report)

    def _timeline(self, event: Event) -> Timeline:
        """The symbol's timeline, which begins with the first thing that there is to draw."""
        if event.symbol not in self.timelines:
            self.timelines[event.symbol] = Timeline(event.ts)
        return self.timelines[event.symbol]
