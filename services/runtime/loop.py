"""The thin loop around an actor: it owns the sockets and reads the clock."""

import gc
from time import monotonic_ns
from typing import Any, Final

import zmq

from arca.protocol.times import MILLISECOND, SECOND
from arca.protocol.transport.links import Outgoing
from arca.protocol.transport.sockets import Sockets
from arca.services.runtime.metrics import Metrics
from arca.services.runtime.node import Node
from arca.services.runtime.replies import Replies
from arca.services.runtime.signals import StopRequest

_BYTES_A_TURN: Final = 1 << 18
_MESSAGES_A_TURN: Final = 500
_SLEPT: Final = MILLISECOND // 10

# Plain integers, as pyzmq's enums are slow.
_MORE: Final = int(zmq.SNDMORE | zmq.DONTWAIT)
_LAST: Final = int(zmq.DONTWAIT)
_POLLIN: Final = int(zmq.POLLIN)


class _Port:
    def __init__(self, channel: int, socket: "zmq.Socket[bytes]", replies: Replies | None) -> None:
        self.channel = channel
        self.socket = socket
        self.replies = replies
        self.routed = socket.type != zmq.DEALER
        self.reads = socket.type != zmq.PUB


class Loop:
    def __init__(self, node: Node, sockets: Sockets, unread_bytes: int) -> None:
        self._node = node
        self._actor = node.actor
        self._sockets = sockets
        self._unread_bytes = unread_bytes
        self._ports: dict[int, _Port] = {}
        self._replies: list[Replies] = []
        self._metrics = Metrics()

    def add(self, channel: int, socket: "zmq.Socket[bytes]", clients: bool = False) -> None:
        """What cannot be sent at once waits if it is for `clients`, and is otherwise dropped."""
        replies = Replies(socket, self._unread_bytes, self._actor.lost) if clients else None
        self._ports[channel] = _Port(channel, socket, replies)
        if replies is not None:
            self._replies.append(replies)

    def run(self, stop: StopRequest) -> None:
        # What recovery built will live long, and walking it again and again would stall orders.
        gc.freeze()
        gc.set_threshold(50_000, 20, 200)
        gc.enable()
        ports: dict[Any, _Port] = {port.socket: port for port in self._ports.values() if port.reads}
        watched: dict[int, list[tuple[Any, int]]] = {
            held: [(stop.descriptor, _POLLIN)]
            + [(socket, _POLLIN) for socket, port in ports.items() if port.channel != held]
            for held in (-1, *self._ports)
        }
        report_at = 0
        while not stop.made:
            now = monotonic_ns()
            wake_at = min(
                [self._node.wake_at(), now + SECOND, *[r.retry_at for r in self._replies]]
            )
            timeout = max(0, -((now - wake_at) // MILLISECOND))
            ready = zmq.zmq_poll(watched[self._actor.held_channel(now)], timeout)
            asked_at, now = now, monotonic_ns()
            if now >= report_at:
                self._actor.links.metrics, report_at = self._metrics.report(), now + SECOND // 2
            # What ends a sleep is nearly always alone, and looking for more would delay it.
            budget = 1 if now - asked_at > _SLEPT else _BYTES_A_TURN
            self._turn([ports[socket] for socket, _ in ready if socket in ports], budget, now)
        self._node.stop(monotonic_ns())

    def _turn(self, ready: list[_Port], budget: int, now: int) -> None:
        for port in ready:
            self._read(port, budget, now)
        self._send(self._node.turn(now), now)
        for replies in self._replies:
            if replies.retry_at <= now:
                replies.retry(now)
        if ready:
            self._metrics.observe("turn_seconds", (monotonic_ns() - now) / SECOND)
        self._node.tidy(now)

    def _read(self, port: _Port, budget: int, now: int) -> None:
        """All that is waiting, up to `budget` bytes: a batch shares one write and one sync."""
        socket = port.socket
        asks_who = port.replies is not None and self._sockets.secured
        while budget > 0:
            try:
                route = socket.recv(_LAST) if port.routed else b""
                frame = socket.recv(_LAST, copy=False)
            except zmq.Again:
                return
            while True:
                data = frame.bytes
                peer = self._sockets.peer(frame) if asks_who else None
                self._actor.receive(port.channel, route, data, peer, now)
                budget -= max(len(data), _BYTES_A_TURN // _MESSAGES_A_TURN)
                if not frame.more:
                    break
                frame = socket.recv(_LAST, copy=False)

    def _send(self, messages: list[Outgoing], now: int) -> None:
        for channel, route, data in messages:
            port = self._ports[channel]
            if port.replies is not None:
                port.replies.send(route, data, now)
            elif route or not port.routed:
                try:
                    if route:
                        port.socket.send(route, _MORE)
                    port.socket.send(data, _LAST)
                except zmq.ZMQError:
                    pass  # a link sends it again, and the feed shows a gap
