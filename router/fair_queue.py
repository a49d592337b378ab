"""Which lane may send next to a shard that has enough to do: weighted fair queuing.

A shard takes what it is sent in order, so only a bounded amount of work may be on its way. That is
estimated from what the lane's last lines took. Of the lanes that wait for room, the first is the
one that would end first if the shard were shared evenly between their owners. So a light user goes
ahead of any number of heavy ones, and nobody waits for ever.
"""

from heapq import heappop, heappush
from math import inf
from typing import Final

from arca.protocol.transport.messages import SHARE
from arca.router.lanes import Lane, Piece

MOST_WORK: Final = 50_000

_WORK_OF_AN_ITEM: Final = 16
# Before a lane's first answer: what a line may take, and what a lone request is placed as.
_UNKNOWN_LINE: Final = 1_250
_LONE_REQUEST: Final = 100
_LITTLE: Final = 200


def _estimate(lane: Lane, if_unknown: int) -> int:
    a_line = lane.connection.work_a_line.get(lane.key, if_unknown)
    return _WORK_OF_AN_ITEM + max(a_line, min(SHARE, a_line * lane.unsent[0].weight))


class FairQueue:
    def __init__(self) -> None:
        self._waiting: list[tuple[float, int, int, Lane]] = []  # a heap, by when each would end
        self._count = 0
        self._work = 0  # on its way
        self._little_work = 0  # the same, of the small pieces that have room of their own
        self._clock = 0.0  # the work that each owner would have had
        self._ends: dict[str, float] = {}  # when each owner's would end, if that is still ahead

    def admit(self, lane: Lane, is_called: bool, is_owners_only: bool) -> bool:
        """Whether its next piece may go now. If not, it waits to be called."""
        piece = lane.unsent[0]
        work = piece.work = _estimate(lane, _UNKNOWN_LINE)
        if is_called or (self._work < MOST_WORK and not self._waiting):
            piece.is_little = False
            self._work += work
            return True
        if piece.weight == 1:
            work = _estimate(lane, _LONE_REQUEST)
        if is_owners_only and work <= _LITTLE and self._little_work < MOST_WORK:
            piece.is_little = True
            self._little_work += piece.work
            return True
        end = self._ends[lane.owner] = max(self._clock, self._ends.get(lane.owner, 0.0)) + work
        self._count += 1
        heappush(self._waiting, (end, self._count, work, lane))
        lane.awaits_call = True
        return False

    def call_next(self) -> Lane | None:
        if not self._waiting or self._work >= MOST_WORK:
            return None
        _, _, work, lane = heappop(self._waiting)
        lane.awaits_call = False
        self._clock += work / max(1, len(self._ends))
        return lane

    def forget_ended(self) -> None:
        if self._ends:
            clock = self._clock if self._waiting else inf
            self._ends = {owner: end for owner, end in self._ends.items() if end > clock}

    def take_answer(self, lane: Lane, piece: Piece, lines: int, work: int) -> None:
        """The shard took that many of the piece's lines, which were that much work."""
        if piece.is_little:
            self._little_work -= piece.work
        else:
            self._work -= piece.work
        connection = lane.connection
        if lines and (not lane.key or lane.key in connection.accounts):
            # A cheap line between costly ones, such as a `sync`, does not make a lane light.
            before = connection.work_a_line.get(lane.key, 0)
            connection.work_a_line[lane.key] = max(1, work // lines, before // 2)
