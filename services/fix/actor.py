"""The FIX gateway as an actor: its clients' connections, and what passes over them."""

import logging
from collections.abc import Callable

from arca.protocol.times import SECOND, start_of_day
from arca.protocol.transport.actor import TCP_CLIENTS, WORKERS
from arca.protocol.transport.links import Links, Outgoing
from arca.protocol.transport.messages import pack, unpack
from arca.services.config import Config
from arca.services.fix import access
from arca.services.fix.account import Account
from arca.services.fix.connection import Connection
from arca.services.fix.members import Members
from arca.services.fix.message_store import MessageStore
from arca.services.fix.operating import Operating
from arca.services.fix.order_flow import OrderFlow
from arca.services.fix.reception import Reception
from arca.services.fix.transcript import Transcript
from arca.services.fix.wire import Garbled, Message
from arca.services.gateway.order_gateway import OrderGateway
from arca.services.gateway.router_session import Line
from arca.services.gateway.tables import Tables

# What all connections share in a turn, so that many busy ones do not make it long.
_MESSAGES_A_TURN = 2000
_BYTES_A_TURN = 1 << 20

log = logging.getLogger("arca")


def check_password(config: Config, job: bytes) -> bytes:
    """The gateway's job for a worker, since a hash is slow."""
    return pack(access.has_right_password(config, Message(unpack(job))))


class FixGateway(OrderGateway[OrderFlow]):
    """Serves FIX clients. Sessions run on the real time, which `wall` gives for a `now`."""

    title = "FIX"

    def __init__(self, links: Links, config: Config, wall: Callable[[int], int], now: int) -> None:
        self.connections: dict[bytes, Connection] = {}
        self._config = config
        self._wall = wall
        self._real_time_ahead = wall(now) - now
        self._read_clock(now)
        super().__init__(links, config.limits, self._real_time)
        self._reception = Reception(self, config, lambda: self._real_time)
        self._transcript = Transcript()
        Operating(self, self.connections, self._transcript, self._reception.cut).serve(self.errands)
        self._members = Members(config, self)

    def new_user(self, name: str, send: Callable[[Line], None]) -> OrderFlow:
        kept = MessageStore(self._config.fix.reports_kept, self._config.exchange.keep_days)
        settings = self._config.user(name)
        account = Account(name, settings, kept, self._members, lambda: self._real_time, self.faults)
        return OrderFlow(self.links.name, account, send)

    def own_tables(self) -> Tables:
        return super().own_tables() | {"blocks": self._members.blocks}

    def start(self, now: int, after_loss: bool) -> None:
        copies = {name for name, user in self._config.users.items() if user.is_drop_copy}
        for name in sorted(copies | self._members.followed):  # before they ever log on
            self.user(name)
        super().start(now, after_loss)
        for user in self.users.values():  # whoever was logged on has been disconnected
            user.cancel_on_disconnect()
        for name in self.users if after_loss else ():
            self.user(name).account.messages.require_reset()

    def metrics(self) -> dict[str, int]:
        sessions = sum(each.session is not None for each in self.connections.values())
        return {"connections": len(self.connections), "sessions": sessions}

    def connected(self, route: bytes, address: str, now: int) -> None:
        """Adds a connection. If full, one not logged on goes, so idle sockets lock nobody out."""
        self._read_clock(now)
        self.connections[route] = Connection(address, self._config.fix, self._real_time)
        present = [each for each in self.connections.values() if each.refusal is None]
        if len(present) > self._config.fix.max_connections:
            oldest = next(connection for connection in present if connection.session is None)
            oldest.end("there are more connections than `max_connections`", self._real_time)

    def wants_input(self, route: bytes) -> bool:
        connection = self.connections.get(route)
        return connection is not None and connection.wants_input and not connection.has_unread_input

    def set_room(self, route: bytes, has_room: bool) -> None:
        if route in self.connections:
            self.connections[route].has_room = has_room

    def lost(self, route: bytes, gone: bool) -> None:
        if not route:
            super().lost(route, gone)
        elif route in self.connections:
            self.connections[route].is_gone = True

    def stopping(self, now: int) -> None:
        self._read_clock(now)
        for connection in self.connections.values():
            connection.end("The gateway is stopping", self._real_time)
        for name, user in self.users.items():
            if user.account.session is not None:  # one with a backlog does not close in one turn
                self.user(name).cancel_on_disconnect()

    def excuse(self, duration: int, now: int) -> None:
        super().excuse(duration, now)
        self._read_clock(now)
        for connection in self.connections.values():
            connection.excuse(duration, self._real_time)

    def take(self, channel: int, route: bytes, data: bytes, now: int) -> None:
        self._read_clock(now)
        if channel not in (TCP_CLIENTS, WORKERS):
            super().take(channel, route, data, now)
        elif (connection := self.connections.get(route)) is None:
            return
        elif channel == TCP_CLIENTS:
            connection.feed(data)
        elif unpack(data):
            connection.has_right_password = True
        else:
            self._reception.refuse_password(connection)

    def read_clients(self, now: int) -> None:
        self._read_clock(now)
        readers = sum(each.has_unread_input for each in self.connections.values())
        share = 1 + _MESSAGES_A_TURN // max(1, readers)
        for route, connection in list(self.connections.items()):
            self._read(connection, share)
            if connection.logon and connection.session is None and connection.refusal is None:
                self._reception.answer(route, connection, connection.logon, self._is_dated(now))
                self._read(connection, share)
            if connection.is_gone and not connection.has_more(self._real_time):
                self.outgoing += self._close(route)

    def write_clients(self, now: int) -> None:
        for account in self._logged_on():
            if account.held_until() <= self._real_time:
                self.user(account.user).account.send_held()
        share = _BYTES_A_TURN // max(4, sum(each.can_write for each in self.connections.values()))
        for route, connection in list(self.connections.items()):
            if (session := connection.session) is None:
                continue
            if connection.can_write:
                self.user(session.user)
                data = session.outbox.take(1 + share, self._real_time)
                self.outgoing.append((TCP_CLIENTS, route, data))
                self._transcript.add_sent(session.user, data, self._real_time)
            if connection.is_over(self._real_time) and not connection.can_write:
                self.outgoing += self._close(route)

    def speak(self, now: int) -> list[Outgoing]:
        """Also closes the connections that get no session, which need not wait for the disk."""
        self._read_clock(now)
        out = super().speak(now)
        for route, connection in list(self.connections.items()):
            if connection.session is None:
                connection.tick(self._real_time)
                if connection.refusal is not None:
                    out += self._close(route)
        return out

    def wake_at(self) -> int:
        wakes = [each.wake_at() for each in self.connections.values()]
        wakes += [account.held_until() for account in self._logged_on()]
        return min([super().wake_at(), *(each - self._real_time_ahead for each in wakes)])

    def _is_dated(self, now: int) -> bool:
        """Whether the router has told the date, which the controller may be the first to do."""
        today = start_of_day(self.links.clock.read(now))
        return self._midnight >= max(today, 1)

    def _logged_on(self) -> list[Account]:
        sessions = [each.session for each in self.connections.values() if each.session]
        return [self.users[each.user].account for each in sessions if each.ending is None]

    def _read_clock(self, now: int) -> None:
        self._real_time = self._wall(now)
        jump = self._real_time - now - self._real_time_ahead
        self._real_time_ahead += jump
        if jump > SECOND:  # the machine slept, or its clock was set
            for connection in self.connections.values():
                connection.excuse(jump, self._real_time)

    def _read(self, connection: Connection, most: int) -> None:
        now = self._real_time
        for message in connection.messages(most, now):
            if isinstance(message, Garbled):
                self._note(connection, f"Passed over a garbled message: {message}")
                continue
            if connection.session is not None:
                self.user(connection.user).account.is_throttled = connection.is_behind
                connection.session.receive(message, now)
            else:
                self._reception.take_first(connection, message)
            self._transcript.add_received(connection.user, message, now)
        if connection.session is not None:
            connection.tick(now)

    def _note(self, connection: Connection, text: str) -> None:
        self._transcript.add_note(connection.user, text, self._real_time)

    def _close(self, route: bytes) -> list[Outgoing]:
        """Forgets a connection. The frames close it, and call off any check of its password."""
        connection = self.connections.pop(route)
        if connection.refusal is not None:
            facts = {"peer": connection.address, "why": connection.refusal}
            log.warning("Refused a FIX connection", extra=facts)
            self._note(connection, f"Refused {connection.address}: {connection.refusal}")
        elif (session := connection.session) is not None:
            self._reception.log_off(session)
            why = session.ending or "the connection closed"
            log.info("Logged off", extra={"user": session.user, "why": why})
            self._note(connection, f"Logged off: {why}")
        return [(TCP_CLIENTS, route, b""), (WORKERS, route, b"")]
