"""The order socket's protocol: each request applied once, and each report passed on once."""

import logging
from collections import deque
from collections.abc import Mapping, Sequence

import orjson

from arca.client.core import LOST_RECORDS, TAKEN_OVER, Core, Line, Steps
from arca.client.requests import WINDOW, Claims, Names, Outbox, Request, frames_of
from arca.client.streams import Account
from arca.protocol.decoding import decode_event
from arca.protocol.errors import ArcaError
from arca.protocol.reports import Report
from arca.protocol.transport.addresses import is_same_directory

log = logging.getLogger("arca")


class Session(Core):
    def __init__(
        self, user: str, login: Line, after: Mapping[str, int] | None, exchange: str = ""
    ) -> None:
        """`login` has the options of every login. Without `after`, reports begin from now."""
        self.user = user
        self.names = Names()
        self.inbox: deque[Report] = deque()
        self.seqs: dict[str, int] = {}  # of the user's reports that have left the inbox
        self.dropped: dict[str, int] = {}
        self.outbox = Outbox()
        self._login = login
        self._after = after
        self._accounts: dict[str, Account] = {}
        self._by_ref: dict[str, Account] = {}
        self._exchange = exchange
        self._has_met = False
        self._session: object = None  # None until this connection's first word from the exchange
        self._lines: list[Line] = []
        self._starting = 0  # accounts that do not yet know where their reports begin
        self._questions: dict[str, tuple[Line, list[Line]]] = {}  # by ref, with room for the answer
        self._unasked: list[str] = []
        self._finished: list[tuple[Request, range]] = []  # done, but its reports have not all come
        self._claims = Claims()
        self._progress = 0
        self._unseen_error: str | None = None
        self._add_account(user)

    # What callers do.

    def start(self) -> Steps[None]:
        while self._starting:
            yield None

    def send(self, requests: Sequence[Request]) -> Steps[None]:
        self._queue(requests)
        while len(self.outbox) > WINDOW:
            yield self._progress

    def submit(self, requests: Sequence[Request]) -> Steps[list[Report]]:
        for request in requests:
            self._claims.open(request)
        self._queue(requests)
        for index, request in enumerate(requests):
            while not request.answered:
                yield index
        for request in requests:
            if request.error:
                raise ArcaError(request.error)
        return [report for request in requests for report in request.reports or ()]

    def drain(self) -> Steps[None]:
        """Waits for the requests that nobody waits for, and raises the first error among them."""
        given = [*self.outbox.sent.values(), *self.outbox.unsent]
        for index, request in enumerate(given):
            while request.reports is None and not request.answered:
                yield index
        error, self._unseen_error = self._unseen_error, None
        if error:
            raise ArcaError(error)

    def sync(self) -> Steps[None]:
        yield from self.drain()
        accounts = list(self._accounts.values())
        answers = [self._ask("sync", account.user) for account in accounts]
        for account, answer in zip(accounts, answers, strict=True):
            yield from self._await(account, answer)

    def open_orders(self) -> Steps[list[Line]]:
        yield from self.drain()
        answer = yield from self._await(self._accounts[self.user], self._ask("open_orders"))
        return list(answer["orders"])

    def receive(self, most: int | None = None) -> Steps[list[Report]]:
        while not self.inbox:
            yield None
        reports = [self.inbox.popleft() for _ in range(most or len(self.inbox))]
        self.seqs.update({r.symbol: r.seq for r in reports if r.seq and r.user == self.user})
        return reports

    def _queue(self, requests: Sequence[Request]) -> None:
        if self.failure:
            raise ArcaError(self.failure)
        for user in dict.fromkeys(request.user for request in requests):
            if user not in self._accounts:
                self._add_account(user)
        self.outbox.unsent.extend(requests)

    def _add_account(self, user: str) -> None:
        account = Account(user, self.names.new())
        self._accounts[user] = self._by_ref[account.ref] = account
        self._starting += 1
        if self._session is not None:
            self._log_in(account)

    def _ask(self, type: str, user: str | None = None) -> list[Line]:
        ref, answer = self.names.new(), list[Line]()
        self._questions[ref] = {"type": type, "user": user or self.user, "ref": ref}, answer
        self._unasked.append(ref)
        return answer

    def _await(self, account: Account, answer: list[Line]) -> Steps[Line]:
        """The answer, once the reports that it reflects are in the inbox."""
        while not answer:
            yield account.user
        if answer[0]["type"] == "error":
            raise ArcaError(answer[0]["text"])
        while not account.holds(answer[0]["seqs"]):
            yield self._progress
        return answer[0]

    # What the connection does.

    def connected(self) -> None:
        # Nothing with an effect goes out until the answer shows that it is the same exchange.
        self._session = None
        self._lines = [{"type": "login", "user": self.user}]

    def beat(self) -> None:
        self._lines.append({"type": "heartbeat"})
        self.outbox.retry_doubted()
        self._claims.forget_unclaimable()

    def outgoing(self) -> list[bytes]:
        lines = [orjson.dumps(line) for line in self._lines]
        self._lines.clear()
        if self._session is not None and not self._starting:
            lines += self.outbox.lines()
            asked = [self._questions[ref] for ref in self._unasked if ref in self._questions]
            lines += [orjson.dumps(question) for question, _ in asked]
            self._unasked.clear()
        return frames_of(lines)

    def take(self, line: Line) -> None:
        if line["type"] == "done":
            self._done(line)
        elif line.get("seq"):
            self._report(line)
        elif line["type"] == "rejected":
            self._turned_away(line)
        else:
            self._answer(line)

    def take_frame(self, frame: bytes) -> None:
        super().take_frame(frame)
        self._settle_finished()

    def _answer(self, line: Line) -> None:
        if "exchange" in line and not self._is_same_exchange(line["exchange"]):
            lost = is_same_directory(line["exchange"], self._exchange)
            self.failure = LOST_RECORDS if lost else TAKEN_OVER
            return
        if "session" in line and line["session"] != self._session:
            self._new_session(line["session"])
        account = self._by_ref.get(line.get("ref") or "")
        if line.get("ref") in self._questions:
            question, answer = self._questions.pop(line["ref"])
            answer.append(line)
            self._expect(self._accounts[question["user"]], line.get("seqs", {}))
        elif line["type"] == "error":
            self._error(line)
        elif line["type"] == "synced" and account and not account.started:
            self._start(account, line["seqs"])
        elif line["type"] == "resent" and account:
            account.catching_up = False
            self._progress += 1
            self._pass_over(account, line.get("dropped", {}))
            if line["more"] or account.is_behind():
                self._catch_up(account)
            self._expect(account, line["seqs"])

    def _is_same_exchange(self, exchange: str) -> bool:
        if not self._has_met and (
            not self._exchange or is_same_directory(exchange, self._exchange)
        ):
            self._exchange, self._has_met = exchange, True
        return exchange == self._exchange

    def _new_session(self, session: object) -> None:
        self._session = session
        self._lines.clear()
        for account in self._accounts.values():
            self._log_in(account)
        self.outbox.send_again()
        self._unasked = list(self._questions)

    def _log_in(self, account: Account) -> None:
        self._lines.append({"type": "login", "user": account.user} | self._login)
        account.catching_up = False
        if account.started:
            self._catch_up(account)
        else:
            self._lines.append({"type": "sync", "user": account.user, "ref": account.ref})

    def _start(self, account: Account, seqs: dict[str, int]) -> None:
        after = seqs if self._after is None or account.user != self.user else self._after
        for symbol, seq in after.items():
            if seq > seqs.get(symbol, 0):
                self.failure = f'"after" names report {seq} in {symbol}, which was never sent.'
                return
        account.start(after)
        self._starting -= 1
        if account.user == self.user:
            self.seqs = dict(after)
        for line in account.held:
            self._report(line)
        account.held.clear()
        self._expect(account, seqs)

    def _expect(self, account: Account, seqs: Mapping[str, int]) -> None:
        account.expect(seqs)
        if not account.holds(seqs):
            self._catch_up(account)

    def _catch_up(self, account: Account) -> None:
        if not account.catching_up:
            account.catching_up = True
            whose = {"user": account.user, "ref": account.ref}
            self._lines.append({"type": "resend", "after": account.positions()} | whose)

    def _report(self, line: Line) -> None:
        account = self._accounts.get(line.get("user", ""))
        if account is None:
            return
        if not account.started:
            account.held.append(line)
            return
        stream = account.stream(line["symbol"])
        event = decode_event(line)
        self._pass_on(stream.add(line["seq"], event if isinstance(event, Report) else None))
        if stream.seq < stream.known:
            self._catch_up(account)

    def _pass_on(self, reports: list[Report]) -> None:
        for report in reports:
            self.inbox.append(report)
            self._claims.keep(report)

    def _pass_over(self, account: Account, dropped: Mapping[str, int]) -> None:
        for symbol, seq in dropped.items():
            stream = account.stream(symbol)
            if seq > stream.seq:
                text = "Reports %d to %d of %s in %s are no longer kept by the exchange."
                log.warning(text, stream.seq + 1, seq, account.user, symbol)
                if account.user == self.user:
                    self.dropped[symbol] = seq
                self._pass_on(stream.pass_over(seq))

    def _done(self, line: Line) -> None:
        request = self.outbox.sent.pop(line["ref"], None)
        if request is None:
            return
        self._progress += 1
        account, last = self._accounts[request.user], line["last_seq"]
        seqs = range(line["first_seq"], last + 1)
        if account.stream(request.symbol).seq >= last:
            self._claims.answer(request, seqs)
        else:
            self._finished.append((request, seqs))
            self._expect(account, {request.symbol: last})

    def _settle_finished(self) -> None:
        finished, self._finished = self._finished, []
        for request, seqs in finished:
            if self._accounts[request.user].holds({request.symbol: seqs[-1]}):
                self._claims.answer(request, seqs)
            else:
                self._finished.append((request, seqs))

    def _turned_away(self, line: Line) -> None:
        request, report = self.outbox.sent.get(line.get("ref", "")), decode_event(line)
        if request is None or not isinstance(report, Report):
            return
        if request.copies > 1 and line["reason"] != "unknown_symbol":
            self.outbox.doubt(request)
            return
        self.inbox.append(report)
        self._end(request)
        if request.reports is not None:
            request.reports.append(report)

    def _error(self, line: Line) -> None:
        if request := self.outbox.sent.get(line.get("ref") or ""):
            request.error = line["text"]
            self._end(request)
            if request.reports is None:
                self._unseen_error = self._unseen_error or request.error
        elif not line.get("ref") or line["ref"] in self._by_ref:
            self.failure = line["text"]  # about a login or a whole frame, so nothing can go on

    def _end(self, request: Request) -> None:
        self._progress += 1
        del self.outbox.sent[request.ref]
        self._claims.answer(request, ())
