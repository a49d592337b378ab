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

TYPES: Final = ("status", "bands", "trade", "away_trade", "depth", "quote", "pbbo", "imbalance")
# Past this the feed is left unread. The exchange then drops it, and it is fetched again later.
INBOX_LIMIT: Final = 100_000
_REPAIRS_AT_ONCE: Final = 32
_LATER: Final = "later"


class _Track:
    """One symbol. During a repair all its types are held, so that they come out in time order."""

    def __init__(self, symbol: str) -> None:
        self.symbol = symbol
        self.seqs: dict[str, int] = {}  # by type, the last that was passed on
        self.held: dict[tuple[str, int], Event] | None = None  # None when all is well
        self.needs_snapshot = False
        self.again = False  # the repair under way may have been asked for too early
        self.unanswered = 0
        self.rebuilds = False  # a snapshot is news for the caller, not just the starting point


class Follower(Core):
    def __init__(
        self, symbols: Sequence[str] | None, types: Sequence[str], exchange: str = ""
    ) -> None:
        """It joins only `exchange`, if that is given, but then follows any that takes its place."""
        self.views: dict[str, SymbolView] = {}
        self.inbox: deque[Event] = deque()
        self._named = symbols
        self._types = types
        self._tracks: dict[str, _Track] = {}
        self._queued: deque[_Track] = deque()
        self._repairing: dict[str, _Track] = {}  # by the ref of its questions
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
        self._gauge()
        try:
            self._list()
            while self._listing:
                yield self._progress
            for track in list(self._tracks.values()):
                while track.held is not None:
                    yield self._progress
        finally:
            self._syncs -= 1

    def receive(self, most: int | None = None) -> Steps[list[Event]]:
        while not self.inbox or not self._joined:
            yield None
        events = [self.inbox.popleft() for _ in range(most or len(self.inbox))]
        for event in events:
            self.views[event.symbol]._apply(event)
        self._gauge()
        return events

    def _gauge(self) -> None:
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
        self._gauge()

    def take(self, line: Line) -> None:
        type, ref = line["type"], line.get("ref")
        if type in self._types:
            self._event(line)
        elif type == "heartbeat" and line["symbol"]:
            self._heartbeat(line["symbol"], line["seqs"])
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
        if self._exchange is None and self._meant not in ("", exchange):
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
            self._repair(self._track(symbol))
        self._note_if_joined()

    def _start_over(self, listed: Mapping[str, str]) -> None:
        """What is held may be another exchange's, whose `seq` means nothing here."""
        self.inbox.extend(Snapshot(symbol, []) for symbol in self._tracks if symbol not in listed)
        for each in (self._tracks, self._queued, self._repairing):
            each.clear()
        for symbol in listed if self._named is None else self._named:
            track = self._track(symbol)
            track.needs_snapshot, track.rebuilds = True, self._joined

    def _track(self, symbol: str) -> _Track:
        """A symbol that is listed after the Feed joined is followed from its first event."""
        if symbol not in self._tracks:
            self._tracks[symbol] = _Track(symbol)
            self.views.setdefault(symbol, SymbolView(symbol))
        return self._tracks[symbol]

    def _event(self, line: Line) -> None:
        event = decode_event(line)
        if event is None or self._exchange is None:
            return
        track = self._track(event.symbol)
        expected = track.seqs.get(event.type, 0) + 1
        if event.seq < expected:
            return
        if track.held is None and (event.seq > expected or self._listing):
            self._repair(track)
        if track.held is None:
            track.seqs[event.type] = expected
            self.inbox.append(event)
        else:
            track.held[event.type, event.seq] = event

    def _heartbeat(self, symbol: str, seqs: Mapping[str, int]) -> None:
        if self._exchange is not None:
            track = self._track(symbol)
            held = track.held or ()
            for type in self._types:
                if seqs.get(type, 0) > track.seqs.get(type, 0) and (type, seqs[type]) not in held:
                    self._repair(track)

    def _repair(self, track: _Track) -> None:
        if track.held is None:
            track.held = {}
            self._queued.append(track)
        else:
            track.again = True

    def _ask_about(self, track: _Track) -> None:
        ref = next(self._refs)
        self._repairing[ref] = track
        track.again = False
        about = {"symbol": track.symbol, "ref": ref}
        questions = [
            {"type": "resend", "stream": type, "after": self._reach(track, type)} | about
            for type in self._types
        ]
        if track.needs_snapshot:
            questions = [{"type": "snapshot", **about}]
        track.unanswered = len(questions)
        # A frame for each symbol, because the exchange limits its answer to one frame.
        self._frames.append(b"\n".join(map(orjson.dumps, questions)))

    def _reach(self, track: _Track, type: str) -> int:
        """The last `seq` up to which nothing is missing."""
        seq = track.seqs.get(type, 0)
        while track.held and (type, seq + 1) in track.held:
            seq += 1
        return seq

    def _answered(self, ref: str, line: Line) -> None:
        track = self._repairing[ref]
        self._progress += 1
        if line["type"] == "snapshot":
            self._restart_from(track, line)
        elif line["type"] == "resent":
            track.again |= line["more"]
            track.needs_snapshot |= not line["complete"]
            track.rebuilds = True
        else:
            return
        track.unanswered -= 1
        if not track.unanswered:
            del self._repairing[ref]
            self._finish(track)

    def _restart_from(self, track: _Track, line: Line) -> None:
        wanted = [decode_event(each) for each in line["events"] if each["type"] in self._types]
        snapshot = Snapshot(track.symbol, [event for event in wanted if event])
        if track.rebuilds:
            self.inbox.append(snapshot)
        else:
            self.views[track.symbol]._apply(snapshot)
        track.seqs, track.needs_snapshot = dict(line["seqs"]), False

    def _finish(self, track: _Track) -> None:
        held = track.held or {}
        if not track.needs_snapshot:
            self._release(track, held)
        if held or track.again or track.needs_snapshot:
            self._queued.append(track)
        else:
            track.held = None
        self._note_if_joined()

    def _release(self, track: _Track, held: dict[tuple[str, int], Event]) -> None:
        reach = {type: self._reach(track, type) for type in self._types}
        ready = [held.pop(key) for key in sorted(held) if key[1] <= reach[key[0]]]
        ready = [event for event in ready if event.seq > track.seqs.get(event.type, 0)]
        self.inbox.extend(sorted(ready, key=lambda event: (event.ts, TYPES.index(event.type))))
        track.seqs = reach

    def _note_if_joined(self) -> None:
        if not self._joined:
            waiting = chain(self._repairing.values(), self._queued)
            self._joined = not any(track.needs_snapshot for track in waiting)
