"""Carries one user's requests to the exchange, each exactly once, and brings their reports back."""

from collections.abc import Callable

from arca.protocol.prices import wire_price
from arca.services.fix.account import Account
from arca.services.fix.correlation import Flight, Lane, Line
from arca.services.fix.entry import read_request
from arca.services.fix.executions import Execution, changes_an_order, defer
from arca.services.fix.orders import SAME_QTY, Action, Order, Request, Status
from arca.services.fix.terms import AUCTION_ONLY, order_terms
from arca.services.fix.wire import Message

CANCEL_ON_DISCONNECT = "cancel_on_disconnect"
KEEP_ALL, KEEP_NONE = 0, 2  # between them, 1 keeps the auction-only orders

# These speak of one copy of a request, and say nothing of an earlier one.
_PASSING_REFUSALS = ("rate_limit", "shard_unavailable")


class Desk:
    def __init__(self, account: Account, send: Callable[[Line], None]) -> None:
        self.account = account
        self._send = send
        self._lanes: dict[str, Lane] = {}
        self._stirred: dict[str, None] = {}  # the symbols in which something may now move
        self._asking: set[str] = set()  # those whose missed reports are on their way
        self._to_retry: set[int] = set()

    def resume(self) -> None:
        """Picks up from the stored tables."""
        account = self.account
        for key, order in account.orders.rows.items():
            if order.end is None and order.order_id is not None:
                self._lane(order.symbol).live[order.id] = key
        for number, request in sorted(account.requests.rows.items()):
            lane = self._lane(self._symbol(request))
            if request.command:
                lane.depart(number, Flight(request.key, repeated=True))
            else:
                lane.queue.append(number)

    def take(self, message: Message) -> None:
        if request := read_request(self.account, message):
            self._enqueue(request)

    def abandon(self) -> None:
        """The user has gone: cancels what their Logon asked us to."""
        choice = self.account.choices.rows.get(CANCEL_ON_DISCONNECT, KEEP_ALL)
        if choice == KEEP_ALL:
            return
        self.account.choices[CANCEL_ON_DISCONNECT] = KEEP_ALL
        for key, order in self.account.orders.rows.items():
            if order.end is None and (choice == KEEP_NONE or order.kind not in AUCTION_ONLY):
                self._enqueue(Request(Action.CANCEL, key))

    def reconnect(self) -> None:
        """Anything may have been lost, either way."""
        self._asking.clear()
        self._to_retry.clear()
        if self._lanes:
            self._send({"type": "login", "user": self.account.user})
        for symbol, lane in self._lanes.items():
            lane.behind = True
            self._stirred[symbol] = None
            for number, flight in lane.flights.items():
                if flight.last_seq is None:
                    self._repeat(number)

    def retry(self) -> None:
        """Sends again what a busy or absent shard did not take."""
        for number in sorted(self._to_retry):
            self._repeat(number)
        self._to_retry.clear()

    def hear_report(self, report: Line) -> None:
        if report["symbol"] in self._lanes:
            self._lane(report["symbol"]).hold(report)

    def hear_resent(self, symbol: str, more: bool) -> None:
        if symbol in self._lanes:
            self._asking.discard(symbol)
            self._lane(symbol).behind = more

    def hear_answer(self, number: int, answer: Line) -> bool:
        """Takes `done`, or word that the request reached no book. False if it must go again."""
        request = self.account.requests.rows[number]
        lane = self._lane(self._symbol(request))
        flight, reason = lane.flights[number], answer.get("reason", "")
        if reason in _PASSING_REFUSALS and (flight.repeated or not request.cl_ord_id):
            self._to_retry.add(number)
            return False
        self._to_retry.discard(number)
        if answer["type"] == "done":
            flight.first_seq, flight.last_seq = answer["first_seq"], answer["last_seq"]
        elif self.account.orders.rows[request.key].end is not None:
            self._conclude(lane, number)
        else:
            lane.land(number)
            self.account.reject(self.account.requests.pop(number), reason, answer["text"])
        return True

    def advance(self) -> None:
        while self._stirred:
            symbol = next(iter(self._stirred))
            del self._stirred[symbol]
            lane = self._lanes[symbol]
            for report, number in lane.release():
                if report is not None:
                    self._apply(lane, report, number)
                elif number is not None:
                    self._conclude(lane, number)
            self._dispatch(lane)
            self._keep_place(symbol, lane)

    def _lane(self, symbol: str) -> Lane:
        if symbol not in self._lanes:
            self._lanes[symbol] = Lane(self.account.seqs.rows.get(symbol))
        self._stirred[symbol] = None
        return self._lanes[symbol]

    def _symbol(self, request: Request) -> str:
        return self.account.orders.rows[request.key].symbol

    def _enqueue(self, request: Request) -> None:
        number = self.account.common.take_number()
        self.account.requests[number] = request
        self._lane(self._symbol(request)).queue.append(number)

    def _repeat(self, number: int) -> None:
        request = self.account.requests.rows[number]
        self._lanes[self._symbol(request)].flights[number].repeated = True
        self._send(request.command)

    def _dispatch(self, lane: Lane) -> None:
        requests = self.account.requests
        while lane.queue and not self._must_wait(lane, requests.rows[lane.queue[0]]):
            number = lane.queue.popleft()
            request = requests[number]
            order = self.account.orders[request.key]
            if request.action != Action.ORDER and not self._may_go(request, order):
                requests.pop(number)
                continue
            names = {"symbol": order.symbol, "user": self.account.user, "id": order.id}
            request.command = _command(request, order) | names | {"ref": f"fix-{number}"}
            lane.depart(number, Flight(request.key))
            self._send(request.command)

    def _must_wait(self, lane: Lane, request: Request) -> bool:
        """An instruction waits for the answer to the one before, which decides what it means.

        A cancel may follow its new order at once, unless the user also sends orders another way:
        if ours were rejected as a duplicate, it would take the other order of that name.
        """
        ahead = lane.busy.get(request.key)
        if not ahead:
            return False
        order = self.account.orders.rows[request.key]
        return not (
            request.action == Action.CANCEL
            and order.status == Status.PENDING_NEW
            and len(ahead) == 1
            and not lane.flights[ahead[0]].repeated
            and lane.seq == self.account.own_seqs.rows.get(order.symbol, 0)
            and order.id not in lane.live
        )

    def _may_go(self, request: Request, order: Order) -> bool:
        """Answers an instruction that the order's present state rules out."""
        account, original = self.account, request.orig_cl_ord_id
        if not request.cl_ord_id:
            order.abandoned = bool(order.deferred)
            return order.end is None and not order.abandoned
        if order.end is not None:
            account.reject_as_late(request)
        elif order.status == Status.PENDING_CANCEL or (
            order.deferred and (request.action == Action.REPLACE or original != order.cl_ord_id)
        ):
            account.reject(
                request, "instruction_pending", "A cancel or replace is already pending."
            )
        elif original != order.cl_ord_id:
            was_used = not account.names.rows[order.symbol, original].rejected
            text = f"The order's ClOrdID is {order.cl_ord_id}, not {original}."
            account.reject(request, "too_late" if was_used else "unknown_order", text)
        else:
            return True
        return False

    def _apply(self, lane: Lane, report: Line, number: int | None) -> None:
        """A report on an order that did not come through FIX is passed over."""
        requests = self.account.requests
        cause = None if number is None else requests.rows.get(number)
        if cause is not None and not self._is_about(report, cause):
            cause = None
        key = cause.key if cause else lane.live.get(report["id"])
        if key is not None or report["type"] != "accepted":
            self._count_as_own(report)
        if key is None or not changes_an_order(report):
            return
        execution = Execution(self.account, lane, key, report, cause)
        execution.apply()
        if number is not None and cause is not execution.cause:
            requests.pop(number)
        order = self.account.orders[key]
        if order.abandoned and not order.deferred:
            order.abandoned = False
            self._enqueue(Request(Action.CANCEL, key))

    def _is_about(self, report: Line, cause: Request) -> bool:
        order = self.account.orders.rows[cause.key]
        is_known = cause.action == Action.ORDER or order.order_id is not None
        return is_known and order.id == report["id"]

    def _count_as_own(self, report: Line) -> None:
        own_seqs = self.account.own_seqs
        if own_seqs.rows.get(report["symbol"], 0) == report["seq"] - 1:
            own_seqs[report["symbol"]] = report["seq"]

    def _conclude(self, lane: Lane, number: int) -> None:
        """All the reports that a request caused are in. If none answered it, a later one will."""
        lane.land(number)
        if number in self.account.requests.rows:
            request = self.account.requests.pop(number)
            order = self.account.orders.rows[request.key]
            if order.end is not None:
                self.account.reject_as_late(request)
            elif request.action == Action.CANCEL and order.order_id is None:
                request.command = {}  # it overtook its order, which had to be sent again
                self._enqueue(request)
            else:
                defer(self.account, request, "Pending: routed")

    def _keep_place(self, symbol: str, lane: Lane) -> None:
        seqs = self.account.seqs
        if lane.is_idle:
            del self._lanes[symbol]
            self._stirred.pop(symbol, None)
            self._asking.discard(symbol)
            if symbol in seqs.rows:
                seqs.pop(symbol)
        elif lane.seq is not None:
            if seqs.rows.get(symbol) != lane.seq:
                seqs[symbol] = lane.seq
            if lane.behind and symbol not in self._asking:
                self._asking.add(symbol)
                wanted = {"symbol": symbol, "after": {symbol: lane.newest_in_order()}}
                self._send({"type": "resend", "user": self.account.user, "ref": symbol} | wanted)


def _command(request: Request, order: Order) -> Line:
    if request.action == Action.CANCEL:
        return {"type": "cancel"}
    if request.action == Action.ORDER:
        terms = order_terms(order.tags)
        return {"type": "order", "qty": order.qty, "price": wire_price(order.price)} | terms
    request.qty = order.qty if request.qty == SAME_QTY else request.qty
    request.price = request.price or order.price
    if request.price == order.price and request.qty < order.qty:
        return {"type": "reduce", "by": order.qty - request.qty}
    price = wire_price(request.price)
    return {"type": "replace", "new_id": request.cl_ord_id, "qty": request.qty, "price": price}
