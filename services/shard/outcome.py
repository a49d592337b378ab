"""Sorts the engine's events into each user's reports and the feed's topics, and digests them."""

from typing import Any, Final
from zlib import crc32

from arca.protocol import states
from arca.protocol.encoding import json_lines
from arca.protocol.events import Event
from arca.protocol.public import Bands, Pbbo, PublicEvent, Status, TapeTrade, Trade, TradeBust
from arca.protocol.reports import Accepted, Cancelled, Fill, Priced, Rejected, Report
from arca.protocol.transport.messages import FROM_AWAY_TRADE, FROM_PBBO, LuldInput, Published

_MODULUS: Final = (1 << 40) - 87
_FACTOR: Final = 1_000_003
_EVENTS_IN_A_RUN: Final = 32  # ZeroMQ bounds a subscriber's queue in messages, not in bytes


class Stream:
    """One user's reports in one symbol. A ref maps to the first and last seq that it caused."""

    def __init__(self, user: str, symbol: str) -> None:
        self.user = user
        self.symbol = symbol
        self.seq = 0
        self.unsent: list[Event] = []
        self.refs: dict[str, tuple[int, int]] = {}
        self.old_refs: dict[str, tuple[int, int]] = {}


class _Run:
    """Some events of one topic, and their place among a batch's runs."""

    def __init__(self, place: int) -> None:
        self.place = place
        self.events: list[Event] = []


class Outcome:
    """The events that are yet to be sent, and a digest of all so far.

    The digest covers what was traded and how reports are numbered, but not their wording.
    """

    def __init__(self) -> None:
        self.digest = 0
        self.events = 0
        self.trades = 0
        self.streams: dict[str, dict[str, Stream]] = {}
        self.stopped: dict[str, str] = {}
        self._last = Stream("", "")
        self._with_unsent: list[Stream] = []
        self._runs: list[list[Event]] = []
        self._open_runs: dict[str, dict[str, _Run]] = {}
        self._order: list[int] = []
        self._for_luld: list[LuldInput | int] = []

    def stream(self, user: str, symbol: str) -> Stream:
        stream = self._last
        if stream.user == user and stream.symbol == symbol:
            return stream
        of_user = self.streams.get(user)
        if of_user is None:
            of_user = self.streams[user] = {}
        found = of_user.get(symbol)
        if found is None:
            found = of_user[symbol] = Stream(user, symbol)
        self._last = found
        return found

    def add(self, events: list[Event]) -> None:
        self.events += len(events)
        for event in events:
            if isinstance(event, Report):
                self._add_report(event)
            elif isinstance(event, PublicEvent):
                self._add_public(event)

    def _mix(self, value: int) -> None:
        self.digest = (self.digest * _FACTOR + value) % _MODULUS

    def _add_report(self, report: Report) -> None:
        stream = self.stream(report.user, report.symbol)
        if not stream.unsent:
            self._with_unsent.append(stream)
        stream.unsent.append(report)
        stream.seq = report.seq
        self._mix(report.seq)
        if isinstance(report, Accepted):
            self._mix(report.order_id)
        elif isinstance(report, Priced):
            self._mix(report.working_units)
        elif isinstance(report, Cancelled):
            self._mix(report.qty * 3 + 1)
        elif isinstance(report, Rejected):
            self._mix(_FACTOR)
        elif isinstance(report, Fill):
            self._mix(crc32(f"{report.user} {report.id}".encode()))
            self._mix(report.qty)
            self._mix(report.price_units)

    def _add_public(self, event: PublicEvent) -> None:
        self._mix(event.seq)
        if isinstance(event, (Status, Bands, TradeBust)):
            self._add_change(event)
            return
        open_runs = self._open_runs.get(event.symbol)
        if open_runs is None:
            open_runs = self._open_runs[event.symbol] = {}
        kind = event.type
        if isinstance(event, TapeTrade) and open_runs.pop("quote", None) is not None:
            open_runs.pop(kind, None)  # among our quotes out of order, it would seem to go through
        run = open_runs.get(kind)
        if run is None or len(run.events) >= _EVENTS_IN_A_RUN:
            run = open_runs[kind] = _Run(len(self._runs))
            self._runs.append(run.events)
        run.events.append(event)
        self._order.append(run.place)
        if isinstance(event, Pbbo):
            self._tell_luld(event, event.bid_units, event.ask_units, FROM_PBBO)
        elif isinstance(event, Trade):
            self.trades += 1
            self._tell_luld(event, event.price_units, event.qty, event.kind)
        elif isinstance(event, TapeTrade):
            self._tell_luld(event, event.price_units, event.qty, FROM_AWAY_TRADE)

    def _tell_luld(self, event: Event, price_or_bid: int, qty_or_ask: int, source: str) -> None:
        self._for_luld.append(LuldInput(event.symbol, event.ts, price_or_bid, qty_or_ask, source))

    def _add_change(self, event: PublicEvent) -> None:
        """A bust, or a change of state or bands, keeps its place among all the symbol's topics."""
        self._open_runs.pop(event.symbol, None)
        self._for_luld.append(len(self._runs))
        self._order.append(len(self._runs))
        self._runs.append([event])
        if isinstance(event, Status):
            if event.state in states.STOPPED:
                self.stopped[event.symbol] = event.state
            else:
                self.stopped.pop(event.symbol, None)

    def take_reports(self) -> list[tuple[Stream, bytes]]:
        reports: list[tuple[Stream, bytes]] = []
        for stream in self._with_unsent:
            reports.append((stream, json_lines(stream.unsent)))
            stream.unsent = []
        self._with_unsent = []
        return reports

    def take_public(self) -> Published:
        """The public events so far, in an item that answers nothing."""
        runs = [(run[0].type, run[0].symbol, run[-1].seq, json_lines(run)) for run in self._runs]
        published = Published(-1, b"", runs, self._for_luld, order=self._order)
        self._runs, self._open_runs, self._for_luld, self._order = [], {}, [], []
        return published

    def seqs(self, user: str) -> dict[str, int]:
        streams = self.streams.get(user, {})
        return {symbol: stream.seq for symbol, stream in streams.items() if stream.seq}

    def start_day(self) -> None:
        for of_user in self.streams.values():
            for stream in of_user.values():
                stream.old_refs, stream.refs = stream.refs, {}

    def dump(self) -> dict[str, Any]:
        streams = [
            [stream.user, stream.symbol, stream.seq, stream.refs, stream.old_refs]
            for of_user in self.streams.values()
            for stream in of_user.values()
        ]
        return {"digest": self.digest, "streams": streams, "stopped": self.stopped}

    def restore(self, state: dict[str, Any]) -> None:
        self.digest = state["digest"]
        self.stopped = state["stopped"]
        for user, symbol, seq, refs, old_refs in state["streams"]:
            stream = self.stream(user, symbol)
            stream.seq = seq
            stream.refs = {ref: (seqs[0], seqs[1]) for ref, seqs in refs.items()}
            stream.old_refs = {ref: (seqs[0], seqs[1]) for ref, seqs in old_refs.items()}
