"""The base of a gateway that enters orders for many users, and loses none of them in a crash."""

import logging
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Final, Generic, TypeVar

import msgspec
import orjson

from arca.protocol.errors import ArcaError
from arca.protocol.times import HOUR, start_of_day
from arca.protocol.transport.addresses import ORDERS, first_name, is_same_directory
from arca.protocol.transport.links import Links, Outgoing
from arca.services.config import Limits
from arca.services.gateway.actor import Gateway
from arca.services.gateway.review import Review
from arca.services.gateway.router_session import Line, RouterSession
from arca.services.gateway.tables import Rows, Table, Tables
from arca.services.gateway.user_flow import UserFlow

STORE_VERSION: Final = 2

_NO_USER: Final = ""  # stands in a record, for the gateway's own tables, where a user's name would
_REVIEW: Final = "review-of-a-loss-"  # no symbol, the ref of any other `resend`, is so long

U = TypeVar("U", bound=UserFlow[Any])

log = logging.getLogger("arca")


class OrderGateway(Gateway, Generic[U]):
    """A `StoredActor`. A record has the rows that a turn changed, and a snapshot all rows."""

    title: ClassVar[str]  # what messages call it

    def __init__(self, links: Links, limits: Limits, real_time: int) -> None:
        super().__init__(links)
        links.shards = 0  # the router deals with those, so any number will do
        self.router = RouterSession(limits)
        self.users: dict[str, U] = {}
        self.least_snapshot_bytes = 16 << 20  # of records, between two snapshots
        self._changed: dict[str, U] = {}  # since the last record
        self._busy: set[str] = set()  # the users who have more to do than one turn allowed
        self._user_of_ref: dict[str, str] = {}  # of the requests that await an answer
        self._identity = Table(str, str)
        self._facts = Table(str, int)
        # Counting on from the time keeps the numbers new even if the store is thrown away.
        self._facts["number"] = self._first_number = real_time // 1000
        self._to_review = Table(str, bool)  # the users whose orders a loss has put in doubt
        self._reviews: dict[str, Review] = {}
        self.exchange_now = 0  # the latest time that the router or the controller has told
        self._midnight = 0
        self._paused = 0
        self._spoke_at = 0
        self._bytes_since_snapshot = 0

    # What a subclass decides, and what it calls.

    @abstractmethod
    def new_user(self, name: str, send: Callable[[Line], None]) -> U: ...

    @abstractmethod
    def read_clients(self, now: int) -> None:
        """Starts a turn's work, by submitting what the clients have asked for."""

    @abstractmethod
    def write_clients(self, now: int) -> None:
        """Ends it, by putting in `outgoing` what the clients are to be told."""

    def excuse(self, duration: int, now: int) -> None:
        """For so long the gateway was not listening, and nobody's silence may count."""
        self.router.heard_at = min(now, self.router.heard_at + duration)

    def _notice_pause(self, now: int) -> None:
        if self._paused != self.links.paused:
            self.excuse(self.links.paused - self._paused, now)
            self._paused = self.links.paused

    def user(self, name: str) -> U:
        """That user, who is made if new, and whose changes will be in this turn's record."""
        if name not in self.users:
            self.users[name] = self.new_user(name, self._send)
            self.users[name].start_day(self._midnight)
        self._changed[name] = self.users[name]
        return self.users[name]

    def take_number(self) -> int:
        """A number that has never been given out before."""
        self._facts["number"] += 1
        return self._facts["number"]

    @property
    def era(self) -> int:
        """0 until records are lost, and new after each loss, which lets ids be used again."""
        return self._facts.rows.get("era", 0)

    # The actor.

    def take(self, channel: int, route: bytes, data: bytes, now: int) -> None:
        """Takes a frame from the router. A subclass takes those of its own channels."""
        for line in map(orjson.loads, data.splitlines()):
            is_after_loss = "exchange" in line and self.meet(str(line["exchange"]))
            hour = self.router.exchange_time // HOUR
            is_new_session = self.router.hear(line, now)
            self._read_exchange_time(now)
            if self.router.exchange_time // HOUR != hour:
                self._check_day()
            if is_new_session or is_after_loss:
                for name in self.users:
                    self._reconnect(name)
            self._pass_on(line)

    def work(self, now: int) -> bytes | None:
        self._notice_pause(now)
        self._read_exchange_time(now)
        self.read_clients(now)
        for name in sorted(self._busy):
            self.user(name)
        if now >= self.router.beat_at:
            self.router.beat(now)
            for name, user in self.users.items():
                self._reviews.get(name, user).retry()
        self._advance()
        self.write_clients(now)
        self._advance()  # a client that has just been closed may have left orders to cancel
        self.outgoing += [(ORDERS, b"", frame) for frame in self.router.take_frames()]
        return self.last_record(now)

    def speak(self, now: int) -> list[Outgoing]:
        self._notice_pause(now)
        if self.links.problem and self._spoke_at:
            self.excuse(now - self._spoke_at, now)
        self._spoke_at = now
        return super().speak(now)

    def wake_at(self) -> int:
        is_busy = self._busy and not self.links.problem
        return 0 if is_busy else min(super().wake_at(), self.router.beat_at)

    def held_channel(self, now: int) -> int:
        """While nothing can be stored, reports wait at the router."""
        return ORDERS if self.links.problem else -1

    def lost(self, route: bytes, gone: bool) -> None:
        self.router.lose()

    def _read_exchange_time(self, now: int) -> None:
        self.exchange_now = max(self.router.exchange_time, self.links.clock.read(now))

    def _advance(self) -> None:
        self._busy.clear()
        if self.router.is_up:
            for name, user in list(self._changed.items()):  # one may touch another
                if name not in self._to_review.rows and user.advance():
                    self._busy.add(name)

    def _reconnect(self, name: str) -> None:
        user = self.user(name)
        if name in self._to_review.rows:
            ref = f"{_REVIEW}{self.take_number()}"
            self._reviews[name] = Review(name, user.ids(), ref, self.router.send, user.follows_all)
        else:
            user.reconnect()

    def _review(self, line: Line) -> None:
        """An `error` names no user, so each review sees it, and knows its own by the ref."""
        for name in [line["user"]] if "user" in line else list(self._reviews):
            if (review := self._reviews.get(name)) is not None:
                review.hear(line)
                if review.is_done:
                    self._to_review.pop(name)
                    self.user(name).start_afresh(self._reviews.pop(name))

    def _send(self, line: Line) -> None:
        if line["type"] not in ("login", "sync", "resend", "open_orders"):
            self._user_of_ref[line["ref"]] = line["user"]
        self.router.send(line)

    def _pass_on(self, line: Line) -> None:
        is_for_our_user = line.get("user") in self.users
        if line.get("user") in self._reviews or str(line.get("ref")).startswith(_REVIEW):
            self._review(line)
        elif line["type"] == "resent" and is_for_our_user:
            dropped = line.get("dropped", {}).get(line["ref"], 0)
            self.user(line["user"]).hear_resent(line["ref"], line["more"], dropped)
        elif line["type"] == "open_orders" and is_for_our_user:
            self.user(line["user"]).hear_open_orders(line)
        elif line["type"] == "synced" and is_for_our_user:
            self.user(line["user"]).hear_seqs(line["seqs"])
        elif line.get("seq"):
            if is_for_our_user:
                self.user(line["user"]).hear_report(line)
        elif name := self._user_of_ref.get(line.get("ref") or ""):
            if self.user(name).hear_answer(line):
                del self._user_of_ref[line["ref"]]
        elif line["type"] == "error":
            log.warning("The router refused a line", extra={"text": line["text"]})
            for user in self.users.values():
                user.hear_error(line.get("ref", ""))

    def meet(self, exchange: str) -> bool:
        """Takes the exchange's name, and says whether it has had a loss since we last heard it."""
        # Orders can go before the first heartbeat, but only while there has been no loss.
        known = self._identity.rows.get("exchange", first_name(exchange))
        if not is_same_directory(known, exchange):
            raise ArcaError(
                f"The {self.title} store belongs to another exchange than the one now running: "
                f"move the folder `{self.links.name}` out of the exchange's directory."
            )
        if self._identity.rows.get("exchange") != exchange:
            self._identity["exchange"] = exchange
        if known != exchange:
            self._facts["era"] = self.era + 1
            self._user_of_ref.clear()
            for name in self.users:
                self._to_review[name] = True
        return known != exchange

    def _check_day(self) -> None:
        midnight = start_of_day(self.router.exchange_time)
        if midnight > self._midnight:
            self._midnight = midnight
            for name in self.users:
                self.user(name).start_day(midnight)
                self.user(name).follow_trades()

    # The store.

    def restore(self, state: bytes) -> None:
        stored = msgspec.json.decode(state)
        if stored["version"] > STORE_VERSION:
            raise ArcaError(
                f"The {self.title} store has format version {stored['version']}, which needs a "
                "newer release of Arca."
            )
        for user, rows_by_table in stored["users"].items():
            tables = self.own_tables() if user == _NO_USER else self.user(user).tables()
            for name, rows in rows_by_table.items():
                tables[name].restore(rows)

    def replay(self, record: bytes) -> None:
        self.restore(record)
        self._bytes_since_snapshot += len(record)

    def start(self, now: int, after_loss: bool) -> None:
        self.router.heard_at = now
        self.links.after_loss = after_loss
        if after_loss:  # the lost records may have taken numbers
            self._facts["number"] = max(self._facts["number"], self._first_number)
            self._facts["era"] = max(self.era + 1, self._first_number)
        for user in self.users.values():
            user.resume()

    def dump(self) -> bytes | None:
        return self._record(self.users, Table.all_rows)

    def last_record(self, now: int) -> bytes | None:
        changed, self._changed = self._changed, {}
        record = self._record(changed, Table.take_changes)
        self._bytes_since_snapshot += len(record or b"")
        return record

    def wants_snapshot(self, snapshot_bytes: int) -> bool:
        return self._bytes_since_snapshot > max(self.least_snapshot_bytes, snapshot_bytes)

    def took_snapshot(self) -> None:
        self._bytes_since_snapshot = 0

    def own_tables(self) -> Tables:
        return {"facts": self._facts, "identity": self._identity, "to_review": self._to_review}

    def _record(
        self, users: dict[str, U], rows_of: Callable[[Table[Any, Any]], Rows]
    ) -> bytes | None:
        owners = {name: user.tables() for name, user in users.items()}
        stored = {}
        for owner, tables in (owners | {_NO_USER: self.own_tables()}).items():
            if kept := {name: rows for name, table in tables.items() if (rows := rows_of(table))}:
                stored[owner] = kept
        return msgspec.json.encode({"version": STORE_VERSION, "users": stored}) if stored else None
