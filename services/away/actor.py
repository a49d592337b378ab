"""The other venues and the simulated traders, played to the exchange on its own clock.

While the clock runs it plays whatever is due. While it stands it plays only when the controller
asks, a stretch at a time: so what it knows as it decides never depends on what is quick to arrive.
"""

import logging
from typing import Any, Final

import orjson

from arca.marketdata.away_player import WITHDRAW
from arca.protocol.commands import AwayQuote, Clock, Command
from arca.protocol.decoding import decode_event
from arca.protocol.parsing import parse_command
from arca.protocol.times import NEVER, SECOND
from arca.protocol.transport.addresses import AWAY
from arca.protocol.transport.answers import answer
from arca.protocol.transport.links import Links
from arca.protocol.transport.messages import Cue, Health, read_cue
from arca.services.away.programme import Programme
from arca.services.config import Config
from arca.services.gateway.actor import Gateway

_STRETCH: Final = SECOND  # in an advance, the most by which participants see the book late
_CALM_STRETCH: Final = 10 * SECOND  # outside Core
_LEAP: Final = 10  # stretches
_BACKLOG: Final = 10 * SECOND  # of what was missed, only so much is made up for
_FOLLOW_EVERY: Final = SECOND // 2
_BYTES_OF_A_COMMAND: Final = 400  # at most
_UNHEEDED: Final = ("accepted", "priced", "routed", "pending")

log = logging.getLogger("arca")


class AwayMarket(Gateway):
    """Sends a batch only when the last is applied, so a slow exchange is never flooded."""

    def __init__(self, links: Links, config: Config) -> None:
        super().__init__(links)
        self._config = config
        self._most = config.limits.frame_bytes // _BYTES_OF_A_COMMAND
        # No limit state may both start and become a pause within a leap.
        self._leap = max(1, min(_LEAP, config.rules.luld_limit_state_s))
        self._programme: Programme | None = None
        self._session = 0
        self._has_withdrawn = self._is_playing = self._is_lost = False
        self._follow_at = 0
        self._cued_by = 0  # a life of the controller. The next four are numbers of its cues
        self._asked = self._heard = self._played = self._answered = 0
        self._reached = NEVER
        self._sent = 0

    def take(self, channel: int, route: bytes, data: bytes, now: int) -> None:
        for line in data.splitlines():
            fields = orjson.loads(line)
            if fields["type"] == "session":
                self._begin(fields, now)
            elif self._programme is not None and fields["type"] not in _UNHEEDED:
                self._take_line(fields, self._programme, now)

    def _begin(self, session: dict[str, Any], now: int) -> None:
        """Anything may have been lost, so all start afresh, and the traders' orders must go."""
        start = self.links.clock.read(now)
        self._programme = Programme(self._config, start, session["generation"])
        self._session = session["id"]
        self._has_withdrawn = self._is_playing = self._is_lost = False
        self._asked = self._heard = 0
        self._played = self._answered

    def _take_line(self, fields: dict[str, Any], programme: Programme, now: int) -> None:
        kind = fields["type"]
        if kind == "played":
            self._is_playing = False
        elif kind == "following":
            self._heard = int(fields.get("ref", self._heard))
        elif kind in ("error", "faults"):
            self._is_lost |= kind == "error"  # a whole frame, which we may be waiting on
            log.warning("Away data was refused", extra={"cause": fields["text"]})
        elif kind == "away_quote" and isinstance(quote := parse_command(fields), AwayQuote):
            programme.market.see(quote, self.links.clock.read(now))
        elif event := decode_event(fields):
            programme.market.watch(event)

    def work(self, now: int) -> bytes | None:
        if not self.controller.established:
            return None
        programme, ts = self._programme, self.links.clock.read(now)
        if self._follow_at <= now:
            self._follow(None, now)
        if programme is None or self._is_playing:
            return None
        if self.controller.peer_note:
            self._obey(read_cue(self.controller.peer_note), programme, now)
        elif self.links.clock.speed:
            programme.market.skip_to(ts - _BACKLOG)
            self._play(programme.due(ts, self._most))
        return None

    def _follow(self, ref: str | None, now: int) -> None:
        """The answer shows a new connection, and comes after every event so far."""
        self._follow_at = now + _FOLLOW_EVERY
        self.outgoing.append((AWAY, b"", answer({"type": "follow", "afresh": self._is_lost}, ref)))

    def _obey(self, cue: Cue, programme: Programme, now: int) -> None:
        if self._cued_by != self.controller.peer_life:
            self._cued_by = self.controller.peer_life
            self._asked = self._heard = self._played = self._answered = 0
        if self._asked < cue.number:
            self._asked = cue.number
            self._follow(str(cue.number), now)
        if self._heard == cue.number != self._played:
            self._played, self._reached = cue.number, self._play_stretch(cue, programme)
        if self._played == cue.number != self._answered and not self._is_playing:
            self._answered = cue.number
            self.controller.nudge()

    def _play_stretch(self, cue: Cue, programme: Programme) -> int:
        """Gives the time to which the clock is to move, or NEVER if nothing is due by the cue."""
        programme.market.skip_to(cue.ts - _BACKLOG)
        first = max(cue.ts, programme.next_at)
        if first > cue.ts and first >= cue.until:
            return NEVER
        length = _CALM_STRETCH if programme.market.is_calm() else _STRETCH
        until = cue.until
        if first < cue.leap_until:
            length, until = length * self._leap, cue.leap_until
        end = min(first - first % length + length, until)
        last = max(cue.ts, end - 1)  # what the exchange has scheduled for `end` comes first
        commands = programme.due(last, self._most)
        if programme.next_at <= last:
            end = last = max(cue.ts, programme.next_at)
        if commands:  # so that any bands that follow have one time, whatever the shard
            self._play([*commands, (last, Clock())])
        return end

    def _play(self, commands: list[tuple[int, Command]]) -> None:
        lines = [command.to_dict() | {"at": ts} for ts, command in commands]
        if lines:
            if not self._has_withdrawn:
                lines.insert(0, {"type": WITHDRAW, "at": 0})
            self._has_withdrawn = self._is_playing = True
            self._sent += len(commands)
            play = {"type": "play", "session": self._session, "commands": lines}
            self.outgoing.append((AWAY, b"", answer(play)))

    def metrics(self) -> dict[str, int]:
        return {"lines_total": self._sent}

    def health(self) -> Health:
        health = super().health()
        health.barrier_passed, health.wake_at = self._answered, self._reached
        return health

    def wake_at(self) -> int:
        due = self._follow_at if self.controller.established else NEVER
        programme, clock = self._programme, self.links.clock
        if programme and clock.speed and not (self._is_playing or self.controller.peer_note):
            due = min(due, clock.when(programme.next_at)) if self.controller.established else due
        return min(super().wake_at(), due)
