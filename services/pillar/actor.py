"""The feed's publisher as an actor. It stores market data's answers, and then sends their packets.

So after a restart it knows each order's parts and place, shows them as a failover, and goes on
with the events that it had not yet fetched.
"""

import logging
from typing import Any, Final

import msgspec
import orjson

from arca.formats.pillar import messages as m
from arca.formats.pillar.translator import CHANNEL_ID, Timed
from arca.protocol.errors import ArcaError
from arca.protocol.times import MINUTE, NEVER, SECOND
from arca.protocol.transport.actor import DATAGRAMS, TCP_CLIENTS
from arca.protocol.transport.addresses import RECOVERY
from arca.protocol.transport.faults import LOSE_PACKETS
from arca.protocol.transport.links import Links
from arca.protocol.transport.messages import Health, pack, unpack
from arca.services.config.schema import PillarFeed
from arca.services.gateway.actor import Gateway
from arca.services.pillar.outlet import Outlet
from arca.services.pillar.recovery import Recovery
from arca.services.pillar.requests import RequestServer
from arca.services.pillar.source import Source

FORMAT: Final = 1

_SUMMARY_CHANNEL_ID: Final = CHANNEL_ID + 1
_ASK_AGAIN: Final = SECOND
_FAILED_OVER: Final = b""  # stored among the answers, as a failover uses up SymbolSeqNums

log = logging.getLogger("arca")


def _opened(stored: bytes) -> Any:
    format, content = unpack(stored)
    if format > FORMAT:
        raise ArcaError("The store of NYSE's feed needs a newer release of Arca.")
    return content


class Publisher(Gateway):
    """A `StoredActor` and a `TcpActor`."""

    def __init__(self, links: Links, settings: PillarFeed) -> None:
        super().__init__(links)
        links.shards = 0  # any number will do

        def outlet(*addresses: str | None) -> Outlet:
            return Outlet([each for each in addresses if each], settings.packets_per_second)

        self.least_snapshot_bytes = 8 << 20  # of records, between two snapshots
        self._settings = settings
        self._lines = outlet(settings.address, settings.line_b)
        self._summaries = outlet(settings.summary)
        self._recovery = Recovery(
            outlet(settings.retransmission or settings.address),
            outlet(settings.refresh or settings.address),
            settings.messages_kept,
        )
        self._outlets = (
            self._lines,
            self._summaries,
            self._recovery.resent,
            self._recovery.refreshed,
        )
        self._server = RequestServer(self._recovery, settings)
        self._answers: list[bytes] = []
        self._questions = 0
        self._is_answered = True
        self._ask_again_at = 0
        self._is_following = False
        self._beat_at = 0
        self._minute = 0
        self._day_ends = 0
        self._packets = 0
        self._notes: list[str] = []
        self._journal_bytes = 0

    @property
    def source(self) -> Source:
        return self._recovery.source

    def take(self, channel: int, route: bytes, data: bytes, now: int) -> None:
        if channel == RECOVERY:
            self._answers.append(data)
        elif client := self._server.connections.get(route):
            client.unread += data

    def work(self, now: int) -> bytes | None:
        self._recovery.ts = self.links.clock.read(now)
        if now >= self._beat_at:
            self._beat(now)
        answers, self._answers = self._answers, []
        news, translator = [], self.source.translator
        if answers and translator.symbols and self._lines.channel.next_seq == 1:
            self._publish(translator.fail_over(), m.FLAG_FAILOVER)
            news.append(_FAILED_OVER)
        news += [data for data in answers if self._take_answer(data)]
        if self._lines.has_room and (self._is_answered or now >= self._ask_again_at):
            self._questions += 1
            self._is_answered, self._ask_again_at = False, now + _ASK_AGAIN
            questions = self.source.questions(str(self._questions), self._is_following)
            self.outgoing.append((RECOVERY, b"", questions))
        self._server.work(now)
        self._recovery.work()
        self._send(now)
        self._journal_bytes += sum(map(len, news))
        return pack([FORMAT, news]) if news else None

    def _take_answer(self, data: bytes) -> bool:
        """Says whether it is to be stored."""
        lines, source = list(map(orjson.loads, data.splitlines())), self.source
        if lines[-1]["type"] == "error":
            log.error("Market data refused NYSE's feed", extra={"cause": lines[-1]["text"]})
            self._is_following = False
        elif lines[-1].get("ref") == str(self._questions):
            if not self._is_following:
                self.controller.nudge()  # a start waits to hear that it is ready
            self._is_answered = self._is_following = True
            self.links.clock.reach(lines[-1]["ts"])
        doubted = set(source.doubted)
        self._publish(source.take(lines), m.FLAG_ORIGINAL)
        if missed := sorted(source.doubted - doubted):
            log.warning(
                "NYSE's feed has missed events, and sends these books afresh: trades are lost, and "
                "the order within a price may be wrong",
                extra={"count": len(missed), "symbols": " ".join(missed[:20])},
            )
        if source.translator.day_ends != self._day_ends:
            self._day_ends = source.translator.day_ends
            self._server.start_day()
        return bool(lines[0]["type"] != "error")

    def _publish(self, timed: Timed, flag: int) -> None:
        messages = [message for _, message in timed]
        ts = max(self._recovery.ts, self.source.translator.now)
        self._recovery.keep(messages)
        self._lines.waiting += self._lines.channel.packets(messages, ts, flag)

    def _beat(self, now: int) -> None:
        self._beat_at = now + SECOND
        recovery, ts = self._recovery, self._recovery.ts
        if self._settings.summary and self._is_following and ts // MINUTE != self._minute:
            self._minute = ts // MINUTE
            self._summarize(ts)
        for outlet in (self._lines, self._summaries):
            outlet.beat(ts, outlet.channel.next_seq)
        # On line A's own address their numbers would look like gaps.
        if self._settings.retransmission:
            recovery.resent.beat(ts, self._lines.channel.next_seq)
        if self._settings.refresh:
            recovery.refreshed.beat(ts, recovery.refreshed.channel.next_seq)
        notes = self.source.translator.notes()
        for note in notes if self._notes != notes else ():
            log.warning(note)
        self._notes = notes

    def _summarize(self, ts: int) -> None:
        """Each has its symbol's mapping before it, as this channel has no refresh."""
        outlet, messages = self._summaries, []
        if outlet.channel.next_seq == 1:
            time = divmod(ts, SECOND)
            messages.append(m.RESET.pack(*time, m.ARCA_PRODUCT_ID, _SUMMARY_CHANNEL_ID))
        for shown in self.source.translator.symbols.values() if outlet.has_room else ():
            if summary := shown.summary(ts):
                messages += [shown.mapping, summary]
        outlet.waiting += outlet.channel.packets(messages, ts)

    def _send(self, now: int) -> None:
        replies, self._server.replies = self._server.replies, []
        self.outgoing += [(TCP_CLIENTS, route, data) for route, data in replies]
        for outlet in self._outlets:
            for data in outlet.take_due(now):
                addresses = outlet.addresses
                if outlet is self._lines and len(data) > m.PACKET_HEADER.size:
                    self._packets += 1
                    if fault := self.faults.take(LOSE_PACKETS):
                        addresses = addresses[1:] if fault.only_a else []
                self.outgoing += [(DATAGRAMS, address, data) for address in addresses]

    def wake_at(self) -> int:
        if self._recovery.has_work or (self._is_answered and self._lines.has_room):
            return 0
        times = [super().wake_at(), self._beat_at, self._server.wake_at()]
        times.append(self._ask_again_at if self._lines.has_room else NEVER)
        return min(*times, *(outlet.wake_at() for outlet in self._outlets))

    def health(self) -> Health:
        return self.links.health(self._is_following, self.metrics())

    def metrics(self) -> dict[str, int]:
        translator = self.source.translator
        return {
            "packets_total": self._packets,
            "last_sequence_number": self._recovery.last_seq,
            "connections": len(self._server.connections),
            "requests_total": self._server.answers.total(),
            "requests_refused_total": self._server.answers[False],
            "symbols_restated_total": self.source.restated,
            "symbols_left_out": len(translator.unnamed | translator.unindexed),
            "left_out_total": sum(shown.left_out for shown in translator.symbols.values()),
        }

    # The request server's connections.

    def connected(self, route: bytes, address: str, now: int) -> None:
        self._server.connected(route, now)

    def wants_input(self, route: bytes) -> bool:
        return self._server.wants_input(route)

    def set_room(self, route: bytes, has_room: bool) -> None:
        if client := self._server.connections.get(route):
            client.has_room = has_room

    def lost(self, route: bytes, gone: bool) -> None:
        self._server.connections.pop(route, None)

    def stopping(self, now: int) -> None:
        """NYSE's feed has no word for it."""

    # The store.

    def restore(self, state: bytes) -> None:
        self._recovery.source = msgspec.msgpack.decode(_opened(state), type=Source)

    def replay(self, record: bytes) -> None:
        for data in _opened(record):
            if data == _FAILED_OVER:
                self.source.translator.fail_over()
            else:
                self.source.take(list(map(orjson.loads, data.splitlines())))
        self._journal_bytes += len(record)

    def start(self, now: int, after_loss: bool) -> None:
        """What it has lost it fetches again, or finds that it has missed."""

    def dump(self) -> bytes:
        return pack([FORMAT, pack(self.source)])

    def last_record(self, now: int) -> bytes | None:
        return None

    def wants_snapshot(self, snapshot_bytes: int) -> bool:
        return self._journal_bytes >= max(self.least_snapshot_bytes, snapshot_bytes)

    def took_snapshot(self) -> None:
        self._journal_bytes = 0
