"""The TCP connections behind a ZeroMQ socket. ZeroMQ neither limits them nor can close one.

Its monitor gives each one's descriptor, and each frame names the descriptor that it came by. We
close none, but shut it down: ZeroMQ then finds that the peer has gone, and closes it.
"""

import logging
import os
import select
import socket
import struct
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import Final

import zmq

from arca.protocol.times import SECOND
from arca.protocol.transport.sockets import Sockets
from arca.protocol.transport.zap import NOBODY, label_of

_SRCFD: Final = int(zmq.SRCFD)
_EVENTS, _POLLIN = int(zmq.EVENTS), int(zmq.POLLIN)
_EVENT: Final = struct.Struct("=HI")

log = logging.getLogger("arca")


class Accepted:
    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor
        self.route = b""
        self.label = ""  # of its key, once it has sent something
        self.is_admitted = False
        self.bytes_taken = 0  # what it has sent, as far as ZeroMQ has handed that over
        self.bytes_read = 0  # and as far as ZeroMQ had read it at the last look
        self.sent_at = 0
        self.taken_at = -SECOND  # when ZeroMQ last handed over a frame of it


class AcceptedConnections:
    """Admits `most` connections, each at its first frame. As many again may wait for that."""

    def __init__(self, sockets: Sockets, listener: "zmq.Socket[bytes]", most: int) -> None:
        self.monitor = sockets.monitors[listener]
        self.by_descriptor: dict[int, Accepted] = {}
        self.on_gone: Callable[[Accepted], None] = lambda _: None
        self.refusal = f"This port has {most} connections, which is all that `connections` allows."
        self._sockets = sockets
        self._address = listener.getsockopt_string(zmq.LAST_ENDPOINT)
        self._most = most
        self._waiting: dict[int, Accepted] = {}  # the oldest first
        self._by_label: Counter[str] = Counter()
        self._quiet_until = 0

    def update(self, now: int) -> None:
        """Call it between reading a frame and `find`: a descriptor may have been used again."""
        self._read_monitor()
        while len(self._waiting) > self._most:
            self.hang_up(next(iter(self._waiting.values())), self.refusal, now)

    def find(self, frame: zmq.Frame) -> Accepted | None:
        """The connection of a frame, unless that has gone."""
        try:
            descriptor = frame.get(_SRCFD)
        except zmq.ZMQError:  # ZeroMQ made it up, to say that a subscriber has gone
            return None
        assert isinstance(descriptor, int)
        return self.by_descriptor.get(descriptor)

    def admit(self, accepted: Accepted, frame: zmq.Frame, now: int) -> bool:
        """Whether there is room for it. If not, the key with the most connections makes room."""
        label = label_of(frame) if self._sockets.secured else ""
        if accepted.is_admitted:  # its first frame may have been one of an earlier connection's
            self._count(accepted.label, -1)
        elif len(self.by_descriptor) - len(self._waiting) >= self._most:
            greediest, count = self._by_label.most_common(1)[0]
            if count <= self._by_label[label] + 1:
                self.warn("Refused a connection", self.refusal, now)
                return False
            others = reversed(self.by_descriptor.values())
            newest = next(each for each in others if each.is_admitted and each.label == greediest)
            self.hang_up(newest, self.refusal, now)
        if self.by_descriptor.get(accepted.descriptor) is accepted:
            self._waiting.pop(accepted.descriptor, None)
            accepted.is_admitted, accepted.label = True, label
            self._count(label, 1)
        return True

    def revoked(self) -> list[Accepted]:
        labels = {each for each in self._by_label if each and self._sockets.owner(each) is NOBODY}
        return [each for each in self.by_descriptor.values() if each.label in labels]

    def stalled(self) -> list[Accepted]:
        """Those to which TCP will take no more, since they are not reading."""
        poll = select.poll()
        for descriptor in self.by_descriptor:
            poll.register(descriptor, select.POLLOUT)
        ready = dict(poll.poll(0))
        return [each for each in self.by_descriptor.values() if each.descriptor not in ready]

    def act_on(self, accepted: Accepted, act: Callable[[socket.socket], None]) -> bool:
        """Whether the connection was still there."""
        # ZeroMQ tells of a connection's end before it closes the descriptor. So if it has told of
        # none by the time that we hold a copy, the copy is of that connection.
        with suppress(OSError):
            copy = os.dup(accepted.descriptor)
            self._read_monitor()
            if self.by_descriptor.get(accepted.descriptor) is accepted:
                with socket.socket(fileno=copy) as connection:
                    act(connection)
                return True
            os.close(copy)
        return False

    def hang_up(self, accepted: Accepted, cause: str, now: int) -> None:
        if self.act_on(accepted, lambda connection: connection.shutdown(socket.SHUT_RDWR)):
            self.warn("Closed a connection", cause, now)
        if self.by_descriptor.get(accepted.descriptor) is accepted:
            self._forget(accepted.descriptor)

    def warn(self, text: str, cause: str, now: int) -> None:
        """Logs at most one a second, or a client could fill the disk."""
        if now >= self._quiet_until:
            self._quiet_until = now + SECOND
            log.warning(text, extra={"at": self._address, "cause": cause})

    def _read_monitor(self) -> None:
        while int(self.monitor.get(_EVENTS)) & _POLLIN:
            event, descriptor = _EVENT.unpack(self.monitor.recv_multipart()[0])
            self._forget(descriptor)
            if event == zmq.EVENT_ACCEPTED:
                self.by_descriptor[descriptor] = self._waiting[descriptor] = Accepted(descriptor)

    def _forget(self, descriptor: int) -> None:
        accepted = self.by_descriptor.pop(descriptor, None)
        if accepted is not None:
            if self._waiting.pop(descriptor, None) is None:
                self._count(accepted.label, -1)
            self.on_gone(accepted)

    def _count(self, label: str, change: int) -> None:
        self._by_label[label] += change
        if not self._by_label[label]:
            del self._by_label[label]
