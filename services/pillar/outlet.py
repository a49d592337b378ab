"""The packets that wait to go to one of the feed's destinations, and its heartbeats."""

from collections import deque
from typing import Final

from arca.formats.pillar import messages as m
from arca.formats.pillar.packets import Channel, packet
from arca.protocol.times import MILLISECOND, NEVER, SECOND

_ROOM: Final = 256  # packets. With more waiting, no further work is taken on
_SAVED_UP: Final = 2 * MILLISECOND


class Outlet:
    """UDP holds no sender back, so packets are paced: a whole book at once would be dropped."""

    def __init__(self, addresses: list[str], packets_per_second: int) -> None:
        self.addresses = [address.encode() for address in addresses]
        self.channel = Channel()
        self.waiting: deque[bytes] = deque()
        self._interval = SECOND // packets_per_second
        self._free_at = 0

    @property
    def has_room(self) -> bool:
        return len(self.waiting) < _ROOM

    def beat(self, ts: int, next_seq: int) -> None:
        if not self.waiting:
            self.waiting.append(packet(m.FLAG_HEARTBEAT, next_seq, ts, []))

    def take_due(self, now: int) -> list[bytes]:
        self._free_at, due = max(self._free_at, now - _SAVED_UP), []
        while self.waiting and self._free_at <= now:
            due.append(self.waiting.popleft())
            self._free_at += self._interval
        return due

    def wake_at(self) -> int:
        return self._free_at if self.waiting else NEVER
