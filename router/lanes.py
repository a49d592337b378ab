"""One connection's requests for one shard, from when they are read until they are applied."""

from collections import deque
from typing import Final

from arca.protocol.transport.messages import Question, Requests
from arca.router.bad_lines import Tally
from arca.router.connections import Connection, Inquiry

NO_BOUND: Final = 1 << 60

_BYTES_OF_A_REQUEST: Final = 256  # a longer line counts as several, so that memory is bounded too


class Piece:
    """Some of a frame's requests, or a question. `serial` is its place among all for the shard."""

    def __init__(
        self, item: Requests | Question, lines: int, tally: Tally, inquiry: Inquiry | None
    ) -> None:
        self.item = item
        self.lines = lines
        self.tally = tally
        self.inquiry = inquiry
        self.serial = 0
        self.work = 0  # as estimated
        self.is_little = False
        self.weight = 1
        if isinstance(item, Requests):
            self.weight = max(lines, len(item.lines) // _BYTES_OF_A_REQUEST)


class Lane:
    def __init__(self, number: int, connection: Connection, key: str, owner: str) -> None:
        self.number = number
        self.connection = connection
        self.key = key
        self.owner = owner
        self.returned: list[Piece] = []
        self.sent: deque[Piece] = deque()
        self.unsent: deque[Piece] = deque()
        self.most_sent = NO_BOUND
        self.served = 0
        self.awaits_call = False

    def oldest(self) -> int:
        if self.returned:
            return self.returned[0].serial
        return self.sent[0].serial if self.sent else self.unsent[0].serial


def rest_of(piece: Piece, left: int) -> Piece:
    item = piece.item
    if left == piece.lines or not isinstance(item, Requests):
        return piece
    lines = item.lines.split(b"\n", piece.lines - left)[-1]
    rest = Piece(Requests(item.user, item.pinned, lines), left, piece.tally, None)
    rest.serial = piece.serial
    return rest
