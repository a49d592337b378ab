"""The feed's protocol: join by snapshot, notice each gap, and fill it from the recovery socket."""

from collections import deque
from collections.abc import Mapping, Sequence
from itertools import chain, count
from typing import Final

import orjson

from arca.client.core import TAKEN_OVER, Core, Line, Steps
from arca.client.snapshot import Snapshot
from arca.client.view import SymbolView
from arca.protocol.decoding import decode_event
from arca.protocol.events import Event
from arca.protocol.transport.addresses import is_same_directory

TYPES: Final = (
    "status",
    "bands",
    "trade",
    "trade_bust",
    "away_trade",
    "depth",
    "quote",
    "pbbo",
    "imbalance",
)
# Past this the feed is left unread. The exchange then drops it, and it is fetched again later.
INBOX_LIMIT: Final = 100_000
_REPAIRS_AT_ONCE: Final = 32
_LATER: Final = "later"


class _Topics:
    """One symbol's topics. During a repair all are held, so that they come out in time order."""

    def __init__(self, symbol: str) -> None:
        self.symbol = symbol
        self.seqs: dict[str, int] = {}  # by type, the last that was passed on
        self.held: dict[tuple[str, int], Event] | None = None  # None when all is well
        self.needs_snapshot = False
        self.again = False  # the repair under way may have been asked for too early
        self.unanswered = 0
        self.rebuilds = False  # a snapshot is news for the caller, not just the starting point


class Follower(Core):
    """A Feed without its I/O: it passes on each topic's events once and in order."""

    def __init__(
        self, symbols: Sequence[str] | None, types: Sequence[str], exchange: str = ""
    ) -> None:
        """It joins only `exchange`, if that is given, but then follows any that takes its place."""
        self.views: dict[str, SymbolView] = {}
        self.inbox: deque[Event] = deque()
        self._named = symbols
        self._types = types
        self._by_symbol: dict[str, _Topics] = {}
        self._queued: deque[_Topics] = deque()
        self._repairing: dict[str, _Topics] = {}  # by the ref of its questions
        self._refs = map(str, count(1))
        self._frames: list[bytes] = []
        self._meant = exchange
        self._exchange: str | None = None
        self._listing: str | None = None  # the ref of the question which symbols there are
        self._misses = 0
        self._joined = False
        self._progress = 0
        self._syncs = 0

    def topics(self) -> list[bytes]:
        ends = [""] if self._named is None else [f"{symbol}|" for symbol in self._named]
        names = [f"{type}|{end}" for type in (*self._types, "heartbeat") for end in ends]
        return [name.encode() for name in (*names, "heartbeat||")]

    # What callers do.

    def start(self) -> Steps[None]:
        while not self._joined:
            yield self._progress

    def sync(self) -> Steps[None]:
        yield from self.start()
        self._syncs += 1
        self._update_full()
        try:
            self._list()
            while self._listing:
                yield self._progress
            for topics in list(self._by_symbol.values()):
                while topics.held is not None:
                    yield self._progress
        finally:
            self._syncs -= 1

    def receive(self, most: int | None = None) -> Steps[list[Event]]:
        while not self.inbox or not self._joined:
            yield None
        events = [self.inbox.popleft() for _ in range(most or len(self.inbox))]
        for event in events:
            self.views[event.symbol]._apply(event)
        self._update_full()
        return events

    def _update_full(self) -> None:
        limit = INBOX_LIMIT // 2 if self.full else INBOX_LIMIT
        self.full = len(self.inbox) >= limit and self._joined and not self._syncs

    # What the connection does.

    def connected(self) -> None:
        self._frames.clear()
        self._queued.extend(self._repairing.values())
        self._repairing.clear()
        self._list()

    def beat(self) -> None:
        if self._listing == _LATER:
            self._list()

    def outgoing(self) -> list[bytes]:
        while self._queued and len(self._repairing) < _REPAIRS_AT_ONCE and not self._listing:
            self._ask_about(self._queued.popleft())
        frames, self._frames = self._frames, []
        return frames

    def take_frame(self, frame: bytes) -> None:
        super().take_frame(frame)
        self._update_full()

    def take(self, line: Line) -> None:
        type, ref = line["type"], line.get("ref")
        if type in self._types:
            self._event(line)
        elif type == "heartbeat" and line["symbol"]:
            self._heartbeat(line["symbol"], line["seqs"])
        elif type == "heartbeat":
            if self._exchange not in (None, line["exchange"]) and not self._listing:
                self._list()
        elif type == "symbols" and ref == self._listing:
            self._listed(line["exchange"], line["states"])
        elif type == "error" and (ref is None or ref == self._listing or ref in self._repairing):
            self.failure = line["text"]
        elif ref in self._repairing:
            self._answered(ref, line)

    def _list(self) -> None:
        self._listing = next(self._refs)
        self._frames.append(orjson.dumps({"type": "symbols", "ref": self._listing}))

    def _listed(self, exchange: str, listed: Mapping[str, str]) -> None:
        self._listing = None
        if self._exchange is None and self._meant and not is_same_directory(self._meant, exchange):
            self.failure = TAKEN_OVER
            return
        if missing := [symbol for symbol in self._named or () if symbol not in listed]:
            # Market data hears of a listing a moment after the operator, so it is asked twice.
            self._listing, self._misses = _LATER, self._misses + 1
            if self._misses > 1 and exchange != self._exchange:
                self.failure = f"The exchange lists no symbol {missing[0]!r}."
            return
        if exchange != self._exchange:
            self._start_over(listed)
        self._exchange = exchange
        for symbol in listed if self._named is None else self._named:
            self._repair(self._topics_of(symbol))
        self._note_if_joined()

    def _start_over(self, listed: Mapping[str, str]) -> None:
        """Forgets every symbol, as what is held may be another exchange's, with its own `seq`."""
        self.inbox.extend(
            Snapshot(symbol, []) for symbol in self._by_symbol if symbol not in listed
        )
        for each in (self._by_symbol, self._queued, self._repairing):
            each.clear()
        for symbol in listed if self._named is None else self._named:
            topics = self._topics_of(symbol)
            topics.needs_snapshot, topics.rebuilds = True, self._joined

    def _topics_of(self, symbol: str) -> _Topics:
        """The symbol's topics. One listed after the Feed joined is followed from its start."""
        if symbol not in self._by_symbol:
            self._by_symbol[symbol] = _Topics(symbol)
            self.views.setdefault(symbol, SymbolView(symbol))
        return self._by_symbol[symbol]

    def _event(self, line: Line) -> None:
        event = decode_event(line)
        if event is None or self._exchange is None:
            return
        topics = self._topics_of(event.symbol)
        expected = topics.seqs.get(event.type, 0) + 1
        if event.seq < expected:
            return
        if topics.held is None and (event.seq > expected or self._listing):
            self._repair(topics)
        if topics.held is None:
            topics.seqs[event.type] = expected
            self.inbox.append(event)
        else:
            topics.held[event.type, event.seq] = event

    def _heartbeat(self, symbol: str, seqs: Mapping[str, int]) -> None:
        if self._exchange is not None:
            topics = self._topics_of(symbol)
            held = topics.held or ()
            for type in self._types:
                if seqs.get(type, 0) > topics.seqs.get(type, 0) and (type, seqs[type]) not in held:
                    self._repair(topics)

    def _repair(self, topics: _Topics) -> None:
        if topics.held is None:
            topics.held = {}
            self._queued.append(topics)
        else:
            topics.again = True

    def _ask_about(self, topics: _Topics) -> None:
        ref = next(self._refs)
        self._repairing[ref] = topics
        topics.again = False
        about = {"symbol": topics.symbol, "ref": ref}
        questions = [
            {"type": "resend", "stream": type, "after": self._reach(topics, type)} | about
            for type in self._types
        ]
        if topics.needs_snapshot:
            questions = [{"type": "snapshot", **about}]
        topics.unanswered = len(questions)
        # A frame for each symbol, because the exchange limits its answer to one frame.
        self._frames.append(b"\n".join(map(orjson.dumps, questions)))

    def _reach(self, topics: _Topics, type: str) -> int:
        """The last `seq` up to which nothing is missing."""
        seq = topics.seqs.get(type, 0)
        while topics.held and (type, seq + 1) in topics.held:
            seq += 1
        return seq

    def _answered(self, ref: str, line: Line) -> None:
        topics = self._repairing[ref]
        self._progress += 1
        if line["type"] == "snapshot":
            self._restart_from(topics, line)
        elif line["type"] == "resent":
            topics.again |= line["more"]
            topics.needs_snapshot |= not line["complete"]
            topics.rebuilds = True
        else:
            return
        topics.unanswered -= 1
        if not topics.unanswered:
            del self._repairing[ref]
            self._finish(topics)

    def _restart_from(self, topics: _Topics, line: Line) -> None:
        wanted = [decode_event(each) for each in line["events"] if each["type"] in self._types]
        snapshot = Snapshot(topics.symbol, [event for event in wanted if event])
        if topics.rebuilds:
            self.inbox.append(snapshot)
        else:
            earlier = line.get("earlier_trades", ()) if "trade" in self._types else ()
            self.views[topics.symbol]._restart([*map(decode_event, earlier), *snapshot.events])
        topics.seqs, topics.needs_snapshot = dict(line["seqs"]), False

    def _finish(self, topics: _Topics) -> None:
        held = topics.held or {}
        if not topics.needs_snapshot:
            self._release(topics, held)
        if held or topics.again or topics.needs_snapshot:
            self._queued.append(topics)
        else:
            topics.held = None
        self._note_if_joined()

    def _release(self, topics: _Topics, held: dict[tuple[str, int], Event]) -> None:
        reach = {type: self._reach(topics, type) for type in self._types}
        ready = [held.pop(key) for key in sorted(held) if key[1] <= reach[key[0]]]
        ready = [event for event in ready if event.seq > topics.seqs.get(event.type, 0)]
        self.inbox.extend(sorted(ready, key=lambda event: (event.ts, TYPES.index(event.type))))
        topics.seqs = reach

    def _note_if_joined(self) -> None:
        if not self._joined:
            waiting = chain(self._repairing.values(), self._queued)
            self._joined = not any(topics.needs_snapshot for topics in waiting)
