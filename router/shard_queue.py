"""The router's queue for one shard."""

from collections import deque
from typing import Final

from arca.protocol.transport.link import Link
from arca.protocol.transport.messages import Item, Requests, pack
from arca.router.connections import Connection, Inquiry

_BYTES_OF_A_REQUEST: Final = 256  # a longer line counts as several, so that memory is bounded too
_BUSY: Final = 50_000


class ShardQueue:
    """Batches requests for a shard, bounds how many wait, and knows whom each answer is for."""

    def __init__(self, number: int, link: Link, most: int, longest_wait: int, now: int) -> None:
        self.number = number
        self.link = link
        self.answered = -1
        self.waiting = 0
        # Results numbered below this may have been delivered before the router restarted.
        self.old_until = -1
        self._most = most
        self._longest_wait = longest_wait
        self._opened_at = now
        self._gathered: list[bytes] = []
        self._senders: deque[tuple[int, Connection | None, Inquiry | None]] = deque()

    def refusal(self, now: int) -> str:
        """Why it takes no more, or nothing."""
        link = self.link
        if self.waiting + len(self._gathered) >= self._most:
            return f"Too many requests are waiting for {link.peer}: send this one again later."
        if link.peer_problem:
            return f"{link.peer} takes no requests. {link.peer_problem}"
        if now - max(link.heard_at, self._opened_at) > self._longest_wait and not link.is_up(now):
            return f"{link.peer} is down: send this again when it is back."
        return ""

    def is_busy(self, now: int) -> bool:
        """Whether clients should wait for a shard that is working through its queue."""
        busy = self.waiting >= min(_BUSY, self._most // 2 + 1)
        return busy and self.link.is_up(now) and not self.link.peer_problem

    def gather(self, line: bytes) -> None:
        self._gathered.append(line)

    def send_gathered(self, connection: Connection) -> None:
        if self._gathered:
            lines = b"\n".join(self._gathered)
            weight = max(len(self._gathered), len(lines) // _BYTES_OF_A_REQUEST)
            self._gathered = []
            item = Requests(connection.user, connection.pinned, lines)
            connection.last_items[self.number] = self.send(item, connection, None, weight)

    def send(
        self,
        item: Item,
        connection: Connection | None = None,
        inquiry: Inquiry | None = None,
        weight: int = 1,
    ) -> int:
        self.waiting += weight
        self._senders.append((weight, connection, inquiry))
        return self.link.put(pack(item))

    def take_answer(self) -> tuple[Connection | None, Inquiry | None]:
        """Who sent the oldest unanswered item. A shard answers every item, in order."""
        weight, connection, inquiry = self._senders.popleft()
        self.waiting -= weight
        self.answered += 1
        return connection, inquiry
