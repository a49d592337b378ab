"""Market data as an actor: it publishes the shards' events, and watches them for LULD.

It publishes at once and stores a little later, since a shard holds each item until it is stored
here. What it sends to a shard or the controller is always stored first.
"""

from typing import Any, Final

import orjson

from arca.marketdata.away_player import AwayPlayer
from arca.marketdata.away_socket import AwaySocket
from arca.marketdata.feed import Feed
from arca.marketdata.in_order import InOrder
from arca.marketdata.luld import LuldMonitor
from arca.marketdata.recovery_socket import DEFAULT_PACE, RecoverySocket
from arca.protocol.commands import Command, Configure, Halt
from arca.protocol.decoding import decode_event
from arca.protocol.errors import ArcaError
from arca.protocol.events import Event
from arca.protocol.parsing import decode_line, parse_command
from arca.protocol.public import Pbbo, Status, TapeTrade, Trade
from arca.protocol.rules import Rules
from arca.protocol.times import MILLISECOND, NEVER
from arca.protocol.transport.addresses import (
    AWAY,
    CONTROLLER_LINK,
    FEED,
    MARKET_DATA_LINK,
    RECOVERY,
    shard_name,
    shard_of,
)
from arca.protocol.transport.answers import answer, frame_refusal
from arca.protocol.transport.errands import Errands
from arca.protocol.transport.keys import Peer
from arca.protocol.transport.link import BEAT, SILENCE, Link
from arca.protocol.transport.links import CONTROLLER, Links, Outgoing
from arca.protocol.transport.messages import (
    FROM_AWAY_TRADE,
    FROM_PBBO,
    Barrier,
    Commands,
    LuldInput,
    Seen,
    pack,
    read_barrier,
    read_commands,
    read_published,
    unpack,
)

FORMAT: Final = 1

_STORE_WITHIN: Final = 250 * MILLISECOND
_STORE_BYTES: Final = 1 << 22
_SNAPSHOT_BYTES: Final = 1 << 26


class MarketData:
    def __init__(
        self,
        links: Links,
        frame_bytes: int,
        recovery_pace: int = DEFAULT_PACE,
        keeps_order: bool = False,
    ) -> None:
        self.links = links
        self.feed = Feed()
        self.snapshot_bytes = _SNAPSHOT_BYTES
        self._shards = [links.add(shard_name(n), MARKET_DATA_LINK) for n in range(links.shards)]
        self._controller = links.add(CONTROLLER, CONTROLLER_LINK)
        for link in links.by_peer.values():
            link.lags = True
        self._errands = Errands(self._controller, links.life)
        self._set_faults = self._errands.faults.active
        self._monitor = LuldMonitor(Rules())
        self.in_order = InOrder(self.feed, links.life) if keeps_order else None
        self._recovery = RecoverySocket(self.feed, links, recovery_pace, self.in_order)
        self._player = AwayPlayer(self.feed, self._shards, self._send_to_shard, links.life)
        self._away = AwaySocket(self._shards, self._send_to_shard, self._player)
        self._frame_bytes = frame_bytes
        self._started_at = 0
        self._caught_up = False
        self._reads_away = False
        # What a shard had made when we first met may have been published by our last life.
        self._old_until: dict[str, int] = {}
        self._last_bands = [-1] * links.shards
        self._barrier_passed = 0
        self._out: list[Outgoing] = []
        self._unstored: list[Any] = []
        self._unstored_bytes = 0
        self._store_at = NEVER
        self._journal_bytes = 0
        self._beat_at = 0
        self._published = 0

    def start(self, now: int, after_loss: bool) -> None:
        self._started_at = now
        self.links.begin(after_loss)

    def receive(self, channel: int, route: bytes, data: bytes, peer: Peer | None, now: int) -> None:
        if channel in (RECOVERY, AWAY):
            self._take_frame(channel, route, data, peer)
            return
        for each in self.links.by_peer.values():
            each.accept(not self.links.problem)
        link, items = self.links.receive(channel, route, data, now)
        if link is None or not link.established:
            return
        if link is self._controller:
            self._errands.serve(now)
        else:
            self._tell_if_ahead(link)
        old_until = self._old_until.setdefault(link.peer, link.peer_end_at_start)
        number = link.received - len(items)
        for item in items:
            self._note(["in", link.peer, number, item], len(item), now + _STORE_WITHIN)
            self._dispatch(self._absorb(link, item, number >= old_until))
            number += 1

    def _tell_if_ahead(self, link: Link) -> None:
        """A shard that has lost records must learn which of their events we have had."""
        if link.peer_end >= link.received:
            link.note = b""
        elif not link.note:
            shard, count = self._shards.index(link), len(self._shards)
            symbols = self.feed.symbols
            seqs = {
                name: symbols[name].seqs() for name in symbols if shard_of(name, count) == shard
            }
            link.note = pack(Seen(seqs))
            link.nudge()

    def _end_doubt(self) -> None:
        """What our lost record took in is sent again. What it sent keeps its numbers."""
        links = list(self.links.by_peer.values())
        for link in links:
            if link.missed:
                link.refuse()
                return
        for link in links:
            for _ in range(link.forgotten):
                self._send(link, Commands(0, []))
        self._note(["torn"], 0, 0)
        self.links.end_doubt()

    def _take_frame(self, channel: int, route: bytes, data: bytes, peer: Peer | None) -> None:
        refusal = frame_refusal(route, data, peer, self._frame_bytes)
        if not refusal and channel == RECOVERY:
            refusal = self._recovery.take_frame(route, data)
        elif not refusal:
            refusal = self._away.take_frame(route, data)
        if refusal:
            self._out.append((channel, route, refusal))

    def _absorb(self, link: Link, item: bytes, publish: bool) -> list[Command]:
        if link is self._controller:
            for line in read_commands(item).lines:
                command = parse_command(decode_line(line))
                if isinstance(command, Configure):
                    self._monitor.rules = command.rules
            return []
        published = read_published(item)
        runs: list[tuple[str, str, int, bytes]] = published.runs
        for kind, symbol, last_true, seq in published.breaks:
            self.feed.break_off(kind, symbol, last_true, seq)
        for kind, symbol, last_seq, lines in runs:
            topic = self.feed.add(kind, symbol, last_seq, lines)
            self._player.tell_public(kind, lines)
            if publish and not (self._set_faults and self._errands.faults.loses(kind, symbol)):
                self._out.append((FEED, topic.name, lines))
                self._published += 1
        self._player.tell(published.simulated)
        if self.in_order is not None:
            self.in_order.add(published)
        if published.answers >= 0:
            self._away.take_answer(self._shards.index(link), published.answers, published.direct)
        events = [self._event_for_luld(each, runs) for each in published.for_luld]
        return self._monitor.observe(events)

    def _event_for_luld(
        self, given: LuldInput | int, runs: list[tuple[str, str, int, bytes]]
    ) -> Event:
        """The event that it stands for, with only the fields that LULD reads."""
        if isinstance(given, int):
            event = decode_event(orjson.loads(runs[given][3]))
            assert event is not None
            if isinstance(event, Status):
                self.feed.symbols[event.symbol].state = event.state
            return event
        symbol, ts, source = given.symbol, given.ts, given.source
        if source == FROM_PBBO:
            return Pbbo(symbol, ts, 0, given.price_or_bid, 0, given.qty_or_ask, 0, 0, 0)
        if source == FROM_AWAY_TRADE:
            return TapeTrade(symbol, ts, 0, "", given.price_or_bid, given.qty_or_ask)
        return Trade(symbol, ts, 0, 0, given.price_or_bid, given.qty_or_ask, source)

    def _dispatch(self, commands: list[Command]) -> None:
        bands: dict[int, list[bytes]] = {}
        for command in commands:
            line = orjson.dumps(command.to_dict())
            if isinstance(command, Halt):
                self._send(self._controller, Commands(0, [line]))
            else:
                bands.setdefault(shard_of(command.symbol, len(self._shards)), []).append(line)
        for shard, lines in bands.items():
            self._last_bands[shard] = self._send_to_shard(shard, lines)

    def _send_to_shard(self, shard: int, lines: list[bytes]) -> int:
        return self._send(self._shards[shard], Commands(0, lines))

    def _send(self, link: Link, commands: Commands) -> int:
        item = pack(commands)
        self._note(["out", link.peer, item], len(item), 0)
        return link.put(item)

    def _note(self, entry: list[Any], size: int, store_by: int) -> None:
        self._unstored.append(entry)
        self._unstored_bytes += size
        self._store_at = min(self._store_at, store_by)

    def work(self, now: int) -> bytes | None:
        if self.links.in_doubt:
            if self.links.has_met_all():
                self._end_doubt()
            return self.last_record(now)
        self._reads_away = self._away.frames.size > 0 and not self._away.is_busy(now)
        if self._reads_away:
            self._away.read_on()
        ts = self._time_for_luld(now)
        if self._may_judge(now) and self._monitor.wake_at() <= ts:
            self._note(["due", ts], 0, now + _STORE_WITHIN)
            self._dispatch(self._monitor.due(ts))
        self._pass_barrier()
        if self._store_at <= now or self._unstored_bytes >= _STORE_BYTES:
            return self.last_record(now)
        return None

    def _time_for_luld(self, now: int) -> int:
        """In an advance our timers run after all that the shards did at that instant."""
        if not self._controller.peer_note:
            return self.links.clock.read(now)
        barrier = read_barrier(self._controller.peer_note)
        ts: int = barrier.ts
        return ts if self._has_heard(barrier) else 0

    def _has_heard(self, barrier: Barrier) -> bool:
        ends: list[int] = barrier.feed_ends
        return all(link.received >= ends[shard] for shard, link in enumerate(self._shards))

    def _may_judge(self, now: int) -> bool:
        """No timer runs on an old picture of the market, unless a shard is too long in coming."""
        if not self._caught_up and not self.links.in_doubt:
            overdue = now - self._started_at > SILENCE
            self._caught_up = all(
                link.is_caught_up() or (overdue and not link.is_up(now)) for link in self._shards
            )
        return self._caught_up

    def _pass_barrier(self) -> None:
        """Tells the controller, which may be moving the clock, that nothing more will follow."""
        if not self._controller.peer_note:
            self._barrier_passed = 0
            return
        barrier = read_barrier(self._controller.peer_note)
        if barrier.number == self._barrier_passed or self._monitor.wake_at() <= barrier.ts:
            return
        for shard, answered in enumerate(self._away.answered):
            if answered < self._last_bands[shard]:
                return
        if self._has_heard(barrier) and self._controller.base == self._controller.end:
            self._barrier_passed = barrier.number
            self._controller.nudge()

    def last_record(self, now: int) -> bytes | None:
        if not self._unstored:
            return None
        record = pack([FORMAT, self._unstored, self.links.bases(), self.links.exchange])
        self._unstored, self._unstored_bytes, self._store_at = [], 0, NEVER
        self._journal_bytes += len(record)
        return record

    def speak(self, now: int) -> list[Outgoing]:
        out, self._out = self._out, []
        out += self._away.take_replies()
        if told := self._player.take_frame(self._away.answered, self._last_bands):
            out.append((AWAY, self._player.route, told))
        self._recovery.speak(now, out)
        if self._beat_at <= now:
            self._beat(now, out)
        if self._controller.speak_at() <= now:
            self._controller.note = self._health()
        self.links.speak(now, out)
        return out

    def _beat(self, now: int, out: list[Outgoing]) -> None:
        self._beat_at = now - now % BEAT + BEAT
        ts, exchange = self.links.clock.read(now), self.links.public_name()
        if exchange:
            beat = answer({"type": "heartbeat", "symbol": "", "ts": ts, "exchange": exchange})
            out.append((FEED, b"heartbeat||", beat))
            out += [(FEED, topic, line) for topic, line in self.feed.heartbeats(ts)]

    def _health(self) -> bytes:
        metrics = {
            "messages_total": self._published,
            "away_lines_total": self._away.lines_taken,
            "unacknowledged_bytes": sum([link.held_bytes for link in self._shards]),
        }
        health = self.links.health(self._caught_up, metrics)
        health.barrier_passed, health.wake_at = self._barrier_passed, self._monitor.wake_at()
        if self._barrier_passed:
            health.pause_at = self._monitor.next_pause_at()
        return pack(health)

    def wake_at(self) -> int:
        if self._reads_away and self._away.frames.size:
            return 0
        is_timed = self._caught_up and not self._controller.peer_note
        timer = self.links.clock.when(self._monitor.wake_at()) if is_timed else NEVER
        timer = min(timer, self._recovery.wake_at())
        return min(min(self.links.speak_at(), timer), min(self._store_at, self._beat_at))

    def held_channel(self, now: int) -> int:
        away = self._away
        if self.links.problem or self.links.in_doubt or away.frames.size or away.is_busy(now):
            return AWAY
        return -1 if self._may_judge(now) else RECOVERY  # whose answers would be out of date

    def lost(self, route: bytes, gone: bool) -> None:
        self._recovery.forget(route)
        if route == self._player.route:
            self._player.route = b""

    def replay(self, record: bytes) -> None:
        format, entries, bases, self.links.exchange = unpack(record)
        if format > FORMAT:
            raise ArcaError("The journal of market data needs a newer release of Arca.")
        for entry in entries:
            if entry[0] == "due":
                self._monitor.due(entry[1])
            elif entry[0] == "out":
                self.links.by_peer[entry[1]].put(entry[2])
            elif entry[0] == "in":
                link = self.links.by_peer[entry[1]]
                self._absorb(link, entry[3], False)
                link.received = entry[2] + 1
        self.links.trim(bases)
        self.links.commit()
        self._journal_bytes += len(record)

    def restore(self, state: Any) -> None:
        self.links.restore(state["links"])
        self.feed.restore(state["feed"])
        self._monitor = LuldMonitor.load(state["luld"])
        if self.in_order is not None:
            for batch in state.get("in_order", ()):
                self.in_order.keep(batch)

    def dump(self) -> Any:
        return {
            "links": self.links.dump(),
            "feed": self.feed.dump(),
            "luld": self._monitor.dump(),
            "in_order": [] if self.in_order is None else self.in_order.latest(),
        }

    def wants_snapshot(self, snapshot_bytes: int) -> bool:
        return self._journal_bytes >= max(self.snapshot_bytes, snapshot_bytes)

    def took_snapshot(self) -> None:
        self._journal_bytes = 0
