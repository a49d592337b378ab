"""The router: clients' requests to the shards, and their reports back. It stores nothing."""

from typing import Final, NamedTuple

from arca.protocol.errors import ArcaError
from arca.protocol.times import NEVER
from arca.protocol.transport.actor import Pacing
from arca.protocol.transport.addresses import (
    CONTROLLER_LINK,
    ORDERS,
    ROUTER_LINK,
    shard_name,
)
from arca.protocol.transport.answers import (
    answer,
    error,
    frame_refusal,
)
from arca.protocol.transport.errands import Errands
from arca.protocol.transport.keys import Peer
from arca.protocol.transport.link import BEAT
from arca.protocol.transport.links import CONTROLLER, Links, Outgoing
from arca.protocol.transport.messages import (
    START_AGAIN,
    pack,
    read_results,
)
from arca.protocol.transport.meters import Meters
from arca.router.backlog import SLICE_BYTES, Backlog, Frame
from arca.router.connections import Connection, Connections
from arca.router.delays import Delays
from arca.router.disconnects import DisconnectTimers
from arca.router.inquiries import Inquiries
from arca.router.reader import Reader
from arca.router.shard_queue import ShardQueue

_ROWS_A_REQUEST: Final = 1000


class RouterLimits(NamedTuple):
    frame_bytes: int
    rate: int
    rates: dict[str, int]
    waiting: int
    longest_wait: int
    waiting_bytes: int
    errors: int
    rows: int


def _meters_of_rows(limits: RouterLimits) -> Meters:
    """A user who may send little may fetch little."""
    own = {user: min(limits.rows, _ROWS_A_REQUEST * rate) for user, rate in limits.rates.items()}
    return Meters(min(limits.rows, _ROWS_A_REQUEST * limits.rate), own)


class Router:
    def __init__(self, links: Links, limits: RouterLimits, now: int) -> None:
        self.links = links
        self.pacing = Pacing()
        self._frame_bytes = limits.frame_bytes
        self._queues: list[ShardQueue] = []
        for number in range(links.shards):
            link = links.add(shard_name(number), ROUTER_LINK, False)
            self._queues.append(ShardQueue(number, link, limits.waiting, limits.longest_wait, now))
        self._queue_of_peer = {queue.link.peer: queue for queue in self._queues}
        self._controller = links.add(CONTROLLER, CONTROLLER_LINK, False)
        self._connections = Connections(links.life, limits.rate, limits.rates)
        self._backlog = Backlog(limits.waiting_bytes, self.pacing)
        self._inquiries = Inquiries(self._queues, self._connections, _meters_of_rows(limits))
        self._disconnects = DisconnectTimers(self._queues)
        self._errands = Errands(self._controller, links.life)
        self._errands.faults.drop = self._hang_up_on
        self._set_faults = self._errands.faults.active
        self._delays = Delays(self._errands.faults, self._connections)
        self._delayed_until = NEVER
        self._reader = Reader(
            links,
            self._queues,
            self._connections,
            self._disconnects,
            self._inquiries,
            self._errands.faults,
            limits.errors,
        )
        self._refusals: list[Outgoing] = []
        self._beat_at = now
        self._holding = False
        self._sessions_lost = 0

    def receive(self, channel: int, route: bytes, data: bytes, peer: Peer | None, now: int) -> None:
        if channel == ORDERS:
            self._take_frame(route, data, peer, now)
            return
        link, items = self.links.receive(channel, route, data, now)
        if link is None or not link.established:
            return
        if link is self._controller:
            self._errands.serve(now)
            return
        queue = self._queue_of_peer[link.peer]
        if link.peer_note == START_AGAIN:
            raise ArcaError(f"{link.peer} has lost records, so the router must start again.")
        if queue.old_until < 0:
            queue.old_until = link.peer_end_at_start
        for item in items[max(0, queue.old_until - (link.received - len(items))) :]:
            self._take_results(queue, item, now)

    def _take_frame(self, route: bytes, data: bytes, peer: Peer | None, now: int) -> None:
        self._disconnects.listening.read_frame(route, now)
        refusal = frame_refusal(route, data, peer, self._frame_bytes)
        if refusal:
            known = self._connections.by_route.get(route)
            if known is not None and known.peer != peer:
                self._drop(known)
            self._refusals.append((ORDERS, route, refusal))
            return
        connection = self._connections.connection(route, peer)
        self._disconnects.hear(connection)
        frame, backlog = Frame(data), self._backlog
        is_next = connection not in backlog.queues and not self._must_wait(connection, now)
        if is_next and len(data) <= SLICE_BYTES:
            self._reader.read_slice(connection, frame, now)
        elif backlog.has_room(connection, len(data)):
            backlog.add(connection, frame)
        else:
            text = (
                f"{backlog.most_bytes} bytes may wait for the shards (waiting_bytes), so this "
                "frame was not read: send it again once more is answered."
            )
            self._connections.send(connection, error(text))
            self.lost(route, False)

    def _must_wait(self, connection: Connection, now: int) -> bool:
        for queue in self._queues:
            if queue.is_busy_with(connection, now):
                return True
        return False

    def _take_results(self, queue: ShardQueue, item: bytes, now: int) -> None:
        results = read_results(item)
        for user, lines in results.reports:
            self._connections.report(user, lines)
        if results.stream != self.links.life:
            return
        answered = queue.take_answer(results.left, results.work)
        if queue.answered == 0:
            self._disconnects.restore(results.facts or {})
            self._controller.nudge()
        if answered is None:
            return
        connection, piece = answered
        direct: bytes = results.direct
        if piece.inquiry is None:
            if direct:
                self._reader.bad_lines.pass_on(connection, piece.tally, direct, now)
        elif results.facts is not None:
            if direct:
                self._connections.send(connection, direct)
            self._inquiries.take_part(piece.inquiry, results.facts, results.work, now)
        if connection.inquiries:
            self._inquiries.progress(connection, now)

    def _read_backlog(self, now: int) -> None:
        for connection in self._backlog.queues:  # a cancel must not overtake what it has sent
            self._disconnects.hear(connection)
        self._backlog.serve(
            lambda connection: self._must_wait(connection, now),
            lambda connection, frame: self._reader.read_slice(connection, frame, now),
        )

    def work(self, now: int) -> bytes | None:
        if self._backlog.queues:
            self._read_backlog(now)
        for route in self.pacing.slowed:  # their silence is our doing
            connection = self._connections.by_route.get(route)
            if connection is not None:
                self._disconnects.hear(connection)
        if self._inquiries.wake_at <= now:
            self._inquiries.retry(now)
        self._disconnects.work(now, self._holding)
        if self._beat_at <= now:
            self._beat(now)
        for queue in self._queues:
            queue.work()
        self.links.commit()
        return None

    def _beat(self, now: int) -> None:
        self._beat_at = now - now % BEAT + BEAT
        self._connections.forget_idle_accounts(now)
        self._reader.bad_lines.meters.forget_idle(now)
        self._inquiries.rows.forget_idle(now)
        for connection in self._connections.by_route.values():
            self._connections.send(connection, self._heartbeat(connection, now))

    def _heartbeat(self, connection: Connection, now: int) -> bytes:
        beat = {"type": "heartbeat", "ts": self.links.clock.read(now)}
        return answer({**beat, "session": connection.session, "exchange": self.links.public_name()})

    def _word_of_loss(self, route: bytes, now: int) -> bytes:
        """A client hears the exchange's new name before any report whose seq may be used again."""
        connection = self._connections.by_route.get(route)
        if connection is None or connection.epoch == self.links.epoch:
            return b""
        connection.epoch = self.links.epoch
        return self._heartbeat(connection, now)

    def speak(self, now: int) -> list[Outgoing]:
        out, self._refusals = self._refusals, []
        frames = self._connections.take_frames()
        if self._set_faults or self._delayed_until != NEVER:
            frames = self._delays.pass_on(frames, now)
            self._delayed_until = self._delays.wake_at
        for route, frame in frames:
            if self.links.epoch:
                frame = self._word_of_loss(route, now) + frame
            out.append((ORDERS, route, frame))
        if self._controller.speak_at() <= now:
            self._controller.note = self._health()
        self.links.speak(now, out)
        return out

    def _health(self) -> bytes:
        metrics = {
            "requests_total": self._reader.requests,
            "refused_total": self._reader.refused,
            "sessions_lost_total": self._sessions_lost,
            "connections": len(self._connections.by_route),
            "queue_depth": sum([queue.waiting + queue.settings for queue in self._queues]),
        }
        return pack(self.links.health(all(queue.answered >= 0 for queue in self._queues), metrics))

    def wake_at(self) -> int:
        due = min(self._backlog.wake_at(), self._inquiries.wake_at, self._disconnects.wake_at)
        return min(self.links.speak_at(), self._beat_at, due, self._delayed_until)

    def held_channel(self, now: int) -> int:
        """Leaves clients unread while many frames wait, or no peer has named this exchange yet."""
        rounds = self._disconnects.listening.rounds
        is_full = self._backlog.holds_socket(now, rounds, self._times_others)
        self._holding = is_full or not self.links.exchange
        return ORDERS if self._holding else -1

    def _times_others(self) -> bool:
        return self._disconnects.times_any_but(self.pacing.ahead)

    def lost(self, route: bytes, gone: bool) -> None:
        connection = self._connections.by_route.get(route)
        if connection is not None and not gone:
            self._sessions_lost += 1
            connection.session = self._connections.new_session()
        elif connection is not None and connection not in self._backlog.queues:
            self._drop(connection)  # else a later heartbeat finds it gone, once all is read

    def _hang_up_on(self, user: str) -> int:
        connections = self._connections.clients_of(user)
        for connection in connections:
            self._refusals.append((ORDERS, connection.route, b""))
            self.lost(connection.route, True)
        return len(connections)

    def _drop(self, connection: Connection) -> None:
        self._disconnects.forget(connection)
        self._connections.drop(connection.route)
        self._inquiries.forget(connection)
