"""`sync`, `resend` and `open_orders`: asked of the shards, and answered in the order asked."""

from itertools import islice
from typing import Any, Final

import orjson

from arca.protocol.errors import CommandError
from arca.protocol.times import MILLISECOND, NEVER
from arca.protocol.transport.addresses import shard_of
from arca.protocol.transport.answers import Fields, allow_only, answer, error, name_in, whole_number
from arca.protocol.transport.messages import Question
from arca.protocol.transport.meters import Meters
from arca.router.connections import Connection, Connections, Inquiry
from arca.router.shard_queue import ShardQueue

MOST_WAITING: Final = 100_000  # in all; a long `after` counts as several
MOST_ASKED: Final = 16  # of a connection's, and of a user's: each answer can be megabytes

_SYMBOLS_OF_A_QUESTION: Final = 8
_RETRY: Final = 20 * MILLISECOND
_ANSWER_TYPES: Final = {"sync": "synced", "resend": "resent", "open_orders": "open_orders"}


def read_question(fields: Fields, connection: Connection) -> Question:
    about = fields["type"]
    allow_only(fields, "user", *(("symbol", "after") if about == "resend" else ()))
    user = name_in(fields, "user", "" if about == "sync" else connection.user)
    if user:
        connection.check_speaks_for(user)
    after = {} if fields.get("after") is None else fields["after"]
    if not isinstance(after, dict):
        raise CommandError('"after" must be an object that gives the last seq in each symbol.')
    seqs = {symbol: whole_number(seq, "after") for symbol, seq in after.items()}
    return Question(about, user, name_in(fields, "symbol", ""), seqs)


def _queues_concerned(question: Question, queues: list[ShardQueue]) -> list[ShardQueue]:
    if question.symbol:
        return [queues[shard_of(question.symbol, len(queues))]]
    return queues if question.user else []


def _weight(question: Question) -> int:
    return 1 + len(question.after) // _SYMBOLS_OF_A_QUESTION


class Inquiries:
    """A user's answers are metered by their rows. Past the limit, the next question waits.

    A client needs `sync` and `resend` to recover, so only a crowd of `open_orders` is refused.
    """

    def __init__(self, queues: list[ShardQueue], connections: Connections, rows: Meters) -> None:
        self.rows = rows
        self.wake_at = NEVER
        self._queues = queues
        self._connections = connections
        self._waiting = 0
        self._asked: dict[str, int] = {}
        self._delayed: dict[Connection, bool] = {}

    def add(self, connection: Connection, fields: Fields, ref: str | None, now: int) -> None:
        question = read_question(fields, connection)
        is_one_of_many = len(connection.inquiries) >= MOST_ASKED
        if self._waiting >= MOST_WAITING and is_one_of_many:
            raise CommandError(f"{MOST_WAITING} questions are waiting already.")
        self._waiting += _weight(question)
        connection.inquiries.append(Inquiry(question, ref, is_one_of_many))
        if not is_one_of_many:
            self.progress(connection, now)

    def take_part(self, inquiry: Inquiry, facts: dict[str, Any], work: int, now: int) -> None:
        inquiry.parts.append(facts)
        self.rows.spend(inquiry.question.user, 1 + work, now)

    def progress(self, connection: Connection, now: int) -> None:
        """Asks those whose turn has come, and answers those that have ended."""
        waiting = connection.inquiries
        while waiting:
            for inquiry in islice(waiting, MOST_ASKED):
                if not inquiry.asked:
                    self._ask(inquiry, connection, now)
            if not self._has_ended(waiting[0], connection):
                break
            self._connections.send(connection, _conclude(waiting[0], connection))
            self._let_go(waiting.popleft())

    def retry(self, now: int) -> None:
        delayed, self._delayed, self.wake_at = self._delayed, {}, NEVER
        for connection in delayed:
            self.progress(connection, now)

    def forget(self, connection: Connection) -> None:
        while connection.inquiries:
            self._let_go(connection.inquiries.popleft())

    def _let_go(self, inquiry: Inquiry) -> None:
        self._waiting -= _weight(inquiry.question)
        user: str = inquiry.question.user
        if inquiry.shards:
            self._asked[user] -= 1
            if not self._asked[user]:
                del self._asked[user]

    def _ask(self, inquiry: Inquiry, connection: Connection, now: int) -> None:
        question = inquiry.question
        user: str = question.user
        is_spent = self.rows.is_spent(user, now)
        if is_spent and inquiry.is_one_of_many and question.about == "open_orders":
            text = (
                f"The answers to {user} may have {self.rows.rate(user)} rows a second "
                "(answer_rows_per_second): ask again later."
            )
            inquiry.asked = True
            inquiry.parts.append({"error": text})
            return
        is_crowded = self._asked.get(user, 0) >= MOST_ASKED
        if is_spent or (is_crowded and not self._blocks_others(inquiry, connection)):
            self._delayed[connection] = True
            self.wake_at = min(self.wake_at, now + _RETRY)
            return
        inquiry.asked = True
        if question.about == "sync":
            inquiry.needs = dict(connection.last_items)
        for queue in _queues_concerned(question, self._queues):
            queue.ask(inquiry, connection)
            inquiry.shards += 1
        if inquiry.shards:
            self._asked[user] = self._asked.get(user, 0) + 1

    def _blocks_others(self, inquiry: Inquiry, connection: Connection) -> bool:
        """Whether later ones have been asked, which cannot end before this one does."""
        waiting = connection.inquiries
        return inquiry is waiting[0] and any(each.shards for each in islice(waiting, MOST_ASKED))

    def _has_ended(self, inquiry: Inquiry, connection: Connection) -> bool:
        if not inquiry.asked or len(inquiry.parts) < inquiry.shards:
            return False
        for shard, serial in inquiry.needs.items():
            if not self._queues[shard].has_answered(connection, serial):
                return False
        return True


def _conclude(inquiry: Inquiry, connection: Connection) -> bytes:
    question, parts = inquiry.question, inquiry.parts
    for part in parts:
        if "error" in part:
            return error(part["error"], inquiry.ref)
    fields: dict[str, Any] = {"type": _ANSWER_TYPES[question.about]}
    if question.user:
        fields["user"] = question.user
        fields["seqs"] = {symbol: seq for part in parts for symbol, seq in part["seqs"].items()}
    if question.about == "resend":
        fields["more"] = any(part["more"] for part in parts)
        if dropped := {name: seq for part in parts for name, seq in part["dropped"].items()}:
            fields["dropped"] = dropped
    elif question.about == "open_orders":
        by_symbol = sorted(each for part in parts for each in part["orders"].items())
        fields["orders"] = orjson.Fragment(b"[%b]" % b",".join(x for _, x in by_symbol if x))
    fields["session"] = connection.session
    return answer(fields, inquiry.ref)
