"""A shard, the controller and market data, wired together in one process."""

import pickle
from typing import Any, Final

from arca.engine.market import Market
from arca.engine.snapshot.books import dump_market, load_market
from arca.marketdata.luld import LuldMonitor
from arca.marketdata.simulated.market import Cast, SimulatedMarket
from arca.marketdata.simulated.sweeps import Sweeps
from arca.marketdata.simulated.users import SIMULATED_USERS
from arca.protocol import states
from arca.protocol.commands import (
    AwayQuote,
    AwayTrade,
    Clock,
    Command,
    Configure,
    Halt,
    ListSymbol,
    Resume,
)
from arca.protocol.decoding import decode_event
from arca.protocol.errors import ArcaError
from arca.protocol.events import Event
from arca.protocol.parsing import check_symbol
from arca.protocol.reports import Report
from arca.protocol.rules import Rules
from arca.services.controller.timekeeper import Timekeeper

Journal = list[tuple[int, Command]]

_OTHERS_FORMAT: Final = 1  # of a pickle, so it covers the participants' classes and attributes


class LocalExchange:
    """The engine with its calendar and LULD monitor, on its caller's clock.

    It lists a symbol with the defaults on first use. A `journal` gets every input of the market
    with its time, the scheduled ones too. A `cast` of simulated participants acts as time passes,
    and their reports are theirs alone.
    """

    def __init__(
        self, rules: Rules, start: int, journal: Journal | None = None, cast: Cast | None = None
    ) -> None:
        self.now = start
        self.others = None if cast is None else SimulatedMarket(cast, start)
        self._sweeps = Sweeps()
        self.market = Market(rules)
        self._timekeeper = Timekeeper(rules, start)
        self._monitor = LuldMonitor(rules)
        self._timekeeper_wakes_at = start
        self._wake_at = start
        self._last_symbol = ""
        # What time caused before a command that then failed. It leaves with the next answer.
        self._undelivered: list[Event] = []
        self._journal: Journal | None = None
        if journal is not None:
            self.keep_journal(journal)

    def keep_journal(self, journal: Journal) -> None:
        """Call it before the first command."""
        self._journal = journal
        journal.append((self.now, Configure(self.market.rules)))

    def wake_at(self) -> int:
        """When something is next due, with no command to cause it."""
        return self._wake_at

    def apply(self, command: Command, ts: int) -> list[Event]:
        """Applies a command at `ts`, after all that is due by then. An earlier `ts` is now."""
        if ts < self.now:
            ts = self.now
        if ts >= self._wake_at or command.symbol != self._last_symbol or self._undelivered:
            events = self._prepare_and_apply(command, ts)
        else:
            events = self._apply_now(command, ts)
        if self.others is None:
            return events
        return [e for e in events if not (isinstance(e, Report) and e.user in SIMULATED_USERS)]

    def finish(self) -> list[Event]:
        """Lets the Auction Processing Periods that are running come to their end."""
        events = self.apply(Clock(), self.now)
        market = self.market
        running = [each for each in market.symbols() if market.state(each) == states.AUCTION]
        for symbol in running:
            while market.state(symbol) == states.AUCTION:
                events.extend(self.apply(Clock(), self._wake_at))
        return events

    def dump(self) -> dict[str, Any]:
        """All but the journal, as plain data."""
        others = self.others and [_OTHERS_FORMAT, pickle.dumps((self.others, self._sweeps))]
        return {
            "now": self.now,
            "market": dump_market(self.market),
            "calendar": self._timekeeper.dump(),
            "luld": self._monitor.dump(),
            "undelivered": [event.to_dict() for event in self._undelivered],
            "others": others,
        }

    @staticmethod
    def load(data: dict[str, Any]) -> "LocalExchange":
        market = load_market(data["market"])
        exchange = LocalExchange(market.rules, data["now"])
        exchange.market = market
        exchange._timekeeper = Timekeeper.load(data["calendar"])
        exchange._monitor = LuldMonitor.load(data["luld"])
        exchange._timekeeper_wakes_at = exchange._timekeeper.wake_at()
        if data.get("others") is not None:
            format, others = data["others"]
            if format > _OTHERS_FORMAT:
                raise ArcaError("These simulated traders were stored by a later release of Arca.")
            exchange.others, exchange._sweeps = pickle.loads(others)
        exchange._find_wake_time()
        for fields in data["undelivered"]:
            event = decode_event(fields)
            assert event is not None
            exchange._undelivered.append(event)
        return exchange

    def __deepcopy__(self, memo: dict[int, Any]) -> "LocalExchange":
        return LocalExchange.load(self.dump())

    def _prepare_and_apply(self, command: Command, ts: int) -> list[Event]:
        symbol = command.symbol
        unlisted = bool(symbol) and not self.market.lists(symbol)
        if unlisted:
            check_symbol(symbol)
        self._run_schedule(ts, self._undelivered)
        if unlisted and not isinstance(command, ListSymbol):
            self._undelivered.extend(self._apply_now(ListSymbol(symbol), ts))
        events = self._apply_now(command, ts)
        self._last_symbol = symbol
        if not self._undelivered:
            return events
        earlier, self._undelivered = self._undelivered, []
        earlier.extend(events)
        return earlier

    def _apply_now(self, command: Command, ts: int) -> list[Event]:
        self.now = ts
        others = self.others
        if others is not None and isinstance(command, AwayQuote):
            others.see(command, ts)
        is_played = others is not None and others.cast.recorded
        events = self._play(command) if is_played else self._send(command)
        self._note(command, ts)
        if self._find_wake_time() <= ts:
            self._run_schedule(ts, events)
        return events

    def _note(self, command: Command, ts: int) -> None:
        if isinstance(command, (Halt, Resume, Configure)):
            self._timekeeper.note(command, ts)
            self._timekeeper_wakes_at = self._timekeeper.wake_at()
        if isinstance(command, Configure):
            self._monitor.rules = command.rules

    def _find_wake_time(self) -> int:
        scheduled = min(self._timekeeper_wakes_at, self._monitor.wake_at())
        if self.others is not None:
            scheduled = min(scheduled, self.others.next_at)
        self._wake_at = min(self.market.wake_at(), scheduled)
        return self._wake_at

    def _run_schedule(self, until: int, events: list[Event]) -> None:
        """Runs all that is due by `until`, and adds its events to `events`.

        It goes one instant at a time, as what happens at one can schedule or call off another.
        """
        while self._wake_at <= until:
            now = self.now = max(self.now, self._wake_at)
            if self.market.wake_at() <= now:
                events.extend(self._send(Clock()))
            elif self._timekeeper_wakes_at <= now:
                for _, command in self._timekeeper.due(now):
                    events.extend(self._send(command))
                self._timekeeper_wakes_at = self._timekeeper.wake_at()
            elif self.others is not None and self._monitor.wake_at() > now:
                for command in self.others.step():
                    events.extend(self._play(command))
            else:
                for command in self._monitor.due(now):
                    events.extend(self._send(command))
                    self._note(command, now)
            self._find_wake_time()

    def _play(self, command: Command) -> list[Event]:
        if not isinstance(command, (AwayQuote, AwayTrade)):
            return self._send(command)
        return self._sweeps.apply(self.market.books[command.symbol], command, self._send)

    def _send(self, command: Command) -> list[Event]:
        events = self.market.apply(command, self.now)
        self._monitor.take_events(events)
        if self.others is not None:
            for event in events:
                self.others.watch(event)
        if self._journal is not None:
            self._journal.append((self.now, command))
        return events
