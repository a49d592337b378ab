"""Answers to clients, sent so that those who do not read hold up nobody, and fill no memory.

ZeroMQ bounds a queue in messages, and does not say how full it is. But it does say when it has let
go of a frame that is tracked. That is slow, so only one is in every `MARK_BYTES`.
"""

from collections import deque
from collections.abc import Callable, Container
from typing import Any, Final

import zmq

from arca.protocol.times import MILLISECOND, NEVER

MARK_BYTES: Final = 1 << 17

_FRAME_BYTES: Final = 1 << 18
_SMALL_BYTES: Final = 1 << 13  # parts up to this are joined, and larger ones are never copied
_WINDOW_BYTES: Final = 1 << 20  # what ZeroMQ may hold for one client
_MORE: Final = int(zmq.SNDMORE | zmq.DONTWAIT)
_LAST: Final = int(zmq.DONTWAIT)
_LONGEST_PAUSE: Final = 200 * MILLISECOND


def tracked(data: Any) -> tuple[zmq.Frame, zmq.MessageTracker]:
    frame = zmq.Frame(data, track=True, copy=False)
    assert frame.tracker is not None
    return frame, frame.tracker


class _Unread:
    """One client's answers: those that `wait` here, and those that ZeroMQ has been `handed`."""

    def __init__(self, now: int) -> None:
        self.frames: deque[Any] = deque()
        self.waiting = 0
        self.marks: deque[tuple[zmq.MessageTracker, int]] = deque()
        self.handed = 0
        self.unmarked = 0
        self.moved_at = now  # when it was last seen to read, or had nothing to read

    def add(self, data: bytes) -> None:
        self.waiting += len(data)
        last = self.frames[-1] if self.frames else None
        if len(data) <= _SMALL_BYTES and isinstance(last, bytes) and len(last) <= 4 * _SMALL_BYTES:
            self.frames[-1] = last + data
        elif len(data) <= _FRAME_BYTES:
            self.frames.append(data)
        else:
            start, view = 0, memoryview(data)
            while start < len(data):
                end = data.find(b"\n", start + _FRAME_BYTES) + 1 or len(data)
                self.frames.append(view[start:end])
                start = end


class Replies:
    """Queues answers: `most_bytes` for each client, and `most_in_all` besides the largest queue.

    `gone(route)` hears of a client that has gone. `dropped(route, setting, is_stuck)` hears of one
    whose answers were dropped, and by which limit. If it `is_stuck`, ZeroMQ holds most of them,
    and only the end of the connection frees those.
    """

    def __init__(
        self,
        socket: "zmq.Socket[bytes]",
        most_bytes: int,
        most_in_all: int,
        gone: Callable[[bytes], None],
        dropped: Callable[[bytes, str, bool], None],
    ) -> None:
        self.retry_at = NEVER
        self.total = 0
        self._socket = socket
        self._most_bytes = most_bytes
        self._most_in_all = most_in_all
        self._check_above = most_in_all
        self._gone = gone
        self._dropped = dropped
        self._clients: dict[bytes, _Unread] = {}
        self._behind: dict[bytes, _Unread] = {}
        self._pause = MILLISECOND

    def send(self, route: bytes, data: bytes, now: int) -> None:
        if not data:
            return
        unread = self._clients.get(route)
        if unread is None:
            unread = self._clients[route] = _Unread(now)
        if unread.waiting > self._most_bytes:
            self._drop(route, unread, "unread_bytes", False)
            return
        if not unread.waiting and not unread.handed:
            unread.moved_at = now
        if unread.waiting or len(data) > _FRAME_BYTES or not self._offer(route, unread, data, now):
            if not unread.waiting:
                self._pause, self.retry_at = MILLISECOND, now
            unread.add(data)
            self.total += len(data)
            self._behind[route] = unread
        if self.total > self._check_above:
            self._make_room(now)

    def retry(self, now: int) -> None:
        self._pause = min(2 * self._pause, _LONGEST_PAUSE)
        for route, unread in list(self._behind.items()):
            while unread.frames and self._offer(route, unread, unread.frames[0], now):
                if unread.frames:  # or else it has gone
                    size = len(unread.frames.popleft())
                    unread.waiting -= size
                    self.total -= size
                self._pause = MILLISECOND
            if not unread.frames:
                self._behind.pop(route, None)
        self.retry_at = now + self._pause if self._behind else NEVER

    def tidy(self, connected: Container[bytes], now: int) -> None:
        for route, unread in list(self._clients.items()):
            self._take_marks(unread, now)
            if route not in connected and not unread.waiting and not unread.handed:
                del self._clients[route]
        self._check_above = self._most_in_all

    def forget(self, route: bytes) -> None:
        unread = self._clients.pop(route, None)
        if unread is not None:
            self._empty(route, unread)
            self.total -= unread.handed

    def _make_room(self, now: int) -> None:
        """Drops for those who have left the most unread for the longest."""
        for unread in self._clients.values():
            self._take_marks(unread, now)
        holders = [(r, each) for r, each in self._clients.items() if each.waiting or each.handed]
        # One answer may be larger than any limit, and it must still be able to leave.
        largest = max([0] + [each.waiting + each.handed for _, each in holders])
        self._check_above = self._most_in_all + largest
        if self.total <= self._check_above:
            return
        holders.sort(key=lambda h: (h[1].waiting + h[1].handed) * (h[1].moved_at - now - 1))
        for route, unread in holders:
            if self.total <= self._most_in_all * 7 // 8 + largest:
                break
            self._drop(route, unread, "total_unread_bytes", unread.handed > unread.waiting)
        self._check_above = self._most_in_all

    def _drop(self, route: bytes, unread: _Unread, setting: str, is_stuck: bool) -> None:
        self._empty(route, unread)
        self._dropped(route, setting, is_stuck)

    def _empty(self, route: bytes, unread: _Unread) -> None:
        self.total -= unread.waiting
        unread.waiting = 0
        unread.frames.clear()
        self._behind.pop(route, None)

    def _take_marks(self, unread: _Unread, now: int) -> None:
        while unread.marks and unread.marks[0][0].done:
            size = unread.marks.popleft()[1]
            unread.handed -= size
            self.total -= size
            unread.moved_at = now

    def _offer(self, route: bytes, unread: _Unread, data: Any, now: int) -> bool:
        """Tries to send a frame. False if it must be offered again."""
        size: int = unread.unmarked + len(data)
        if size >= MARK_BYTES:
            self._take_marks(unread, now)
            if unread.handed >= _WINDOW_BYTES:
                return False
        try:
            self._socket.send(route, _MORE)
        except zmq.Again:
            return False
        except zmq.ZMQError as error:
            if error.errno != zmq.EHOSTUNREACH:
                raise
            self.forget(route)
            self._gone(route)
            return True
        if size < MARK_BYTES:
            self._socket.send(data, _LAST)
            unread.unmarked = size
            return True
        frame, tracker = tracked(data)
        self._socket.send(frame, _LAST)
        unread.marks.append((tracker, size))
        unread.unmarked = 0
        unread.handed += size
        self.total += size
        return True
