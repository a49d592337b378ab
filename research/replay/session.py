"""One replay, from the first record to the last."""

from collections.abc import Iterator
from functools import partial

from arca.client.money.fees import Rates
from arca.formats.recorded.records import Record
from arca.protocol.commands import Clock, Command
from arca.protocol.errors import ArcaError
from arca.protocol.events import Event
from arca.protocol.reports import Report
from arca.protocol.rules import Rules
from arca.protocol.times import NEVER, stamp_text
from arca.research.replay.accounts import Accounts
from arca.research.replay.agenda import Agenda
from arca.research.replay.arrivals import Arrivals
from arca.research.replay.exchange import Listener, ReplayExchange
from arca.research.replay.player import Player
from arca.research.replay.result import ReplayResult
from arca.research.replay.trader import Strategy, Trader, call_strategy
from arca.research.replay.users import MARKET_USERS
from arca.services.embedded.wiring import LocalExchange


class Session:
    def __init__(self, rules: Rules, start: int, latency: int, rates: Rates) -> None:
        self._agenda = Agenda()
        self.exchange = ReplayExchange(LocalExchange(rules, start))
        self.player = Player(self.exchange, self._agenda)
        self._accounts = Accounts(self.exchange, rates)
        self._latency = latency
        self._result = ReplayResult()
        self._arrivals: Arrivals | None = None
        self._flowing: set[str] = set()
        self._strategy: Listener | None = None
        self._keeps_reports = False
        self._late = 0
        self._over = False

    def submit(self, ts: int, command: Command) -> None:
        """Schedules one of your commands, decided on at `ts`, to arrive one latency later."""
        self._agenda.add(ts + self._latency, partial(self._deliver, command))

    def follow(self, strategy: Strategy) -> None:
        self._strategy = partial(call_strategy, Trader(strategy, self.submit))
        self.exchange.listeners.append(self._strategy)

    def generate(self, per_minute: float, seed: int) -> None:
        self._arrivals = Arrivals(self.exchange, self._agenda, per_minute, seed)
        self.exchange.listeners.append(self._arrivals.observe)

    def play(self, batches: Iterator[list[Record]]) -> ReplayResult:
        result = self._result
        for records in batches:
            if records:
                result.start = result.start or records[0].ts
                result.end = max(result.end, records[-1].ts)
                self._start_arrivals(records)
                self.player.play(records)
        self._finish()
        return self._summed_up()

    def _start_arrivals(self, records: list[Record]) -> None:
        if self._arrivals is not None:
            for record in records:
                if record.symbol not in self._flowing:
                    self._flowing.add(record.symbol)
                    self._arrivals.start(record.symbol, record.ts)

    def _deliver(self, command: Command, ts: int) -> None:
        if not self._keeps_reports:
            self._keeps_reports = True
            self.exchange.listeners.append(self._keep_reports)
        if command.symbol:
            self.exchange.book(command.symbol, ts)
            self._accounts.follow(command.symbol)
        self._late += self._over
        self.exchange.send(command, ts)

    def _keep_reports(self, command: Command, events: list[Event]) -> None:
        self._result.reports += [
            event
            for event in events
            if isinstance(event, Report) and event.user not in MARKET_USERS
        ]

    def _finish(self) -> None:
        """Delivers what you had already sent, but lets nothing new be decided."""
        self._agenda.run_before(self._result.end + 1)
        self._over = True
        if self._arrivals is not None:
            self._arrivals.stopped = True
        if self._strategy is not None:
            self.exchange.listeners.remove(self._strategy)
        self._agenda.run_before(NEVER)
        self.exchange.send(Clock(), self._result.end)

    def _summed_up(self) -> ReplayResult:
        result, exchange, player = self._result, self.exchange, self.player
        result.executions, result.reproduced = player.executions, player.reproduced
        result.unknown, result.stale = player.unknown, player.stale
        result.refused = exchange.refused
        result.trades, result.volume = exchange.trades, exchange.volume
        result.symbols = sorted(name for name, book in exchange.books.items() if book.in_recording)
        if refusal := exchange.first_refusal:
            first = f"the first at {stamp_text(refusal.ts)}: {refusal.text}"
            if not exchange.entered:
                raise ArcaError(f"The exchange refused every recorded order, {first}")
            result.notes.append(
                f"The exchange refused {exchange.refused:,} recorded orders, {first}"
            )
        if self._late:
            result.notes.append(
                f"{self._late:,} of your commands came after the recording had ended, at "
                f"{stamp_text(result.end)}."
            )
        self._accounts.sum_up(result)
        return result
