"""Answers to clients, sent so that one who does not read holds up nobody."""

from collections import deque
from collections.abc import Callable
from typing import Final

import zmq

from arca.protocol.times import MILLISECOND, NEVER

# ZeroMQ bounds a queue in messages, so these two bound it in bytes.
QUEUE_FRAMES: Final = 64
_FRAME_BYTES: Final = 1 << 18

_MORE: Final = int(zmq.SNDMORE | zmq.DONTWAIT)
_LAST: Final = int(zmq.DONTWAIT)
_LONGEST_PAUSE: Final = 200 * MILLISECOND


class _Backlog:
    def __init__(self) -> None:
        self.frames: deque[bytes] = deque()
        self.size = 0

    def add(self, data: bytes) -> None:
        self.size += len(data)
        if self.frames and len(self.frames[-1]) + len(data) <= _FRAME_BYTES // 8:
            self.frames[-1] += data
            return
        start = 0
        while start < len(data):
            end = data.find(b"\n", start + _FRAME_BYTES) + 1 or len(data)
            self.frames.append(data[start:end])
            start = end


class Replies:
    """Queues answers for each client. `lost` hears of one gone, or with `most_bytes` unread."""

    def __init__(
        self, socket: "zmq.Socket[bytes]", most_bytes: int, lost: Callable[[bytes, bool], None]
    ) -> None:
        self.retry_at = NEVER
        self._socket = socket
        self._most_bytes = most_bytes
        self._lost = lost
        self._backlogs: dict[bytes, _Backlog] = {}
        self._pause = MILLISECOND

    def send(self, route: bytes, data: bytes, now: int) -> None:
        backlog = self._backlogs.get(route)
        if backlog is None:
            if not data or (len(data) <= _FRAME_BYTES and self._offer(route, data)):
                return
            backlog = self._backlogs[route] = _Backlog()
            self._pause, self.retry_at = MILLISECOND, now
        elif backlog.size > self._most_bytes:
            self._backlogs[route] = _Backlog()
            self._lost(route, False)
            return
        backlog.add(data)

    def retry(self, now: int) -> None:
        self._pause = min(2 * self._pause, _LONGEST_PAUSE)
        for route, backlog in list(self._backlogs.items()):
            while backlog.frames and self._offer(route, backlog.frames[0]):
                backlog.size -= len(backlog.frames.popleft())
                self._pause = MILLISECOND
            if not backlog.frames:
                del self._backlogs[route]
        self.retry_at = now + self._pause if self._backlogs else NEVER

    def _offer(self, route: bytes, frame: bytes) -> bool:
        """Tries to send a frame. False if it must be offered again."""
        try:
            self._socket.send(route, _MORE)
            self._socket.send(frame, _LAST)
        except zmq.Again:
            return False
        except zmq.ZMQError as error:
            if error.errno != zmq.EHOSTUNREACH:
                raise
            self._lost(route, True)
        return True
