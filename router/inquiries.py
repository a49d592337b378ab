"""`sync`, `resend` and `open_orders`: asked of the shards, and answered in the order asked."""

from itertools import islice
from typing import Any, Final

from arca.protocol.errors import CommandError
from arca.protocol.transport.addresses import shard_of
from arca.protocol.transport.answers import Fields, allow_only, answer, error, name_in, whole_number
from arca.protocol.transport.messages import Question
from arca.router.connections import Connection, Inquiry
from arca.router.shard_queue import ShardQueue

MOST_WAITING: Final = 100_000
_MOST_ASKED: Final = 16  # each answer can be megabytes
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


def progress(connection: Connection, queues: list[ShardQueue]) -> list[bytes]:
    """The last lines of the inquiries that have ended. It asks those whose turn has come."""
    lines: list[bytes] = []
    waiting = connection.inquiries
    while waiting:
        for inquiry in islice(waiting, _MOST_ASKED):
            if not inquiry.asked:
                _ask(inquiry, connection, queues)
        if any(queues[shard].answered < item for shard, item in waiting[0].needs.items()):
            break
        lines.append(_conclude(waiting.popleft(), connection))
    return lines


def _ask(inquiry: Inquiry, connection: Connection, queues: list[ShardQueue]) -> None:
    inquiry.asked = True
    if inquiry.question.about == "sync":
        inquiry.needs = dict(connection.last_items)
    for queue in _queues_concerned(inquiry.question, queues):
        inquiry.needs[queue.number] = queue.send(inquiry.question, connection, inquiry)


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
        orders = [order for part in parts for order in part["orders"]]
        fields["orders"] = sorted(orders, key=lambda order: (order["symbol"], order["order_id"]))
    fields["session"] = connection.session
    return answer(fields, inquiry.ref)
