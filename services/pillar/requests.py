"""The request server: its connections, its answers on TCP, and each SourceID's quotas."""

from collections import Counter
from typing import Final

from arca.formats.pillar import messages as m
from arca.formats.pillar.packets import packet
from arca.formats.pillar.translator import CHANNEL_ID
from arca.protocol.times import NEVER, SECOND
from arca.services.config.schema import PillarFeed
from arca.services.pillar.recovery import Recovery

_ACCEPTED: Final = b"0"
_BAD_SOURCE: Final = b"1"
_BAD_RANGE: Final = b"3"
_TOO_MANY_REQUESTS: Final = b"4"
_TOO_MANY_REFRESHES: Final = b"5"
_TOO_OLD: Final = b"6"
_BAD_CHANNEL: Final = b"7"
_BAD_PRODUCT: Final = b"8"
_BAD_MESSAGE: Final = b"9"

# NYSE's limits. All but the first are for one SourceID in a day.
_MOST_MESSAGES: Final = 1_000
_MOST_RETRANSMISSIONS: Final = 10_000
_MOST_REFRESHES: Final = 5_000
_MOST_FOR_ALL_SYMBOLS: Final = 500
_MOST_CONNECTIONS_OR_REJECTS: Final = 100
_LOCKOUT: Final = 60 * SECOND
_TIME_TO_ANSWER: Final = 5 * SECOND

_MOST_SOURCES: Final = 10_000
_REQUESTS: Final = {
    layout.type: layout
    for layout in (m.RETRANSMISSION_REQUEST, m.MAPPING_REQUEST, m.REFRESH_REQUEST)
}


class _Connection:
    def __init__(self, route: bytes, beat_at: int) -> None:
        self.route = route
        self.unread = b""
        self.has_room = True
        self.source_id = b""
        self.next_seq = 1
        self.beat_at = beat_at
        self.answer_by = NEVER

    @property
    def packet_size(self) -> int | None:
        """That of the next packet, if all of it has come or if it can be no packet's."""
        size = int.from_bytes(self.unread[:2], "little")
        is_due = len(self.unread) >= max(size, 2) or size > m.MAX_PACKET_SIZE
        return size if is_due else None


class RequestServer:
    """`replies` are a route and its bytes, and no bytes close that connection."""

    def __init__(self, recovery: Recovery, settings: PillarFeed) -> None:
        self.connections: dict[bytes, _Connection] = {}
        self.replies: list[tuple[bytes, bytes]] = []
        self.answers: Counter[bool] = Counter()  # by whether the request was accepted
        self._recovery = recovery
        self._settings = settings
        self._beat = int(settings.heartbeat_s * SECOND)
        self._used: dict[bytes, Counter[str | int]] = {}  # today, by SourceID
        self._locked_until: dict[bytes, int] = {}

    def start_day(self) -> None:
        self._used.clear()
        self._locked_until.clear()

    def connected(self, route: bytes, now: int) -> None:
        if len(self.connections) < self._settings.max_connections:
            self.connections[route] = _Connection(route, now + self._beat)
        else:
            self.replies.append((route, b""))

    def wants_input(self, route: bytes) -> bool:
        client = self.connections.get(route)
        return client is not None and client.packet_size is None

    def _can_serve(self, client: _Connection) -> bool:
        return client.packet_size is not None and client.has_room and self._recovery.has_room

    def wake_at(self) -> int:
        clients = self.connections.values()
        due = (0 if self._can_serve(c) else min(c.beat_at, c.answer_by) for c in clients)
        return min(due, default=NEVER)

    def work(self, now: int) -> None:
        """Serves a packet of each connection. One that was served goes last in the next turn."""
        for client in list(self.connections.values()):
            if client.route not in self.connections:
                continue
            if self._can_serve(client):
                self.connections[client.route] = self.connections.pop(client.route)
                self._take_packet(client, now)
            if client.answer_by != NEVER and client.has_room and client.packet_size is not None:
                client.answer_by = now + _TIME_TO_ANSWER  # its answer may be waiting for us
            if now >= client.answer_by:
                self._close(client)
            elif now >= client.beat_at:
                client.beat_at = now + self._beat
                client.answer_by = min(client.answer_by, now + _TIME_TO_ANSWER)
                self._reply(client, m.FLAG_HEARTBEAT, [])

    def _close(self, client: _Connection) -> None:
        if self.connections.pop(client.route, None):
            self.replies.append((client.route, b""))

    def _reply(self, client: _Connection, flag: int, messages: list[bytes]) -> None:
        if client.route in self.connections:
            data = packet(flag, client.next_seq, self._recovery.ts, messages)
            self.replies.append((client.route, data))
            client.next_seq += len(messages)

    def _take_packet(self, client: _Connection, now: int) -> None:
        size = client.packet_size or 0
        if not m.PACKET_HEADER.size <= size <= m.MAX_PACKET_SIZE:
            self._close(client)  # nothing says where the next one starts
            return
        data, client.unread = client.unread[:size], client.unread[size:]
        seq, rest = m.PACKET_HEADER.unpack_from(data)[3], data[m.PACKET_HEADER.size :]
        while rest and client.route in self.connections:
            size = int.from_bytes(rest[:2], "little")
            if not m.MESSAGE_HEADER.size <= size <= len(rest):
                self._answer(client, seq, _BAD_MESSAGE)
                return
            self._take_message(client, seq, rest[:size], now)
            seq, rest = (seq + 1) % (1 << 32), rest[size:]

    def _take_message(self, client: _Connection, seq: int, message: bytes, now: int) -> None:
        size, type = m.MESSAGE_HEADER.unpack_from(message)
        if (size, type) == (m.HEARTBEAT_RESPONSE.size, m.HEARTBEAT_RESPONSE.type):
            client.answer_by = NEVER
            return
        layout = _REQUESTS.get(type)
        if layout is None or size != layout.size:
            self._answer(client, seq, _BAD_MESSAGE)
            return
        fields = layout.unpack(message)
        if layout is m.RETRANSMISSION_REQUEST:
            index, asked = 0, fields
        else:
            index, asked = fields[0], (0, 0, *fields[1:4])
        begin, end, source_id, product, channel = asked
        if not self._admit(client, source_id, now):
            status = _BAD_SOURCE
        elif product != m.ARCA_PRODUCT_ID:
            status = _BAD_PRODUCT
        elif channel != CHANNEL_ID:
            status = _BAD_CHANNEL
        elif layout is m.RETRANSMISSION_REQUEST:
            status = self._retransmit(self._used[source_id], begin, end)
        else:
            status = self._refresh(self._used[source_id], type, index)
        self._answer(client, seq, status, asked)

    def _answer(
        self,
        client: _Connection,
        seq: int,
        status: bytes,
        asked: tuple[int | bytes, ...] = (0, 0, b"", 0, 0),
    ) -> None:
        self.answers[status == _ACCEPTED] += 1
        if status != _ACCEPTED and client.source_id in self._used:
            self._used[client.source_id]["rejects"] += 1
        self._reply(client, m.FLAG_ORIGINAL, [m.REQUEST_RESPONSE.pack(seq, *asked, status)])

    def _admit(self, client: _Connection, source_id: bytes, now: int) -> bool:
        name = source_id.rstrip(b"\0").decode("latin-1")
        allowed = self._settings.source_ids
        if not (name in allowed if allowed else name and name.isascii() and name.isprintable()):
            return False
        if source_id not in self._used and len(self._used) >= _MOST_SOURCES:
            return False
        used = self._used.setdefault(source_id, Counter())
        if client.source_id == source_id:
            return True
        if max(used["connections"], used["rejects"]) >= _MOST_CONNECTIONS_OR_REJECTS:
            self._locked_until[source_id] = now + _LOCKOUT
            used["connections"] = used["rejects"] = 0
        if now < self._locked_until.get(source_id, 0):
            self._close(client)
            return False
        used["connections"] += 1
        for other in [each for each in self.connections.values() if each.source_id == source_id]:
            self._close(other)
        client.source_id = source_id
        return True

    def _retransmit(self, used: Counter[str | int], begin: int, end: int) -> bytes:
        if not 1 <= begin <= end < begin + _MOST_MESSAGES:
            return _BAD_RANGE
        if used["retransmissions"] >= _MOST_RETRANSMISSIONS:
            return _TOO_MANY_REQUESTS
        if begin < self._recovery.first_kept:
            return _TOO_OLD
        used["retransmissions"] += 1
        self._recovery.retransmit(begin, end)
        return _ACCEPTED

    def _refresh(self, used: Counter[str | int], type: int, index: int) -> bytes:
        is_spent = not index and used[type] >= _MOST_FOR_ALL_SYMBOLS
        if is_spent or used["refreshes"] >= _MOST_REFRESHES:
            return _TOO_MANY_REFRESHES
        used["refreshes"] += 1
        used[type] += not index
        recovery = self._recovery
        (recovery.send_states if type == m.REFRESH_REQUEST.type else recovery.send_mappings)(index)
        return _ACCEPTED
