"""The operator's socket: its lines in, in each connection's order, and their answers out."""

from collections import deque
from typing import Final

import orjson

from arca.protocol.errors import CommandError
from arca.protocol.transport.addresses import OPERATOR
from arca.protocol.transport.answers import Errors, Fields, answer, error, frame_refusal
from arca.protocol.transport.keys import Peer
from arca.protocol.transport.links import Outgoing
from arca.services.controller.broadcast import PendingChange

MOST_WAITING: Final = 200_000

Request = tuple[bytes, Fields, str | None]


class OperatorSocket:
    """Queues requests, with `status` apart: that never waits, so it can say why the others do."""

    def __init__(self, frame_bytes: int) -> None:
        self.statuses: list[Request] = []
        self.requests: deque[Request] = deque()
        self._frame_bytes = frame_bytes
        self._replies: dict[bytes, list[bytes]] = {}

    def take_frame(self, route: bytes, data: bytes, peer: Peer | None) -> None:
        refusal = frame_refusal(route, data, peer, self._frame_bytes)
        if refusal:
            self.reply(route, refusal)
            return
        errors = Errors(lambda line: self.reply(route, line))
        for line in data.split(b"\n"):
            errors.handle(line, lambda fields, ref: self._queue((route, fields, ref)))

    def _queue(self, request: Request) -> None:
        if len(self.requests) + len(self.statuses) >= MOST_WAITING:
            raise CommandError(f"{MOST_WAITING} requests are waiting already.")
        (self.statuses if request[1]["type"] == "status" else self.requests).append(request)

    def reply(self, route: bytes, line: bytes) -> None:
        self._replies.setdefault(route, []).append(line)

    def tell_status(self, status: Fields) -> None:
        for route, _, ref in self.statuses:
            self.reply(route, answer(status, ref))
        self.statuses = []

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
