"""Reads a client's lines: requests for the shards, logins and questions."""

from typing import Final

import msgspec

from arca.protocol.errors import CommandError
from arca.protocol.parsing import FIELDS, MAX_SYMBOL_LENGTH, decode_line, parse_command
from arca.protocol.reports import Rejected
from arca.protocol.transport.addresses import (
    shard_of,
)
from arca.protocol.transport.answers import (
    Fields,
    allow_only,
    answer,
    error,
    name_in,
    take_ref,
    whole_number,
)
from arca.protocol.transport.faults import REJECT, Faults
from arca.protocol.transport.links import Links
from arca.protocol.transport.messages import (
    INDEPENDENT_USERS,
    CancelOnDisconnect,
    read_head,
)
from arca.protocol.values import MAX_NAME_LENGTH
from arca.router.backlog import Frame
from arca.router.bad_lines import BadLines, Tally
from arca.router.connections import Connection, Connections
from arca.router.disconnects import DisconnectTimers
from arca.router.inquiries import Inquiries
from arca.router.shard_queue import ShardQueue

REQUEST_TYPES: Final = frozenset(("order", "cancel", "reduce", "replace"))
DEFAULT_TIMEOUT_MS: Final = 5000

_MOST_CACHED_SYMBOLS: Final = 100_000
_MOST_SETTINGS: Final = 500_000


class Reader:
    def __init__(
        self,
        links: Links,
        queues: list[ShardQueue],
        connections: Connections,
        disconnects: DisconnectTimers,
        inquiries: Inquiries,
        faults: Faults,
        errors_a_second: int,
    ) -> None:
        self.requests = 0
        self.refused = 0
        self.bad_lines = BadLines(connections, errors_a_second)
        self._links = links
        self._queues = queues
        self._connections = connections
        self._disconnects = disconnects
        self._inquiries = inquiries
        self._faults = faults
        self._set_faults = faults.active
        self._queue_of_symbol: dict[str, ShardQueue] = {}

    def read_slice(self, connection: Connection, frame: Frame, now: int) -> None:
        tally = frame.tally
        is_read = self._connections.by_route.get(connection.route) is connection  # else revoked
        is_read = is_read and not self.bad_lines.refuses_the_rest(connection, tally, now)
        for line in frame.next_slice().split(b"\n") if is_read else []:
            if line and not self._forward(connection, line, tally, now):
                if self.bad_lines.refuses_the_rest(connection, tally, now):
                    is_read = False
                    break
                self._take_other(connection, line, tally, now)
        if not is_read:
            frame.pass_over_the_rest()
        self._send_gathered(connection, tally)

    def _forward(self, connection: Connection, line: bytes, tally: Tally, now: int) -> bool:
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
        if self._set_faults and (REJECT, account.user) in self._set_faults:
            return False
        queue = self._queue_for(head.symbol)
        if queue.refusal(now) or not account.may_send(now):
            return False
        queue.gather(line, account.user, connection, tally)
        self.requests += 1
        return True

    def _queue_for(self, symbol: str) -> ShardQueue:
        queue = self._queue_of_symbol.get(symbol)
        if queue is None:
            queue = self._queues[shard_of(symbol, len(self._queues))]
            roomy = len(self._queue_of_symbol) < _MOST_CACHED_SYMBOLS
            if roomy and len(symbol) <= MAX_SYMBOL_LENGTH:
                self._queue_of_symbol[symbol] = queue
        return queue

    def _send_gathered(self, connection: Connection, tally: Tally) -> None:
        for queue in self._queues:
            queue.send_gathered(connection, tally)

    def _take_other(self, connection: Connection, line: bytes, tally: Tally, now: int) -> None:
        if line.isspace():
            return
        ref: str | None = None
        try:
            fields = decode_line(line)
            ref = take_ref(fields)
            kind = name_in(fields, "type")
            if kind in REQUEST_TYPES:
                self._take_request(connection, line, fields, ref, tally, now)
            else:
                self._act(connection, fields, ref, tally, now)
        except CommandError as fault:
            self.bad_lines.answer(connection, tally, error(str(fault), ref), len(line), now)

    def _act(
        self, connection: Connection, fields: Fields, ref: str | None, tally: Tally, now: int
    ) -> None:
        kind = fields["type"]
        if kind == "login":
            self._send_gathered(connection, tally)
            self._log_in(connection, fields, ref, now)
        elif kind in ("sync", "resend", "open_orders"):
            self._send_gathered(connection, tally)
            self._inquiries.add(connection, fields, ref, now)
        elif kind in FIELDS or kind in ("config", "status"):
            raise CommandError(f"The order socket does not take the {kind} command.")
        elif kind == "heartbeat":
            connection.has_independent_users |= fields.get(INDEPENDENT_USERS) is True
        else:
            raise CommandError(f"There is no command of type {kind[:MAX_NAME_LENGTH]!r}.")

    def _take_request(
        self,
        connection: Connection,
        line: bytes,
        fields: Fields,
        ref: str | None,
        tally: Tally,
        now: int,
    ) -> None:
        """Queues a request for a user new to this connection, or rejects one that may not go."""
        symbol = parse_command(fields).symbol
        account = self._connections.join(connection, name_in(fields, "user", connection.user), now)
        queue = self._queue_for(symbol)
        reason, text = "shard_unavailable", queue.refusal(now)
        if not text and self._set_faults and self._faults.take(REJECT, account.user):
            text = "An operator has set a fault: the exchange takes no requests of yours for now."
        if not text and not account.may_send(now):
            rate = f"{account.rate} requests a second (requests_per_second)"
            reason, text = "rate_limit", f"{account.user} may send {rate}."
        if not text:
            queue.gather(line, account.user, connection, tally)
            self.requests += 1
            return
        self.refused += 1
        ts, user = self._links.clock.read(now), account.user
        rejected = Rejected(symbol, ts, 0, user, fields["id"], fields["type"], reason, text, None)
        self._connections.send(connection, answer(rejected.to_dict(), ref))

    def _log_in(self, connection: Connection, fields: Fields, ref: str | None, now: int) -> None:
        allow_only(fields, "user", "cancel_on_disconnect", "timeout_ms", "keep_auction_orders")
        user = name_in(fields, "user", connection.user)
        cancels, keep = _flag(fields, "cancel_on_disconnect"), _flag(fields, "keep_auction_orders")
        timeout = DEFAULT_TIMEOUT_MS if fields.get("timeout_ms") is None else fields["timeout_ms"]
        timeout_ms = whole_number(timeout, "timeout_ms", 100, 3_600_000)
        if cancels is not None and any(each.settings >= _MOST_SETTINGS for each in self._queues):
            raise CommandError(f"{_MOST_SETTINGS} logins are waiting for a shard already.")
        self._connections.join(connection, user, now)
        connection.user = user
        connection.sets_cancels |= cancels is not None
        if cancels:
            self._disconnects.turn_on(
                CancelOnDisconnect(user, timeout_ms, keep is True), connection
            )
        elif cancels is False:
            self._disconnects.turn_off(user)
        session = {"session": connection.session, "exchange": self._links.public_name()}
        self._connections.send(
            connection, answer({"type": "logged_in", "user": user} | session, ref)
        )


def _flag(fields: Fields, key: str) -> bool | None:
    value = fields.get(key)
    if value is None or isinstance(value, bool):
        return value
    raise CommandError(f'"{key}" must be true or false.')
