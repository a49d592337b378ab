"""From a connection's Logon to a user's session, and from the session to its end."""

import logging
from collections.abc import Callable
from typing import TypeVar

from arca.protocol.times import SECOND
from arca.protocol.transport.actor import WORKERS
from arca.protocol.transport.messages import pack
from arca.services.config import Config
from arca.services.fix import access
from arca.services.fix.connection import Connection
from arca.services.fix.executions import EXTENDED
from arca.services.fix.logon import logon_problem, option_problem
from arca.services.fix.order_flow import OrderFlow
from arca.services.fix.outbox import Outbox
from arca.services.fix.pillar_session import PillarSession
from arca.services.fix.session import Session
from arca.services.fix.tags import Tag
from arca.services.fix.wire import Message
from arca.services.gateway.order_gateway import OrderGateway

S = TypeVar("S", bound=Session)

log = logging.getLogger("arca")


class Reception:
    def __init__(
        self, gateway: OrderGateway[OrderFlow], config: Config, real_time: Callable[[], int]
    ) -> None:
        self._gateway = gateway
        self._config = config
        self._real_time = real_time

    def take_first(self, connection: Connection, message: Message) -> None:
        """A good Logon is left in `connection.logon`."""
        connection.user = message.get(Tag.SenderCompID)
        problem = logon_problem(message, self._real_time())
        if not problem and not self._speaks_pillar(connection):
            problem = option_problem(message)
        connection.refusal, connection.logon = problem, None if problem else message

    def answer(self, route: bytes, connection: Connection, logon: Message, is_dated: bool) -> None:
        """Starts the session or refuses it, unless it must wait for a password's check or the date.

        Only a low number needs the date, since it may start a new day.
        """
        user = self._gateway.users.get(connection.user)
        is_low = user and int(logon.get(Tag.MsgSeqNum)) < user.account.messages.next_in
        must_wait = is_low and not is_dated and not logon.flag(Tag.ResetSeqNumFlag)
        if self._is_authenticated(route, connection, logon) and not must_wait:
            self._log_on(connection, logon)

    def refuse_password(self, connection: Connection) -> None:
        connection.end("the user is unknown or the password is wrong", self._real_time())
        if self._speaks_pillar(connection):
            self._new_session(connection, PillarSession).refuse_password()

    def cut(self, user: str, text: str, log_out: bool = True) -> bool:
        """Ends the user's session, if there is one. Its connection closes once it is told."""
        session = self._gateway.users[user].account.session
        if session is not None:
            session.cut(text, self._real_time(), log_out)
            self.log_off(session)
        return session is not None

    def log_off(self, session: Session) -> None:
        user = self._gateway.user(session.user)
        if user.account.session is session:
            user.account.session = None
            user.cancel_on_disconnect()

    def _speaks_pillar(self, connection: Connection) -> bool:
        return self._config.user(connection.user).speaks_pillar

    def _is_authenticated(self, route: bytes, connection: Connection, logon: Message) -> bool:
        """Has the password checked, if one is needed. It is False until the answer has come."""
        if self._speaks_pillar(connection) and access.names_another_user(logon):
            self.refuse_password(connection)
            return False
        if not access.needs_password(self._config, connection.user):
            return True
        if connection.has_right_password is None:
            connection.has_right_password = False
            self._gateway.outgoing.append((WORKERS, route, pack(logon.fields)))
        return connection.has_right_password

    def _new_session(self, connection: Connection, kind: type[S]) -> S:
        user = self._gateway.user(connection.user)
        store, resend_time = user.account.messages, int(self._config.fix.resend_timeout_s * SECOND)
        outbox = Outbox(user.user, store)
        session = kind(outbox, store, user.take_message, resend_time, self._real_time())
        connection.session = session
        return session

    def _log_on(self, connection: Connection, logon: Message) -> None:
        name, users = connection.user, self._gateway.users
        if name not in users and len(users) >= self._config.fix.max_users:
            connection.refusal = "the gateway has as many users as `max_users` allows"
            return
        account, is_pillar = self._gateway.user(name).account, self._speaks_pillar(connection)
        if account.session is not None and not is_pillar:
            connection.refusal = "that user is already logged on"
            return
        session = self._new_session(connection, PillarSession if is_pillar else Session)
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
