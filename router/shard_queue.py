"""The router's queue for one shard: a lane for each connection, and a window for each user.

A shard hands back what a user's turn has no room for (`services/shard/intake.py`), and then all
that follows in that lane. When the whole of it is back, the lane goes on from there.
"""

from collections import deque
from typing import Final

from arca.protocol.transport.link import Link
from arca.protocol.transport.messages import (
    CancelOnDisconnect,
    Item,
    Requests,
    Ticket,
    pack,
)
from arca.router.bad_lines import Tally
from arca.router.connections import Connection, Inquiry
from arca.router.fair_queue import FairQueue
from arca.router.lanes import NO_BOUND, Lane, Piece, rest_of

_BUSY: Final = 50_000
_BUSY_WITH_SETTINGS: Final = 1_000
_WEIGHT_OF_AN_ITEM: Final = 16  # in a window
_WINDOW: Final = 10_000  # enough for a shard to have its next batch ready


def _served(lane: Lane) -> int:
    return lane.served


class ShardQueue:
    """Batches requests for a shard, bounds how many wait, and knows whom each answer is for."""

    def __init__(self, number: int, link: Link, most: int, longest_wait: int, now: int) -> None:
        self.number = number
        self.link = link
        self.answered = -1
        self.waiting = 0
        self.settings = 0  # unanswered items that are in no lane
        # Results numbered below this may have been delivered before the router restarted.
        self.old_until = -1
        self._most = most
        self._busy = min(_BUSY, most // 2 + 1)
        self._longest_wait = longest_wait
        self._opened_at = now
        self._gathered: list[bytes] = []
        self._gathered_for = ""
        self._serial = 0
        self._senders: deque[Lane | None] = deque()
        self._lanes: dict[Connection, dict[str, Lane]] = {}
        self._stalled: dict[Lane, bool] = {}
        self._may_move = False
        self._windows: dict[str, int] = {}  # the weight on its way, by owner
        self._fair = FairQueue()
        # By user: a cancel that waits for their earlier requests, and the settings behind it.
        self._cancels: dict[str, deque[tuple[int, CancelOnDisconnect]]] = {}

    def refusal(self, now: int) -> str:
        """Why it takes no more, or nothing."""
        link = self.link
        if self.waiting + len(self._gathered) >= self._most and not self._is_at_work(now):
            return f"Too many requests are waiting for {link.peer}: send this one again later."
        if link.peer_problem:
            return f"{link.peer} takes no requests. {link.peer_problem}"
        if now - max(link.heard_at, self._opened_at) > self._longest_wait and not link.is_up(now):
            return f"{link.peer} is down: send this again when it is back."
        return ""

    def _is_at_work(self, now: int) -> bool:
        return self.link.is_up(now) and not self.link.peer_problem

    def is_busy_with(self, connection: Connection, now: int) -> bool:
        """Whether that connection should wait while the shard works through its queue."""
        busy = self.waiting >= self._busy and connection in self._lanes
        busy = busy or (connection.sets_cancels and self.settings >= _BUSY_WITH_SETTINGS)
        return busy and self._is_at_work(now)

    def gather(self, line: bytes, user: str, connection: Connection, tally: Tally) -> None:
        if connection.has_independent_users and user != self._gathered_for:
            self.send_gathered(connection, tally)
        if not self._gathered:
            self._gathered_for = user
        self._gathered.append(line)

    def send_gathered(self, connection: Connection, tally: Tally) -> None:
        if self._gathered:
            item = Requests(connection.user, connection.pinned, b"\n".join(self._gathered))
            piece = Piece(item, len(self._gathered), tally, None)
            self._gathered = []
            self._add(piece, connection, self._gathered_for)
            connection.last_items[self.number] = piece.serial

    def ask(self, inquiry: Inquiry, connection: Connection) -> None:
        self._add(Piece(inquiry.question, 1, Tally(), inquiry), connection, inquiry.question.user)

    def send(self, item: Item) -> None:
        """Sends an item of the router's own. A cancel keeps its place among its user's requests."""
        self.settings += 1
        self._serial += 1
        if isinstance(item, CancelOnDisconnect):
            user: str = item.user
            if user in self._cancels or (item.fired and self._has_older(user, self._serial)):
                self._cancels.setdefault(user, deque()).append((self._serial, item))
                return
        self._put(item, None)

    def _put(self, item: Item, lane: Lane | None) -> None:
        self._senders.append(lane)
        self.link.put(pack(item))

    def _add(self, piece: Piece, connection: Connection, user: str) -> None:
        self._serial += 1
        piece.serial = self._serial
        self.waiting += piece.weight
        lanes = self._lanes.get(connection)
        if lanes is None:
            lanes = self._lanes[connection] = {}
        key = user if connection.has_independent_users else ""
        lane = lanes.get(key) or lanes.get("")
        if lane is None:
            lane = lanes[key] = Lane(piece.serial, connection, key, user)
        lane.unsent.append(piece)
        if lane not in self._stalled and not lane.awaits_call:
            self._move(lane)

    def _move(self, lane: Lane, is_called: bool = False) -> None:
        """Sends what the lane's windows have room for."""
        until = self._first_cancel(lane.connection) if self._cancels else NO_BOUND
        while lane.unsent and not lane.returned and len(lane.sent) < lane.most_sent:
            piece, window = lane.unsent[0], self._windows.get(lane.owner, 0)
            if window >= _WINDOW or piece.serial > until:
                break
            inquiry = piece.inquiry
            # A client that connects again must learn of all that its last connection left here.
            if inquiry is not None and self._has_older(inquiry.question.user, piece.serial, lane):
                break
            if piece.tally.is_withdrawn:
                if lane.sent:
                    break
                piece = self._withdraw(lane)
            if not self._fair.admit(lane, is_called, not window):
                break
            is_called = False
            piece.item.ticket = Ticket(lane.number, lane.owner, bool(lane.sent), piece.lines)
            self._put(piece.item, lane)
            lane.sent.append(lane.unsent.popleft())
            self._widen(lane.owner, piece.weight + _WEIGHT_OF_AN_ITEM)
        if lane.unsent and not lane.awaits_call:
            self._stalled[lane] = True
        else:
            self._stalled.pop(lane, None)

    def _withdraw(self, lane: Lane) -> Piece:
        """Leaves an empty piece for a frame's rest, as the shard waits for the lane to go on."""
        first, empty = lane.unsent[0], Piece(Requests("", False, b""), 0, Tally(), None)
        empty.serial = first.serial
        while lane.unsent and lane.unsent[0].tally is first.tally:
            self.waiting -= lane.unsent.popleft().weight
        lane.unsent.appendleft(empty)
        return empty

    def _widen(self, owner: str, weight: int) -> None:
        window = self._windows.pop(owner, 0) + weight
        if window:
            self._windows[owner] = window

    def work(self) -> None:
        """Sends what the latest answers have made room for, first for those longest unserved."""
        if not self._may_move:
            return
        self._may_move = False
        for user, cancels in list(self._cancels.items()):
            while cancels and not self._has_older(user, cancels[0][0]):
                self._put(cancels.popleft()[1], None)
            if not cancels:
                del self._cancels[user]
        if self._stalled:
            for lane in sorted(self._stalled, key=_served):
                self._move(lane)
        while (called := self._fair.call_next()) is not None:
            self._move(called, True)
        self._fair.forget_ended()

    def _first_cancel(self, connection: Connection) -> int:
        first = NO_BOUND
        for user, cancels in self._cancels.items():
            if user in connection.accounts:
                first = min(first, cancels[0][0])
        return first

    def _has_older(self, user: str, serial: int, but: Lane | None = None) -> bool:
        """Whether a lane that may hold requests of that user has a piece from before this one."""
        for connection, lanes in self._lanes.items():
            lane = (lanes.get(user) or lanes.get("")) if user in connection.accounts else None
            if lane is not None and lane is not but and lane.oldest() < serial:
                return True
        return False

    def has_answered(self, connection: Connection, serial: int) -> bool:
        """Whether all of that connection's pieces are done, up to and with this one."""
        return all(lane.oldest() > serial for lane in self._lanes.get(connection, {}).values())

    def take_answer(self, left: int, work: int) -> tuple[Connection, Piece] | None:
        """Whose the oldest unanswered item is. A shard answers every item, in order."""
        self.answered += 1
        self._may_move = True
        lane = self._senders.popleft()
        if lane is None:
            self.settings -= 1
            return None
        piece = lane.sent.popleft()
        self.waiting -= piece.weight
        self._widen(lane.owner, -piece.weight - _WEIGHT_OF_AN_ITEM)
        self._fair.take_answer(lane, piece, piece.lines - left, work)
        if left < piece.lines:
            lane.served = self.answered
            # Requests that fill a turn by themselves would only go to and fro in a wide window.
            lane.most_sent = 1 if left else min(lane.most_sent + 1, NO_BOUND)
        if left:
            lane.returned.append(rest_of(piece, left))
            self.waiting += lane.returned[-1].weight
        if not lane.sent:
            self._settle(lane)
        return lane.connection, piece

    def _settle(self, lane: Lane) -> None:
        while lane.returned:
            lane.unsent.appendleft(lane.returned.pop())
        if lane.unsent:
            if not lane.awaits_call:
                self._stalled[lane] = True
            return
        lanes = self._lanes[lane.connection]
        del lanes[lane.key]
        if not lanes:
            del self._lanes[lane.connection]
