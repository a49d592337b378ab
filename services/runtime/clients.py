"""A ROUTER socket for clients, as a port of the loop, with the limits that all such have."""

from time import monotonic_ns
from typing import Final

import zmq

from arca.protocol.times import MILLISECOND, SECOND
from arca.protocol.transport.actor import Actor, Pacing
from arca.protocol.transport.addresses import AWAY, ORDERS, RECOVERY
from arca.protocol.transport.answers import error
from arca.protocol.transport.sockets import Sockets
from arca.protocol.transport.zap import NOBODY
from arca.services.config import Limits
from arca.services.runtime.accepted import Accepted, AcceptedConnections
from arca.services.runtime.arrivals import (
    FRAMING_BYTES,
    bound_arrivals,
    held_by_zeromq,
    time_between_looks,
)
from arca.services.runtime.replies import Replies
from arca.services.runtime.slowing import Slowing

FRAMES_OUT: Final = 64  # ZeroMQ's queue to one connection
MOST_PARTS: Final = 100
LEAST_FRAME_COST: Final = 512  # in bytes, against a turn's budget

_TIME_A_TURN: Final = 10 * MILLISECOND
_NOW: Final = int(zmq.DONTWAIT)


def frames_in(channel: int) -> int:
    """ZeroMQ's queue from one connection. The two short ones share market data's memory."""
    return {RECOVERY: 2, AWAY: 8}.get(channel, 16)


def largest_message(limits: Limits) -> int:
    """Above `frame_bytes` a message gets an error, and above this its connection is closed."""
    return 4 * limits.frame_bytes


class ClientPort:
    def __init__(
        self,
        channel: int,
        socket: "zmq.Socket[bytes]",
        sockets: Sockets,
        actor: Actor,
        limits: Limits,
        pacing: Pacing,
    ) -> None:
        self.channel = channel
        self.socket = socket
        self.is_held = False  # by the actor
        self.accepted = AcceptedConnections(sockets, socket, limits.connections)
        self.accepted.on_gone = self._forget
        # The other ports share a process's memory with each other, or with the feed.
        parts = 1 if channel == ORDERS else 2
        most_in_all = max(limits.total_unread_bytes, limits.unread_bytes) // parts
        self.replies = Replies(socket, limits.unread_bytes, most_in_all, self._gone, self._dropped)
        self._sockets = sockets
        self._actor = actor
        self._largest = largest_message(limits)
        two_queues = 2 * frames_in(channel) * limits.frame_bytes
        self._most_arrived = max(limits.total_unread_bytes // parts, two_queues)
        self._frame_bytes = limits.frame_bytes
        self._pacing = pacing
        self._slowing = Slowing(self.accepted, pacing)
        self._ahead: set[bytes] = set()  # as the actor last said
        self._crowding: set[Accepted] = set()  # those that ZeroMQ holds too much of
        self._must_drain = False
        self._stranger_at = 0  # when one that has gone may last have sent
        self._by_route: dict[bytes, Accepted] = {}
        self._told_revoked: set[Accepted] = set()
        self._now = 0
        self._look_at = self._looked_at = 0
        self._sweep_at = 0

    def wake_at(self) -> int:
        return min(self.replies.retry_at, self._look_at)

    def read(self, budget: int, now: int) -> None:
        """Reads what waits, up to `budget` bytes, and for no longer than others should wait."""
        socket, ends_at = self.socket, monotonic_ns() + _TIME_A_TURN
        self._now = now
        while True:
            try:
                route = socket.recv(_NOW)
            except zmq.Again:
                self._must_drain = False
                return
            frame = socket.recv(_NOW, copy=False)
            data: bytes | None = frame.bytes
            size = len(frame) + FRAMING_BYTES
            if frame.more:
                data, size = self._join_parts(frame.bytes)
            accepted = self._by_route.get(route) or self._meet(route, frame, now)
            if accepted is None:
                self._stranger_at = now
            else:
                accepted.bytes_taken += size
                accepted.sent_at = accepted.taken_at = now
            if data is None:
                self._hang_up(route, "A message has too many parts or bytes.")
            elif accepted is None or accepted.is_admitted:
                self._actor.receive(self.channel, route, data, self._sockets.peer(frame), now)
            else:
                self.replies.send(route, error(self.accepted.refusal), now)
            if size > self._frame_bytes // 16:  # more may be coming, at a gigabyte a second
                self._look_at = self._looked_at + time_between_looks(self.accepted, True)
            budget -= max(size, LEAST_FRAME_COST)
            if budget <= 0 or monotonic_ns() >= ends_at:
                return

    def send(self, route: bytes, data: bytes, now: int) -> None:
        """An empty frame closes the connection."""
        self._now = now
        if data:
            self.replies.send(route, data, now)
        else:
            self._hang_up(route, "The operator has set a fault that drops it.")

    def end_turn(self, now: int) -> None:
        self._now = now
        if now >= self.replies.retry_at:
            self.replies.retry(now)
        if self._must_drain:
            self.read(self._most_arrived, now)
        if now >= self._look_at:
            self._look(now)
        elif self._pacing.ahead != self._ahead:
            self._slow(now)
        if now >= self._sweep_at:
            self._sweep_at = now + SECOND
            self.replies.tidy(self._by_route, now)
            self._cut_off_revoked(now)

    def _look(self, now: int) -> None:
        self.accepted.update(now)
        held = held_by_zeromq(self.accepted, now)
        total = sum(held.values())
        cause = "It has sent the most, and more than `total_unread_bytes` are waiting."
        bound_arrivals(self.accepted, held, self._most_arrived, cause, now)
        # ZeroMQ keeps a closed connection's frames too, so they are read though the actor holds.
        self._must_drain = self._must_drain or total > self._most_arrived
        is_crowded = total > self._largest + FRAMING_BYTES
        self._crowding = {each for each in held if is_crowded and self._crowds(each, held[each])}
        self._slow(now)
        self._looked_at = now
        self._look_at = now + time_between_looks(self.accepted, total > self._frame_bytes)
        others = self.accepted.by_descriptor.values()
        times = [each.sent_at for each in others if each.route not in self._ahead]
        self._pacing.others_sent_at = max([self._stranger_at, *times])

    def _crowds(self, accepted: Accepted, held: int) -> bool:
        """One that is in the middle of a message may end it, unless nothing is being read."""
        if self.is_held:
            return held > self._frame_bytes // 16
        return held > self._frame_bytes + FRAMING_BYTES and self._now - accepted.taken_at < SECOND

    def _slow(self, now: int) -> None:
        self._ahead = set(self._pacing.ahead)
        ahead = {self._by_route[route] for route in self._ahead if route in self._by_route}
        self._slowing.slow_only(ahead | self._crowding, now)

    def _join_parts(self, first: bytes) -> tuple[bytes | None, int]:
        """The parts of a message as one frame, unless that is too much, and its size as sent."""
        parts, size, count, more = [first], len(first), 1, True
        while more:
            frame = self.socket.recv(_NOW, copy=False)
            size, count, more = size + len(frame), count + 1, frame.more
            if count <= MOST_PARTS and size <= self._largest:
                parts.append(frame.bytes)
        return b"\n".join(parts) if count == len(parts) else None, size + count * FRAMING_BYTES

    def _meet(self, route: bytes, frame: zmq.Frame, now: int) -> Accepted | None:
        """Finds the connection of a new route. A client that sent and left has none."""
        self.accepted.update(now)
        accepted = self.accepted.find(frame)
        if accepted is None or not self.accepted.admit(accepted, frame, now):
            return accepted
        if not accepted.is_admitted:  # it has gone this moment
            return None
        if self._by_route.get(accepted.route) is accepted:
            del self._by_route[accepted.route]
        accepted.route = route
        self._by_route[route] = accepted
        return accepted

    def _cut_off_revoked(self, now: int) -> None:
        """Has the actor refuse each, as if it had spoken, and a second later closes it."""
        told, self._told_revoked = self._told_revoked, set(self.accepted.revoked())
        for accepted in self._told_revoked:
            if accepted in told:
                self.accepted.hang_up(accepted, "Its key has been revoked.", now)
            else:
                self._actor.receive(self.channel, accepted.route, b"", NOBODY, now)

    def _forget(self, accepted: Accepted) -> None:
        self._stranger_at = self._now
        if self._by_route.get(accepted.route) is accepted:
            del self._by_route[accepted.route]
            self.replies.forget(accepted.route)

    def _gone(self, route: bytes) -> None:
        self._actor.lost(route, True)

    def _dropped(self, route: bytes, setting: str, is_stuck: bool) -> None:
        """Only the order socket has a `session` to tell of a loss. Elsewhere the close tells."""
        cause = f"It does not read its answers, and has more than `{setting}` allows."
        if is_stuck or self.channel != ORDERS:
            self._hang_up(route, cause)
            self.replies.forget(route)
        else:
            self.accepted.warn("Dropped a connection's answers", cause, self._now)
        self._actor.lost(route, False)

    def _hang_up(self, route: bytes, cause: str) -> None:
        accepted = self._by_route.get(route)
        if accepted is not None:
            self.accepted.hang_up(accepted, cause, self._now)
