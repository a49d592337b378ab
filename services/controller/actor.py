"""The controller as an actor. Its state is small, so a record is all of it, or just the time."""

from collections.abc import Sequence
from typing import Any, Final

import msgspec
import orjson

from arca.protocol.commands import Clock, Configure
from arca.protocol.errors import CommandError
from arca.protocol.parsing import FIELDS, decode_line, parse_command
from arca.protocol.times import NEVER, SECOND, parse_time, stamp_text
from arca.protocol.transport.addresses import (
    CONTROLLER_LINK,
    OPERATOR,
    check_shards,
    shard_name,
    shard_of,
)
from arca.protocol.transport.answers import Fields, allow_only, error
from arca.protocol.transport.keys import Peer
from arca.protocol.transport.link import Link
from arca.protocol.transport.links import AWAY_MARKET, MARKET_DATA, ROUTER, Links, Outgoing
from arca.protocol.transport.messages import (
    Barrier,
    Commands,
    Cue,
    pack,
    read_applied,
    read_commands,
    unpack,
)
from arca.services.controller.advance import NEAR, Advance
from arca.services.controller.book_questions import BookQuestions
from arca.services.controller.broadcast import Broadcast, PendingChange
from arca.services.controller.errand_forms import ERRAND_TYPES, read_request
from arca.services.controller.errands import Dispatcher
from arca.services.controller.operator_socket import MOST_WAITING, OperatorSocket
from arca.services.controller.options import StartOptions
from arca.services.controller.schedule import Schedule
from arca.services.controller.status import describe_day, describe_processes, health_of
from arca.services.controller.stored import StoredController, read_stored
from arca.services.controller.timekeeper import Timekeeper

OPERATOR_TYPES: Final = frozenset(
    (
        "halt",
        "resume",
        "bands",
        "symbol",
        "corporate_action",
        "cancel_all",
        "route_report",
        "book",
        "short_sale_test",
        "index",
        "bust",
    )
)
_STORE_CLOCK_EVERY: Final = 10 * SECOND
_RECORDS_A_SNAPSHOT: Final = 100
_STATUS_PATIENCE: Final = SECOND  # after a start, how long `status` may wait to hear from everyone


class Controller:
    def __init__(
        self, links: Links, options: StartOptions, frame_bytes: int, optional: Sequence[str]
    ) -> None:
        """Links to every process. The exchange is ready without those that are `optional`."""
        self.links = links
        self.simulated = False
        self.exchange = options.settings.exchange
        self._options = options
        self._optional = optional
        links.add(ROUTER, CONTROLLER_LINK)
        self._market_data = links.add(MARKET_DATA, CONTROLLER_LINK)
        shards = [links.add(shard_name(number), CONTROLLER_LINK) for number in range(links.shards)]
        for name in optional:
            links.add(name, CONTROLLER_LINK)
        self._broadcast = Broadcast(shards)
        self._books = BookQuestions()
        self._operators = OperatorSocket(frame_bytes)
        self.pacing = self._operators.pacing
        self._errands = Dispatcher(links, self._operators.answer)
        self._stored: StoredController | None = None
        self._pauses: list[bytes] = []
        self._advance: Advance | None = None
        self._questions_asked = links.life
        self._has_caught_up = False
        self._changed = False
        self._stored_at = 0
        self._stored_ts = 0
        self._records = 0
        self._status_waits_until = 0

    def start(self, now: int, after_loss: bool) -> None:
        """Starts the clock from where it was, or from a later `at`, and sends what is due."""
        options, stored, clock = self._options, self._stored, self.links.clock
        self._status_waits_until = now + _STATUS_PATIENCE
        self.simulated = options.at is not None or options.speed != 1
        ts = options.wall(now) if options.at is None else options.at
        if stored is None:
            self._schedule = Schedule(Timekeeper(options.rules, ts), self._broadcast)
        else:
            ts = stored.ts if options.at is None and stored.simulated else max(ts, stored.ts)
            self._load(stored)
        clock.set(ts, options.speed, now)
        clock.reach(ts)
        settings = pack(msgspec.structs.replace(options.settings, exchange=self.exchange))
        for link in self._broadcast.shards:
            link.put(settings)
        if stored is not None:
            self._schedule.send_due(ts)  # what was missed, under the rules of that time
        if stored is None or options.rules != self._schedule.timekeeper.rules:
            configure = Configure(options.rules)
            self._schedule.send(configure, ts)
            self._market_data.put(pack(Commands(ts, [orjson.dumps(configure.to_dict())])))
        self._schedule.send_due(ts)
        self._schedule.list_new(options.listings, ts)
        self._advance = Advance(ts, ts, None)
        self._step(self._advance, ts, now)

    def _load(self, stored: StoredController) -> None:
        check_shards(stored.shards, self.links.shards)
        self.links.restore(stored.links)
        self.links.begin(False)  # so that what we put from here on hides no loss from a peer
        self.exchange = self.links.exchange
        self.simulated = self.simulated or stored.simulated
        self._schedule = Schedule.load(stored.schedule, self._broadcast)

    def receive(self, channel: int, route: bytes, data: bytes, peer: Peer | None, now: int) -> None:
        if channel == OPERATOR:
            self._operators.take_frame(route, data, peer)
            return
        for each in self.links.by_peer.values():
            each.accept(not self.links.problem)
        link, items = self.links.receive(channel, route, data, now)
        if link is None or not items:
            return
        self._changed = True
        if link is self._market_data:
            self._pauses += [line for item in items for line in read_commands(item).lines]
            link.nudge()
        else:
            self._take_answers(link, items)

    def _take_answers(self, link: Link, items: list[bytes]) -> None:
        shard = self._broadcast.shards.index(link)
        for applied in map(read_applied, items):
            if self._advance is not None and self._broadcast.is_repeat(shard, applied):
                self._advance.question = None  # it may wait for events that the shard has lost
            if self._advance is not None and self._advance.change is not None:
                self._advance.change.add(shard, applied)
            change = self._broadcast.take_answer(shard, applied)
            if change is not None:
                self._books.note_answer(change)
                self._operators.conclude(change)

    def work(self, now: int) -> bytes | None:
        sent_before = self._broadcast.sent
        if not self.simulated:
            self.links.clock.set(self._options.wall(now), 1.0, now)
        ts = self.links.clock.read(now)
        self._schedule.send_due(ts)
        for line in self._pauses:
            self._schedule.send(parse_command(decode_line(line)), ts)
        self._pauses = []
        if self._advance is not None:
            self._continue(self._advance, now)
        self._operators.read_on()
        self._serve_requests(now)
        self._errands.work(now)
        if self._changed or self._broadcast.sent != sent_before:
            return self.last_record(now)
        # A time that someone has been told is stored, so that no restart goes back before it.
        told = self._operators.statuses or now - self._stored_at >= _STORE_CLOCK_EVERY
        if not self.simulated or not told or ts == self._stored_ts:
            return None
        self._note_storing(now)
        return pack(ts)

    def _note_storing(self, now: int) -> None:
        self._stored_at, self._stored_ts = now, self.links.clock.read(now)
        self._records += 1

    def _serve_requests(self, now: int) -> None:
        """Serves what operators have asked. What follows a `clock` waits until that is done."""
        requests, held = self._operators.requests, set()
        for _ in range(len(requests)):
            (route, fields, ref), _ = request = requests.popleft()
            advance = self._advance
            if advance is not None and advance.change is not None:
                held.add(advance.change.route)
            if fields["type"] == "book" and route in self._operators.gone:
                self._operators.answer(route, b"")
                continue
            if fields["type"] == "book" and self._must_wait_for_book(route, fields, now):
                held.add(route)
            if route in held or (advance is not None and fields["type"] == "clock"):
                held.add(route)
                requests.append(request)
                continue
            try:
                self._serve(fields, PendingChange(route, ref, fields["type"]), now)
            except CommandError as fault:
                self._operators.answer(route, error(str(fault), ref))

    def _must_wait_for_book(self, route: bytes, fields: Fields, now: int) -> bool:
        """Not for a shard that is down, or an operator who asks twice could halt nothing else."""
        symbol = fields.get("symbol")
        if not isinstance(symbol, str) or not self._books.awaits(route, symbol):
            return False
        return self._broadcast.shards[shard_of(symbol, self.links.shards)].is_up(now)

    def _serve(self, fields: Fields, change: PendingChange, now: int) -> None:
        kind, ts = change.request, self.links.clock.read(now)
        if kind == "clock":
            self._advance = Advance(ts, self._target(fields, ts), change)
            # The clock stands, so that only the steps move it and they see all that happens.
            self.links.clock.set(ts, 0.0, now)
            self._step(self._advance, ts, now)
        elif "luld" in fields and kind in OPERATOR_TYPES:
            raise CommandError('"luld" is not for an operator: market data starts each pause.')
        elif kind in OPERATOR_TYPES:
            if self._broadcast.waiting >= MOST_WAITING:
                raise CommandError(f"{MOST_WAITING} requests are waiting for a shard already.")
            command = parse_command(fields)
            if kind == "book":
                self._books.admit(command.symbol, change)
            self._schedule.send(command, ts, change)
        elif kind in ERRAND_TYPES:
            self._errands.add(change, *read_request(fields, self._options.allows_faults))
        elif kind in FIELDS or kind == "config":
            raise CommandError(f"The operator socket does not take the {kind} command.")
        else:
            raise CommandError(f"There is no command of type {kind!r}.")

    def _target(self, fields: Fields, ts: int) -> int:
        allow_only(fields, "time")
        if not self.simulated:
            raise CommandError("The real clock cannot be moved: start the exchange with --at.")
        if fields.get("time") is None:
            return self._schedule.timekeeper.next_mark_at()
        target = parse_time(fields["time"], ts)
        if target < ts:
            raise CommandError(f"The clock shows {stamp_text(ts)}, and never goes back.")
        return target

    def _step(self, advance: Advance, ts: int, now: int) -> None:
        clock = self.links.clock
        if ts > clock.read(now):
            clock.set(ts, clock.speed, now)
        ts, due = clock.read(now), self._schedule.timekeeper.wake_at()
        if due <= ts:  # only the answer to a Clock tells what a shard's own timers did
            self._broadcast.send([Clock()], due - 1)
            advance.changed_at = ts
        self._schedule.send_due(ts)
        self._broadcast.send([Clock()], ts)
        advance.begin_step(ts, self._broadcast)
        self._changed = True

    def _continue(self, advance: Advance, now: int) -> None:
        if advance.must_ask_market_data(self._broadcast):
            self._questions_asked += 1
            advance.question = Barrier(self._questions_asked, advance.ts, self._broadcast.feed_ends)
            self._market_data.note = pack(advance.question)
            self._market_data.nudge()
        market_data = health_of(self._market_data)
        if not advance.has_market_data_answered(market_data):
            return
        if advance.caused_more(self._broadcast) and advance.ts <= advance.target:
            self._step(advance, advance.ts, now)
            return
        shards = [ts for ts in self._broadcast.wake_times if ts > advance.ts]
        landmark = min(self._schedule.timekeeper.wake_at(), advance.target)
        until = min(landmark, market_data.wake_at, *shards)
        clock_runs = self._options.speed > 0
        leap_until = advance.leap_until(min(landmark, market_data.pause_at), clock_runs)
        # A clock that runs promises no determinism, so only the last of a jump has an away market.
        if clock_runs and advance.ts < landmark - NEAR:
            self._step(advance, min(until, landmark - NEAR), now)
        elif (played_to := self._play_away_market(advance, until, leap_until, now)) is None:
            return
        elif played_to < NEVER or advance.ts < advance.target:
            self._step(advance, until if played_to == NEVER else played_to, now)
        else:
            self._finish(advance, now)

    def _play_away_market(
        self, advance: Advance, until: int, leap_until: int, now: int
    ) -> int | None:
        """How far it has played, or NEVER if it had nothing before `until`. None while it plays."""
        away, options = self.links.by_peer[AWAY_MARKET], self._options
        is_expected = away.is_up(now) or (AWAY_MARKET in options.wanted and not options.speed)
        if not is_expected or (options.speed and advance.change is None):  # a start does not wait
            return NEVER
        if advance.cue is None:
            self._questions_asked += 1
            advance.cue = Cue(self._questions_asked, advance.ts, until, leap_until)
            away.note = pack(advance.cue)
            away.nudge()
        health = health_of(away)
        return health.wake_at if advance.has_away_market_answered(health) else None

    def _finish(self, advance: Advance, now: int) -> None:
        self.links.clock.set(self.links.clock.read(now), self._options.speed, now)
        self._advance, self._has_caught_up = None, True
        self._market_data.note = self.links.by_peer[AWAY_MARKET].note = b""
        for link in self.links.by_peer.values():
            link.nudge()  # with the new time
        if advance.change is not None:
            self._operators.conclude(advance.change)

    def status(self, now: int) -> dict[str, Any]:
        ts = self.links.clock.read(now)
        processes = describe_processes(self.links, self._optional, self._options.wanted, now)
        return {
            "type": "status",
            "exchange": self.links.public_name(),
            "ts": ts,
            "time": stamp_text(ts),
            "simulated": self.simulated,
            "speed": self._options.speed,
            "busy": self._advance is not None or bool(self._operators.requests),
            **describe_day(self._schedule.timekeeper),
            **processes,
            "ready": processes["ready"] and self._has_caught_up,
            "healthy": processes["healthy"] and self._has_caught_up,
            "insecure": self._options.insecure,
        }

    def speak(self, now: int) -> list[Outgoing]:
        if self._market_data.released:  # a new exchange's name is given out once it is stored
            self.links.exchange = self.exchange
        if self.links.problem:  # there is no `work` then, and `status` must say why
            self._operators.read_on()
        if self._operators.statuses:
            status = self.status(now)
            if status["healthy"] or now >= self._status_waits_until:
                self._operators.tell_status(status)
        out: list[Outgoing] = []
        self.links.speak(now, out)
        return out + self._operators.take_replies()

    def wake_at(self) -> int:
        due = self.links.clock.when(self._schedule.timekeeper.wake_at())
        told_at = self._status_waits_until if self._operators.statuses else NEVER
        return 0 if self._operators.readable() else min(self.links.speak_at(), due, told_at)

    def held_channel(self, now: int) -> int:
        return -1

    def lost(self, route: bytes, gone: bool) -> None:
        """What an operator asked for stands, whether or not they wait. But a `book` is dropped."""
        if gone:
            self._operators.gone.add(route)

    def restore(self, state: Any) -> None:
        self._stored = read_stored(state)

    def replay(self, record: bytes) -> None:
        state = unpack(record)
        if not isinstance(state, int):
            self.restore(state)
        elif self._stored is not None:
            self._stored.ts = state
        self._records += 1

    def dump(self) -> StoredController:
        links = self.links.dump() | {"exchange": self.exchange}
        return StoredController(
            self.links.shards, self._schedule.dump(), links, self._stored_ts, self.simulated
        )

    def last_record(self, now: int) -> bytes | None:
        self._changed = False
        self._note_storing(now)
        return pack(self.dump())

    def wants_snapshot(self, snapshot_bytes: int) -> bool:
        return self._records >= _RECORDS_A_SNAPSHOT

    def took_snapshot(self) -> None:
        self._records = 0
