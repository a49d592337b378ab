"""Snapshots and gap fill, for subscribers who have joined late or missed events.

They are made on the thread that publishes. So questions wait, and are answered at a bounded pace:
always for the connection that has had the least.
"""

from collections import deque
from collections.abc import Iterator
from functools import partial
from heapq import heappop, heappush
from itertools import count
from typing import Final

from arca.marketdata.feed import Feed
from arca.marketdata.in_order import InOrder
from arca.protocol.errors import CommandError
from arca.protocol.times import NEVER, SECOND
from arca.protocol.transport.addresses import RECOVERY
from arca.protocol.transport.answers import (
    Errors,
    Fields,
    allow_only,
    answer,
    error,
    lines_of,
    name_in,
    whole_number,
)
from arca.protocol.transport.links import Links, Outgoing
from arca.protocol.values import read_flag

DEFAULT_PACE: Final = 1 << 26
LEAST_COST: Final = 1024  # of a line, in bytes
MOST_WAITING: Final = 1 << 22  # one connection's questions, in bytes

# Once so many bytes of questions wait in all, each connection may still have a few.
_CROWDED: Final = 1 << 24
_FEW: Final = 1 << 15
_FRAME_OVERHEAD: Final = 800
_BYTES_A_TURN: Final = 1 << 18
_SAVED_UP: Final = SECOND // 10


class _Asker:
    def __init__(self, route: bytes) -> None:
        self.route = route
        self.frames: deque[tuple[Iterator[bytes], Errors, int]] = deque()
        self.waiting = 0


class RecoverySocket:
    def __init__(
        self, feed: Feed, links: Links, bytes_per_second: int, in_order: InOrder | None = None
    ) -> None:
        self._feed = feed
        self._links = links
        self._pace = bytes_per_second
        self._askers: dict[bytes, _Asker] = {}
        self._queue: list[tuple[int, int, _Asker]] = []  # a heap, by the bytes that each has had
        self._order = count()
        self._least_had = 0
        self._waiting = 0
        self._free_at = 0
        self._lines: list[bytes] = []
        self._in_order = in_order
        self._held: dict[bytes, bytes] = {}  # by route, a question that awaits the next events
        self._held_at = 0

    def take_frame(self, route: bytes, data: bytes) -> bytes:
        """Queues the questions, or gives the error that refuses them."""
        asker, size = self._askers.get(route), len(data) + _FRAME_OVERHEAD
        waiting = asker.waiting if asker is not None else 0
        most = _FEW if self._waiting > _CROWDED else MOST_WAITING if waiting else size
        if waiting + size > most:
            return error(
                f"More than {most} bytes of questions would wait on this connection, since "
                "`recovery_bytes_per_second` paces the answers: ask again when they have come."
            )
        if asker is None:
            asker = self._askers[route] = _Asker(route)
            heappush(self._queue, (self._least_had, next(self._order), asker))
        asker.frames.append((lines_of(data), Errors(self._lines.append), size))
        asker.waiting += size
        self._waiting += size
        return b""

    def forget(self, route: bytes) -> None:
        self._held.pop(route, None)
        asker = self._askers.pop(route, None)
        if asker is not None:
            self._waiting -= asker.waiting
            asker.frames.clear()

    def wake_at(self) -> int:
        return self._free_at if self._queue else NEVER

    def speak(self, now: int, out: list[Outgoing]) -> None:
        if self._held and self._in_order is not None and self._in_order.end > self._held_at:
            held, self._held = self._held, {}
            for route, question in held.items():
                self.take_frame(route, question)
        if not self._queue:
            return
        self._free_at = max(self._free_at, now - _SAVED_UP)
        budget, answers = _BYTES_A_TURN, dict[bytes, list[bytes]]()
        while self._queue and budget > 0 and self._free_at <= now:
            self._least_had, _, asker = heappop(self._queue)
            if not asker.frames:
                if self._askers.get(asker.route) is asker:
                    del self._askers[asker.route]
                continue
            cost = self._answer_next(asker, now)
            answers.setdefault(asker.route, []).extend(self._lines)
            self._lines.clear()
            budget -= cost
            self._free_at += cost * SECOND // self._pace
            # Even with nothing left to ask, or one question at a time would always come first.
            heappush(self._queue, (self._least_had + cost, next(self._order), asker))
        out += [(RECOVERY, route, b"".join(lines)) for route, lines in answers.items() if lines]

    def _answer_next(self, asker: _Asker, now: int) -> int:
        """Gives what it cost."""
        lines, errors, size = asker.frames[0]
        line = next(lines, None)
        if line is None:
            asker.frames.popleft()
            asker.waiting -= size
            self._waiting -= size
            return 0
        errors.handle(line, partial(self._take, asker.route, now))
        return max(LEAST_COST, len(line) + sum(map(len, self._lines)))

    def _take(self, route: bytes, now: int, fields: Fields, ref: str | None) -> None:
        if fields["type"] != "in_order":
            self._lines.append(self._answer(fields, ref, now))
            return
        in_order = self._in_order
        if in_order is None:
            raise CommandError("Market data was started without NYSE's feed, which this is for.")
        allow_only(fields, "life", "after", "check", "wait")
        life, after = name_in(fields, "life"), whole_number(fields.get("after"), "after", -1)
        check = read_flag(fields, "check")
        if read_flag(fields, "wait") and not check and in_order.has_nothing_after(life, after):
            self._held[route], self._held_at = answer(fields, ref), after
            return
        events, last = in_order.fetch(life, after, check)
        self._lines += [events, answer({"type": "in_order", **last, **self._about(now)}, ref)]

    def _about(self, now: int) -> Fields:
        return {"ts": self._links.clock.read(now), "exchange": self._links.public_name()}

    def _answer(self, fields: Fields, ref: str | None, now: int) -> bytes:
        kind, feed = fields["type"], self._feed
        if kind == "symbols":
            allow_only(fields)
            states = {symbol: each.state for symbol, each in feed.symbols.items()}
            return answer({"type": "symbols", "states": states, **self._about(now)}, ref)
        if kind == "snapshot":
            allow_only(fields, "symbol")
            return feed.snapshot(self._symbol(fields), ref)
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
