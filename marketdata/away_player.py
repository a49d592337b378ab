"""Market data's side of its talk with the `away` process, which plays the rest of the market.

    follow (ref, afresh)     -->  following (ref). A new connection, or `afresh`, gets `session`
                                  and each symbol's last events; and from then on every event that
                                  it needs, and the simulated users' reports, with none lost
    play (session, commands) -->  played, once the shards have applied them, and any bands that
                                  they led to. Their events and `faults` come before it

Each command has its time in `at`. A shard gets its own as one item, so nothing comes between.
"""

from collections.abc import Callable
from typing import Final

import orjson

from arca.marketdata.feed import Feed
from arca.protocol.errors import CommandError
from arca.protocol.transport.addresses import shard_of
from arca.protocol.transport.answers import Fields, answer
from arca.protocol.transport.link import Link

WITHDRAW: Final = "withdraw"  # cancels the orders of every simulated user

_WATCHED: Final = ("status", "bands", "trade", "away_trade", "quote", "pbbo")
_SUPERSEDED: Final = ("quote", "pbbo")  # of a run of these only the last matters
_PLAYED: Final = ("away_quote", "away_trade", "order", "cancel", "clock", WITHDRAW)


class AwayPlayer:
    def __init__(
        self, feed: Feed, shards: list[Link], send: Callable[[int, list[bytes]], int], life: int
    ) -> None:
        self.route = b""
        self._feed = feed
        self._shards = shards
        self._send = send
        self._session = life
        self._awaited: dict[int, int] | None = None  # by shard, the number of an item
        self._lines: list[bytes] = []

    def follow(self, route: bytes, ref: str | None, afresh: bool) -> None:
        if route == self.route and not afresh:
            self._lines.append(answer({"type": "following"}, ref))
            return
        self.route, self._awaited = route, None
        self._session += 1
        generation = sum([link.end for link in self._shards])  # stored, and each play raises it
        self._lines = [answer({"type": "session", "id": self._session, "generation": generation})]
        for symbol in self._feed.symbols.values():
            self._lines += [symbol.topics[k].last_line() for k in _WATCHED if k in symbol.topics]

    def play(self, route: bytes, fields: Fields) -> int:
        """Gives the number of commands. Those of an earlier session are dropped."""
        if route != self.route or fields.get("session") != self._session:
            return 0
        commands, count = fields.get("commands"), len(self._shards)
        if not isinstance(commands, list) or not all(map(_is_playable, commands)):
            raise CommandError(f'"commands" must be of the types {", ".join(_PLAYED)}, with "at".')
        lines: dict[int, list[bytes]] = {}
        for command in commands:
            symbol = command.get("symbol")
            for shard in [shard_of(symbol, count)] if symbol else range(count):
                lines.setdefault(shard, []).append(orjson.dumps(command))
        self._awaited = {shard: self._send(shard, own) for shard, own in lines.items()}
        return len(commands)

    def tell(self, lines: bytes) -> None:
        if self.route and lines:
            self._lines.append(lines)

    def tell_faults(self, errors: bytes) -> None:
        if errors:
            self.tell(answer({"type": "faults", "text": errors.decode()}))

    def tell_public(self, kind: str, lines: bytes) -> None:
        if self.route and kind in _WATCHED:
            start = lines.rfind(b"\n", 0, -1) + 1 if kind in _SUPERSEDED else 0
            self._lines.append(lines[start:])

    def take_frame(self, answered: list[int], last_bands: list[int]) -> bytes:
        awaited = self._awaited
        if awaited is not None and all(
            answered[shard] >= max(number, last_bands[shard]) for shard, number in awaited.items()
        ):
            self._awaited = None
            self._lines.append(answer({"type": "played"}))
        lines, self._lines = self._lines, []
        return b"".join(lines) if self.route else b""


def _is_playable(command: object) -> bool:
    return (
        isinstance(command, dict)
        and command.get("type") in _PLAYED
        and "at" in command
        and isinstance(command.get("symbol", ""), str)
    )
