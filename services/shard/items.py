"""Applies one item, new or replayed, and puts its results on the shard's links."""

from typing import Any, Final

from arca.engine.rulebook.revisions import REVISION
from arca.marketdata.simulated.users import SIMULATED_USERS
from arca.protocol.transport.answers import error
from arca.protocol.transport.link import Link
from arca.protocol.transport.messages import (
    Applied,
    CancelOnDisconnect,
    Commands,
    Loss,
    Published,
    Question,
    Requests,
    Results,
    Settings,
    pack,
)
from arca.services.shard.books import POISON_TEXT, Books
from arca.services.shard.intake import ticket_of
from arca.services.shard.loss import restate
from arca.services.shard.questions import answer_question
from arca.services.shard.recent import RecentReports
from arca.services.shard.trial import Place

# An entry's source: the place of its link, or the shard itself (its timer, or a Loss).
FROM_ROUTER: Final = 0
FROM_MARKET_DATA: Final = 1
FROM_CONTROLLER: Final = 2
FROM_TIMER: Final = 3

ALL: Final = 1 << 60  # as much work as it takes
BYTES_OF_A_COMMAND: Final = 150

_MOST_ERROR_BYTES: Final = 1 << 16  # for one item of away data
_COST_OF_AN_ENTRY: Final = 3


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


class Items:
    def __init__(self, name: str, books: Books, recent: RecentReports, links: list[Link]) -> None:
        self.books = books
        self.recent = recent
        self.progress = Progress()
        self.revision = REVISION  # of the record that is being made or replayed
        self.effort = 0  # of a replay from the last snapshot
        self.poison: list[list[int]] = []  # the places of the lines that ended a life
        self.poisoners: set[str] = set()  # whose they were, and who may well send them again
        self._name = name
        self._router = links[FROM_ROUTER]
        self._feed = links[FROM_MARKET_DATA]
        self._controller = links[FROM_CONTROLLER]
        self._at = (0, 0, 0)  # the source, stream and number of the item in hand

    def place(self, line: int) -> Place:
        source, stream, number = self._at
        earlier = self.progress.away_lines if source == FROM_MARKET_DATA and line >= 0 else 0
        return source, stream, number, earlier + line

    def apply(
        self, source: int, stream: int, number: int, ts: int, item: object, most_work: int = ALL
    ) -> int:
        """Gives how many of the item's lines it took."""
        books = self.books
        commands_before, work_before = books.commands, books.work_done()
        books.use_revision(self.revision)
        self._at = (source, stream, number)
        poison = [line for *entry, line in self.poison if entry == [source, stream, number]]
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
            self.put(self._router, Results(stream, number, reports, direct, facts, left, work))
        elif reports:
            self.put(self._router, Results(0, -1, reports, b"", None))
        simulated = b"".join([lines for user, lines in reports if user in SIMULATED_USERS])
        self._put_public(answers, number, direct, simulated)
        books.reach(-1)
        if applied is not None:
            applied.feed_end, applied.wake_at = self._feed.end, books.market.wake_at()
            self.put(self._controller, applied)
        self.effort += books.commands - commands_before + _COST_OF_AN_ENTRY
        return taken

    def _take_away_data(
        self, item: Commands, ts: int, poison: list[int], most_work: int
    ) -> tuple[bytes, int, bool]:
        """The errors of the whole item if this ends it, the lines taken, and whether it does."""
        progress = self.progress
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
            self.progress.cut_lanes.clear()
            return b"", self.books.cancel_on_disconnect
        if is_poison:
            return b"", {"error": POISON_TEXT}
        self.books.reach(0)
        return answer_question(question, self.books, self.recent, self._name)

    def _note_lane(self, item: object, taken: int, has_poison: bool) -> int:
        """How many of its lines go back to the router."""
        ticket = ticket_of(item)
        if ticket is None:
            return 0
        if has_poison:
            self.poisoners.add(ticket.owner)
        left: int = ticket.lines - taken
        if left:
            self.progress.cut_lanes[ticket.lane] = True
        else:
            self.progress.cut_lanes.pop(ticket.lane, None)
        return left

    def _take_reports(self) -> list[tuple[str, bytes]]:
        reports: list[tuple[str, bytes]] = []
        for owner, lines in self.books.outcome.take_reports():
            self.recent.add(owner.user, owner.symbol, owner.seq, lines)
            reports.append((owner.user, lines))
        return reports

    def _put_public(self, answers: bool, number: int, direct: bytes, simulated: bytes) -> None:
        published = self.books.outcome.take_public()
        published.simulated = simulated
        if answers:
            published.answers, published.direct = number, direct
        if answers or published.runs or simulated:
            self.put(self._feed, published)

    def put(self, link: Link, item: object) -> None:
        data = pack(item)
        link.put(data)
        self.effort += len(data) // (10 * BYTES_OF_A_COMMAND)

    def _take_loss(self, loss: Loss) -> None:
        """Empty items take the numbers that the peers have had, so that new ones reach them."""
        for _ in range(loss.controller_ahead):
            self.put(self._controller, Applied(-1, 0, [], "", 0))
        for _ in range(loss.feed_ahead):
            self.put(self._feed, Published(-1, b"", [], []))
        self._feed.received += loss.feed_missed
        if loss.feed_missed:
            self.progress.away_lines, self.progress.away_errors = 0, b""
        answers = self._feed.received - 1 if loss.feed_missed else -1
        events, breaks = restate(self.books.market, loss.seqs)
        self.books.outcome.add(events)
        published = self.books.outcome.take_public()
        published.answers, published.breaks = answers, breaks
        self.put(self._feed, published)
