"""One turn of a shard: a bounded amount of work for each link, and the entries that record it."""

from typing import Final

from arca.protocol.transport.link import Link
from arca.protocol.transport.messages import SHARE, Commands, Item, Question, Requests, Ticket, pack
from arca.services.shard.intake import Inbox, Suspects, Waiting
from arca.services.shard.items import ALL, FROM_CONTROLLER, FROM_MARKET_DATA, FROM_ROUTER, Items
from arca.services.shard.recent import no_archive
from arca.services.shard.trial import Mark, Place, Trials

_SHARES_A_TURN: Final = (3, 2, 2)  # by source
_WORK_OF_AN_ITEM: Final = 3
_TURNS_A_COUNT: Final = 256

Entry = tuple[int, int, int, int, bytes]


class Turns:
    def __init__(self, links: list[Link], items: Items) -> None:
        self.inboxes = [Inbox(link) for link in links]
        self.may_take = [False] * len(links)
        self.share = SHARE
        self._suspects = Suspects(items.poisoners)
        self._items = items
        self._books = items.books
        self._progress = items.progress
        self._turns = 0

    def has_work(self) -> bool:
        return self.has(FROM_ROUTER) or self.has(FROM_MARKET_DATA) or self.has(FROM_CONTROLLER)

    def has(self, source: int) -> bool:
        return self.may_take[source] and bool(self.inboxes[source].items)

    def find_fault(self, trials: Trials, clock: int, had_a_life: bool) -> Place | None:
        """Tries this turn in a copy, if it may hold what ended our last life."""
        if self._turns % _TURNS_A_COUNT == 0:
            counts = self._books.market.context.open_order_counts
            trials.open_orders = sum([each.count for each in counts.values()])
        self._turns += 1
        is_suspect = self._suspects.are_in(self.inboxes[FROM_ROUTER])
        for inbox in self.inboxes:
            is_suspect = is_suspect or (had_a_life and inbox.has_earlier_item())
        return trials.find_fault(lambda mark: self._rehearse(clock, mark)) if is_suspect else None

    def _rehearse(self, clock: int, mark: Mark) -> None:
        books = self._books

        def on_line(line: int) -> None:
            books.outcome.take_reports()  # so that a fault in their wording has the right line
            books.outcome.take_public()
            books.stop_watching()  # and each line has the whole time
            mark(self._items.place(line))

        self._items.recent.read_archive = no_archive  # SQLite may not be used across a fork
        books.on_line = on_line
        self.take(clock)

    def take(self, clock: int) -> list[Entry]:
        entries: list[Entry] = []
        for source in (FROM_CONTROLLER, FROM_MARKET_DATA, FROM_ROUTER):
            room = _SHARES_A_TURN[source] * self.share
            while room > 0 and self.has(source):
                room -= self._take_first(source, clock, entries)
        self._books.stop_watching()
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
            taken = self._items.apply(source, inbox.stream, waiting.number, ts, part, self.share)
            is_done = taken == len(part.lines)
            if earlier or not is_done:
                data = pack(Commands(item.ts, part.lines[:taken], 0, not is_done))
        else:
            self._items.apply(source, inbox.stream, waiting.number, ts, item, ALL)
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
        taken = self._items.apply(FROM_ROUTER, inbox.stream, waiting.number, ts, item, share)
        left: int = ticket.lines - taken
        self._suspects.follow(ticket, inbox.has_earlier_item(), taken, left)
        if not left:
            return waiting.data
        ticket.left = left
        if isinstance(item, Requests):
            item.lines = item.lines.rsplit(b"\n", left)[0] if taken else b""
        elif isinstance(item, Question):
            item.after = {}
        return pack(item)
