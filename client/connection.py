"""One socket for the life of one TCP connection.

ZeroMQ's own reconnection is silent, and would let a cancel overtake the order that was lost with
the old connection. So it is off: a connection that ends is reported, and its socket thrown away.
"""

from collections.abc import Iterable
from typing import Any, Final, Literal
from uuid import uuid4

import zmq
from zmq.utils.monitor import recv_monitor_message

from arca.protocol.transport.keys import Key
from arca.protocol.transport.sockets import Options, connect

Ending = Literal["unreachable", "refused", "broken"]

_ENDINGS: Final[dict[int, Ending]] = {
    zmq.EVENT_CLOSED: "unreachable",
    zmq.EVENT_HANDSHAKE_FAILED_AUTH: "refused",
    zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL: "refused",
    zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL: "broken",
    zmq.EVENT_DISCONNECTED: "broken",
}
_WATCHED: Final = sum(_ENDINGS) | zmq.EVENT_HANDSHAKE_SUCCEEDED
# Plain integers: arithmetic on pyzmq's flag enums costs more than the calls that they go to.
_EVENTS, _POLLIN, _DONTWAIT = int(zmq.EVENTS), int(zmq.POLLIN), int(zmq.DONTWAIT)


class WatchedContext(zmq.Context[zmq.Socket[bytes]]):
    """Gives a socket its monitor at birth, since one added after `connect` can miss the outcome."""

    def socket(self, socket_type: int, *args: Any, **options: Any) -> "zmq.Socket[bytes]":
        socket = super().socket(socket_type, *args, **options)
        if socket_type != zmq.PAIR:
            socket.get_monitor_socket(_WATCHED, f"inproc://monitor-{uuid4()}")
        return socket


class Connection:
    def __init__(
        self,
        context: WatchedContext,
        address: str,
        key: Key | None,
        topics: Iterable[bytes] | None = None,
    ) -> None:
        """Connects a subscriber if it has `topics`, and else a DEALER."""
        self.up = False
        self.ending: Ending | None = None
        # The cores bound what they send, and a DEALER's answers are bounded by its questions.
        options: Options = {zmq.RECONNECT_IVL: -1, zmq.SNDHWM: 0}
        kind = zmq.DEALER if topics is None else zmq.SUB
        self._socket = connect(context, kind, address, key, queue=1_000, options=options)
        self._monitor = self._socket.get_monitor_socket()
        for topic in topics or ():
            self._socket.subscribe(topic)

    def descriptors(self) -> list[int]:
        """The files to sleep on. They signal a change, not a state: first read all that waits."""
        return [self._socket.fileno(), self._monitor.fileno()]

    def check(self) -> None:
        while _readable(self._monitor):
            event = recv_monitor_message(self._monitor)["event"]
            if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                self.up = True
            else:
                self.ending = self.ending or _ENDINGS[event]

    def readable(self) -> bool:
        return _readable(self._socket)

    def read(self) -> bytes:
        """The lines of the next message, without the topic, which each line repeats."""
        frame = self._socket.recv(_DONTWAIT)
        while self._socket.rcvmore:
            frame = self._socket.recv(_DONTWAIT)
        return frame

    def write(self, frame: bytes) -> None:
        if self.ending is None:
            try:
                self._socket.send(frame, _DONTWAIT)
            except zmq.Again:
                self.ending = "broken"

    def close(self) -> None:
        self._socket.disable_monitor()
        self._monitor.close(linger=0)
        self._socket.close()


def _readable(socket: "zmq.Socket[bytes]") -> bool:
    return bool(int(socket.get(_EVENTS)) & _POLLIN)
