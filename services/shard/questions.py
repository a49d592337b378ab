"""A shard's answers to the router's questions."""

from typing import Any

import orjson

from arca.engine.book.view import describe
from arca.protocol.transport.messages import Question
from arca.services.shard.books import Books
from arca.services.shard.recent import REPORTS_IN_AN_ANSWER, RecentReports
from arca.services.storage.errors import StorageError


def answer_question(
    question: Question, books: Books, recent: RecentReports, name: str
) -> tuple[bytes, dict[str, Any]]:
    """The lines and the facts of the answer. Its rows count as work."""
    seqs = books.outcome.seqs(question.user)
    books.rows += len(seqs)
    if question.about == "open_orders":
        orders = {symbol: _open_orders(books, symbol, question.user) for symbol in seqs}
        return b"", {"seqs": seqs, "orders": orders}
    if question.about != "resend":
        return b"", {"seqs": seqs}
    if question.symbol:
        seqs = {symbol: seq for symbol, seq in seqs.items() if symbol == question.symbol}
    wanted = sum([max(0, seq - question.after.get(symbol, 0)) for symbol, seq in seqs.items()])
    books.rows += min(wanted, REPORTS_IN_AN_ANSWER)
    books.stop_watching()  # it may have to wait while the archive is rebuilt
    try:
        lines, more, dropped = recent.resend(question.user, seqs, question.after)
    except StorageError:  # the log has the cause, which names files that a client should not see
        return b"", {"error": f"{name} cannot read its stored reports: see its log."}
    return lines, {"seqs": seqs, "more": more, "dropped": dropped}


def _open_orders(books: Books, symbol: str, user: str) -> bytes:
    """As JSON with commas between, which takes little memory here and no work at the router."""
    book = books.market.books[symbol]
    account = book.accounts.get(user)
    text = bytearray()
    for order in [] if account is None else account.in_order():
        text += orjson.dumps(describe(book, order))
        text += b","
        books.rows += 1
    return bytes(memoryview(text)[:-1])
