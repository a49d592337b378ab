"""The gateway as an actor: bytes from clients and lines from the router in, and the same out.

Whoever drives it must store `take_record()` before sending anything that it has taken from it.
"""

import logging
from collections.abc import Callable, Iterator
from typing import Any

import msgspec
import orjson

from arca.protocol.errors import ArcaError
from arca.protocol.times import HOUR, SECOND, new_york, stamp_on
from arca.protocol.values import MAX_NAME_LENGTH
from arca.services.config import Config
from arca.services.fix.account import Account, Common
from arca.services.fix.connection import Connection
from arca.services.fix.correlation import Line
from arca.services.fix.executions import EXTENDED
from arca.services.fix.order_flow import CANCEL_ON_DISCONNECT, KEEP_ALL, Desk
from arca.services.fix.session import Session, logon_problem
from arca.services.fix.tables import Rows, Table
from arca.services.fix.tags import Tag
from arca.services.fix.wire import Message

STORE_VERSION = 1

_COMMON = ""  # stands in a record where a user's name would
_log = logging.getLogger("arca")


class Gateway:
    def __init__(self, config: Config, now: int) -> None:
        self._config = config
        self._common = Common(now)
        self._desks: dict[str, Desk] = {}
        self._touched: dict[str, Desk] = {}  # since the last record
        self._owners: dict[str, Desk] = {}  # of the refs that await an answer
        self._lines: list[Line] = []
        self._router_session: object = None
        self._heard_at = self._beat_at = now

    def restore(self, record: bytes) -> None:
        stored = msgspec.json.decode(record)
        if stored["version"] > STORE_VERSION:
            raise ArcaError(
                f"The FIX store has format version {stored['version']}, which needs a newer "
                "release of Arca."
            )
        for user, tables in stored["users"].items():
            owner = self._common if user == _COMMON else self._desk(user).account
            for name, rows in tables.items():
                owner.tables()[name].restore(rows)

    def start(self) -> None:
        """Follows the last `restore`. Whoever was logged on has been disconnected."""
        for desk in self._desks.values():
            desk.resume()
            desk.abandon()

    def take_record(self) -> bytes | None:
        """What has changed since the last one."""
        touched, self._touched = self._touched, {}
        return self._record(touched, Table.take_changes)

    def whole_record(self) -> bytes | None:
        return self._record(self._desks, Table.all_rows)

    def take_frames(self) -> Iterator[bytes]:
        """For the router."""
        lines, self._lines = self._lines, []
        frame = bytearray()
        for text in map(orjson.dumps, lines):
            if frame and len(frame) + len(text) >= self._config.limits.frame_bytes:
                yield bytes(frame)
                frame.clear()
            frame += text + b"\n"
        if frame:
            yield bytes(frame)

    def lose_router(self) -> None:
        """A frame could not be sent, so all is asked again when the router is next heard."""
        self._router_session = None

    def take_output(self, connection: Connection, now: int) -> bytes:
        if connection.session is None or not connection.has_output:
            return b""
        self._desk(connection.session.user)
        return connection.session.outbox.take(now)

    def attend(self, connection: Connection, now: int) -> None:
        """Reads what has come. A good Logon is left in `connection.logon`, for `admit`."""
        self._common.now = now
        for message in connection.messages(now):
            if connection.session is not None:
                self._desk(connection.session.user)
                connection.session.receive(message, now)
            else:
                connection.refusal = logon_problem(message, now) or _terms_problem(message)
                connection.logon = None if connection.refusal else message
        connection.tick(now)

    def admit(self, connection: Connection, logon: Message, now: int) -> None:
        """Opens the session of a user whose password, if any is needed, was right."""
        self._common.now = now
        user = logon.get(Tag.SenderCompID)
        if user not in self._desks and len(self._desks) >= self._config.fix.max_users:
            connection.refusal = "the gateway has as many users as `max_users` allows"
            return
        desk = self._desk(user)
        account = desk.account
        if account.session is not None:
            connection.refusal = "that user is already logged on"
            return
        session = Session(logon, account.ledger, desk.take, now)
        connection.session = account.session = session
        if session.ending is None:
            account.choices[CANCEL_ON_DISCONNECT] = int(logon.get(Tag.RawData)[:1] or KEEP_ALL)
            account.choices[EXTENDED] = int(logon.flag(Tag.ExtendedReports))
            _log.info("Logged on", extra={"user": user, "peer": connection.peer})

    def drop(self, connection: Connection) -> None:
        if (session := connection.session) is not None:
            desk = self._desk(session.user)
            desk.account.session = connection.session = None
            desk.abandon()
            why = session.ending or "the connection closed"
            _log.info("Logged off", extra={"user": session.user, "why": why})
        elif connection.refusal is not None:
            facts = {"peer": connection.peer, "why": connection.refusal}
            _log.warning("Refused a FIX connection", extra=facts)

    def hear(self, frame: bytes, now: int) -> None:
        self._common.now = self._heard_at = now
        self._common.exchange_is_silent = False
        for text in frame.splitlines():
            line = orjson.loads(text)
            if "exchange" in line:
                self._check_exchange(line["exchange"])
            if "ts" in line:
                self._learn_time(line["ts"])
            if line.get("session", self._router_session) != self._router_session:
                self._reconnect(line["session"])
            self._pass_on(line)

    def advance(self, now: int) -> None:
        self._common.now = now
        if now >= self._beat_at:
            is_lost = self._router_session is None  # the answer to a sync names the session
            self._beat_at = now + (SECOND // 10 if is_lost else SECOND)
            self._lines.append({"type": "sync" if is_lost else "heartbeat"})
            patience = self._config.limits.waiting_seconds * SECOND
            self._common.exchange_is_silent = now - self._heard_at > patience
            for desk in self._desks.values():
                desk.retry()
        if self._router_session is not None:
            for desk in self._touched.values():
                desk.advance()

    def wake_at(self) -> int:
        return self._beat_at

    def _desk(self, user: str) -> Desk:
        """Taking a desk marks it as changed."""
        if user not in self._desks:
            account = Account(user, self._common, self._config.fix.reports_kept)
            self._desks[user] = Desk(account, self._send)
        self._touched[user] = self._desks[user]
        return self._desks[user]

    def _send(self, line: Line) -> None:
        if line["type"] not in ("login", "resend"):
            self._owners[line["ref"]] = self._desks[line["user"]]
        self._lines.append(line)

    def _pass_on(self, line: Line) -> None:
        user = line.get("user")
        if line["type"] == "resent" and user in self._desks:
            self._desk(line["user"]).hear_resent(line["ref"], line["more"])
        elif line.get("seq"):
            if user in self._desks:
                self._desk(line["user"]).hear_report(line)
        elif desk := self._owners.get(line.get("ref") or ""):
            number = int(line["ref"].removeprefix("fix-"))
            if self._desk(desk.account.user).hear_answer(number, line):
                del self._owners[line["ref"]]
        elif line["type"] == "error":
            _log.warning("The router refused a line", extra={"text": line["text"]})

    def _reconnect(self, session: object) -> None:
        self._router_session = session
        for user in self._desks:
            self._desk(user).reconnect()

    def _check_exchange(self, exchange: object) -> None:
        identity = self._common.identity
        if "exchange" not in identity.rows:
            identity["exchange"] = str(exchange)
        elif identity.rows["exchange"] != str(exchange):
            raise ArcaError(
                "The FIX store belongs to another exchange than the one now running: move the "
                "folder `fix` out of the exchange's directory."
            )

    def _learn_time(self, ts: int) -> None:
        common = self._common
        earlier, common.exchange_time = common.exchange_time, max(ts, common.exchange_time)
        if common.exchange_time // HOUR == earlier // HOUR:
            return
        day_start = stamp_on(new_york(ts).date(), 0)
        if day_start > common.day_start:
            common.day_start = day_start
            for user in self._desks:
                self._desk(user).account.forget_finished()

    def _record(
        self, desks: dict[str, Desk], rows_of: Callable[[Table[Any, Any]], Rows]
    ) -> bytes | None:
        owners = {user: desk.account.tables() for user, desk in desks.items()}
        users = {}
        for user, tables in (owners | {_COMMON: self._common.tables()}).items():
            if kept := {name: rows for name, table in tables.items() if (rows := rows_of(table))}:
                users[user] = kept
        return msgspec.json.encode({"version": STORE_VERSION, "users": users}) if users else None


def _terms_problem(logon: Message) -> str | None:
    user = logon.get(Tag.SenderCompID)
    if len(user) > MAX_NAME_LENGTH or not user.isprintable():
        return f"SenderCompID is not 1 to {MAX_NAME_LENGTH} printable characters"
    if logon.get(Tag.RawData)[:1] not in ("", "0", "1", "2"):
        return "RawData, which chooses cancel on disconnect, does not start with 0, 1 or 2"
    return None
