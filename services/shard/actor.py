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
from arca.services.shard.books import POISON_TEXT, Books
from arca.services.shard.breaker import breaker_halt
from arca.services.shard.intake import ticket_of
from arca.services.shard.loss import measure_loss, restate
from arca.services.shard.questions import answer_question
from arca.services.shard.recent import RecentReports, no_archive
from arca.services.shard.trial import Mark, Place, Trials
from arca.services.shard.turns import (
    ALL,
    FROM_CONTROLLER,
    FROM_MARKET_DATA,
    FROM_ROUTER,
    FROM_TIMER,
    Entry,
    Progress,
    Turns,
)

FORMAT: Final = 2

_MOST_HELD_BYTES: Final = 1 << 27
_MOST_UNRECEIVED_BYTES: Final = 1 << 23  # by a peer that is at work
_MOST_ERROR_BYTES: Final = 1 << 16  # for one item of away data
_BYTES_OF_A_COMMAND: Final = 150
_COST_OF_AN_ENTRY: Final = 3
_BATCHES_A_COUNT: Final = 256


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
        self._revision = REVISION  # of the record that is being made or replayed
        self._release = release
        self._snapshot_after = snapshot_after
        self._started_at = 0
        self._open = False
        self._progress = Progress()
        self.turns = Turns(self._sources, self.books, self._progress, self._apply)
        self._trials: Trials | None = None
        self._is_new = False  # so that no earlier life can have died of anything
        self._at = (0, 0, 0)  # the source, stream and number of the item in hand
        self._poison: list[list[int]] = []
        self._effort = 0
        self._batches = 0

    def start(self, now: int, after_loss: bool) -> None:
        self._started_at = now
        self._revision = REVISION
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
        turns.may_take[FROM_CONTROLLER] = controller.unreceived_bytes < _MOST_UNRECEIVED_BYTES

    def work(self, now: int) -> bytes | None:
        if self.links.in_doubt:
            return self._end_doubt()
        ts = self.links.clock.read(now)
        changes = self.turns.inboxes[FROM_CONTROLLER].items
        self.must_sync = bool(changes)  # the day cannot go on without these
        if self._trials is not None and (place := self._find_fault(self._trials, ts)):
            self._poison.append(list(place))
            return self._poison_record(place)
        try:
            entries = self.turns.take(ts)
        except Exception as failure:
            if self.books.line < 0:
                raise
            raise Poisoned(self._poison_record(self._place(self.books.line))) from failure
        ts = min(ts, self.books.latest_stamp())
        if self.books.market.wake_at() <= ts and not changes:
            entries.append((FROM_TIMER, 0, 0, ts, b""))
            self._apply(FROM_TIMER, 0, 0, ts, None)
        return self._record(entries) if entries else None

    def _find_fault(self, trials: Trials, ts: int) -> Place | None:
        """Tries this turn in a copy, if it may hold what ended our last life."""
        if not self.turns.has_work():
            return None
        if self._batches % _BATCHES_A_COUNT == 0:
            counts = self.books.market.context.open_order_counts
            trials.open_orders = sum([each.count for each in counts.values()])
        if not self.turns.has_suspect(not self._is_new):
            return None
        return trials.find_fault(lambda mark: self._rehearse(ts, mark))

    def _rehearse(self, ts: int, mark: Mark) -> None:
        def on_line(line: int) -> None:
            self.books.outcome.take_reports()  # so that a fault in wording has the right line
            self.books.outcome.take_public()
            mark(self._place(line))

        self.recent.read_archive = no_archive  # SQLite may not be used across a fork
        self.books.on_line = on_line
        self.turns.take(ts)

    def _place(self, line: int) -> Place:
        source, stream, number = self._at
        earlier = self._progress.away_lines if source == FROM_MARKET_DATA and line >= 0 else 0
        return source, stream, number, earlier + line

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
        self._apply(FROM_TIMER, 0, 0, ts, loss)
        self.must_sync = True
        return self._record([(FROM_TIMER, 0, 0, ts, pack(loss))])

    def _take_loss(self, loss: Loss) -> None:
        """Empty items take the numbers that the peers have had, so that new ones reach them."""
        for _ in range(loss.controller_ahead):
            self._put(self._controller, Applied(-1, 0, [], "", 0))
        for _ in range(loss.feed_ahead):
            self._put(self._feed, Published(-1, b"", [], []))
        self._feed.received += loss.feed_missed
        if loss.feed_missed:
            self._progress.away_lines, self._progress.away_errors = 0, b""
        answers = self._feed.received - 1 if loss.feed_missed else -1
        events, breaks = restate(self.books.market, loss.seqs)
        self.books.outcome.add(events)
        runs, for_luld = self.books.outcome.take_public()
        self._put(self._feed, Published(answers, b"", runs, for_luld, breaks=breaks))

    def _record(self, entries: list[Entry]) -> bytes:
        self._batches += 1
        digest = self.books.outcome.digest
        return pack(
            ShardRecord(FORMAT, entries, digest, self.links.bases(), self._release, None, REVISION)
        )

    def _apply(
        self, source: int, stream: int, number: int, ts: int, item: object, most_work: int = ALL
    ) -> int:
        """Gives how many of the item's lines it took."""
        books = self.books
        commands_before, work_before = books.commands, books.work_done()
        books.use_revision(self._revision)
        self._at = (source, stream, number)
        poison = [line for *entry, line in self._poison if entry == [source, stream, number]]
        direct, facts, taken = b"", None, 0
        answers = source == FROM_MARKET_DATA
        applied: Applied | None = None
        if isinstance(item, Requests):
            direct, taken = books.take_requests(item, ts, poison, most_work)
        elif isinstance(item, Commands) and answers:
            direct, taken, answers = self._take_away_data(item, ts, poison, most_work)
        elif isinstance(item, Commands):
            shown: list[bytes] = []
            faults, taken = books.take_commands(item, ts, poison, most_work, shown)
            applied = Applied(number, ts, shown, faults[0] if faults else "", 0)
        elif isinstance(item, Question):
            if most_work:
                direct, facts = self._answer(item, bool(poison))
                taken = 1
        elif isinstance(item, CancelOnDisconnect):
            books.take_cancel_on_disconnect(item, ts, poison)
        elif isinstance(item, Settings):
            books.configure(item)
        elif isinstance(item, Loss):
            self._take_loss(item)
        else:
            books.pass_time(ts)
        reports = self._take_reports()
        if source == FROM_ROUTER:
            left, work = self._note_lane(item, taken, bool(poison)), books.work_done() - work_before
            self._put(self._router, Results(stream, number, reports, direct, facts, left, work))
        elif reports:
            self._put(self._router, Results(0, -1, reports, b"", None))
        self._put_public(answers, number, direct)
        books.reach(-1)
        if applied is not None:
            applied.feed_end, applied.wake_at = self._feed.end, books.market.wake_at()
            self._put(self._controller, applied)
        self._effort += books.commands - commands_before + _COST_OF_AN_ENTRY
        return taken

    def _take_away_data(
        self, item: Commands, ts: int, poison: list[int], most_work: int
    ) -> tuple[bytes, int, bool]:
        """The errors of the whole item if this ends it, the lines taken, and whether it does."""
        progress = self._progress
        poison = [line - progress.away_lines for line in poison]
        faults, taken = self.books.take_commands(item, ts, poison, most_work, None)
        for fault in faults:
            if len(progress.away_errors) < _MOST_ERROR_BYTES:
                progress.away_errors += error(fault)
        progress.away_lines += taken
        if item.more or taken < len(item.lines):
            return b"", taken, False
        errors, progress.away_errors, progress.away_lines = progress.away_errors, b"", 0
        return errors, taken, True

    def _answer(self, question: Question, is_poison: bool) -> tuple[bytes, dict[str, Any]]:
        if question.about == "guards":  # a new router's first word
            self._progress.cut_lanes.clear()
            return b"", self.books.cancel_on_disconnect
        if is_poison:
            return b"", {"error": POISON_TEXT}
        self.books.reach(0)
        return answer_question(question, self.books, self.recent, self.links.name)

    def _note_lane(self, item: object, taken: int, has_poison: bool) -> int:
        """How many of its lines go back to the router."""
        ticket = ticket_of(item)
        if ticket is None:
            return 0
        if has_poison and self._trials is not None:
            self.turns.suspects.owners.add(ticket.owner)  # who may well send it again
        left: int = ticket.lines - taken
        if left:
            self._progress.cut_lanes[ticket.lane] = True
        else:
            self._progress.cut_lanes.pop(ticket.lane, None)
        return left

    def _take_reports(self) -> list[tuple[str, bytes]]:
        reports: list[tuple[str, bytes]] = []
        for owner, lines in self.books.outcome.take_reports():
            self.recent.add(owner.user, owner.symbol, owner.seq, lines)
            reports.append((owner.user, lines))
        return reports

    def _put_public(self, answers: bool, number: int, direct: bytes) -> None:
        runs, for_luld = self.books.outcome.take_public()
        if answers:
            self._put(self._feed, Published(number, direct, runs, for_luld))
        elif runs:
            self._put(self._feed, Published(-1, b"", runs, for_luld))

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
        if self.turns.has_work():
            return 0
        timer = self.books.market.wake_at()
        held = timer > self.books.latest_stamp() or self.links.in_doubt
        held = held or bool(self.turns.inboxes[FROM_CONTROLLER].items)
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
        for source, stream, number, ts, given in record.entries:
            item = read_input(given) if given else None
            ticket = ticket_of(item)
            was_handed_back = ticket is not None and ticket.left == ticket.lines
            self._apply(source, stream, number, ts, item, 0 if was_handed_back else ALL)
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
        self._poison = state["poison"]
        self._progress.restore(state.get("progress", Progress().dump()))
        self._resume()

    def dump(self) -> Any:
        return {
            "books": self.books.dump(),
            "links": self.links.dump(),
            "poison": self._poison,
            "progress": self._progress.dump(),
        }

    def last_record(self, now: int) -> bytes | None:
        return None

    def wants_snapshot(self, snapshot_bytes: int) -> bool:
        """Replay is kept to about the work of loading a snapshot, or `snapshot_after` commands."""
        return self._effort >= max(self._snapshot_after, snapshot_bytes // _BYTES_OF_A_COMMAND)

    def took_snapshot(self) -> None:
        self._effort = 0
