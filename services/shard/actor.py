"""A shard as an actor: it stamps what its three links bring, and answers once that is stored."""

from typing import Any, Final

from arca.engine.rulebook.revisions import REVISION
from arca.protocol.errors import ArcaError
from arca.protocol.times import NEVER
from arca.protocol.transport.actor import Poisoned
from arca.protocol.transport.addresses import CONTROLLER_LINK, MARKET_DATA_LINK, ROUTER_LINK
from arca.protocol.transport.answers import error
from arca.protocol.transport.keys import Peer
from arca.protocol.transport.link import SILENCE, Link
from arca.protocol.transport.links import CONTROLLER, MARKET_DATA, ROUTER, Links, Outgoing
from arca.protocol.transport.messages import (
    START_AGAIN,
    Applied,
    CancelOnDisconnect,
    Commands,
    Loss,
    Published,
    Question,
    Requests,
    Results,
    Settings,
    ShardRecord,
    pack,
    read_input,
    read_shard_record,
)
from arca.services.shard.books import Books
from arca.services.shard.breaker import breaker_halt
from arca.services.shard.loss import measure_loss, restate
from arca.services.shard.recent import RecentReports
from arca.services.storage.errors import StorageError

FORMAT: Final = 2

# An entry's source: the place of its link, or the shard itself (its timer, or a Loss).
FROM_ROUTER: Final = 0
FROM_MARKET_DATA: Final = 1
FROM_CONTROLLER: Final = 2
FROM_TIMER: Final = 3

_MOST_HELD_BYTES: Final = 1 << 28
_BYTES_OF_A_COMMAND: Final = 150
_COST_OF_AN_ENTRY: Final = 3

Entry = tuple[int, int, int, int, bytes]


class Rewritten(ArcaError):
    """Replaying the journal gave other results than those that were acknowledged."""


class Shard:
    def __init__(
        self, links: Links, recent: RecentReports, release: str, snapshot_after: int
    ) -> None:
        self.links = links
        self.books = Books()
        self.recent = recent
        self.checks_digests = True
        self.syncs = True
        self.must_sync = False  # the last record, whatever `syncs` says
        self._router = links.add(ROUTER, ROUTER_LINK)
        self._feed = links.add(MARKET_DATA, MARKET_DATA_LINK)
        self._controller = links.add(CONTROLLER, CONTROLLER_LINK)
        self._sources = [self._router, self._feed, self._controller]
        self._feed.lags = self._controller.lags = True
        self._torn = False
        self._records = 0
        self._revision = REVISION  # of the record that is being made or replayed
        self._release = release
        self._snapshot_after = snapshot_after
        self._started_at = 0
        self._open = False
        self._inbox: list[list[tuple[int, int, bytes]]] = [[], [], []]
        self._poison: list[list[int]] = []
        self._effort = 0
        self._batches = 0

    def start(self, now: int, torn: bool) -> None:
        self._started_at = now
        self._revision = REVISION
        self._torn = torn
        self.links.begin(torn or not self.syncs)

    def receive(self, channel: int, route: bytes, data: bytes, peer: Peer | None, now: int) -> None:
        self._set_intake(now)
        link, items = self.links.receive(channel, route, data, now)
        if link is not None and items:
            inbox = self._inbox[self._sources.index(link)]
            number = link.received - len(items)
            for item in items:
                inbox.append((link.peer_stream, number, item))
                number += 1

    def _set_intake(self, now: int) -> None:
        """Orders wait for what the controller sent meanwhile, unless the controller is down."""
        controller = self._controller
        if not self._open and self.books.has_day():
            unheard = not controller.is_up(now) and now - self._started_at > SILENCE
            self._open = controller.is_caught_up() or unheard
        can_store = not self.links.problem
        roomy = self._router.held_bytes + self._feed.held_bytes < _MOST_HELD_BYTES
        controller.accept(can_store)
        self._router.accept(can_store and self._open and roomy)
        self._feed.accept(can_store and self._open and roomy)

    def work(self, now: int) -> bytes | None:
        if self.links.in_doubt:
            return self._end_doubt()
        self.must_sync = bool(self._inbox[FROM_CONTROLLER])  # the day cannot go on without these
        entries: list[Entry] = []
        ts = self.links.clock.read(now)
        for source in (FROM_CONTROLLER, FROM_MARKET_DATA, FROM_ROUTER):
            inbox = self._inbox[source]
            for stream, number, item in inbox:
                entries.append(self._stamp_and_apply(source, stream, number, item, ts))
            inbox.clear()
        ts = min(ts, self.books.latest_stamp())
        if self.books.market.wake_at() <= ts:
            entries.append((FROM_TIMER, 0, 0, ts, b""))
            self._apply(FROM_TIMER, 0, 0, ts, None)
        return self._record(entries) if entries else None

    def _end_doubt(self) -> bytes | None:
        """Nothing is done until every peer has said how far it had got with us."""
        # A router cannot tell which of its requests are still to be answered. Its next life can.
        router = self._router
        note = START_AGAIN if router.established and (router.missed or router.forgotten) else b""
        if note != router.note:
            router.note = note
            router.nudge()
        self._torn = self._torn or bool(note)
        if note or not self.links.has_met_all():
            return None
        loss = measure_loss(self._feed, self._controller, self._records, self.syncs)
        if loss is None:
            return None
        self.links.end_doubt(self._torn)
        if not self.links.loss:
            return None
        ts = self.books.market.now
        self._apply(FROM_TIMER, 0, 0, ts, loss)
        self.must_sync = True
        return self._record([(FROM_TIMER, 0, 0, ts, pack(loss))])

    def _take_loss(self, loss: Loss) -> None:
        """Empty items take the numbers that the peers have had, so that new ones reach them."""
        for _ in range(loss.controller_ahead):
            self._put(self._controller, Applied(-1, 0, [], "", 0))
        for _ in range(loss.feed_ahead):
            self._put(self._feed, Published(-1, b"", [], [], self._records))
        self._feed.received += loss.feed_missed
        answers = self._feed.received - 1 if loss.feed_missed else -1
        events, breaks = restate(self.books.market, loss.seqs)
        self.books.outcome.add(events)
        runs, for_luld = self.books.outcome.take_public()
        self._put(self._feed, Published(answers, b"", runs, for_luld, self._records, breaks))

    def _record(self, entries: list[Entry]) -> bytes:
        self._batches += 1
        self._records += 1
        digest = self.books.outcome.digest
        return pack(
            ShardRecord(FORMAT, entries, digest, self.links.bases(), self._release, None, REVISION)
        )

    def _stamp_and_apply(
        self, source: int, stream: int, number: int, data: bytes, ts: int
    ) -> Entry:
        item = read_input(data)
        if source != FROM_CONTROLLER:
            wanted = max(ts, item.ts) if isinstance(item, Commands) else ts
            ts = min(wanted, self.books.latest_stamp())
        else:
            ts = item.ts if isinstance(item, Commands) else 0
        ts = max(ts, self.books.market.now)
        try:
            self._apply(source, stream, number, ts, item)
        except Exception as failure:
            if self.books.line < 0:
                raise
            poison = (source, stream, number, self.books.line)
            record = ShardRecord(FORMAT, [], 0, [], self._release, poison, REVISION)
            raise Poisoned(pack(record)) from failure
        return source, stream, number, ts, data

    def _apply(self, source: int, stream: int, number: int, ts: int, item: object) -> None:
        books = self.books
        commands_before = books.commands
        books.use_revision(self._revision)
        poison = [line for *entry, line in self._poison if entry == [source, stream, number]]
        direct, facts = b"", None
        applied: Applied | None = None
        if isinstance(item, Requests):
            direct = books.take_requests(item, ts, poison)
        elif isinstance(item, Commands):
            events, faults = books.take_commands(item, ts, poison)
            direct = b"".join([error(fault) for fault in faults])
            if source == FROM_CONTROLLER:
                shown = [event.to_json() for event in events]
                applied = Applied(number, ts, shown, faults[0] if faults else "", 0)
        elif isinstance(item, Question):
            direct, facts = self._answer(item)
        elif isinstance(item, CancelOnDisconnect):
            books.take_cancel_on_disconnect(item, ts)
        elif isinstance(item, Settings):
            books.configure(item)
        elif isinstance(item, Loss):
            self._take_loss(item)
        else:
            books.pass_time(ts)
        self._put_reports(source == FROM_ROUTER, stream, number, direct, facts)
        self._put_public(source == FROM_MARKET_DATA, number, direct)
        if applied is not None:
            applied.feed_end, applied.wake_at = self._feed.end, books.market.wake_at()
            self._put(self._controller, applied)
        self._effort += books.commands - commands_before + _COST_OF_AN_ENTRY

    def _answer(self, question: Question) -> tuple[bytes, dict[str, Any]]:
        if question.about == "guards":
            return b"", self.books.cancel_on_disconnect
        seqs = self.books.outcome.seqs(question.user)
        if question.about == "open_orders":
            return b"", {"seqs": seqs, "orders": self.books.market.open_orders(question.user)}
        if question.about != "resend":
            return b"", {"seqs": seqs}
        if question.symbol:
            seqs = {symbol: seq for symbol, seq in seqs.items() if symbol == question.symbol}
        try:
            lines, more, dropped = self.recent.resend(question.user, seqs, question.after)
        except (
            StorageError
        ):  # the log has the cause, which names files that a client should not see
            return b"", {"error": f"{self.links.name} cannot read its stored reports: see its log."}
        return lines, {"seqs": seqs, "more": more, "dropped": dropped}

    def _put_reports(
        self, answers: bool, stream: int, number: int, direct: bytes, facts: dict[str, Any] | None
    ) -> None:
        reports: list[tuple[str, bytes]] = []
        for owner, lines in self.books.outcome.take_reports():
            self.recent.add(owner.user, owner.symbol, owner.seq, lines)
            reports.append((owner.user, lines))
        if answers:
            self._put(self._router, Results(stream, number, reports, direct, facts))
        elif reports:
            self._put(self._router, Results(0, -1, reports, b"", None))

    def _put_public(self, answers: bool, number: int, direct: bytes) -> None:
        runs, for_luld = self.books.outcome.take_public()
        if answers:
            self._put(self._feed, Published(number, direct, runs, for_luld, self._records))
        elif runs:
            self._put(self._feed, Published(-1, b"", runs, for_luld, self._records))

    def _put(self, link: Link, item: object) -> None:
        data = pack(item)
        link.put(data)
        self._effort += len(data) // (10 * _BYTES_OF_A_COMMAND)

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
            self._poison.append(list(record.poison))
            return
        self._revision = record.revision
        for source, stream, number, ts, item in record.entries:
            self._apply(source, stream, number, ts, read_input(item) if item else None)
            if source != FROM_TIMER:
                link = self._sources[source]
                link.peer_stream, link.received = stream, number + 1
        if self.checks_digests and self.books.outcome.digest != record.digest:
            earlier = " under earlier rules" if record.revision < REVISION else ""
            raise Rewritten(
                f"This release would change results that {self.links.name} has acknowledged"
                f"{earlier}: start Arca {record.release}, which wrote them, stop it cleanly, and "
                "then start this one, which will go on from its snapshot."
            )
        self._records += 1
        self.links.trim(record.acknowledged)
        self._resume()

    def _resume(self) -> None:
        self.links.exchange = self.books.exchange
        self.links.clock.reach(self.books.market.now)
        self.links.commit()

    def restore(self, state: Any) -> None:
        self.books.restore(state["books"])
        self.links.restore(state["links"])
        self._poison = state["poison"]
        self._records = state.get("records", 0)
        self._resume()

    def dump(self) -> Any:
        return {
            "books": self.books.dump(),
            "links": self.links.dump(),
            "poison": self._poison,
            "records": self._records,
        }

    def last_record(self, now: int) -> bytes | None:
        return None

    def wants_snapshot(self, snapshot_bytes: int) -> bool:
        """Replay is kept to about the work of loading a snapshot, or `snapshot_after` commands."""
        return self._effort >= max(self._snapshot_after, snapshot_bytes // _BYTES_OF_A_COMMAND)

    def took_snapshot(self) -> None:
        self._effort = 0
