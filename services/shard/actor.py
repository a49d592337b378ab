"""A shard as an actor: it stamps what its three links bring, and answers once that is stored."""

from typing import Any, Final

from arca.engine.rulebook.revisions import REVISION
from arca.protocol.errors import ArcaError
from arca.protocol.times import NEVER
from arca.protocol.transport.actor import Poisoned
from arca.protocol.transport.addresses import CONTROLLER_LINK, MARKET_DATA_LINK, ROUTER_LINK
from arca.protocol.transport.keys import Peer
from arca.protocol.transport.link import SILENCE, Link
from arca.protocol.transport.links import CONTROLLER, MARKET_DATA, ROUTER, Links, Outgoing
from arca.protocol.transport.messages import (
    START_AGAIN,
    Commands,
    ShardRecord,
    pack,
    read_input,
    read_shard_record,
)
from arca.services.shard.books import Books
from arca.services.shard.breaker import breaker_halt
from arca.services.shard.intake import ticket_of
from arca.services.shard.items import (
    ALL,
    BYTES_OF_A_COMMAND,
    FROM_CONTROLLER,
    FROM_MARKET_DATA,
    FROM_ROUTER,
    FROM_TIMER,
    Items,
    Progress,
)
from arca.services.shard.loss import measure_loss
from arca.services.shard.recent import RecentReports
from arca.services.shard.trial import Place, Trials
from arca.services.shard.turns import Entry, Turns

FORMAT: Final = 2

_MOST_HELD_BYTES: Final = 1 << 27
_MOST_UNRECEIVED_BYTES: Final = 1 << 23  # by a peer that is at work


class Rewritten(ArcaError):
    """Replaying the journal gave other results than those that were acknowledged."""


def _is_behind(link: Link, now: int) -> bool:
    is_far = link.unreceived_bytes >= _MOST_UNRECEIVED_BYTES
    return is_far and link.is_up(now) and not link.peer_problem


class Shard:
    def __init__(
        self, links: Links, recent: RecentReports, release: str, snapshot_after: int
    ) -> None:
        self.links = links
        self.books = Books()
        self.recent = recent
        self.checks_digests = True
        self.must_sync = False  # the last record, even where the store does not sync
        self._router = links.add(ROUTER, ROUTER_LINK)
        self._feed = links.add(MARKET_DATA, MARKET_DATA_LINK)
        self._controller = links.add(CONTROLLER, CONTROLLER_LINK)
        self._sources = [self._router, self._feed, self._controller]
        self._feed.lags = self._controller.lags = True
        self._release = release
        self._snapshot_after = snapshot_after
        self._started_at = 0
        self._open = False
        self._items = Items(links.name, self.books, recent, self._sources)
        self.turns = Turns(self._sources, self._items)
        self._trials: Trials | None = None
        self._is_new = False  # so that no earlier life can have died of anything
        self._batches = 0

    def start(self, now: int, after_loss: bool) -> None:
        self._started_at = now
        self._items.revision = REVISION
        self._items.poisoners.clear()
        self._is_new = not self.books.has_day()
        self.links.begin(after_loss)

    def use_trials(self, trials: Trials) -> None:
        """Call it after recovery, which no limit on time may cut short."""
        self._trials = trials
        self.books.watch = trials.watch

    def receive(self, channel: int, route: bytes, data: bytes, peer: Peer | None, now: int) -> None:
        self._set_intake(now)
        link, items = self.links.receive(channel, route, data, now)
        if link is not None:
            self.turns.inboxes[self._sources.index(link)].add(items)

    def _set_intake(self, now: int) -> None:
        """Orders wait for what the controller sent meanwhile, unless the controller is down."""
        controller = self._controller
        if not self._open and self.books.has_day():
            unheard = not controller.is_up(now) and now - self._started_at > SILENCE
            self._open = controller.is_caught_up() or unheard
        router, feed, turns = self._router, self._feed, self.turns
        can_store = not self.links.problem
        roomy = router.held_bytes + feed.held_bytes < _MOST_HELD_BYTES
        is_open = can_store and self._open and roomy
        controller.accept(can_store and not turns.inboxes[FROM_CONTROLLER].is_full)
        router.accept(is_open)  # it bounds what it has on the way
        feed.accept(is_open and not turns.inboxes[FROM_MARKET_DATA].is_full)
        in_step = not _is_behind(router, now) and not _is_behind(feed, now)
        turns.may_take[FROM_ROUTER] = turns.may_take[FROM_MARKET_DATA] = is_open and in_step
        turns.may_take[FROM_CONTROLLER] = (
            in_step and controller.unreceived_bytes < _MOST_UNRECEIVED_BYTES
        )

    def work(self, now: int) -> bytes | None:
        if self.links.in_doubt:
            return self._end_doubt()
        ts = self.links.clock.read(now)
        self.must_sync = self.turns.has(FROM_CONTROLLER)  # the day cannot go on without these
        if self._trials is not None and self.turns.has_work():
            place = self.turns.find_fault(self._trials, ts, not self._is_new)
            if place is not None:
                self._items.poison.append(list(place))
                return self._poison_record(place)
        try:
            entries = self.turns.take(ts)
        except Exception as failure:
            if self.books.line < 0:
                raise
            raise Poisoned(self._poison_record(self._items.place(self.books.line))) from failure
        ts = min(ts, self.books.latest_stamp())
        if self.books.market.wake_at() <= ts and not self.turns.has(FROM_CONTROLLER):
            entries.append((FROM_TIMER, 0, 0, ts, b""))
            self._items.apply(FROM_TIMER, 0, 0, ts, None)
        return self._record(entries) if entries else None

    def _poison_record(self, place: Place) -> bytes:
        return pack(ShardRecord(FORMAT, [], 0, [], self._release, place, REVISION))

    def _end_doubt(self) -> bytes | None:
        """Nothing is done until every peer has said how far it had got with us."""
        # A router cannot tell which of its requests are still to be answered. Its next life can.
        router = self._router
        note = START_AGAIN if router.established and (router.missed or router.forgotten) else b""
        if note != router.note:
            router.note = note
            router.nudge()
        if note or not self.links.has_met_all():
            return None
        loss = measure_loss(self._feed, self._controller)
        if loss is None:
            return None
        self.links.end_doubt()
        ts = self.books.market.now
        self._items.apply(FROM_TIMER, 0, 0, ts, loss)
        self.must_sync = True
        return self._record([(FROM_TIMER, 0, 0, ts, pack(loss))])

    def _record(self, entries: list[Entry]) -> bytes:
        self._batches += 1
        digest = self.books.outcome.digest
        return pack(
            ShardRecord(FORMAT, entries, digest, self.links.bases(), self._release, None, REVISION)
        )

    def speak(self, now: int) -> list[Outgoing]:
        out: list[Outgoing] = []
        self._set_intake(now)
        if self._controller.speak_at() <= now:
            self._controller.note = self._health()
        self.links.speak(now, out)
        return out

    def _health(self) -> bytes:
        metrics = {
            "commands_total": self.books.commands,
            "events_total": self.books.outcome.events,
            "trades_total": self.books.outcome.trades,
            "batches_total": self._batches,
            "unacknowledged_bytes": self._router.held_bytes + self._feed.held_bytes,
        }
        health = self.links.health(self.books.has_day(), metrics)
        health.symbols = len(self.books.market.symbols())
        health.stopped = self.books.outcome.stopped
        health.breaker_level, health.breaker_ends = breaker_halt(self.books.market)
        return pack(health)

    def wake_at(self) -> int:
        if self.turns.has_work():
            return 0
        timer = self.books.market.wake_at()
        held = timer > self.books.latest_stamp() or self.links.in_doubt
        return min(self.links.speak_at(), NEVER if held else self.links.clock.when(timer))

    def held_channel(self, now: int) -> int:
        return -1

    def lost(self, route: bytes, gone: bool) -> None:
        """A shard has no clients."""

    def replay(self, data: bytes) -> None:
        record = read_shard_record(data)
        if record.format > FORMAT:
            raise ArcaError(f"The journal of {self.links.name} needs Arca {record.release}.")
        if record.poison is not None:
            self._items.poison.append(list(record.poison))
            return
        self._items.revision = record.revision
        for source, stream, number, ts, given in record.entries:
            item = read_input(given) if given else None
            ticket = ticket_of(item)
            was_handed_back = ticket is not None and ticket.left == ticket.lines
            self._items.apply(source, stream, number, ts, item, 0 if was_handed_back else ALL)
            if source != FROM_TIMER:
                link = self._sources[source]
                has_more = isinstance(item, Commands) and item.more
                link.peer_stream, link.received = stream, number if has_more else number + 1
        if self.checks_digests and self.books.outcome.digest != record.digest:
            earlier = " under earlier rules" if record.revision < REVISION else ""
            raise Rewritten(
                f"This release would change results that {self.links.name} has acknowledged"
                f"{earlier}: start Arca {record.release}, which wrote them, stop it cleanly, and "
                "then start this one, which will go on from its snapshot."
            )
        self.links.trim(record.acknowledged)
        self._resume()

    def _resume(self) -> None:
        self.links.exchange = self.books.exchange
        self.links.clock.reach(self.books.market.now)
        self.links.commit()

    def restore(self, state: Any) -> None:
        self.books.restore(state["books"])
        self.links.restore(state["links"])
        self._items.poison = state["poison"]
        self._items.progress.restore(state.get("progress", Progress().dump()))
        self._resume()

    def dump(self) -> Any:
        return {
            "books": self.books.dump(),
            "links": self.links.dump(),
            "poison": self._items.poison,
            "progress": self._items.progress.dump(),
        }

    def last_record(self, now: int) -> bytes | None:
        return None

    def wants_snapshot(self, snapshot_bytes: int) -> bool:
        """Replay is kept to about the work of loading a snapshot, or `snapshot_after` commands."""
        return self._items.effort >= max(self._snapshot_after, snapshot_bytes // BYTES_OF_A_COMMAND)

    def took_snapshot(self) -> None:
        self._items.effort = 0
