"""The recorded and the simulated commands, as one stream in order of time."""

import logging
from collections import deque
from typing import Final

from arca.marketdata.simulated.market import Cast, SimulatedMarket
from arca.protocol.commands import AwayQuote, Command
from arca.services.away.recording import Recording
from arca.services.config import Config

_STEPS_AT_ONCE: Final = 2000

log = logging.getLogger("arca")


class Programme:
    """On a tie a record comes first."""

    def __init__(self, config: Config, start: int, generation: int) -> None:
        settings = config.away
        cast = Cast(
            settings.traders,
            settings.generate,
            bool(settings.files),
            settings.seed,
            settings.venues,
            settings.rate,
        )
        self.market = SimulatedMarket(cast, start, generation)
        self._recording = Recording(iter(()), start, 1)
        if settings.files:
            from arca.formats.recorded.away import read_away

            listings = config.listings()
            for listing in listings:  # its first quotes may be due before its status comes
                self.market.add(listing.symbol)
            records = read_away(settings.files, listings=listings, tell=log.warning)
            self._recording = Recording(records, start, settings.speed)
        self._ready: deque[tuple[int, Command]] = deque()
        self._unlisted: set[str] = set()

    @property
    def next_at(self) -> int:
        if self._ready:
            return self._ready[0][0]
        return min(self._recording.next_at, self.market.next_at)

    def due(self, until: int, most: int) -> list[tuple[int, Command]]:
        """The next commands with their times. It stops short of `until` if they are too many."""
        commands: list[tuple[int, Command]] = []
        for _ in range(_STEPS_AT_ONCE):
            if len(commands) >= most or self.next_at > until:
                break
            if self._ready:
                commands.append(self._ready.popleft())
            elif self._recording.next_at <= self.market.next_at:
                self._read_records(until)
            else:
                sent = self.market.step()
                self._ready += [(self.market.now, command) for command in sent]
        return commands

    def _read_records(self, until: int) -> None:
        market, recording = self.market, self._recording
        for ts, command in recording.due(max(recording.next_at, min(until, recording.start))):
            if market.stock(command.symbol) is not None:
                self._ready.append((ts, command))
                if isinstance(command, AwayQuote):
                    market.see(command, ts)
            elif command.symbol not in self._unlisted:
                self._unlisted.add(command.symbol)
                log.warning(
                    "Passing over a symbol that is not listed", extra={"symbol": command.symbol}
                )
