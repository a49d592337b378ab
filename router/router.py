"""The router: clients' requests to the shards, and their reports back. It stores nothing."""

from typing import Final

import msgspec

from arca.protocol.errors import ArcaError, CommandError
from arca.protocol.parsing import FIELDS, MAX_SYMBOL_LENGTH, parse_command
from arca.protocol.reports import Rejected
from arca.protocol.transport.addresses import (
    CONTROLLER_LINK,
    ORDERS,
    ROUTER_LINK,
    shard_name,
    shard_of,
)
from arca.protocol.transport.answers import (
    Errors,
    Fields,
    allow_only,
    answer,
    frame_refusal,
    name_in,
    whole_number,
)
from arca.protocol.transport.keys import Peer
from arca.protocol.transport.link import BEAT
from arca.protocol.transport.links import CONTROLLER, Links, Outgoing
from arca.protocol.transport.messages import (
    START_AGAIN,
    CancelOnDisconnect,
    pack,
    read_head,
    read_results,
)
from arca.protocol.values import MAX_NAME_LENGTH
from arca.router import inquiries
from arca.router.connections import Connection, Connections, Inquiry
from arca.router.disconnects import DisconnectTimers
from arca.router.shard_queue import ShardQueue

REQUEST_TYPES: Final = frozenset(("order", "cancel", "reduce", "replace"))
DEFAULT_TIMEOUT_MS: Final = 5000

_MOST_CACHED_SYMBOLS: Final = 100_000


class RouterLimits:
    def __init__(
        self, frame_bytes: int, rate: int, rates: dict[str, int], waiting: int, longest_wait: int
    ) -> None:
        self.frame_bytes = frame_bytes
        self.rate = rate
        self.rates = rates
        self.waiting = waiting
        self.longest_wait = longest_wait


class Router:
    def __init__(self, links: Links, limits: RouterLimits, now: int) -> None:
        self.links = links
        self._frame_bytes = limits.frame_bytes
        self._queues: list[ShardQueue] = []
        for number in range(links.shards):
            link = links.add(shard_name(number), ROUTER_LINK, False)
            self._queues.append(ShardQueue(number, link, limits.waiting, limits.longest_wait, now))
        self._queue_of_peer = {queue.link.peer: queue for queue in self._queues}
        self._queue_of_symbol: dict[str, ShardQueue] = {}
        self._controller = links.add(CONTROLLER, CONTROLLER_LINK, False)
        self._connections = Connections(links.life, limits.rate, limits.rates)
        self._disconnects = DisconnectTimers(self._queues)
        self._refusals: list[Outgoing] = []
        self._beat_at = now
        self._holding = False
        self._requests = 0
        self._refused = 0
        self._sessions_lost = 0

    def receive(self, channel: int, route: bytes, data: bytes, peer: Peer | None, now: int) -> None:
        if channel == ORDERS:
            self._take_frame(route, data, peer, now)
            return
        link, items = self.links.receive(channel, route, data, now)
        if link is None or link is self._controller or not link.established:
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
                self.lost(route, True)
            self._refusals.append((ORDERS, route, refusal))
            return
        connection = self._connections.connection(route, peer)
        self._disconnects.hear(connection)
        errors: Errors | None = None
        for line in data.split(b"\n"):
            if line and not self._forward(connection, line, now):
                errors = errors or self._errors_to(connection)
                self._take_other(connection, line, errors, now)
        self._send_gathered(connection)

    def _forward(self, connection: Connection, line: bytes, now: int) -> bool:
        """Queues a line for its shard, if it is the usual case: a request that may go there.

        Only its type, symbol and user are read here. The shard reads the rest.
        """
        try:
            head = read_head(line)
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
            return False
        named: str | None = head.user
        account = connection.accounts.get(connection.user if named is None else named)
        if account is None or head.type not in REQUEST_TYPES:
            return False
        queue = self._queue_for(head.symbol)
        if queue.refusal(now) or not account.may_send(now):
            return False
        queue.gather(line)
        self._requests += 1
        return True

    def _queue_for(self, symbol: str) -> ShardQueue:
        queue = self._queue_of_symbol.get(symbol)
        if queue is None:
            queue = self._queues[shard_of(symbol, len(self._queues))]
            roomy = len(self._queue_of_symbol) < _MOST_CACHED_SYMBOLS
            if roomy and len(symbol) <= MAX_SYMBOL_LENGTH:
                self._queue_of_symbol[symbol] = queue
        return queue

    def _send_gathered(self, connection: Connection) -> None:
        for queue in self._queues:
            queue.send_gathered(connection)

    def _errors_to(self, connection: Connection) -> Errors:
        return Errors(lambda line: self._connections.send(connection, line))

    def _take_other(self, connection: Connection, line: bytes, errors: Errors, now: int) -> None:
        errors.handle(line, lambda fields, ref: self._act(connection, line, fields, ref, now))

    def _act(
        self, connection: Connection, line: bytes, fields: Fields, ref: str | None, now: int
    ) -> None:
        kind = fields["type"]
        if kind in REQUEST_TYPES:
            self._take_request(connection, line, fields, ref, now)
        elif kind == "login":
            self._send_gathered(connection)
            self._log_in(connection, fields, ref, now)
        elif kind in ("sync", "resend", "open_orders"):
            self._send_gathered(connection)
            self._inquire(connection, fields, ref, now)
        elif kind in FIELDS or kind in ("config", "status"):
            raise CommandError(f"The order socket does not take the {kind} command.")
        elif kind != "heartbeat":
            raise CommandError(f"There is no command of type {kind[:MAX_NAME_LENGTH]!r}.")

    def _take_request(
        self, connection: Connection, line: bytes, fields: Fields, ref: str | None, now: int
    ) -> None:
        """Queues a request for a user new to this connection, or rejects one that may not go."""
        symbol = parse_command(fields).symbol
        account = self._connections.join(connection, name_in(fields, "user", connection.user), now)
        queue = self._queue_for(symbol)
        reason, text = "shard_unavailable", queue.refusal(now)
        if not text and not account.may_send(now):
            reason, text = "rate_limit", f"{account.user} may send {account.rate} a second."
        if not text:
            queue.gather(line)
            self._requests += 1
            return
        self._refused += 1
        ts, user = self.links.clock.read(now), account.user
        rejected = Rejected(symbol, ts, 0, user, fields["id"], fields["type"], reason, text, None)
        self._connections.send(connection, answer(rejected.to_dict(), ref))

    def _log_in(self, connection: Connection, fields: Fields, ref: str | None, now: int) -> None:
        allow_only(fields, "user", "cancel_on_disconnect", "timeout_ms", "keep_auction_orders")
        user = name_in(fields, "user", connection.user)
        cancels, keep = _flag(fields, "cancel_on_disconnect"), _flag(fields, "keep_auction_orders")
        timeout = DEFAULT_TIMEOUT_MS if fields.get("timeout_ms") is None else fields["timeout_ms"]
        timeout_ms = whole_number(timeout, "timeout_ms", 100, 3_600_000)
        self._connections.join(connection, user, now)
        connection.user = user
        if cancels:
            self._disconnects.turn_on(
                CancelOnDisconnect(user, timeout_ms, keep is True), connection
            )
        elif cancels is False:
            self._disconnects.turn_off(user)
        session = {"session": connection.session, "exchange": self.links.exchange}
        self._connections.send(
            connection, answer({"type": "logged_in", "user": user} | session, ref)
        )

    def _inquire(self, connection: Connection, fields: Fields, ref: str | None, now: int) -> None:
        question = inquiries.read_question(fields, connection)
        if len(connection.inquiries) >= inquiries.MOST_WAITING:
            raise CommandError(f"{inquiries.MOST_WAITING} questions are waiting already.")
        connection.inquiries.append(Inquiry(question, ref))
        self._progress(connection)

    def _progress(self, connection: Connection) -> None:
        for line in inquiries.progress(connection, self._queues):
            self._connections.send(connection, line)

    def _take_results(self, queue: ShardQueue, item: bytes, now: int) -> None:
        results = read_results(item)
        for user, lines in results.reports:
            self._connections.report(user, lines)
        if results.stream != self.links.life:
            return
        connection, inquiry = queue.take_answer()
        if queue.answered == 0:
            self._disconnects.restore(results.facts or {})
            self._controller.nudge()
        if connection is None:
            return
        if results.direct:
            self._connections.send(connection, results.direct)
        if inquiry is not None and results.facts is not None:
            inquiry.parts.append(results.facts)
        if connection.inquiries:
            self._progress(connection)

    def work(self, now: int) -> bytes | None:
        self._disconnects.work(now, self._holding)
        if self._beat_at <= now:
            self._beat(now)
        self.links.commit()
        return None

    def _beat(self, now: int) -> None:
        self._beat_at = now - now % BEAT + BEAT
        self._connections.forget_idle_accounts(now)
        beat = {"type": "heartbeat", "ts": self.links.clock.read(now)}
        for connection in self._connections.by_route.values():
            session = {"session": connection.session, "exchange": self.links.exchange}
            self._connections.send(connection, answer({**beat, **session}))

    def speak(self, now: int) -> list[Outgoing]:
        out, self._refusals = self._refusals, []
        for route, frame in self._connections.take_frames():
            out.append((ORDERS, route, frame))
        if self._controller.speak_at() <= now:
            self._controller.note = self._health()
        self.links.speak(now, out)
        return out

    def _health(self) -> bytes:
        metrics = {
            "requests_total": self._requests,
            "refused_total": self._refused,
            "sessions_lost_total": self._sessions_lost,
            "connections": len(self._connections.by_route),
            "queue_depth": sum([queue.waiting for queue in self._queues]),
        }
        return pack(self.links.health(all(queue.answered >= 0 for queue in self._queues), metrics))

    def wake_at(self) -> int:
        return min(self.links.speak_at(), min(self._beat_at, self._disconnects.wake_at))

    def held_channel(self, now: int) -> int:
        """Leaves clients unread while a shard is busy, or no peer has named this exchange yet."""
        self._holding = not self.links.exchange
        for queue in self._queues:
            self._holding = self._holding or queue.is_busy(now)
        return ORDERS if self._holding else -1

    def lost(self, route: bytes, gone: bool) -> None:
        connection = self._connections.by_route.get(route)
        if connection is not None and gone:
            self._disconnects.forget(connection)
            self._connections.drop(route)
            connection.inquiries.clear()
        elif connection is not None:
            self._sessions_lost += 1
            connection.session = self._connections.new_session()


def _flag(fields: Fields, key: str) -> bool | None:
    value = fields.get(key)
    if value is None or isinstance(value, bool):
        return value
    raise CommandError(f'"{key}" must be true or false.')
