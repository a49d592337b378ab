"""What waits at a shard, and whose turn it is.

Work is counted in events, and a line or a row of an answer counts as one more. No input is ever
divided, so each bound here can be passed by what one line causes.

The router keeps a lane of requests for each connection, and each lane has an owner. An owner who
has had a SHARE while another waits has the rest of their items handed back, and so has an item
that is worth more than a SHARE by itself. The router sends those lines again, behind the others'.
"""

from collections import deque
from typing import Final

from arca.protocol.transport.link import Link
from arca.protocol.transport.messages import SHARE, Item, Question, Requests, Ticket, read_input

_FULL_BYTES: Final = 1 << 22


class Waiting:
    def __init__(self, number: int, data: bytes) -> None:
        self.number = number
        self.data = data
        self.item: Item = read_input(data)
        self.ticket = ticket_of(self.item)


def ticket_of(item: object) -> Ticket | None:
    return item.ticket if isinstance(item, (Requests, Question)) else None


class Inbox:
    """The items that a link has brought. It acknowledges none that is still here."""

    def __init__(self, link: Link) -> None:
        self.link = link
        self.items: deque[Waiting] = deque()
        self.stream = 0
        self.is_full = False
        self._bytes = 0
        self._counts: dict[str, int] = {}  # of the items here, by owner
        self._spent: dict[str, int] = {}  # in this round, by owner
        self._served: set[str] = set()  # those who have had their share of it

    def add(self, items: list[bytes]) -> None:
        link = self.link
        if link.peer_stream != self.stream:  # nobody is left to hear the answers
            self.stream = link.peer_stream
            while self.items:
                self.pop(0, SHARE)
        number = link.received - len(items)
        for data in items:
            waiting = Waiting(number, data)
            self.items.append(waiting)
            self._bytes += len(data)
            number += 1
            if waiting.ticket is not None:
                owner: str = waiting.ticket.owner
                self._counts[owner] = self._counts.get(owner, 0) + 1
        self.is_full = self.is_full or self._bytes >= _FULL_BYTES
        link.untaken = len(self.items)

    def is_turn_of(self, owner: str) -> bool:
        if owner not in self._served:
            return True
        for other in self._counts:
            if other not in self._served:
                return False
        self._begin_round()
        return True

    def _begin_round(self) -> None:
        self._spent.clear()
        self._served.clear()

    def pop(self, work: int, share: int) -> None:
        """Lets go of the first item, which took that much work."""
        waiting = self.items.popleft()
        self.link.untaken = len(self.items)
        self._bytes -= len(waiting.data)
        # What a link refuses is all sent again, so it should not open and shut for each item.
        self.is_full = self.is_full and self._bytes > _FULL_BYTES // 4
        if not self.items:
            self._counts.clear()
            self._begin_round()
        elif waiting.ticket is not None:
            owner: str = waiting.ticket.owner
            self._spent[owner] = self._spent.get(owner, 0) + work
            if self._spent[owner] >= share:
                self._served.add(owner)
            self._counts[owner] -= 1
            if not self._counts[owner]:
                del self._counts[owner]

    def has_earlier_item(self) -> bool:
        """Whether the first was sent before we met, so that our last life may have had it."""
        return bool(self.items) and self.items[0].number < self.link.peer_end_at_start


class Suspects:
    """The router's lines that may have ended our last life, once they have been handed back."""

    def __init__(self, owners: set[str]) -> None:
        self.owners = owners  # all of whose lines are suspect
        self._lines: dict[int, int] = {}  # by lane

    def follow(self, ticket: Ticket, is_earlier: bool, taken: int, left: int) -> None:
        if is_earlier or self._lines:
            lines = self._lines.pop(ticket.lane, 0) + (left if is_earlier else -taken)
            if lines > 0:
                self._lines[ticket.lane] = lines

    def are_in(self, inbox: Inbox) -> bool:
        if self.owners or self._lines:
            for waiting in inbox.items:
                ticket = waiting.ticket
                if ticket and (ticket.lane in self._lines or ticket.owner in self.owners):
                    return True
        return False
