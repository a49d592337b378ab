"""Market data's two sockets that answer: snapshots and gap fill, and the away market's way in."""

from collections.abc import Callable
from typing import Final

from arca.marketdata.feed import Feed
from arca.protocol.errors import CommandError
from arca.protocol.parsing import parse_command
from arca.protocol.transport.addresses import AWAY, RECOVERY, shard_of
from arca.protocol.transport.answers import (
    Errors,
    Fields,
    allow_only,
    answer,
    name_in,
    whole_number,
)
from arca.protocol.transport.link import Link
from arca.protocol.transport.links import Links, Outgoing

_MOST_ANSWER_BYTES: Final = 1 << 26
_MOST_HELD_BYTES: Final = 1 << 26
_BUSY_BYTES: Final = 1 << 22
_MOST_SYNCS: Final = 100_000


class RecoverySocket:
    """Answers subscribers who have joined late or missed events."""

    def __init__(self, feed: Feed, links: Links) -> None:
        self._feed = feed
        self._links = links

    def take_frame(self, route: bytes, data: bytes, now: int) -> Outgoing:
        lines: list[bytes] = []
        size = 0

        def act(fields: Fields, ref: str | None) -> None:
            nonlocal size
            if size > _MOST_ANSWER_BYTES:
                raise CommandError("This frame has asked for too much: ask for the rest again.")
            lines.append(self._answer(fields, ref, now))
            size += len(lines[-1])

        errors = Errors(lines.append)
        for line in data.split(b"\n"):
            errors.handle(line, act)
        return RECOVERY, route, b"".join(lines)

    def _answer(self, fields: Fields, ref: str | None, now: int) -> bytes:
        kind, feed = fields["type"], self._feed
        if kind == "symbols":
            allow_only(fields)
            states = {symbol: each.state for symbol, each in feed.symbols.items()}
            about = {"ts": self._links.clock.read(now), "exchange": self._links.exchange}
            return answer({"type": "symbols", "states": states, **about}, ref)
        if kind == "snapshot":
            allow_only(fields, "symbol")
            return answer(feed.snapshot(self._symbol(fields)), ref)
        if kind == "resend":
            allow_only(fields, "symbol", "stream", "after")
            symbol, stream = self._symbol(fields), name_in(fields, "stream")
            after = whole_number(fields.get("after", 0), "after")
            events, more, complete = feed.resend(symbol, stream, after)
            last = {"symbol": symbol, "stream": stream, "more": more, "complete": complete}
            return events + answer({"type": "resent", **last}, ref)
        raise CommandError(f"The recovery socket has no command of type {kind!r}.")

    def _symbol(self, fields: Fields) -> str:
        symbol = name_in(fields, "symbol")
        if symbol not in self._feed.symbols:
            raise CommandError(f"{symbol} is not listed on this exchange.")
        return symbol


class AwaySocket:
    """Passes away quotes and trades on to the shards, and answers `sync` once they are applied.

    `send(shard, lines)` puts lines on that shard's link, and gives the item's number.
    """

    def __init__(self, shards: list[Link], send: Callable[[int, list[bytes]], int]) -> None:
        self.answered = [-1] * len(shards)
        self.lines_taken = 0
        self._shards = shards
        self._send = send
        self._senders: dict[tuple[int, int], bytes] = {}
        self._last_items: dict[bytes, dict[int, int]] = {}
        self._syncs: list[tuple[bytes, dict[int, int], str | None]] = []
        self._gathered: dict[int, list[bytes]] = {}
        self._replies: list[Outgoing] = []

    def is_busy(self, now: int) -> bool:
        return any(
            link.unreceived_bytes > _BUSY_BYTES and link.is_up(now) and not link.peer_problem
            for link in self._shards
        )

    def take_frame(self, route: bytes, data: bytes) -> None:
        errors = Errors(lambda line: self._replies.append((AWAY, route, line)))
        for line in data.split(b"\n"):
            errors.handle(line, lambda fields, ref: self._act(route, line, fields, ref))  # noqa: B023
        self._send_gathered(route)
        self._end_syncs()

    def _act(self, route: bytes, line: bytes, fields: Fields, ref: str | None) -> None:
        kind = fields["type"]
        if kind == "sync":
            allow_only(fields)
            if len(self._syncs) >= _MOST_SYNCS:
                raise CommandError(f"{_MOST_SYNCS} syncs are waiting already.")
            self._send_gathered(route)
            self._syncs.append((route, dict(self._last_items.get(route, {})), ref))
        elif kind in ("away_quote", "away_trade"):
            if ref is not None:
                raise CommandError(f"The {kind} command has no field 'ref'.")
            shard = shard_of(parse_command(fields).symbol, len(self._shards))
            if self._shards[shard].held_bytes > _MOST_HELD_BYTES:
                raise CommandError(f"{self._shards[shard].peer} is down, and its queue is full.")
            self._gathered.setdefault(shard, []).append(line)
            self.lines_taken += 1
        else:
            raise CommandError(f"The away-market socket has no command of type {kind!r}.")

    def _send_gathered(self, route: bytes) -> None:
        for shard, lines in self._gathered.items():
            number = self._send(shard, lines)
            self._senders[shard, number] = route
            self._last_items.setdefault(route, {})[shard] = number
        self._gathered = {}

    def take_answer(self, shard: int, number: int, errors: bytes) -> None:
        self.answered[shard] = number
        route = self._senders.pop((shard, number), None)
        if route is None:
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
