"""Frames that wait at the router, and are read a slice at a time, with users in turn.

The router takes every frame, keeps those of a connection that is ahead of the shards, and has its
port slow that connection. If many wait even so, it leaves the whole socket unread, but not for long
while another client may be waiting.
"""

from collections import deque
from collections.abc import Callable
from typing import Final

from arca.protocol.times import MILLISECOND, NEVER
from arca.protocol.transport.actor import Pacing
from arca.router.bad_lines import Tally
from arca.router.connections import Connection
from arca.router.listening import TICK

SLICE_BYTES: Final = 1 << 15
LONGEST_HOLD: Final = 400 * MILLISECOND

_SLICES_A_TURN: Final = 4


class Frame:
    def __init__(self, data: bytes) -> None:
        self.tally = Tally()
        self.size = len(data)
        self._data = data
        self._at = 0

    def is_read(self) -> bool:
        return self._at >= self.size

    def next_slice(self) -> bytes:
        start = self._at
        self._at = self._data.find(b"\n", start + SLICE_BYTES) + 1 or self.size
        return self._data[start : self._at]

    def pass_over_the_rest(self) -> None:
        self._at = self.size


class _Queue:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.frames: deque[Frame] = deque()
        self.size = 0


class Backlog:
    def __init__(self, most_bytes: int, pacing: Pacing) -> None:
        self._pacing = pacing
        self.most_bytes = most_bytes
        self.size = 0
        self.queues: dict[Connection, _Queue] = {}
        self._turns: dict[str, deque[_Queue]] = {}  # by user, and the next to be read is first
        self._has_more = False
        self._hold_until = NEVER
        self._read_until = 0
        self._opened_at = 0

    def has_room(self, connection: Connection, size: int) -> bool:
        """When it is full, there is still a little for those who have not filled it."""
        queue = self.queues.get(connection)
        own = size + (0 if queue is None else queue.size)
        return self.size < self.most_bytes or own <= self._share()

    def _share(self) -> int:
        return max(SLICE_BYTES, self.most_bytes // (4 * len(self.queues) + 4))

    def add(self, connection: Connection, frame: Frame) -> None:
        queue = self.queues.get(connection)
        if queue is None:
            queue = self.queues[connection] = _Queue(connection)
            self._turns.setdefault(connection.user, deque()).append(queue)
        queue.frames.append(frame)
        size = _size_of(frame)
        queue.size += size
        self.size += size
        if queue.size > self._share():
            self._pacing.ahead.add(connection.route)

    def serve(
        self, must_wait: Callable[[Connection], bool], read: Callable[[Connection, Frame], None]
    ) -> None:
        """Has a few slices `read`."""
        slices = 0
        self._has_more = True
        while self._has_more and slices < _SLICES_A_TURN:
            before = slices
            for user in list(self._turns):
                if slices < _SLICES_A_TURN and self._serve_user(user, must_wait, read):
                    slices += 1
            self._has_more = slices > before

    def _serve_user(
        self,
        user: str,
        must_wait: Callable[[Connection], bool],
        read: Callable[[Connection, Frame], None],
    ) -> bool:
        queues = self._turns[user]
        for _ in range(len(queues)):
            queue = queues[0]
            queues.rotate(-1)
            if must_wait(queue.connection):
                continue
            frame, size = queue.frames[0], 0
            while True:  # many small frames make a slice too
                if not frame.is_read():
                    read(queue.connection, frame)
                if not frame.is_read():
                    break
                size += _size_of(queue.frames.popleft())
                if not queue.frames or size + queue.frames[0].size > SLICE_BYTES:
                    break
                frame = queue.frames[0]
            queue.size -= size
            self.size -= size
            if queue.size <= self._share() // 2:
                self._pacing.ahead.discard(queue.connection.route)
            if not queue.frames:
                del self.queues[queues.pop().connection]
            del self._turns[user]
            if queues:
                self._turns[user] = queues
            return True
        return False

    def holds_socket(self, now: int, rounds: int, times_others: Callable[[], bool]) -> bool:
        """Between two holds every connection is read, which takes a whole round of `Listening`.

        That brings more frames from those who are ahead, so it is done only for another's sake:
        one who has sent something, or one whose silence the router `times`.
        """
        if self.size < self.most_bytes * 2 // 3:
            self._hold_until, self._read_until, self._opened_at = NEVER, 0, now
        elif self._hold_until <= now:
            if self._pacing.others_sent_at >= self._opened_at - TICK or times_others():
                self._hold_until, self._read_until, self._opened_at = NEVER, rounds + 2, now
            else:
                self._hold_until = now + TICK
        elif self._hold_until == NEVER and rounds >= self._read_until:
            self._hold_until = now + LONGEST_HOLD
        return self._hold_until != NEVER

    def wake_at(self) -> int:
        return 0 if self._has_more and self.queues else self._hold_until


def _size_of(frame: Frame) -> int:
    return frame.size + 200  # for the objects that hold it
