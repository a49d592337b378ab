"""Keeps back all that goes to the connections of a user for whom an operator has set a delay.

The reports alone would not do: a client fetches at once those that a `done` shows to be missing.
"""

from collections import deque
from typing import Final

from arca.protocol.times import NEVER
from arca.protocol.transport.faults import DELAY, Faults
from arca.router.connections import Connection, Connections

MOST_BYTES: Final = 1 << 25  # past which frames leave early

_FRAME_OVERHEAD: Final = 150

Frames = list[tuple[bytes, bytes]]


class Delays:
    def __init__(self, faults: Faults, connections: Connections) -> None:
        self.wake_at = NEVER
        self._faults = faults
        self._connections = connections
        self._held: dict[Connection, deque[tuple[int, bytes]]] = {}
        self._bytes = 0

    def pass_on(self, frames: Frames, now: int) -> Frames:
        """Of these and of those held, the frames that may leave."""
        delayed = self._delayed()
        leaving: Frames = []
        for route, frame in frames:
            connection = self._connections.by_route[route]
            if connection in delayed:
                self._faults.take(DELAY, delayed[connection][1])
            if connection in delayed or connection in self._held:
                self._held.setdefault(connection, deque()).append((now, frame))
                self._bytes += len(frame) + _FRAME_OVERHEAD
            else:
                leaving.append((route, frame))
        self.wake_at = NEVER
        for connection, held in list(self._held.items()):
            delay, _ = delayed.get(connection, (0, ""))
            while held and (held[0][0] + delay <= now or self._bytes > MOST_BYTES):
                _, frame = held.popleft()
                self._bytes -= len(frame) + _FRAME_OVERHEAD
                if self._connections.by_route.get(connection.route) is connection:
                    leaving.append((connection.route, frame))
            if held:
                self.wake_at = min(self.wake_at, held[0][0] + delay)
            else:
                del self._held[connection]
        return leaving

    def _delayed(self) -> dict[Connection, tuple[int, str]]:
        """Each one's delay and its user. Of several users', the longest counts."""
        faults = self._faults
        delays = [(faults.delay(key[1]), key[1]) for key in faults.active if key[0] == DELAY]
        return {
            connection: (delay, user)
            for delay, user in sorted(delays)
            for connection in self._connections.clients_of(user)
        }
