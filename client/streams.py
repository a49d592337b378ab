"""One user's reports, put in order whatever order they come in."""

from collections.abc import Mapping

from arca.client.core import Line
from arca.protocol.reports import Report


class Stream:
    """A user's reports in one symbol."""

    def __init__(self) -> None:
        self.seq = 0  # the last that was passed on
        self.known = 0  # the last that is known to exist
        self._early: dict[int, Report | None] = {}

    def add(self, seq: int, report: Report | None) -> list[Report]:
        """The reports that can now be passed on. None is one of a type from a later release."""
        if seq > self.seq:
            self._early[seq] = report
            self.known = max(self.known, seq)
        return self._ready()

    def pass_over(self, seq: int) -> list[Report]:
        """Goes on after `seq`. Of the reports up to it, only those that have come are passed on."""
        came = [self._early.pop(each) for each in sorted(self._early) if each <= seq]
        self.seq = max(self.seq, seq)
        return [report for report in came if report] + self._ready()

    def _ready(self) -> list[Report]:
        ready = []
        while self.seq + 1 in self._early:
            self.seq += 1
            if following := self._early.pop(self.seq):
                ready.append(following)
        return ready


class Account:
    """All the streams of one user."""

    def __init__(self, user: str, ref: str) -> None:
        self.user = user
        self.ref = ref  # marks the answers to its own housekeeping
        self.streams: dict[str, Stream] = {}
        self.started = False  # it knows where its streams begin
        self.held: list[Line] = []  # the reports that came before it knew
        self.catching_up = False

    def stream(self, symbol: str) -> Stream:
        if symbol not in self.streams:
            self.streams[symbol] = Stream()
        return self.streams[symbol]

    def start(self, after: Mapping[str, int]) -> None:
        self.started = True
        for symbol, seq in after.items():
            self.stream(symbol).seq = seq

    def expect(self, seqs: Mapping[str, int]) -> None:
        for symbol, seq in seqs.items():
            stream = self.stream(symbol)
            stream.known = max(stream.known, seq)

    def holds(self, seqs: Mapping[str, int]) -> bool:
        return all(self.stream(symbol).seq >= seq for symbol, seq in seqs.items())

    def is_behind(self) -> bool:
        return any(stream.seq < stream.known for stream in self.streams.values())

    def positions(self) -> dict[str, int]:
        return {symbol: stream.seq for symbol, stream in self.streams.items() if stream.seq}
