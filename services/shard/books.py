"""All of a shard's state that its journal decides: the engine, refs, and users' settings."""

from collections.abc import Callable
from typing import Any, Final

import msgspec
import orjson

from arca.engine.market import Market
from arca.engine.rulebook.revisions import REVISION
from arca.engine.snapshot.books import dump_market, load_market
from arca.marketdata.away_player import WITHDRAW
from arca.marketdata.simulated.sweeps import Sweeps
from arca.marketdata.simulated.users import SIMULATED_USERS
from arca.protocol.commands import (
    EVERY_SYMBOL,
    AwayQuote,
    AwayTrade,
    CancelAll,
    Clock,
    Command,
    Index,
    Request,
    Revise,
    RouteReport,
    Transition,
)
from arca.protocol.errors import CommandError
from arca.protocol.events import Book, Event
from arca.protocol.parsing import decode_line, parse_command
from arca.protocol.rules import Rules
from arca.protocol.times import NEVER
from arca.protocol.transport.answers import Fields, answer, error, take_ref, whole_number
from arca.protocol.transport.messages import (
    CancelOnDisconnect,
    Commands,
    Requests,
    Settings,
    UserLimits,
)
from arca.services.shard.limits import Allowance
from arca.services.shard.outcome import Outcome

POISON_TEXT: Final = "This command made the exchange fail, so it was not applied."

_MOST_EVENTS_SHOWN: Final = 1000
_WORK_OF_AN_ERROR: Final = 50  # the search for what a misspelt field meant takes that long
_BYTES_IN_A_UNIT_OF_WORK: Final = 256
# In a journal of the first revision, a request with one of these was an error, and must stay so.
_SINCE_REVISION_2: Final = {
    "order": ("firm", "sub_id", "report_refills"),
    "reduce": ("side",),
    "replace": ("side", "kind", "tif", "terms"),
}


def _unwatched(on: bool) -> None:
    """Replay has no limit on time."""


def _has_a_later_field(command: Command, fields: Fields) -> bool:
    return any(name in fields for name in _SINCE_REVISION_2.get(command.type, ()))


class Books:
    """Applies the items of a journal to a market.

    `line` is the place in its item of the line being applied, or -1 for what cannot be passed over.
    `watch` turns a limit on time on and off, `on_line` hears each place, and `tap` each command.
    """

    def __init__(self) -> None:
        self.market = Market(Rules())
        self.outcome = Outcome()
        self.cancel_on_disconnect: dict[str, Any] = {}
        self.commands = 0
        self.rows = 0  # the work that made no event: lines read, and rows of answers
        self.line = -1
        self.watch: Callable[[bool], None] = _unwatched
        self.on_line: Callable[[int], None] | None = None
        self.tap: Callable[[tuple[int, Command]], None] | None = None
        self._sweeps = Sweeps()
        self._is_watched = False
        self._next_mark = 0
        self._settings = Settings("", UserLimits(1 << 60), {})
        self._allowance = Allowance(self._settings.limits)
        self._allowances: dict[str, Allowance] = {}

    @property
    def exchange(self) -> str:
        return self._settings.exchange

    def has_day(self) -> bool:
        return self._next_mark > 0

    def latest_stamp(self) -> int:
        """The latest time that an input may get: just before a transition yet to arrive."""
        mark = self.market.next_mark_at()
        return (self._next_mark if mark >= NEVER else mark) - 1

    def configure(self, settings: Settings) -> None:
        self._settings = settings
        self._allowance = Allowance(settings.limits)
        self._allowances = {user: Allowance(own, True) for user, own in settings.users.items()}

    def apply(self, command: Command, ts: int) -> list[Event]:
        events = self.market.apply(command, ts)
        self.outcome.add(events)
        self.commands += 1
        if self.tap is not None:
            self.tap((ts, command))
        return events

    def use_revision(self, revision: int) -> None:
        if self.market.context.earlier_rules != (revision < REVISION):
            self.apply(Revise(revision), self.market.now)

    def work_done(self) -> int:
        return self.outcome.events + self.rows

    def reach(self, line: int) -> None:
        if self.on_line is not None:
            self.on_line(line)
        if line >= 0 and not self._is_watched:
            self._is_watched = True
            self.watch(True)
        self.line = line

    def stop_watching(self) -> None:
        if self._is_watched:
            self._is_watched = False
            self.watch(False)

    def pass_time(self, ts: int) -> None:
        if self.market.wake_at() <= ts:
            line = self.line
            self.reach(-1)
            self.stop_watching()
            self.apply(Clock(), ts)
            self.reach(line)

    def take_requests(
        self, item: Requests, ts: int, poison: list[int], most_work: int
    ) -> tuple[bytes, int]:
        """Applies a client's lines until they have taken `most_work`.

        Gives the answers that are for that connection alone, and how many lines it took.
        """
        direct: list[bytes] = []
        user: str = item.user
        pinned: bool = item.pinned
        lines: bytes = item.lines
        until = self.work_done() + most_work
        taken = 0
        for line in lines.split(b"\n") if lines else []:
            if self.work_done() >= until:
                break
            self.reach(taken)
            taken += 1
            self.rows += 1 + len(line) // _BYTES_IN_A_UNIT_OF_WORK
            ref: str | None = None
            try:
                if poison and poison.count(self.line) > 1:  # it was enough to look for its ref
                    raise CommandError(POISON_TEXT)
                fields = decode_line(line)
                if "ref" in fields:
                    ref = take_ref(fields)
                if poison and self.line in poison:
                    raise CommandError(POISON_TEXT)
                if fields.get("user") is None:
                    fields["user"] = user
                request = parse_command(fields)
                if self.market.context.earlier_rules and _has_a_later_field(request, fields):
                    raise CommandError("The release that wrote this journal had no such field.")
                # The router has checked both, but it reads JSON with another library.
                if not isinstance(request, Request) or isinstance(request, RouteReport):
                    raise CommandError("The order socket does not take this command.")
                if pinned and request.user != user:
                    raise CommandError(f"This key is {user}'s, and cannot speak for another user.")
                self._take_request(request, ref, pinned, ts, direct)
            except CommandError as fault:
                self.rows += _WORK_OF_AN_ERROR
                direct.append(error(str(fault), ref))
        self.reach(-1)
        return b"".join(direct), taken

    def _take_request(
        self, request: Request, ref: str | None, pinned: bool, ts: int, out: list[bytes]
    ) -> None:
        self.pass_time(ts)  # what a timer causes is not this request's doing
        if not self.market.lists(request.symbol):
            out.append(answer(self.market.apply(request, ts)[-1].to_dict(), ref))
            return
        if ref is None:
            self._apply_within_limits(request, pinned, ts)
            return
        stream = self.outcome.stream(request.user, request.symbol)
        repeat = ref in stream.refs or ref in stream.old_refs
        if repeat:
            first, last = stream.refs[ref] if ref in stream.refs else stream.old_refs[ref]
        else:
            before = stream.seq
            self._apply_within_limits(request, pinned, ts)
            first, last = (before + 1, stream.seq) if stream.seq > before else (0, 0)
            stream.refs[ref] = (first, last)
        done = {
            "type": "done",
            "ref": ref,
            "user": request.user,
            "symbol": request.symbol,
            "first_seq": first,
            "last_seq": last,
            "repeat": repeat,
        }
        out.append(orjson.dumps(done))
        out.append(b"\n")

    def _apply_within_limits(self, request: Request, pinned: bool, ts: int) -> None:
        allowance = self._allowance
        if self._allowances:
            allowance = self._allowances.get(request.user, allowance)
        reason, text = allowance.breach(request, self.market, pinned)
        if reason:
            self.outcome.add(self.market.refuse(request, ts, reason, text))
        else:
            self.apply(request, ts)

    def take_commands(
        self, item: Commands, ts: int, poison: list[int], most_work: int, shown: list[bytes] | None
    ) -> tuple[list[str], int]:
        """Gives what was wrong with any, and how many it took. `shown` gets their first events."""
        faults: list[str] = []
        until = self.work_done() + most_work
        taken = 0
        for line in item.lines:
            if self.work_done() >= until:
                break
            self.reach(taken)
            taken += 1
            self.rows += 1
            try:
                if self.line in poison:
                    raise CommandError(POISON_TEXT)
                fields = decode_line(line)
                if "at" in fields:
                    self._take_played(fields, ts)
                    continue
                command = parse_command(fields)
                if isinstance(command, Index):
                    command.given_at = item.ts
                events = self._take_command(command, ts)
            except CommandError as fault:
                faults.append(str(fault))
                continue
            if shown is not None:
                shown += [event.to_json() for event in events[: _MOST_EVENTS_SHOWN - len(shown)]]
        self.reach(-1)
        self._next_mark = item.next_mark or self._next_mark
        return faults, taken

    def _take_played(self, fields: Fields, earliest: int) -> None:
        """A line of the away process, at its own time. Its orders have their users' limits."""
        market = self.market
        at = whole_number(fields.pop("at"), "at", 0, NEVER)
        ts = max(earliest, market.now, min(at, self.latest_stamp()))
        self.pass_time(ts)
        if fields["type"] == WITHDRAW:
            for user in sorted(SIMULATED_USERS):
                if market.open_count(user):
                    self.apply(CancelAll(EVERY_SYMBOL, user, "disconnect"), ts)
            return
        command = parse_command(fields)
        if isinstance(command, Request):
            self._apply_within_limits(command, True, ts)
        elif isinstance(command, (AwayQuote, AwayTrade)) and market.lists(command.symbol):
            self._sweeps.apply(market.books[command.symbol], command, lambda c: self.apply(c, ts))
            # Late lines share a stamp, under which a later quote would seem to be traded through.
            if at < ts < self.latest_stamp() and isinstance(command, AwayTrade):
                self.apply(Clock(), ts + 1)
        else:
            self.apply(command, ts)

    def _take_command(self, command: Command, ts: int) -> list[Event]:
        if isinstance(command, Request) and not self.market.lists(command.symbol):
            raise CommandError(f"{command.symbol} is not listed on this exchange.")
        if isinstance(command, (Transition, Clock)):
            self.reach(-1)  # time cannot be passed over, so a failure in it stops the shard
            self.stop_watching()
        else:
            self.pass_time(ts)
        events = self.apply(command, ts)
        if isinstance(command, Transition) and command.mark == "pre_open":
            self.outcome.start_day()
        elif events and isinstance(book := events[-1], Book):
            self.rows += len(book.bids) + len(book.asks) + len(book.waiting)
        return events

    def take_cancel_on_disconnect(
        self, item: CancelOnDisconnect, ts: int, poison: list[int]
    ) -> None:
        if item.timeout_ms:
            self.cancel_on_disconnect[item.user] = [item.timeout_ms, item.keep_auction_orders]
        else:
            self.cancel_on_disconnect.pop(item.user, None)
        if item.fired and not poison:
            keep = item.keep_auction_orders
            self.pass_time(ts)
            self.reach(0)
            self.apply(CancelAll(EVERY_SYMBOL, item.user, "disconnect", keep), ts)

    def dump(self) -> dict[str, Any]:
        return {
            "market": dump_market(self.market),
            "outcome": self.outcome.dump(),
            "guards": self.cancel_on_disconnect,
            "next_mark": self._next_mark,
            "sweeps": self._sweeps.answered,
            "settings": msgspec.to_builtins(self._settings),
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.market = load_market(state["market"])
        self.outcome.restore(state["outcome"])
        self.cancel_on_disconnect = state["guards"]
        self._next_mark = state["next_mark"]
        self._sweeps.answered = state.get("sweeps", {})
        self.configure(msgspec.convert(state["settings"], Settings))
