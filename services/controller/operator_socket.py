"""The operator's socket: its lines in, in each connection's order, and their answers out."""

from collections import Counter, deque
from typing import Final

import orjson

from arca.protocol.errors import CommandError
from arca.protocol.transport.addresses import OPERATOR
from arca.protocol.transport.answers import Errors, Fields, answer, error, frame_refusal
from arca.protocol.transport.keys import Peer
from arca.protocol.transport.links import Outgoing
from arca.services.controller.broadcast import PendingChange

MOST_WAITING: Final = 200_000
MOST_STATUSES: Final = 100  # of one connection at a time: each answer is long
MOST_QUEUED_BYTES: Final = 1 << 23  # since the queue was last empty

Request = tuple[bytes, Fields, str | None]


class OperatorSocket:
    """Queues requests, with `status` apart: that never waits, so it can say why the others do."""

    def __init__(self, frame_bytes: int) -> None:
        self.statuses: list[Request] = []
        self.requests: deque[Request] = deque()
        self._frame_bytes = frame_bytes
        self._statuses_of: Counter[bytes] = Counter()
        self._queued_bytes = 0
        self._replies: dict[bytes, list[bytes]] = {}

    def take_frame(self, route: bytes, data: bytes, peer: Peer | None) -> None:
        refusal = frame_refusal(route, data, peer, self._frame_bytes)
        if refusal:
            self.reply(route, refusal)
            return
        errors = Errors(lambda line: self.reply(route, line))
        errors.read(data, lambda line, fields, ref: self._queue(line, (route, fields, ref)))

    def _queue(self, line: bytes, request: Request) -> None:
        if len(self.requests) + len(self.statuses) >= MOST_WAITING:
            raise CommandError(f"{MOST_WAITING} requests are waiting already.")
        route, fields, ref = request
        if fields["type"] == "status":
            if self._statuses_of[route] >= MOST_STATUSES:
                raise CommandError(f"{MOST_STATUSES} `status` requests are waiting already.")
            self._statuses_of[route] += 1
            self.statuses.append((route, {}, ref))
            return
        queued = self._queued_bytes if self.requests else 0
        if queued > MOST_QUEUED_BYTES:
            raise CommandError(f"{MOST_QUEUED_BYTES} bytes of requests are waiting already.")
        self._queued_bytes = queued + len(line)
        self.requests.append(request)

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
        self.reply(change.route, line)

    def take_replies(self) -> list[Outgoing]:
        replies, self._replies = self._replies, {}
        return [(OPERATOR, route, b"".join(lines)) for route, lines in replies.items()]
