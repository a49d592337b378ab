"""One user's requests and reports in one symbol, put in order and matched with each other.

A report does not say which request caused it: the `done` that follows does. So reports are held
until no request without a `done` can own them.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Final

from arca.services.gateway.router_session import Line

MOST_AHEAD: Final = 50_000  # reports. Later ones are not held, but fetched when their turn comes


@dataclass
class SentRequest:
    key: int  # its order's
    repeated: bool = False  # an earlier copy may have been applied, at any point of the stream
    first_seq: int = 0
    last_seq: int | None = None  # None until `done`


class SymbolFlow:
    """A request is known by its number, and an order by its key."""

    def __init__(self, seq: int | None) -> None:
        self.seq = seq  # of the last report released. None: the first `done` will tell
        self.unsent: deque[int] = deque()
        self.sent: dict[int, SentRequest] = {}
        self.sent_by_order: dict[int, list[int]] = {}
        self.open_orders: dict[str, int] = {}  # the key of each, by the exchange's `id`
        self.has_trades = False  # of which a bust may yet come
        self.is_behind = False  # reports may have been lost
        self._held: dict[int, Line] = {}
        self._newest = 0  # the highest `seq` that has come

    @property
    def is_idle(self) -> bool:
        return not (self.unsent or self.sent or self.open_orders or self.has_trades)

    @property
    def has_backlog(self) -> bool:
        return not self.sent and self.peek() is not None

    def add_sent(self, number: int, request: SentRequest) -> None:
        self.sent[number] = request
        self.sent_by_order.setdefault(request.key, []).append(number)

    def remove_sent(self, number: int) -> None:
        key = self.sent.pop(number).key
        self.sent_by_order[key].remove(number)
        if not self.sent_by_order[key]:
            del self.sent_by_order[key]

    def hold(self, report: Line) -> None:
        self._newest = max(self._newest, report["seq"])
        if self.seq is None or 0 < report["seq"] - self.seq <= MOST_AHEAD:
            self._held[report["seq"]] = report

    def pass_over(self, seq: int) -> None:
        self.seq = seq
        self._held = {each: line for each, line in self._held.items() if each > seq}

    def peek(self) -> Line | None:
        """The report after the one just released, if it has come."""
        return None if self.seq is None else self._held.get(self.seq + 1)

    def newest_in_order(self) -> int:
        seq = self.seq or 0
        while seq + 1 in self._held:
            seq += 1
        return seq

    def release(self, most: int) -> Iterator[tuple[Line | None, int | None]]:
        """Each report with the request that caused it, if any; then None with that request.

        Of the reports after the last request's, it gives no more than `most`.
        """
        answered, all_are_answered = self._answered()
        for last_seq, first_seq, number in sorted(answered):
            if self.seq is None and first_seq:
                self.seq = first_seq - 1
                self._held = {seq: line for seq, line in self._held.items() if seq >= first_seq}
            while self.seq is not None and self.seq < last_seq:
                if (report := self._take_next()) is None:
                    self.is_behind = True
                    return
                yield report, number if self.seq >= first_seq else None
            yield None, number
        if all_are_answered and self.seq is not None:
            for report in islice(iter(self._take_next, None), most):
                yield report, None
            self.is_behind |= self._newest > self.seq and self.peek() is None

    def _answered(self) -> tuple[list[tuple[int, int, int]], bool]:
        """The requests whose reports are known to come before those of all the others."""
        answered: list[tuple[int, int, int]] = []
        for number, request in self.sent.items():
            if request.last_seq is None:
                in_doubt = request.repeated or any(
                    other.repeated and other.last_seq is None for other in self.sent.values()
                )
                return [] if in_doubt else answered, False
            answered.append((request.last_seq, request.first_seq, number))
        return answered, True

    def _take_next(self) -> Line | None:
        if self.seq is None or self.seq + 1 not in self._held:
            return None
        self.seq += 1
        return self._held.pop(self.seq)
