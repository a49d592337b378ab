"""The thin loop around an actor: it owns the sockets and reads the clock."""

from collections.abc import Mapping
from time import monotonic_ns
from typing import Any, Final, Protocol

import zmq

from arca.protocol.times import MILLISECOND, SECOND
from arca.protocol.transport.links import Outgoing
from arca.services.runtime.clients import LEAST_FRAME_COST, ClientPort
from arca.services.runtime.metrics import Metrics
from arca.services.runtime.node import Node
from arca.services.runtime.signals import StopRequest
from arca.services.runtime.subscribers import FeedPort

_BYTES_A_TURN: Final = 1 << 18
_SLEPT: Final = MILLISECOND // 10

# Plain integers, as pyzmq's enums are slow.
_MORE: Final = int(zmq.SNDMORE | zmq.DONTWAIT)
_LAST: Final = int(zmq.DONTWAIT)
READABLE: Final = int(zmq.POLLIN)
WRITABLE: Final = int(zmq.POLLOUT)


class Port(Protocol):
    """A way in and out that is not a ZeroMQ socket. It hands what it reads to the actor itself."""

    def watched(self) -> list[tuple[int, int]]:
        """The descriptors to wait on now, each with READABLE, WRITABLE or both."""

    def wake_at(self) -> int: ...

    def serve(self, ready: Mapping[int, int], now: int) -> None:
        """Starts each turn. `ready` has the descriptors that the wait found ready."""

    def send(self, route: bytes, data: bytes, now: int) -> None: ...

    def stop(self, now: int) -> None:
        """The process is stopping, and has one more turn."""

    def close(self) -> None: ...


class _ZmqPort:
    def __init__(self, channel: int, socket: "zmq.Socket[bytes]", in_order: bool) -> None:
        self.channel = channel
        self.socket = socket
        self.routed = socket.type != zmq.DEALER
        self.in_order = in_order


class Loop:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._actor = node.actor
        self._ports: dict[int, _ZmqPort] = {}
        self._clients: dict[int, ClientPort] = {}
        self._feeds: dict[int, FeedPort] = {}
        self._other_ports: dict[int, Port] = {}
        self._metrics = Metrics()

    def add(self, channel: int, socket: "zmq.Socket[bytes]", in_order: bool = False) -> None:
        """Adds a ZeroMQ socket to another process. A frame that cannot leave at once is dropped.

        On a socket that is `in_order` the rest of that turn's frames are dropped with it, and the
        actor hears by `lost`.
        """
        self._ports[channel] = _ZmqPort(channel, socket, in_order)

    def add_clients(self, port: ClientPort) -> None:
        self._clients[port.channel] = port

    def add_feed(self, channel: int, port: FeedPort) -> None:
        self._feeds[channel] = port

    def add_port(self, channel: int, port: Port) -> None:
        self._other_ports[channel] = port

    def run(self, stop: StopRequest) -> None:
        ports: dict[Any, _ZmqPort] = {port.socket: port for port in self._ports.values()}
        clients: dict[Any, ClientPort] = {port.socket: port for port in self._clients.values()}
        feeds: dict[Any, FeedPort] = {port.socket: port for port in self._feeds.values()}
        others = list(self._other_ports.values())
        watched = {held: self._watched(stop, held) for held in (-1, *self._ports, *self._clients)}
        report_at = 0
        while not stop.made:
            now = monotonic_ns()
            wake_at = min(self._node.wake_at(), now + SECOND)
            held_channel = self._actor.held_channel(now)
            for client in clients.values():
                client.is_held = client.channel == held_channel
                wake_at = min(wake_at, client.wake_at())
            sources = watched[held_channel]
            for other in others:
                sources, wake_at = [*sources, *other.watched()], min(wake_at, other.wake_at())
            ready: list[Any] = zmq.zmq_poll(sources, max(0, -((now - wake_at) // MILLISECOND)))
            asked_at, now = now, monotonic_ns()
            self._actor.links.wake(now)
            if now >= report_at:
                self._actor.links.metrics, report_at = self._metrics.report(), now + SECOND // 2
            # What ends a sleep is nearly always alone, and looking for more would delay it.
            budget = 1 if now - asked_at > _SLEPT else _BYTES_A_TURN
            for source, _ in ready:
                if source in ports:
                    self._read(ports[source], budget, now)
                elif source in clients:
                    clients[source].read(budget, now)
                elif source in feeds:
                    feeds[source].read(now)
            for other in others:
                other.serve(dict(ready), now)
            self._turn(bool(ready), now)
        if others:
            now = monotonic_ns()
            for other in others:
                other.stop(now)
            self._turn(False, now)
        if not stop.is_for_reset:
            self._node.stop(monotonic_ns())

    def _watched(self, stop: StopRequest, held: int) -> list[tuple[Any, int]]:
        sources: list[Any] = [stop.descriptor]
        sources += [port.socket for port in self._clients.values() if port.channel != held]
        sources += [port.socket for port in self._ports.values() if port.channel != held]
        sources += [port.socket for port in self._feeds.values()]
        return [(source, READABLE) for source in sources]

    def _turn(self, had_input: bool, now: int) -> None:
        self._send(self._node.turn(now), now)
        for client in self._clients.values():
            client.end_turn(now)
        for feed in self._feeds.values():
            feed.end_turn(now)
        if had_input:
            self._metrics.observe("turn_seconds", (monotonic_ns() - now) / SECOND)
        self._node.tidy(now)

    def _read(self, port: _ZmqPort, budget: int, now: int) -> None:
        """Reads all that waits, up to `budget` bytes: a batch shares one write and one sync."""
        socket = port.socket
        while budget > 0:
            try:
                route = socket.recv(_LAST) if port.routed else b""
                frame = socket.recv(_LAST, copy=False)
            except zmq.Again:
                return
            while True:
                data = frame.bytes
                self._actor.receive(port.channel, route, data, None, now)
                budget -= max(len(data), LEAST_FRAME_COST)
                if not frame.more:
                    break
                frame = socket.recv(_LAST, copy=False)

    def _send(self, messages: list[Outgoing], now: int) -> None:
        broken: _ZmqPort | None = None
        for channel, route, data in messages:
            port = self._ports.get(channel)
            if channel in self._clients:
                self._clients[channel].send(route, data, now)
            elif channel in self._feeds:
                self._feeds[channel].send(route, data, now)
            elif port is None:
                self._other_ports[channel].send(route, data, now)
            elif (route or not port.routed) and port is not broken:
                try:
                    if route:
                        port.socket.send(route, _MORE)
                    port.socket.send(data, _LAST)
                except zmq.ZMQError:  # a link sends it again
                    if port.in_order:
                        broken = port
                        self._actor.lost(route, True)
