"""What stands behind a `Trader`: what has reached it, and when its functions are called."""

import inspect
from collections.abc import Callable, Iterator
from functools import partial
from types import AsyncGeneratorType, CoroutineType, GeneratorType
from typing import Any, Final

from arca.client.money.fees import Rates
from arca.client.money.ledger import Ledger
from arca.protocol.commands import Clock, Command
from arca.protocol.errors import ArcaError
from arca.protocol.events import Event
from arca.protocol.reports import Report
from arca.protocol.times import NEVER, stamp_text
from arca.research.replay.agenda import Agenda
from arca.research.replay.displayed import CurrentBook, LaggingBook
from arca.research.replay.exchange import ReplayExchange
from arca.research.replay.latency import Channel
from arca.research.replay.moments import parse_moment
from arca.research.replay.sender import Sender
from arca.research.replay.users import MARKET_USERS

_NEVER_RUN: Final = (GeneratorType, CoroutineType, AsyncGeneratorType)
_TOO_LATE: Final = "What your trader sent after the replay was done was left out."


class Stop(Exception):
    """Leaves the loop over the records, between two instants."""

    def __init__(self, ts: int) -> None:
        self.ts = ts


class Timer:
    """What `every` and `at` return."""

    def __init__(self, function: Callable[[Any], object], period: int, symbol: str) -> None:
        self._function = function
        self._period = period
        self._symbol = symbol
        self._cancelled = False

    def cancel(self) -> None:
        self._cancelled = True


def check_function(function: object, what: str, arguments: str) -> None:
    """Refuses what would never run: to call a generator or an async function does nothing."""
    lazy = (inspect.isgeneratorfunction, inspect.iscoroutinefunction, inspect.isasyncgenfunction)
    if isinstance(function, _NEVER_RUN) or any(test(function) for test in lazy):
        raise _never_run(function, what, arguments)
    if not callable(function) or isinstance(function, type):
        raise ArcaError(
            f"{what} must be a function of ({arguments}), or an object that can be called so: "
            f"it is {function!r:.60}."
        )


def _never_run(lazy: object, what: str, arguments: str) -> ArcaError:
    if isinstance(lazy, CoroutineType):
        lazy.close()  # or Python adds a warning of its own
    return ArcaError(
        f"{what} must be a plain function of ({arguments}), not a generator or an async one: "
        "to wait, use trader.at, or step through an arca.Replay."
    )


class Desk:
    """It listens to every event only for a strategy, or for a feed or reports that lag.

    `symbol` is that of the event or timer being handled, and `symbols` those known to come.
    """

    def __init__(
        self,
        exchange: ReplayExchange,
        agenda: Agenda,
        sender: Sender,
        channels: tuple[Channel, Channel],
        rates: Rates,
    ) -> None:
        self.now = exchange.local.now
        self.first_record = 0
        self.sender = sender
        self.feed, self.reports = channels
        self.ledger = Ledger(rates)
        self.book = CurrentBook(exchange.local) if self.feed.fixed == 0 else LaggingBook()
        self.trader: Any = None
        self.strategy: Callable[[Event, Any], object] | None = None
        self.timers: dict[Timer, int] = {}  # with the time of the next call
        self.symbol = ""
        self.symbols: set[str] = set()
        self.assumed_symbol = ""
        self.named: set[str] = set()  # asked about, and perhaps misspelt
        self.ids_given = 0
        self.final_notes: list[str] = []  # the result's
        self.stopped = self.over = self.listens = False
        self._exchange = exchange
        self._agenda = agenda
        self._lags = self.feed.fixed != 0 or self.reports.fixed != 0
        self._followed_from = 0
        self._wake_at = NEVER
        self._past_timers = 0
        if self._lags:
            self.start_listening()

    def follow(self, strategy: Callable[[Event, Any], object], in_force: list[Event]) -> None:
        """Starts the strategy, which first gets the events that say how things stand."""
        self.strategy, self._followed_from = strategy, self.now
        self.start_listening()
        if in_force:
            self._agenda.add(self.now - 1, partial(self._open, in_force))

    def _open(self, in_force: list[Event], ts: int) -> None:
        self._listen(Clock(), in_force)

    def known_symbols(self) -> set[str]:
        return self.symbols | self._exchange.books.keys()

    def moment(self, time: object) -> int:
        return parse_moment(time, self.now, self.first_record)

    def send(self, command: Command, ts: int) -> None:
        if not self.over:
            (self.sender.send if ts == self.now else self.sender.send_later)(command, ts)
        elif _TOO_LATE not in self.final_notes:  # no error, as a loop's last step may be the end
            self.final_notes.append(_TOO_LATE)

    def set_timer(self, ts: int, period: int, function: Callable[[Any], object]) -> Timer:
        check_function(function, "A timer", "trader")
        self._past_timers += ts < self.now
        timer = Timer(function, period, self.symbol)
        self._plan(timer, max(ts, self.now))
        return timer

    def stop(self) -> None:
        if not self.stopped:
            self.stopped, self.sender.sends_until = True, self.now
            self._agenda.add(self.now, self._end_when_all_has_arrived)

    def catch_up(self, ts: int) -> None:
        """Moves to `ts`, through whatever the exchange has scheduled by then."""
        if self._exchange.local.wake_at() <= ts:
            self._exchange.send(Clock(), ts)
        self.now = max(self.now, ts)

    def receive(self, events: list[Event], ts: int = 0) -> None:
        """Takes what arrives at `ts`, or as it happens. Others' reports are passed over."""
        if isinstance(self.book, LaggingBook):
            self.book.add(events)
        strategy = None if self.over else self.strategy
        for event in events:
            if isinstance(event, Report):
                if event.user in MARKET_USERS:
                    continue
                self.sender.orders.note(event)
                self.ledger.add(event)
            if strategy is not None and not self.stopped and event.ts >= self._followed_from:
                self.now, self.symbol = ts or event.ts, event.symbol
                answer = strategy(event, self.trader)
                if answer is not None and isinstance(answer, _NEVER_RUN):
                    raise _never_run(answer, "A strategy", "event, trader")
        self.symbol = ""

    def notes(self) -> Iterator[str]:
        if self._past_timers:
            yield f"{self._past_timers:,} of your timers were set for a time past, and ran at once."
        missed = [ts for t, ts in self.timers.items() if not t._period and not t._cancelled]
        if missed and not self.stopped:
            yield (
                f"{len(missed):,} of your timers never ran, as the replay ended before "
                f"{stamp_text(min(missed))}."
            )
        if self.assumed_symbol and len(self._exchange.books) > 1:
            yield (
                f"Your trader named no symbol while {self.assumed_symbol} was the only one so far, "
                "and that one was taken."
            )

    def start_listening(self) -> None:
        if not self.listens:
            self.listens = True
            self._exchange.listeners.append(self._listen)

    def _listen(self, command: Command, events: list[Event]) -> None:
        if self._lags:
            self._transmit(events)
        else:
            self.receive(events)
        # Else the next record would bring what was due before it, and with it a look ahead.
        due = self._exchange.local.wake_at()
        if due < self._wake_at and not self.over:
            self._wake_at = due
            self._agenda.add(due, self._wake)

    def _wake(self, ts: int) -> None:
        if ts == self._wake_at and not self.over:
            self._wake_at = NEVER
            self.catch_up(ts)
            self._listen(Clock(), [])

    def _transmit(self, events: list[Event]) -> None:
        seen = [e for e in events if not (isinstance(e, Report) and e.user in MARKET_USERS)]
        own: list[Event] = [event for event in seen if isinstance(event, Report)]
        if own and isinstance(self.book, LaggingBook):
            self.book.note_own(own)
        if not own or (self.feed.fixed is not None and self.feed.fixed == self.reports.fixed):
            self._put_on(self.feed, seen)
        else:
            self._put_on(self.reports, own)
            self._put_on(self.feed, [event for event in seen if not isinstance(event, Report)])

    def _put_on(self, channel: Channel, events: list[Event]) -> None:
        if channel.fixed == 0:
            self.receive(events)
        elif events:
            self._agenda.add(channel.arrival(events[-1].ts), partial(self.receive, events))

    def _plan(self, timer: Timer, ts: int) -> None:
        self.timers[timer] = ts
        self._agenda.add(ts, partial(self._ring, timer))

    def _ring(self, timer: Timer, ts: int) -> None:
        if self.over:
            return
        del self.timers[timer]
        self.catch_up(ts)
        if timer._cancelled or self.stopped:
            return
        self.symbol = timer._symbol
        answer = timer._function(self.trader)
        self.symbol = ""
        if isinstance(answer, _NEVER_RUN):
            raise _never_run(answer, "A timer", "trader")
        if timer._period:
            self._plan(timer, ts + timer._period)

    def _end_when_all_has_arrived(self, ts: int) -> None:
        self._agenda.add(max(ts, self.sender.channel.last_arrival), self._end)

    def _end(self, ts: int) -> None:
        if not self.over:
            raise Stop(ts)
