"""A generated or recorded away market, played to the exchange on its own clock."""

import logging
from collections.abc import Iterator
from typing import Any, Final, Protocol

import orjson

from arca.marketdata.generator import AwayGenerator
from arca.protocol.commands import AwayQuote, AwayTrade
from arca.protocol.decoding import decode_event
from arca.protocol.events import Event
from arca.protocol.public import Status
from arca.protocol.times import NEVER, SECOND, new_york, stamp_on
from arca.protocol.transport.addresses import AWAY, RECOVERY
from arca.protocol.transport.answers import answer
from arca.protocol.transport.links import Links
from arca.services.config import Config
from arca.services.gateway.actor import Gateway

Away = AwayQuote | AwayTrade

_LOOK_EVERY: Final = 5 * SECOND
_SYNC_PATIENCE: Final = 5 * SECOND
_RECORDS_AT_ONCE: Final = 2000

log = logging.getLogger("arca")


class Source(Protocol):
    @property
    def next_at(self) -> int: ...

    def due(self, now: int) -> list[tuple[int, Away]]: ...

    def watch(self, event: Event) -> None: ...


class Recording:
    """Plays records on the date of `start`. Of those before `start`, only the last quotes go."""

    def __init__(self, records: Iterator[tuple[int, Away]], start: int, speed: float) -> None:
        self._records = records
        self._start = start
        self._speed = speed
        self._next = next(records, None)
        self._first = self._next[0] if self._next else start
        days = [stamp_on(new_york(ts).date(), 0) for ts in (start, self._first)]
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
            if ts >= self._start:
                played.append((ts, command))
            elif isinstance(command, AwayQuote):
                self._standing[command.symbol, command.venue] = command
        if self.next_at >= self._start:
            played[:0] = [(self._start, quote) for quote in self._standing.values()]
            self._standing.clear()
        return played

    def watch(self, event: Event) -> None:
        """A recording does not react."""


class AwayMarket(Gateway):
    """Sends a batch only when the last is applied, so a slow exchange is never flooded."""

    def __init__(self, links: Links, config: Config) -> None:
        super().__init__(links)
        self._settings = config.away
        self._listings = config.listings
        self._source: Source | None = None
        self._states: dict[str, str] | None = None
        self._unlisted: set[str] = set()
        self._look_at = 0
        self._send_at = 0
        self._sent = 0

    def _open(self, start: int) -> Source:
        away = self._settings
        if away.generate:
            return AwayGenerator(start, seed=away.seed, venues=away.venues, rate=away.rate)
        from arca.formats.recorded.away import read_away

        records = read_away(away.files, listings=self._listings(), tell=log.warning)
        return Recording(records, start, away.speed)

    def take(self, channel: int, route: bytes, data: bytes, now: int) -> None:
        if self._source is not None:
            for line in data.splitlines():
                self._take_line(orjson.loads(line), self._source)

    def _take_line(self, fields: dict[str, Any], source: Source) -> None:
        kind = fields["type"]
        if kind == "synced":
            self._send_at = 0
        elif kind == "error":
            log.warning("Away data was refused", extra={"cause": fields["text"]})
        elif kind == "symbols":
            self._take_symbols(fields["states"])
        elif kind == "snapshot":
            for event in sorted(fields["events"], key=lambda event: event["type"] != "status"):
                self._take_line(event, source)
        elif kind in ("status", "bands", "trade") and (event := decode_event(fields)):
            source.watch(event)
            if isinstance(event, Status) and self._states is not None:
                self._states[event.symbol] = event.state

    def _take_symbols(self, states: dict[str, str]) -> None:
        """Fetches the symbols whose state is news: the feed can lose one, and has no old ones."""
        known, self._states = self._states or {}, states
        changed = [symbol for symbol, state in states.items() if known.get(symbol) != state]
        if changed and self._settings.generate:
            lines = [answer({"type": "snapshot", "symbol": symbol}) for symbol in changed]
            self.outgoing.append((RECOVERY, b"", b"".join(lines)))

    def work(self, now: int) -> bytes | None:
        if not self.controller.established:
            return None
        ts = self.links.clock.read(now)
        if self._source is None:
            self._source = self._open(ts)
        if self._look_at <= now:
            self._look_at = now + (_LOOK_EVERY if self._states else SECOND // 5)
            self.outgoing.append((RECOVERY, b"", answer({"type": "symbols"})))
        if self._states and self._send_at <= now:
            self._send([command for _, command in self._source.due(ts)], self._states, now)
        return None

    def _send(self, commands: list[Away], listed: dict[str, str], now: int) -> None:
        for symbol in {command.symbol for command in commands} - self._unlisted:
            if symbol not in listed:
                self._unlisted.add(symbol)
                log.warning("Passing over a symbol that is not listed", extra={"symbol": symbol})
        lines = [answer(command.to_dict()) for command in commands if command.symbol in listed]
        if lines:
            self.outgoing.append((AWAY, b"", b"".join(lines) + answer({"type": "sync"})))
            self._send_at = now + _SYNC_PATIENCE
            self._sent += len(lines)

    def metrics(self) -> dict[str, int]:
        return {"lines_total": self._sent}

    def wake_at(self) -> int:
        if self._source is None:
            return super().wake_at()
        due = self.links.clock.when(self._source.next_at) if self._states else NEVER
        return min(super().wake_at(), self._look_at, max(due, self._send_at))
