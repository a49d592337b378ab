"""The one place where sockets are made, so that none is open to the network or waits for ever."""

from collections.abc import Collection, Mapping
from typing import Any, Final, Self, TypeVar

import zmq

from arca.protocol.errors import ArcaError
from arca.protocol.transport.hosts import (
    endpoint,
    host_of,
    is_loopback,
    listen_failure,
    numeric_host,
    tcp,
)
from arca.protocol.transport.keys import Key, Peer
from arca.protocol.transport.zap import Admit, Identities, domain_for, label_of, start_zap_handler

__all__ = ["Options", "Sockets", "connect", "endpoint"]

Options = Mapping[int, int | bytes]
_Socket = TypeVar("_Socket", bound="zmq.Socket[Any]")

DEFAULT_QUEUE: Final = 10_000

# A cut cable sends no word, and TCP by itself retries for a quarter of an hour, ever more slowly.
_ACROSS_A_NETWORK: Final[Options] = {
    zmq.TCP_KEEPALIVE: 1,
    zmq.TCP_KEEPALIVE_IDLE: 5,
    zmq.TCP_KEEPALIVE_INTVL: 1,
    zmq.TCP_KEEPALIVE_CNT: 5,
    zmq.TCP_MAXRT: 10_000,
    zmq.CONNECT_TIMEOUT: 3_000,
}


def _make(
    context: "zmq.Context[_Socket]", kind: int, host: str, queue: int, options: Options
) -> _Socket:
    socket = context.socket(kind)
    settings: dict[int, int | bytes] = {
        zmq.LINGER: 0,
        zmq.SNDHWM: queue,
        zmq.RCVHWM: queue,
        zmq.IPV6: int(":" in host),
    }
    if kind == zmq.ROUTER:
        settings[zmq.ROUTER_MANDATORY] = 1  # or it drops what it cannot deliver, silently
    if not is_loopback(host):
        settings.update(_ACROSS_A_NETWORK)
    for option, value in {**settings, **options}.items():
        socket.setsockopt(option, value)
    return socket


def connect(
    context: "zmq.Context[_Socket]",
    kind: int,
    address: str,
    key: Key | None = None,
    *,
    queue: int = DEFAULT_QUEUE,
    options: Options | None = None,
) -> _Socket:
    """A client's socket, plain or asyncio as the context is. `queue` counts messages."""
    settings = dict(options or {})
    if key is not None:
        settings[zmq.CURVE_SERVERKEY] = key.server_key.encode()
        settings[zmq.CURVE_PUBLICKEY] = key.public_key.encode()
        settings[zmq.CURVE_SECRETKEY] = key.secret_key.encode()
    socket = _make(context, kind, host_of(address), queue, settings)
    try:
        socket.connect(address)
    except zmq.ZMQError:
        socket.close()
        raise ArcaError(f'{address!r} is not an address such as "tcp://127.0.0.1:7400".') from None
    return socket


class Sockets:
    """The sockets of one of the exchange's processes. With a key, all of them speak CURVE."""

    def __init__(
        self, key: Key | None = None, admit: Admit | None = None, insecure: bool = False
    ) -> None:
        """Admits the process's own key, and any other whose owner `admit` can name.

        With no key it listens on loopback alone, unless it is `insecure`.
        """
        self.context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self.secured = key is not None
        self.monitors: dict[zmq.Socket[bytes], zmq.Socket[bytes]] = {}
        self._key = key
        self._insecure = insecure
        self._admit_other = admit
        self._sockets: list[zmq.Socket[bytes]] = []
        self._identities = Identities(self._admit)
        if self.secured:
            start_zap_handler(self.context, self._admit)

    def _admit(self, public_key: str) -> Peer | None:
        if self._key is not None and public_key == self._key.public_key:
            return Peer(self._key.user, self._key.role)
        return self._admit_other(public_key) if self._admit_other else None

    def bind(
        self,
        kind: int,
        host: str,
        port: int,
        roles: Collection[str],
        *,
        max_frame: int = -1,
        queue: int = DEFAULT_QUEUE,
        options: Options | None = None,
        monitored: bool = False,
    ) -> "zmq.Socket[bytes]":
        """Listen for `roles` and our own processes. A frame over `max_frame` cuts a link.

        If it is `monitored`, its entry in `monitors` tells of each connection's start and end.
        """
        settings: dict[int, int | bytes] = {zmq.MAXMSGSIZE: max_frame, zmq.BACKLOG: 1024}
        settings.update(options or {})
        if self._key is not None:
            settings[zmq.CURVE_SERVER] = 1
            settings[zmq.CURVE_SECRETKEY] = self._key.secret_key.encode()
            settings[zmq.ZAP_DOMAIN] = domain_for(roles)
        elif not is_loopback(host) and not self._insecure:
            raise ArcaError(f"Listening on {host} needs keys: make them with `arca keys init`.")
        address = tcp(numeric_host(host), port)
        socket = _make(self.context, kind, host, queue, settings)
        if monitored:
            self._monitor(socket)
        try:
            socket.bind(address)
        except zmq.ZMQError as error:
            socket.close()
            raise listen_failure(host, port, error.errno) from None
        self._sockets.append(socket)
        return socket

    def _monitor(self, socket: "zmq.Socket[bytes]") -> None:
        address = f"inproc://monitor-{len(self.monitors)}"
        socket.monitor(address, zmq.EVENT_ACCEPTED | zmq.EVENT_DISCONNECTED)
        # With no limit to its queue, since a full one would stop ZeroMQ's thread.
        self.monitors[socket] = _make(self.context, zmq.PAIR, "127.0.0.1", 0, {})
        self.monitors[socket].connect(address)

    def connect(
        self, kind: int, address: str, *, queue: int = DEFAULT_QUEUE, options: Options | None = None
    ) -> "zmq.Socket[bytes]":
        socket = connect(self.context, kind, address, self._key, queue=queue, options=options)
        self._sockets.append(socket)
        return socket

    def peer(self, frame: zmq.Frame) -> Peer | None:
        """Who sent a frame that came to a bound socket. Without keys nobody knows."""
        return self._identities.of(label_of(frame)) if self.secured else None

    def owner(self, label: str) -> Peer:
        return self._identities.of(label)

    def close(self) -> None:
        for socket, monitor in self.monitors.items():
            if not socket.closed:
                socket.monitor(None, 0)
            monitor.close()
        for socket in self._sockets:
            socket.close()
        if self.secured:
            self.context.term()  # the ZAP handler's thread must close its own socket
        else:
            self.context.destroy()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
