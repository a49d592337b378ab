"""The away market's way in."""

from collections.abc import Callable
from functools import partial
from typing import Final

from arca.marketdata.away_player import AwayPlayer
from arca.protocol.errors import CommandError
from arca.protocol.parsing import parse_command
from arca.protocol.transport.addresses import AWAY, shard_of
from arca.protocol.transport.answers import Fields, Frames, allow_only, answer, error
from arca.protocol.transport.link import Link
from arca.protocol.transport.links import Outgoing

_MOST_HELD_BYTES: Final = 1 << 26
_BUSY_BYTES: Final = 1 << 22
_MOST_SYNCS: Final = 100_000
_MOST_UNREAD_BYTES: Final = 1 << 24
_LINES_A_TURN: Final = 2_000


class AwaySocket:
    """Passes away quotes and trades on to the shards, and answers `sync` once they are applied.

    `send(shard, lines)` puts lines on that shard's link, and gives the item's number.
    """

    def __init__(
        self, shards: list[Link], send: Callable[[int, list[bytes]], int], player: AwayPlayer
    ) -> None:
        self._player = player
        self.answered = [-1] * len(shards)
        self.lines_taken = 0
        self.frames = Frames()
        self._shards = shards
        self._send = send
        self._senders: dict[tuple[int, int], bytes] = {}
        self._last_items: dict[bytes, dict[int, int]] = {}
        self._syncs: list[tuple[bytes, dict[int, int], str | None]] = []
        self._gathered: dict[int, list[bytes]] = {}
        self._gathered_for = b""
        self._replies: list[Outgoing] = []

    def is_busy(self, now: int) -> bool:
        return any(
            link.unreceived_bytes > _BUSY_BYTES and link.is_up(now) and not link.peer_problem
            for link in self._shards
        )

    def take_frame(self, route: bytes, data: bytes) -> bytes:
        """Queues a frame, or gives the error that refuses it."""
        if self.frames.size > _MOST_UNREAD_BYTES:  # only a port that is overfull gives us these
            return error("More than `total_unread_bytes` are waiting, so this frame was not read.")
        self.frames.add(
            data, lambda line: self._replies.append((AWAY, route, line)), partial(self._act, route)
        )
        return b""

    def read_on(self) -> None:
        self.frames.read(_LINES_A_TURN)
        self._send_gathered()

    def _act(self, route: bytes, line: bytes, fields: Fields, ref: str | None) -> None:
        if route != self._gathered_for:
            self._send_gathered()
            self._gathered_for = route
        kind = fields["type"]
        if kind == "sync":
            allow_only(fields)
            if len(self._syncs) >= _MOST_SYNCS:
                raise CommandError(f"{_MOST_SYNCS} syncs are waiting already.")
            self._send_gathered()
            if route in self._last_items:
                self._syncs.append((route, dict(self._last_items[route]), ref))
            else:
                self._replies.append((AWAY, route, answer({"type": "synced"}, ref)))
        elif kind in ("away_quote", "away_trade"):
            if ref is not None:
                raise CommandError(f"The {kind} command has no field 'ref'.")
            shard = shard_of(parse_command(fields).symbol, len(self._shards))
            if self._shards[shard].held_bytes > _MOST_HELD_BYTES:
                raise CommandError(f"{self._shards[shard].peer} is down, and its queue is full.")
            self._gathered.setdefault(shard, []).append(line)
            self.lines_taken += 1
            if kind == "away_quote":
                self._player.tell(line + b"\n")
        elif kind == "follow":
            self._player.follow(route, ref, fields.get("afresh") is True)
        elif kind == "play":
            self.lines_taken += self._player.play(route, fields)
        else:
            raise CommandError(f"The away-market socket has no command of type {kind!r}.")

    def _send_gathered(self) -> None:
        route = self._gathered_for
        for shard, lines in self._gathered.items():
            number = self._send(shard, lines)
            self._senders[shard, number] = route
            self._last_items.setdefault(route, {})[shard] = number
        self._gathered = {}

    def take_answer(self, shard: int, number: int, errors: bytes) -> None:
        self.answered[shard] = number
        route = self._senders.pop((shard, number), None)
        if route is None:
            self._player.tell_faults(errors)
            return
        if errors:
            self._replies.append((AWAY, route, errors))
        if self._is_answered(self._last_items.get(route, {})):
            self._last_items.pop(route, None)
        self._end_syncs()

    def _is_answered(self, items: dict[int, int]) -> bool:
        return all(self.answered[shard] >= number for shard, number in items.items())

    def _end_syncs(self) -> None:
        waiting = []
        for route, items, ref in self._syncs:
            if self._is_answered(items):
                self._replies.append((AWAY, route, answer({"type": "synced"}, ref)))
            else:
                waiting.append((route, items, ref))
        self._syncs = waiting

    def take_replies(self) -> list[Outgoing]:
        replies, self._replies = self._replies, []
        return replies
