"""One turn of a shard: a bounded amount of work for each link, and the entries that record it."""

from collections.abc import Callable
from typing import Any, Final

from arca.protocol.transport.link import Link
from arca.protocol.transport.messages import Commands, Item, Question, Requests, Ticket, pack
from arca.services.shard.books import Books
from arca.services.shard.intake import SHARE, Inbox, Suspects, Waiting

# An entry's source: the place of its link, or the shard itself (its timer, or a Loss).
FROM_ROUTER: Final = 0
FROM_MARKET_DATA: Final = 1
FROM_CONTROLLER: Final = 2
FROM_TIMER: Final = 3

ALL: Final = 1 << 60  # as much work as it takes

_WORK_A_TURN: Final = (3 * SHARE, 2 * SHARE, 2 * SHARE)  # by source
_WORK_OF_AN_ITEM: Final = 3

Entry = tuple[int, int, int, int, bytes]
# Takes a source, stream, number, stamp, item and the most work, and gives the lines applied.
Apply = Callable[[int, int, int, int, Item, int], int]


class Progress:
    """What the journal says of the items that were not applied whole."""

    def __init__(self) -> None:
        self.cut_lanes: dict[int, bool] = {}  # what follows in these must be handed back too
        self.away_lines = 0  # applied, of market data's next item
        self.away_errors = b""

    def dump(self) -> list[Any]:
        return [list(self.cut_lanes), self.away_lines, self.away_errors]

    def restore(self, state: list[Any]) -> None:
        lanes, self.away_lines, self.away_errors = state
        self.cut_lanes = dict.fromkeys(lanes, True)


class Turns:
    def __init__(self, links: list[Link], books: Books, progress: Progress, apply: Apply) -> None:
        self.inboxes = [Inbox(link) for link in links]
        self.may_take = [False] * len(links)
        self.share = SHARE
        self.suspects = Suspects()
        self._books = books
        self._progress = progress
        self._apply = apply

    def has_work(self) -> bool:
        return self._has(FROM_ROUTER) or self._has(FROM_MARKET_DATA) or self._has(FROM_CONTROLLER)

    def _has(self, source: int) -> bool:
        return self.may_take[source] and bool(self.inboxes[source].items)

    def has_suspect(self, had_a_life: bool) -> bool:
        for inbox in self.inboxes:
            if had_a_life and inbox.has_earlier_item():
                return True
        return self.suspects.are_in(self.inboxes[FROM_ROUTER])

    def take(self, clock: int) -> list[Entry]:
        entries: list[Entry] = []
        for source in (FROM_CONTROLLER, FROM_MARKET_DATA, FROM_ROUTER):
            room = _WORK_A_TURN[source]
            while room > 0 and self._has(source):
                room -= self._take_first(source, clock, entries)
        return entries

    def _take_first(self, source: int, clock: int, entries: list[Entry]) -> int:
        inbox, books = self.inboxes[source], self._books
        waiting, before = inbox.items[0], books.work_done()
        item, data, ticket = waiting.item, waiting.data, waiting.ticket
        ts = self._stamp(source, item, clock)
        is_done = True
        if ticket is not None:
            data = self._take_from_lane(inbox, waiting, ticket, ts)
        elif source == FROM_MARKET_DATA and isinstance(item, Commands):
            earlier = self._progress.away_lines
            part = Commands(item.ts, item.lines[earlier:])
            taken = self._apply(source, inbox.stream, waiting.number, ts, part, self.share)
            is_done = taken == len(part.lines)
            if earlier or not is_done:
                data = pack(Commands(item.ts, part.lines[:taken], 0, not is_done))
        else:
            self._apply(source, inbox.stream, waiting.number, ts, item, ALL)
        entries.append((source, inbox.stream, waiting.number, ts, data))
        work = books.work_done() - before + _WORK_OF_AN_ITEM
        if is_done:
            inbox.pop(work, self.share)
        return work

    def _stamp(self, source: int, item: Item, clock: int) -> int:
        ts: int = item.ts if isinstance(item, Commands) else 0
        if source != FROM_CONTROLLER:
            ts = min(max(ts, clock), self._books.latest_stamp())
        return max(ts, self._books.market.now)

    def _take_from_lane(self, inbox: Inbox, waiting: Waiting, ticket: Ticket, ts: int) -> bytes:
        """Applies as much as its owner's turn allows, and gives the item for the journal."""
        item = waiting.item
        is_behind = ticket.follows and ticket.lane in self._progress.cut_lanes
        share = self.share if not is_behind and inbox.is_turn_of(ticket.owner) else 0
        taken = self._apply(FROM_ROUTER, inbox.stream, waiting.number, ts, item, share)
        left: int = ticket.lines - taken
        self.suspects.follow(ticket, inbox.has_earlier_item(), taken, left)
        if not left:
            return waiting.data
        ticket.left = left
        if isinstance(item, Requests):
            item.lines = item.lines.rsplit(b"\n", left)[0] if taken else b""
        elif isinstance(item, Question):
            item.after = {}
        return pack(item)
