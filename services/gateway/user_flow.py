"""Carries one user's requests to the exchange, and brings the reports back, each exactly once.

A request is stored with its command before that leaves. After a restart or a broken connection
it goes again under the same `ref`, and the reports that were missed are fetched by `seq`.
"""

import logging
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Final, Generic, Protocol, TypeVar

from arca.services.gateway.review import Review
from arca.services.gateway.router_session import Line
from arca.services.gateway.symbol_flow import SentRequest, SymbolFlow
from arca.services.gateway.tables import Table, Tables

MOST_AT_ONCE: Final = 100  # reports of a user who is followed

# These speak of one copy of a request, and say nothing of an earlier one.
_PASSING_REFUSALS: Final = ("rate_limit", "shard_unavailable")
_EVERY_SYMBOL: Final = "|"  # which is in no symbol's name

log = logging.getLogger("arca")


class StoredRequest(Protocol):
    key: int  # its order's
    command: dict[str, object]  # as sent to the exchange, and empty until then


R = TypeVar("R", bound=StoredRequest)


class UserFlow(ABC, Generic[R]):
    """A subclass says what its requests mean, and what its user is told."""

    follows_all = False  # whether it takes the user's every report, in any symbol, from the first

    def __init__(
        self, gateway: str, user: str, requests: Table[int, R], send: Callable[[Line], None]
    ) -> None:
        self.user = user
        self.requests = requests  # by number, until each has had its last answer
        self._ref_prefix = f"{gateway}-"
        self._send = send
        self._seqs = Table(str, int)  # the last report taken, in symbols with something to come
        self._gaps = Table(str, int)  # the last report missed, until the orders are put right
        self._flows: dict[str, SymbolFlow] = {}
        self._to_advance: dict[str, None] = {}  # the symbols in which something may now move
        self._resending: set[str] = set()  # those whose missed reports are on their way
        self._refused_resends: set[str] = set()
        self._to_retry: set[int] = set()

    # What a subclass decides.

    @abstractmethod
    def open_orders(self) -> Iterable[tuple[str, str, int]]:
        """The symbol, id and key of each stored order that is open at the exchange."""

    @abstractmethod
    def symbol_of(self, request: R) -> str: ...

    @abstractmethod
    def must_wait(self, flow: SymbolFlow, request: R) -> bool:
        """Whether the next request in a symbol must stay, and with it those behind it."""

    @abstractmethod
    def command_for(self, request: R) -> Line | None:
        """The command less its `user` and `ref`, or None if the request has been answered here."""

    @abstractmethod
    def must_arrive(self, request: R) -> bool:
        """Whether to go on sending it while its shard is busy or away, and not have it refused."""

    @abstractmethod
    def take_report(self, flow: SymbolFlow, report: Line, number: int | None) -> None:
        """Takes each report in order, with the number of our request if one caused it.

        It keeps `flow.open_orders` true, and removes from `requests` one that it answers.
        """

    @abstractmethod
    def take_unanswered(self, request: R) -> None:
        """Takes a request whose reports have all come, and did not answer it."""

    @abstractmethod
    def take_refusal(self, request: R, reason: str, text: str) -> None:
        """Takes a request that reached no book."""

    @abstractmethod
    def take_gap(self, flow: SymbolFlow) -> None:
        """Hears that reports were missed, which the exchange no longer keeps."""

    @abstractmethod
    def take_missed_answer(self, flow: SymbolFlow, request: R) -> None:
        """Takes a request that was applied, and whose answer was in such a gap."""

    @abstractmethod
    def take_open_orders(self, flow: SymbolFlow, orders: dict[str, Line]) -> None:
        """Takes, after a gap, the symbol's open orders by id, as of the last report taken."""

    @abstractmethod
    def start_day(self, midnight: int) -> None:
        """The exchange's clock has reached a new day, so what ended earlier may be forgotten."""

    def label_of(self, request: R) -> str:
        """Any end for its `ref`, starting with a space, by which the journal can be searched."""
        return ""

    def traded_symbols(self) -> set[str]:
        """Those in which it waits for busts. `take_report` sets `flow.has_trades` for a new one."""
        return set()

    @abstractmethod
    def ids(self) -> set[tuple[str, str]]:
        """The symbol and id of each stored order, open or not, under all the ids it may have."""

    @abstractmethod
    def correct(self, review: Review, unanswered: list[R]) -> None:
        """Puts its orders right after a loss, and answers the requests that had been sent."""

    # What the gateway calls.

    def start_afresh(self, review: Review) -> None:
        """Forgets its places in the reports, which a loss made void, and goes on from `review`."""
        sent = [number for number, request in self.requests.rows.items() if request.command]
        self.correct(review, [self.requests.pop(number) for number in sorted(sent)])
        for symbol in list(self._flows):
            self._forget(symbol)
        for symbol in self.traded_symbols().union(symbol for symbol, _, _ in self.open_orders()):
            self._seqs[symbol] = review.seqs.get(symbol, 0)
        for symbol, seq in review.seqs.items() if self.follows_all else ():
            self._seqs[symbol] = seq
        self.resume()
        self.reconnect()

    def tables(self) -> Tables:
        """All that is stored for this user, under its stored names."""
        return {"requests": self.requests, "seqs": self._seqs, "gaps": self._gaps}

    def resume(self) -> None:
        """Picks up from the stored tables."""
        for symbol in self._seqs.rows:
            self._flow(symbol)
        for symbol, order_id, key in self.open_orders():
            self._flow(symbol).open_orders[order_id] = key
        self.follow_trades()
        for number, request in sorted(self.requests.rows.items()):
            flow = self._flow(self.symbol_of(request))
            if request.command:
                flow.add_sent(number, SentRequest(request.key, repeated=True))
            else:
                flow.unsent.append(number)

    def follow_trades(self) -> None:
        """Keeps listening, with nothing open, in just the symbols where a bust may come."""
        traded = self.traded_symbols()
        for symbol in sorted(traded.union(self._flows)):
            self._flow(symbol).has_trades = symbol in traded

    def submit(self, number: int, request: R) -> None:
        """Queues a request. Its `number` must be above that of every earlier one."""
        self.requests[number] = request
        self._flow(self.symbol_of(request)).unsent.append(number)

    def reconnect(self) -> None:
        """Logs in, and asks again for all that may have been lost in either direction."""
        self._resending.clear()
        self._to_retry.clear()
        if self._flows or self.follows_all:
            self._send({"type": "login", "user": self.user})
        if self.follows_all:
            self._resending.add(_EVERY_SYMBOL)
            self._ask_for_missed(_EVERY_SYMBOL)
        for symbol, flow in self._flows.items():
            flow.is_behind = True
            self._to_advance[symbol] = None
            for number, sent in flow.sent.items():
                if sent.last_seq is None:
                    self._repeat(number)

    def retry(self) -> None:
        """Sends again what a busy or absent shard did not take."""
        for number in sorted(self._to_retry):
            self._repeat(number)
        self._to_retry.clear()
        for symbol in sorted(self._refused_resends & self._resending):
            self._ask_for_missed(symbol)
        self._refused_resends.clear()
        if self._gaps.rows:
            self._send({"type": "open_orders", "user": self.user})

    def hear_report(self, report: Line) -> None:
        if report["symbol"] in self._flows or self.follows_all:
            self._flow(report["symbol"]).hold(report)

    def hear_seqs(self, seqs: dict[str, int]) -> None:
        """Learns of the symbols in which the user began to trade while we were away."""
        self._resending.discard(_EVERY_SYMBOL)
        for symbol in sorted(seqs.keys() - self._flows.keys()):
            self._flow(symbol).is_behind = True

    def hear_resent(self, symbol: str, more: bool, dropped: int) -> None:
        if symbol not in self._flows:
            return
        self._resending.discard(symbol)
        flow = self._flow(symbol)
        flow.is_behind = more
        if flow.seq is not None and dropped > flow.seq:
            facts = {"user": self.user, "symbol": symbol, "first": flow.seq + 1, "last": dropped}
            log.error("Missed reports that are no longer kept", extra=facts)
            self._gaps[symbol] = dropped
            flow.pass_over(dropped)
            self.take_gap(flow)

    def hear_error(self, ref: str) -> None:
        """It names no user. If it may be for a `resend` of ours, `retry` asks again."""
        if ref in self._resending:
            self._refused_resends.add(ref)

    def hear_open_orders(self, answer: Line) -> None:
        """A list that is not of the moment of our last report is asked for again, by `retry`."""
        for symbol in list(self._gaps.rows):
            flow = self._flow(symbol)
            if flow.seq == answer["seqs"].get(symbol) and not flow.sent:
                self._gaps.pop(symbol)
                orders = [order for order in answer["orders"] if order["symbol"] == symbol]
                self.take_open_orders(flow, {order["id"]: order for order in orders})

    def hear_answer(self, answer: Line) -> bool:
        """Takes `done`, or word that the request reached no book. False if it must go again."""
        number = int(answer["ref"].removeprefix(self._ref_prefix).partition(" ")[0])
        request = self.requests.rows[number]
        flow = self._flow(self.symbol_of(request))
        sent, reason = flow.sent[number], answer.get("reason", "")
        if reason in _PASSING_REFUSALS and (sent.repeated or self.must_arrive(request)):
            self._to_retry.add(number)
            return False
        self._to_retry.discard(number)
        if answer["type"] == "done":
            sent.first_seq, sent.last_seq = answer["first_seq"], answer["last_seq"]
        else:
            flow.remove_sent(number)
            self.take_refusal(self.requests.pop(number), reason, answer["text"])
        return True

    def advance(self) -> bool:
        """Passes on the reports whose causes are now known, and sends the requests that may go.

        It is True if more can be done: a flood by another door must not hold up the other users.
        """
        left = MOST_AT_ONCE if self.follows_all else sys.maxsize
        while self._to_advance and left > 0:
            symbol = next(iter(self._to_advance))
            del self._to_advance[symbol]
            flow = self._flows[symbol]
            for report, number in flow.release(left):
                left -= 1
                if report is not None:
                    self.take_report(flow, report, number)
                elif number is not None:
                    self._conclude(symbol, flow, number)
            self._dispatch(flow)
            if left <= 0:
                self._to_advance[symbol] = None
            if flow.is_idle and not self.follows_all:
                self._forget(symbol)
            elif flow.seq is not None:
                self._keep_up(symbol, flow, flow.seq)
        return bool(self._to_advance)

    def _conclude(self, symbol: str, flow: SymbolFlow, number: int) -> None:
        was_missed = 0 < flow.sent[number].first_seq <= self._gaps.rows.get(symbol, 0)
        flow.remove_sent(number)
        if number in self.requests.rows and was_missed:
            self.take_missed_answer(flow, self.requests.pop(number))
        elif number in self.requests.rows:
            self.take_unanswered(self.requests.pop(number))

    def _flow(self, symbol: str) -> SymbolFlow:
        if symbol not in self._flows:
            first = 0 if self.follows_all else None
            self._flows[symbol] = SymbolFlow(self._seqs.rows.get(symbol, first))
        self._to_advance[symbol] = None
        return self._flows[symbol]

    def _repeat(self, number: int) -> None:
        request = self.requests.rows[number]
        self._flows[self.symbol_of(request)].sent[number].repeated = True
        self._send(request.command)

    def _dispatch(self, flow: SymbolFlow) -> None:
        while flow.unsent and not self.must_wait(flow, self.requests.rows[flow.unsent[0]]):
            number = flow.unsent.popleft()
            request = self.requests[number]
            if (command := self.command_for(request)) is None:
                self.requests.pop(number)
                continue
            ref = f"{self._ref_prefix}{number}{self.label_of(request)}"
            request.command = command | {"user": self.user, "ref": ref}
            flow.add_sent(number, SentRequest(request.key))
            self._send(request.command)

    def _forget(self, symbol: str) -> None:
        del self._flows[symbol]
        self._to_advance.pop(symbol, None)
        self._resending.discard(symbol)
        for table in (self._seqs, self._gaps):
            if symbol in table.rows:
                table.pop(symbol)

    def _keep_up(self, symbol: str, flow: SymbolFlow, seq: int) -> None:
        """Stores our place in the reports, and asks for any that are missing."""
        if self._seqs.rows.get(symbol) != seq:
            self._seqs[symbol] = seq
        if flow.is_behind and symbol not in self._resending and not flow.has_backlog:
            self._resending.add(symbol)
            self._ask_for_missed(symbol)

    def _ask_for_missed(self, symbol: str) -> None:
        if symbol == _EVERY_SYMBOL:
            self._send({"type": "sync", "user": self.user, "ref": symbol})
            return
        wanted = {"symbol": symbol, "after": {symbol: self._flows[symbol].newest_in_order()}}
        self._send({"type": "resend", "user": self.user, "ref": symbol} | wanted)
