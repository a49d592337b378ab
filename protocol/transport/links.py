"""All the links of one process, and what it tells its peers about itself."""

from typing import Any, Final

import msgspec

from arca.protocol.times import NEVER
from arca.protocol.transport.addresses import name_in_epoch
from arca.protocol.transport.clock import ExchangeClock
from arca.protocol.transport.link import BEAT, Link
from arca.protocol.transport.messages import LINK_VERSION, Health, Packet, pack, read_packet

ROUTER: Final = "router"
MARKET_DATA: Final = "marketdata"
CONTROLLER: Final = "controller"
AWAY_MARKET: Final = "away"
LOST_RECORDS: Final = "lost_records"  # the metric of a process whose start followed a loss

# The channel, the routing id or topic if it has one, and the frame.
Outgoing = tuple[int, bytes, bytes]


class Links:
    """Sorts packets to their links, and sends for them all. `life` must rise at each start."""

    def __init__(self, name: str, life: int, shards: int = 0, pid: int = 0, restarts: int = 0):
        self.name = name
        self.life = life
        self.shards = shards
        self.pid = pid
        self.restarts = restarts
        self.exchange = ""  # until it is known
        self.epoch = 0  # it rises with each loss that is accepted, and the highest one spreads
        self.problem = ""  # why nothing can be stored for now
        self.in_doubt = False
        self.after_loss = False
        self.metrics: dict[str, Any] = {}
        self.clock = ExchangeClock()
        self.paused = 0  # for how long in all this process is known not to have run
        self._woke_at = 0
        self.by_peer: dict[str, Link] = {}
        self._in_order: list[Link] = []
        self._probes: list[Outgoing] = []

    def add(self, peer: str, channel: int, stored: bool = True) -> Link:
        """Adds a link. Links speak in this order, and their `bases` are stored in it."""
        link = self.by_peer[peer] = Link(peer, channel, 0 if stored else self.life)
        link.owner = self.name
        self._in_order.append(link)
        return link

    def public_name(self) -> str:
        """The exchange's name for clients. After a loss it is another, so they start afresh."""
        return name_in_epoch(self.exchange, self.epoch)

    def begin(self, in_doubt: bool) -> None:
        self.in_doubt = self.after_loss = in_doubt
        for link in self._in_order:
            link.begin(in_doubt)

    def wake(self, now: int) -> None:
        """Starts a turn. One is due every BEAT: the rest of a gap was no silence of the peers."""
        pause = now - self._woke_at - BEAT
        if pause > 0 and self._woke_at:
            self.paused += pause
            for link in self._in_order:
                link.heard_at += pause if link.heard_at else 0
        self._woke_at = now

    def has_met_all(self) -> bool:
        return all(link.established and not link.fault for link in self._in_order)

    def end_doubt(self) -> None:
        """Lets items flow again, once what the peers had beyond our journal is made up for."""
        self.in_doubt = False
        for link in self._in_order:
            link.end_doubt()

    def receive(
        self, channel: int, route: bytes, data: bytes, now: int
    ) -> tuple[Link | None, list[bytes]]:
        if not data:
            self._take_probe(channel, route)
            return None, []
        try:
            packet = read_packet(data)
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
            return None, []
        link = self.by_peer.get(packet.sender)
        if link is None or link.channel != channel:
            return None, []
        mismatch = self._mismatch(packet)
        if mismatch:
            if not link.is_up(now):  # a stranger must not cut off the true peer
                link.fault = mismatch
            return None, []
        was_established = link.established and link.peer_life == packet.life
        items = link.take(packet, self.life, now)
        if link.peer_life != packet.life:
            return None, []
        link.route = route
        if packet.to_life == self.life:
            self._learn(link, packet, not was_established, now)
        return link, items

    def _take_probe(self, channel: int, route: bytes) -> None:
        """Takes the empty frame that ZeroMQ sends on connecting. Its echo has the caller speak."""
        if route:
            self._probes.append((channel, route, b""))
            return
        for link in self._in_order:
            if link.channel == channel:
                link.nudge()

    def _mismatch(self, packet: Packet) -> str:
        if packet.version != LINK_VERSION:
            return f"{packet.sender} and {self.name} run different releases of Arca."
        if packet.exchange != self.exchange and packet.exchange and self.exchange:
            return f"The files of {packet.sender} and {self.name} are from different exchanges."
        if packet.shards != self.shards and packet.shards and self.shards:
            return f"{packet.sender} has {packet.shards} shards, and {self.name} {self.shards}."
        return ""

    def _learn(self, link: Link, packet: Packet, is_first: bool, now: int) -> None:
        self.exchange = self.exchange or packet.exchange
        if packet.epoch > self.epoch:
            self.epoch = packet.epoch
            for each in self._in_order:
                each.nudge()
        if link.peer == CONTROLLER:
            self.clock.follow(packet.ts, packet.speed, now)
        elif is_first and self.name == CONTROLLER:
            if packet.ts > self.clock.read(now):  # it ran on while we were down
                self.clock.set(packet.ts, self.clock.speed, now)
        elif self.name == ROUTER:
            self.clock.reach(packet.ts)

    def trouble(self) -> str:
        """Why this process cannot do its work, or nothing."""
        for link in self._in_order:
            if link.fault and self.name != CONTROLLER:
                return link.fault
        return self.problem

    def health(self, ready: bool, metrics: dict[str, Any]) -> Health:
        if self.after_loss:
            metrics = metrics | {LOST_RECORDS: 1}
        return Health(self.pid, self.restarts, ready and not self.in_doubt, self.metrics | metrics)

    def set_problem(self, problem: str) -> None:
        if problem != self.problem:
            self.problem = problem
            for link in self._in_order:
                link.nudge()

    def commit(self) -> None:
        for link in self._in_order:
            link.commit()

    def speak_at(self) -> int:
        earliest = NEVER
        for link in self._in_order:
            earliest = min(earliest, link.speak_at())
        return earliest

    def speak(self, now: int, out: list[Outgoing]) -> None:
        while self._probes:
            out.append(self._probes.pop())
        for link in self._in_order:
            while link.speak_at() <= now:
                out.append((link.channel, link.route, self._packet(link, now)))

    def _packet(self, link: Link, now: int) -> bytes:
        first, items = link.speak(now)
        received, stored = link.acknowledgement()
        packet = Packet(
            LINK_VERSION,
            self.name,
            self.exchange,
            self.shards,
            self.life,
            link.peer_life,
            self.clock.read(now),
            self.clock.speed,
            self.trouble(),
            link.note,
            link.stream,
            link.base,
            link.released,
            link.round,
            first,
            items,
            received,
            stored,
            link.gap_in_round,
            self.epoch,
            link.errand,
        )
        return pack(packet)

    def bases(self) -> list[int]:
        return [link.base for link in self._in_order]

    def trim(self, bases: list[int]) -> None:
        for place, base in enumerate(bases):
            self._in_order[place].trim(base)

    def dump(self) -> dict[str, Any]:
        stored = {link.peer: link.dump() for link in self._in_order if not link.stream}
        return {"exchange": self.exchange, "links": stored}

    def restore(self, state: dict[str, Any]) -> None:
        self.exchange = state["exchange"]
        for peer, fields in state["links"].items():
            self.by_peer[peer].restore(fields)
