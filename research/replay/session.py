"""One replay, from the first record to the last, in as many steps as its user likes."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Final

from arca.client.money.fees import Rates
from arca.formats.recorded.records import Record
from arca.marketdata.simulated.market import Cast
from arca.protocol.commands import Clock, Command
from arca.protocol.errors import ArcaError
from arca.protocol.events import Event
from arca.protocol.reports import Rejected, Report
from arca.protocol.rules import Rules
from arca.protocol.times import NEVER, new_york, stamp_text
from arca.research.replay.accounts import Accounts
from arca.research.replay.agenda import Agenda
from arca.research.replay.arrivals import Arrivals
from arca.research.replay.cursor import Cursor, Files, first_after
from arca.research.replay.desk import Desk, Stop
from arca.research.replay.exchange import ReplayExchange
from arca.research.replay.latency import Channel
from arca.research.replay.player import Player
from arca.research.replay.result import ReplayResult
from arca.research.replay.sender import Delivery, Sender
from arca.research.replay.snapshots import Snapshots
from arca.research.replay.trader import Trader
from arca.research.replay.users import MARKET_USERS
from arca.services.controller.calendar import last_trading_day
from arca.services.embedded.wiring import LocalExchange

_IN_FORCE: Final = ("status", "bands", "depth", "quote", "pbbo")


@dataclass(frozen=True, kw_only=True)
class Setup:
    """All that decides what the exchange does, but for your commands."""

    files: Files
    rules: Rules
    clock: int  # where it starts
    flow: float
    cast: Cast | None
    prior_closes: dict[str, int]  # from which a cast starts, if there is no recording
    seed: int
    protect_quote: bool


@dataclass(frozen=True)
class Rerun:
    """What it takes to play a replay again without its strategy."""

    setup: Setup
    delivered: list[Delivery]
    end: int


class Session:
    """`channels` are for your commands, the feed and your reports. `end` is the last instant."""

    def __init__(
        self, setup: Setup, cursor: Cursor, channels: list[Channel], rates: Rates, end: int
    ) -> None:
        self.setup = setup
        self.cursor = cursor
        self.result = ReplayResult()
        self.agenda = Agenda()
        self.exchange = ReplayExchange(LocalExchange(setup.rules, setup.clock, None, setup.cast))
        self.exchange.prior_closes = setup.prior_closes
        # With a cast the exchange itself protects its quote, which is then not yours alone.
        self.player = Player(self.exchange, self.agenda, setup.protect_quote and not setup.cast)
        entry, feed, reports = channels
        self.sender = Sender(self.agenda, entry, self._deliver)
        self.desk = Desk(self.exchange, self.agenda, self.sender, (feed, reports), rates)
        self.desk.final_notes = self.result.notes
        self.desk.trader = self.trader = Trader(self.desk)
        self.on_events: Callable[[list[Event]], object] | None = None
        self.cut_short = False
        self.snapshots: Snapshots | None = None
        self._accounts = Accounts(self.exchange, rates)
        self._end = end
        self._records = 0
        self._uncounted: dict[str, int] = {}
        self._uncounted_misses: Counter[str] = Counter()
        self._keeps_reports = False
        self._arrivals: Arrivals | None = None
        self._flowing: set[str] = set()
        if setup.cast:
            self.desk.start_listening()  # which stops at each instant at which someone acts
        if setup.flow:
            self._arrivals = Arrivals(self.exchange, self.agenda, setup.flow, setup.seed)
            self.exchange.listeners.append(self._arrivals.observe)

    def skip_to(self, start: int) -> list[Event]:
        """Plays what is before `start` without counting it. Returns what is then in force."""
        self.exchange.drift.start = start
        self._play(start - 1)
        if not self.cursor.has_more():
            raise ArcaError(
                f"The start is {stamp_text(start)}, and the recording ends at "
                f"{stamp_text(self.cursor.last_ts)}."
            )
        self.agenda.run_before(start)
        self.exchange.send(Clock(), start)
        self.desk.now, self._uncounted = start, self._counts()
        self._uncounted_misses = Counter(self.player.misses)
        market = self.exchange.local.market
        return [
            event
            for symbol, book in market.books.items()
            for type in _IN_FORCE
            if type != "bands" or book.lower_band
            for event in market.restate(symbol, type, market.last_seq(symbol, type))
        ]

    def play_until(self, limit: int) -> None:
        """Plays all up to and at `limit`, and sums up if that brings the replay to its end."""
        limit = min(limit, self._end)
        try:
            self._play(limit)
            more = self.cursor.has_more()
            if not more:
                limit = self.cursor.last_ts
            self.agenda.run_before(limit + 1)
        except Stop as stop:
            self._finish(stop.ts, cut_short=True)
            return
        if more and limit < self._end:
            self.desk.catch_up(limit)
        else:
            self._finish(limit, cut_short=more)

    def tell(self, command: Command, events: list[Event]) -> None:
        assert self.on_events is not None
        self.on_events(list(events))

    def _play(self, limit: int) -> None:
        while records := self.cursor.take(limit):
            self._start_arrivals(records)
            try:
                self.player.play(records)
            except Stop as stop:
                self._records += first_after(stop.ts, records)
                raise
            self._records += len(records)

    def _start_arrivals(self, records: list[Record]) -> None:
        if self._arrivals is not None:
            for record in records:
                if record.symbol and record.symbol not in self._flowing:
                    self._flowing.add(record.symbol)
                    self._arrivals.start(record.symbol, record.ts)

    def _deliver(self, command: Command, ts: int) -> None:
        if not self._keeps_reports:
            self._keeps_reports = True
            self.exchange.listeners.append(self._keep_reports)
        if command.symbol:
            self.exchange.book(command.symbol, ts)
            self._accounts.follow(command.symbol)
        self.exchange.send(command, ts)

    def _keep_reports(self, command: Command, events: list[Event]) -> None:
        own: list[Event] = [
            event
            for event in events
            if isinstance(event, Report) and event.user not in MARKET_USERS
        ]
        if own:
            self.result.reports += own
            if not self.desk.listens:
                self.desk.receive(own)

    def _finish(self, end: int, cut_short: bool) -> None:
        """Nothing new is decided. What you had sent still meets the last book of a recording."""
        self.result.end = self.desk.now = end
        self.cut_short = cut_short
        self.desk.over = True
        self.sender.delivers_until = end if cut_short else self._end
        if self._arrivals is not None:
            self._arrivals.stopped = True
        self.agenda.run_before(NEVER)
        self.exchange.send(Clock(), end)
        self.agenda.run_before(NEVER)  # the reports of that
        self.desk.now = end
        self.cursor.close()
        self._sum_up()

    def _counts(self) -> dict[str, int]:
        exchange, player = self.exchange, self.player
        return {
            "messages": self._records,
            "executions": player.executions,
            "reproduced": player.reproduced,
            "unknown": player.unknown,
            "stale": player.stale,
            "apart": player.apart,
            "refused": exchange.refused,
            "trades": exchange.trades,
            "volume": exchange.volume,
        }

    def _sum_up(self) -> None:
        result, exchange = self.result, self.exchange
        for name, count in self._counts().items():
            setattr(result, name, count - self._uncounted.get(name, 0))
        result.misses = dict((Counter(self.player.misses) - self._uncounted_misses).most_common())
        if not self.cut_short and not self._uncounted.get("messages"):
            result.messages = self.cursor.messages
        result.formats = self.cursor.formats
        result.symbols = sorted(name for name, book in exchange.books.items() if book.in_recording)
        if closed := _closed_throughout(self.desk.first_record, self.cursor.last_ts):
            if exchange.refused:
                raise ArcaError(closed)
            result.notes.append(closed)
        if refusal := exchange.first_refusal:
            first = f"the first at {stamp_text(refusal.ts)}: {refusal.text}"
            if not exchange.entered:
                raise ArcaError(f"The exchange refused every recorded order, {first}")
            result.notes.append(
                f"The exchange refused {exchange.refused:,} recorded orders, {first}"
            )
        result.drift = self.player.drift(result.end)
        result.notes += [*self.player.notes(result.end), *self.cursor.notes]
        result.notes += [*self.sender.notes(result.end), *self.desk.notes()]
        result.notes += _rejections(result.reports)
        self._accounts.sum_up(result)
        if self.snapshots is not None:
            result._snapshots, notes = self.snapshots.finish(result.end)
            result.notes += notes
        result._rerun = Rerun(self.setup, self.sender.delivered, self.sender.delivers_until)


def _closed_throughout(first: int, last: int) -> str:
    """A sentence, if a recording has no trading day."""
    day = new_york(first).date()
    if not last or last_trading_day(new_york(last).date()) >= day:
        return ""
    return (
        f"The recording is of {day}, a {'holiday' if day.weekday() < 5 else f'{day:%A}'}, when the "
        "exchange is closed: give a trading day, in the file's name or with --date."
    )


def _rejections(reports: list[Event]) -> list[str]:
    """Only new orders count: a cancel that comes too late is part of trading."""
    rejected = [each for each in reports if isinstance(each, Rejected) and each.request == "order"]
    if not rejected:
        return []
    return [
        f"The exchange rejected {len(rejected):,} of your orders, the first at "
        f"{stamp_text(rejected[0].ts)}: {rejected[0].text}"
    ]
