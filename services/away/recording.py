"""A recorded away market, on the exchange's clock."""

from collections.abc import Iterator
from typing import Final

from arca.protocol.commands import AwayQuote, AwayTrade
from arca.protocol.times import NEVER, start_of_day

Away = AwayQuote | AwayTrade

_RECORDS_AT_ONCE: Final = 2000


class Recording:
    """Plays records on the date of `start`. Of those before `start`, only the last quotes go."""

    def __init__(self, records: Iterator[tuple[int, Away]], start: int, speed: float) -> None:
        self._records = records
        self.start = start
        self._speed = speed
        self._next = next(records, None)
        self._first = self._next[0] if self._next else start
        days = [start_of_day(ts) for ts in (start, self._first)]
        self._first_played = self._first + days[0] - days[1]
        self._standing: dict[tuple[str, str], Away] = {}

    @property
    def next_at(self) -> int:
        if self._next is None:
            return NEVER
        return self._first_played + int((self._next[0] - self._first) / self._speed)

    def due(self, now: int) -> list[tuple[int, Away]]:
        played: list[tuple[int, Away]] = []
        for _ in range(_RECORDS_AT_ONCE):
            if self._next is None or (ts := self.next_at) > now:
                break
            command, self._next = self._next[1], next(self._records, None)
            if ts >= self.start:
                played.append((ts, command))
            elif isinstance(command, AwayQuote):
                self._standing[command.symbol, command.venue] = command
        if self.next_at >= self.start:
            played[:0] = [(self.start, quote) for quote in self._standing.values()]
            self._standing.clear()
        return played
