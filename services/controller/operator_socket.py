"""The operator's socket: its lines in, in each connection's order, and their answers out."""

from collections import Counter, deque
from functools import partial
from typing import Final

import orjson

from arca.protocol.errors import CommandError
from arca.protocol.transport.actor import Pacing
from arca.protocol.transport.addresses import OPERATOR
from arca.protocol.transport.answers import Fields, Frames, answer, error, frame_refusal
from arca.protocol.transport.keys import Peer
from arca.protocol.transport.links import Outgoing
from arca.services.controller.broadcast import PendingChange

MOST_WAITING: Final = 200_000
MOST_STATUSES: Final = 100  # of one connection at a time: each answer is long
MOST_QUEUED_BYTES: Final = 1 << 23
MOST_UNANSWERED: Final = 1_000  # of one connection: its next lines wait, and others' go ahead
MOST_UNREAD_BYTES: Final = 1 << 26

_LINES_A_TURN: Final = 2_000
_AHEAD_BYTES: Final = 1 << 22
_FEW_BYTES: Final = 1 << 13

Request = tuple[bytes, Fields, str | None]


class OperatorSocket:
    """Queues requests, with `status` apart: it waits for no shard, and says why others do."""

    def __init__(self, frame_bytes: int) -> None:
        self.statuses: list[Request] = []
        self.requests: deque[tuple[Request, int]] = deque()  # each with its size
        self.pacing = Pacing()
        self.gone: set[bytes] = set()  # of the routes that still have something here
        self._frame_bytes = frame_bytes
        self._unread: dict[bytes, Frames] = {}  # the next to be read is first
        self._unread_bytes = 0
        self._unanswered: Counter[bytes] = Counter()
        self._statuses_of: Counter[bytes] = Counter()
        self._queued_bytes = 0
        self._replies: dict[bytes, list[bytes]] = {}

    def take_frame(self, route: bytes, data: bytes, peer: Peer | None) -> None:
        refusal = frame_refusal(route, data, peer, self._frame_bytes)
        self.gone.discard(route)  # a client may choose its route, and come back by it
        frames = self._unread.get(route) or Frames()
        before = frames.size
        if self._unread_bytes > MOST_UNREAD_BYTES and before + len(data) > _FEW_BYTES:
            text = f"{MOST_UNREAD_BYTES} bytes are waiting already, so this frame was not read."
            refusal = refusal or error(text)
        if refusal:
            self.reply(route, refusal)
            return
        frames.add(data, partial(self.reply, route), partial(self._queue, route))
        self._keep(route, frames, before)

    def read_on(self) -> None:
        """Reads some lines of each connection that is not waiting for many answers."""
        if self.gone:
            self.gone &= self._unanswered.keys() | self._unread.keys()
        routes = self.readable()[:_LINES_A_TURN]
        self._queued_bytes = sum(size for _, size in self.requests)
        for route in routes:
            frames = self._unread.pop(route)
            before = frames.size
            frames.read(
                min(_LINES_A_TURN // len(routes), MOST_UNANSWERED - self._unanswered[route])
            )
            self._keep(route, frames, before)

    def readable(self) -> list[bytes]:
        return [route for route in self._unread if self._unanswered[route] < MOST_UNANSWERED]

    def _keep(self, route: bytes, frames: Frames, size_before: int) -> None:
        self._unread_bytes += frames.size - size_before
        if frames.size:
            self._unread[route] = frames
        if frames.size > _AHEAD_BYTES:
            self.pacing.ahead.add(route)
        else:
            self.pacing.ahead.discard(route)

    def _queue(self, route: bytes, line: bytes, fields: Fields, ref: str | None) -> None:
        if len(self.requests) + len(self.statuses) >= MOST_WAITING:
            raise CommandError(f"{MOST_WAITING} requests are waiting already.")
        if fields["type"] == "status":
            if self._statuses_of[route] >= MOST_STATUSES:
                raise CommandError(f"{MOST_STATUSES} `status` requests are waiting already.")
            self._statuses_of[route] += 1
            self.statuses.append((route, {}, ref))
            return
        if self._queued_bytes > MOST_QUEUED_BYTES:
            raise CommandError(f"{MOST_QUEUED_BYTES} bytes of requests are waiting already.")
        self._queued_bytes += len(line)
        self.requests.append(((route, fields, ref), len(line)))
        self._unanswered[route] += 1

    def reply(self, route: bytes, line: bytes) -> None:
        self._replies.setdefault(route, []).append(line)

    def tell_status(self, status: Fields) -> None:
        for route, _, ref in self.statuses:
            self.reply(route, answer(status, ref))
        self.statuses = []
        self._statuses_of.clear()

    def conclude(self, change: PendingChange) -> None:
        events = [event for shard in sorted(change.events) for event in change.events[shard]]
        if change.error:
            line = error(change.error, change.ref)
        elif change.request == "book":
            line = answer(orjson.loads(events[-1]), change.ref)
        else:
            fields = {"type": "applied", "request": change.request, "ts": change.ts}
            line = answer(fields | {"events": list(map(orjson.Fragment, events))}, change.ref)
        self.answer(change.route, line)

    def answer(self, route: bytes, line: bytes) -> None:
        """Ends one of `requests`."""
        self.reply(route, line)
        self._unanswered[route] -= 1
        if not self._unanswered[route]:
            del self._unanswered[route]

    def take_replies(self) -> list[Outgoing]:
        replies, self._replies = self._replies, {}
        return [(OPERATOR, route, b"".join(lines)) for route, lines in replies.items()]
