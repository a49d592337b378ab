"""The FIX gateway as an actor: its clients' connections, and who may log on over them."""

import logging
from collections.abc import Callable
from typing import TypeVar

from arca.protocol.times import SECOND, new_york, stamp_on
from arca.protocol.transport.actor import TCP_CLIENTS, WORKERS
from arca.protocol.transport.links import Links, Outgoing
from arca.protocol.transport.messages import pack, unpack
from arca.services.config import Config
from arca.services.fix import access
from arca.services.fix.account import Account
from arca.services.fix.connection import Connection
from arca.services.fix.executions import EXTENDED
from arca.services.fix.logon import logon_problem, option_problem
from arca.services.fix.message_store import MessageStore
from arca.services.fix.order_flow import OrderFlow
from arca.services.fix.outbox import Outbox
from arca.services.fix.pillar_session import PillarSession
from arca.services.fix.session import Session
from arca.services.fix.tags import Tag
from arca.services.fix.wire import Message
from arca.services.gateway.order_gateway import OrderGateway
from arca.services.gateway.router_session import Line

# What all connections share in a turn, so that many busy ones do not make it long.
_MESSAGES_A_TURN = 2000
_BYTES_A_TURN = 1 << 20

S = TypeVar("S", bound=Session)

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

    def new_user(self, name: str, send: Callable[[Line], None]) -> OrderFlow:
        kept = MessageStore(self._config.fix.reports_kept, self._config.exchange.keep_days)
        settings = self._config.user(name)
        account = Account(
            name, settings, kept, self.router, self.take_number, lambda: self._real_time
        )
        return OrderFlow(self.links.name, account, send)

    def start(self, now: int, after_loss: bool) -> None:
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
            self._refuse_password(connection)

    def read_clients(self, now: int) -> None:
        self._read_clock(now)
        readers = sum(each.has_unread_input for each in self.connections.values())
        share = 1 + _MESSAGES_A_TURN // max(1, readers)
        for route, connection in list(self.connections.items()):
            self._read(connection, share)
            is_waiting = connection.session is None and connection.refusal is None
            logon = connection.logon
            if logon and is_waiting and self._may_answer(route, connection, logon, now):
                self._log_on(connection, logon)
                self._read(connection, share)
            if connection.is_gone and not connection.has_more(self._real_time):
                self.outgoing += self._close(route)

    def write_clients(self, now: int) -> None:
        for account in self._logged_on():
            if account.messages.held.rows:
                self.user(account.user).account.send_held()
        share = _BYTES_A_TURN // max(4, sum(each.can_write for each in self.connections.values()))
        for route, connection in list(self.connections.items()):
            if (session := connection.session) is None:
                continue
            if connection.can_write:
                self.user(session.user)
                data = session.outbox.take(1 + share, self._real_time)
                self.outgoing.append((TCP_CLIENTS, route, data))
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
        wakes = [each.wake_at() - self._real_time_ahead for each in self.connections.values()]
        return min([super().wake_at(), *wakes])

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
        """Acts on what has come. A good Logon is left in `connection.logon`."""
        now = self._real_time
        for message in connection.messages(most, now):
            if connection.session is not None:
                self.user(connection.session.user).account.is_throttled = connection.is_behind
                connection.session.receive(message, now)
            else:
                connection.refusal = logon_problem(message, now) or self._option_problem(message)
                connection.logon = None if connection.refusal else message
        if connection.session is not None:
            connection.tick(now)

    def _speaks_pillar(self, logon: Message) -> bool:
        return self._config.user(logon.get(Tag.SenderCompID)).speaks_pillar

    def _option_problem(self, logon: Message) -> str | None:
        return None if self._speaks_pillar(logon) else option_problem(logon)

    def _may_answer(self, route: bytes, connection: Connection, logon: Message, now: int) -> bool:
        """A low number may start a new day, so it waits until the router has told the date."""
        if not self._is_authenticated(route, connection, logon):
            return False
        user = self.users.get(logon.get(Tag.SenderCompID))
        if user is None or logon.flag(Tag.ResetSeqNumFlag):
            return True
        today = stamp_on(new_york(self.links.clock.read(now)).date(), 0)
        knows_date = self._midnight >= max(today, 1)
        return knows_date or int(logon.get(Tag.MsgSeqNum)) >= user.account.messages.next_in

    def _is_authenticated(self, route: bytes, connection: Connection, logon: Message) -> bool:
        """Has the password checked, if one is needed. It is False until the answer has come."""
        if self._speaks_pillar(logon) and access.names_another_user(logon):
            self._refuse_password(connection)
            return False
        if not access.needs_password(self._config, logon.get(Tag.SenderCompID)):
            return True
        if connection.has_right_password is None:
            connection.has_right_password = False
            self.outgoing.append((WORKERS, route, pack(logon.fields)))
        return connection.has_right_password

    def _refuse_password(self, connection: Connection) -> None:
        logon = connection.logon
        connection.end("the user is unknown or the password is wrong", self._real_time)
        if logon is not None and self._speaks_pillar(logon):
            self._new_session(connection, logon, PillarSession).refuse_password()

    def _new_session(self, connection: Connection, logon: Message, kind: type[S]) -> S:
        user = self.user(logon.get(Tag.SenderCompID))
        store, resend_time = user.account.messages, int(self._config.fix.resend_timeout_s * SECOND)
        outbox = Outbox(user.user, store)
        session = kind(outbox, store, user.take_message, resend_time, self._real_time)
        connection.session = session
        return session

    def _log_on(self, connection: Connection, logon: Message) -> None:
        name = logon.get(Tag.SenderCompID)
        if name not in self.users and len(self.users) >= self._config.fix.max_users:
            connection.refusal = "the gateway has as many users as `max_users` allows"
            return
        account, is_pillar = self.user(name).account, self._speaks_pillar(logon)
        if account.session is not None and not is_pillar:
            connection.refusal = "that user is already logged on"
            return
        session = self._new_session(connection, logon, PillarSession if is_pillar else Session)
        restarts = session.restarts(logon, account.messages.is_new_day)
        if not session.admits(logon, restarts):
            connection.refusal = session.ending
            return
        self.cut(name, "The session has logged on over another connection")
        account.session = session
        account.take_choices(logon)
        account.choices[EXTENDED] = int(logon.flag(Tag.ExtendedReports) and not is_pillar)
        session.log_on(logon, restarts, account.chosen)
        log.info("Logged on", extra={"user": name, "peer": connection.address})

    def cut(self, name: str, text: str, log_out: bool = True) -> None:
        """Ends any session of that user at once. Its connection closes when it has been told."""
        if (session := self.users[name].account.session) is not None:
            session.cut(text, self._real_time, log_out)
            self._log_off(session)

    def _log_off(self, session: Session) -> None:
        user = self.user(session.user)
        if user.account.session is session:
            user.account.session = None
            user.cancel_on_disconnect()

    def _close(self, route: bytes) -> list[Outgoing]:
        """Forgets a connection. The frames close it, and call off any check of its password."""
        connection = self.connections.pop(route)
        if connection.refusal is not None:
            facts = {"peer": connection.address, "why": connection.refusal}
            log.warning("Refused a FIX connection", extra=facts)
        elif (session := connection.session) is not None:
            self._log_off(session)
            why = session.ending or "the connection closed"
            log.info("Logged off", extra={"user": session.user, "why": why})
        return [(TCP_CLIENTS, route, b""), (WORKERS, route, b"")]
