"""What one user's FIX requests ask of the exchange, and which report answers each."""

from collections.abc import Callable, Iterator

from arca.protocol.times import start_of_day
from arca.services.fix import commands, gaps, other_doors
from arca.services.fix.account import CANCEL_ON_DISCONNECT, FOLLOWED_SINCE, Account
from arca.services.fix.corrections import correct_orders
from arca.services.fix.entry import read_request
from arca.services.fix.executions import Execution, changes_an_order, defer, fill_name
from arca.services.fix.orders import Action, Order, Request, Status
from arca.services.fix.replies import Refusal
from arca.services.fix.terms import AUCTION_ONLY
from arca.services.fix.wire import Message
from arca.services.gateway.review import Review
from arca.services.gateway.router_session import Line
from arca.services.gateway.symbol_flow import SymbolFlow
from arca.services.gateway.tables import Tables
from arca.services.gateway.user_flow import UserFlow

KEEP_ALL, KEEP_NONE = 0, 2  # between them, 1 keeps the auction-only orders


class OrderFlow(UserFlow[Request]):
    def __init__(self, gateway: str, account: Account, send: Callable[[Line], None]) -> None:
        super().__init__(gateway, account.user, account.requests, send)
        self.account = account
        self.follows_all = account.user in account.members.followed
        self._midnight = 0

    def take_message(self, message: Message) -> None:
        if request := read_request(self.account, message):
            self._enqueue(request)

    def cancel_on_disconnect(self) -> None:
        """Cancels what the Logon of a user who has gone asked us to."""
        choice = self.account.choices.rows.get(CANCEL_ON_DISCONNECT, KEEP_ALL)
        if choice == KEEP_ALL:
            return
        self.account.choices[CANCEL_ON_DISCONNECT] = KEEP_ALL
        keys = [
            key
            for key, order in self.account.orders.rows.items()
            if order.end is None and not order.by_another_door
            if choice == KEEP_NONE or order.kind not in AUCTION_ONLY
        ]
        self.cancel_unasked(keys, "disconnect")

    def cancel_unasked(self, keys: list[int], why: str) -> None:
        """Cancels orders that no request names. One that is on its way is not sent twice."""
        on_their_way = {each.key for each in self.requests.rows.values() if not each.cl_ord_id}
        for key in keys:
            if key not in on_their_way:
                self.account.orders[key].why_unasked = why
                self._enqueue(Request(Action.CANCEL, key))

    def tables(self) -> Tables:
        return super().tables() | self.account.tables()

    def start_day(self, midnight: int) -> None:
        self.account.forget_finished(midnight)
        self.account.messages.start_day(midnight)
        self._midnight, days = midnight, self.account.days
        if midnight and self.follows_all and FOLLOWED_SINCE not in days.rows:
            now = max(midnight, self.account.members.gateway.exchange_now)
            days[FOLLOWED_SINCE] = start_of_day(now)
        elif midnight and not self.follows_all and FOLLOWED_SINCE in days.rows:
            days.pop(FOLLOWED_SINCE)

    def take_gap(self, flow: SymbolFlow) -> None:
        gaps.warn_of_gap(self.account, flow)

    def take_missed_answer(self, flow: SymbolFlow, request: Request) -> None:
        gaps.take_missed_answer(self.account, flow, request)

    def take_open_orders(self, flow: SymbolFlow, orders: dict[str, Line]) -> None:
        gaps.catch_up(self.account, flow, orders)

    def open_orders(self) -> Iterator[tuple[str, str, int]]:
        for key, order in self.account.orders.rows.items():
            if order.end is None and order.order_id is not None:
                yield order.symbol, order.id, key

    def traded_symbols(self) -> set[str]:
        return {symbol for symbol, _, _ in self.account.fills.rows}

    def ids(self) -> set[tuple[str, str]]:
        orders = self.account.orders.rows.values()
        others = {(order.symbol, order.id) for order in orders if order.by_another_door}
        return others.union(self.account.used_ids.rows)

    def correct(self, review: Review, unanswered: list[Request]) -> None:
        for symbol in list(self.account.own_seqs.rows):
            self.account.own_seqs.pop(symbol)
        other_doors.adopt_unknown(self.account, review, self.ids(), self._midnight)
        for key in correct_orders(self.account, review, unanswered):
            self._enqueue(Request(Action.CANCEL, key))

    def symbol_of(self, request: Request) -> str:
        return self.account.orders.rows[request.key].symbol

    def must_wait(self, flow: SymbolFlow, request: Request) -> bool:
        """An instruction waits for the answer to the one before, which decides what it means.

        A cancel may follow its new order at once, unless the user also sends orders another way:
        if ours were rejected as a duplicate, it would take the other order of that name.
        """
        ahead = flow.sent_by_order.get(request.key)
        if not ahead:
            return False
        order = self.account.orders.rows[request.key]
        return not (
            request.action == Action.CANCEL
            and order.status == Status.PENDING_NEW
            and len(ahead) == 1
            and not flow.sent[ahead[0]].repeated
            and flow.seq == self.account.own_seqs.rows.get(order.symbol, 0)
            and order.id not in flow.open_orders
        )

    def command_for(self, request: Request) -> Line | None:
        order = self.account.orders[request.key]
        if request.action != Action.ORDER and not self._may_go(request, order):
            return None
        try:
            command = commands.command_for(self.account, request, order)
        except Refusal as refusal:
            self.account.reject(request, refusal.reason, refusal.text)
            return None
        return command | {"symbol": order.symbol, "id": order.id}

    def label_of(self, request: Request) -> str:
        is_named = request.cl_ord_id and request.action != Action.ORDER
        return f" {request.cl_ord_id}" if is_named else ""

    def must_arrive(self, request: Request) -> bool:
        """A cancel of our own must, as nobody would hear of its refusal and send it again."""
        return not request.cl_ord_id

    def take_report(self, flow: SymbolFlow, report: Line, number: int | None) -> None:
        """Applies a report to its order, unless that is neither FIX's nor followed."""
        cause = None if number is None else self.requests.rows.get(number)
        if cause is not None and not self._is_about(report, cause):
            cause = None
        key = cause.key if cause else flow.open_orders.get(report["id"])
        if report["type"] == "busted":  # its order may have ended, or have another id by now
            fill = self.account.fills.rows.get(fill_name(report))
            key = fill.key if fill and fill.key in self.account.orders.rows else None
        if key is not None or report["type"] != "accepted":
            self._count_as_own(report)
        if self.follows_all and number is None and report.get("request") == Action.ORDER:
            other_doors.tell_rejection(self.account, report)
            return
        if self.follows_all and key is None:
            key = other_doors.adopt(self.account, flow, report)
        if key is None or not changes_an_order(report):
            return
        execution = Execution(self.account, flow, key, report, cause)
        execution.apply()
        if number is not None and cause is not execution.cause:
            self.requests.pop(number)
        order = self.account.orders[key]
        if order.must_cancel and not order.deferred:
            order.must_cancel = False
            self._enqueue(Request(Action.CANCEL, key))
        if order.by_another_door:
            other_doors.forget_if_over(self.account, flow, key)

    def take_unanswered(self, request: Request) -> None:
        order = self.account.orders.rows[request.key]
        is_renamed = request.command["id"] != order.id
        if order.end is not None:
            self.account.reject_as_late(request)
        elif request.action == Action.CANCEL and (order.order_id is None or is_renamed):
            request.command = {}  # it overtook its order, or a replace by another door overtook it
            self._enqueue(request)
        else:
            defer(self.account, request, "Pending: routed", "routed")

    def take_refusal(self, request: Request, reason: str, text: str) -> None:
        if self.account.orders.rows[request.key].end is not None:
            self.account.reject_as_late(request)
        else:
            self.account.reject(request, reason, text)

    def _enqueue(self, request: Request) -> None:
        self.submit(self.account.take_number(), request)

    def _may_go(self, request: Request, order: Order) -> bool:
        """Whether the order's state allows an instruction. If not, the instruction is answered."""
        account, original = self.account, request.orig_cl_ord_id
        if not request.cl_ord_id:
            order.must_cancel = bool(order.deferred)
            return order.end is None and not order.must_cancel
        if order.end is not None:
            account.reject_as_late(request)
        elif order.status == Status.PENDING_CANCEL or (
            order.deferred and (request.action == Action.REPLACE or original != order.cl_ord_id)
        ):
            account.reject(
                request, "instruction_pending", "A cancel or replace is already pending."
            )
        elif original != order.cl_ord_id:
            was_used = not account.used_ids.rows[order.symbol, original].rejected
            text = f"The order's ClOrdID is {order.cl_ord_id}, not {original}."
            account.reject(request, "too_late" if was_used else "unknown_order", text)
        else:
            return True
        return False

    def _is_about(self, report: Line, cause: Request) -> bool:
        order = self.account.orders.rows[cause.key]
        is_known = cause.action == Action.ORDER or order.order_id is not None
        return is_known and order.id == report["id"]

    def _count_as_own(self, report: Line) -> None:
        own_seqs = self.account.own_seqs
        if own_seqs.rows.get(report["symbol"], 0) == report["seq"] - 1:
            own_seqs[report["symbol"]] = report["seq"]
