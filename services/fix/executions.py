"""From the exchange's reports on an order to its new state, and to what its owner is told."""

from collections.abc import Callable

from arca.protocol.commands import OUR_VENUE
from arca.protocol.prices import NO_PRICE, parse_price
from arca.services.fix.account import REFILLS, Account
from arca.services.fix.orders import Action, Bustable, Order, Request, Status
from arca.services.fix.other_doors import relabel
from arca.services.fix.replies import Restatement, cited
from arca.services.fix.tags import OUR_COMP_ID, Tag
from arca.services.fix.wire import Fields, timestamp_text
from arca.services.gateway.router_session import Line
from arca.services.gateway.symbol_flow import SymbolFlow

EXTENDED = "extended_reports"

_LIQUIDITY = {"added": "A", "removed": "R", "routed": "X", "auction": "U", "cross": "Z"}
_BEGAN_EARLIER = "The order began before the copy: OrderQty, CumQty and AvgPx count from there"
_PENDING = {Action.CANCEL: Status.PENDING_CANCEL, Action.REPLACE: Status.PENDING_REPLACE}


class Execution:
    """One report being applied. `cause` is our request that led to it, while that has no answer."""

    def __init__(
        self, account: Account, flow: SymbolFlow, key: int, report: Line, cause: Request | None
    ) -> None:
        self.cause = cause
        self._account = account
        self._flow = flow
        self._key = key
        self._order = account.orders[key]
        self._report = report

    def apply(self) -> None:
        order = self._order
        order.ts = self._report["ts"]
        _STEPS[self._report["type"]](self)
        if order.end is not None:
            self._flow.open_orders.pop(order.id, None)
            while order.deferred:
                self._account.reject_as_late(order.deferred.pop(0))

    def _accepted(self) -> None:
        order, report = self._order, self._report
        is_new = order.order_id is None
        order.order_id, order.symbol_index = report["order_id"], report.get("symbol_index", 0)
        order.price = NO_PRICE if report["price"] is None else parse_price(report["price"])
        self._flow.open_orders[order.id] = self._key
        details = self._resting_details()
        if is_new:
            order.leaves = order.qty
            self._tell(Status.NEW, details, self._claim(Action.ORDER))
        else:
            request = self._claim(Action.REPLACE, lambda request: request.cl_ord_id == order.id)
            if request is None:
                relabel(order, report)
                account = self._account
                order.firm = account.members.firm_of(account.user, report.get("firm") or "")
            if order.by_another_door:
                request = Request(Action.REPLACE, self._key, order.id, order.cl_ord_id)
            self._tell_changed(request, details, Restatement.BROKER_OPTION)

    def _resting_details(self) -> Fields:
        """An order that comes to rest has its price and rule in the last report before that."""
        following = self._flow.peek()
        if following and following["type"] == "priced" and following["id"] == self._order.id:
            following["told"] = True
            self._report = self._report | {"priced": following}
            return _pricing(following)
        return []

    def _priced(self) -> None:
        if self._account.choices.rows.get(EXTENDED) and "told" not in self._report:
            self._restate(Restatement.REPRICING, _pricing(self._report))

    def _refilled(self) -> None:
        if self._account.choices.rows.get(REFILLS):
            self._tell(Status.NEW, [])

    def _rejected(self) -> None:
        report = self._report
        action = Action.REPLACE if report["request"] == "reduce" else report["request"]
        if request := self._claim(action):
            self._account.reject(request, report["reason"], cited(report["text"], report["rule"]))

    def _pending(self) -> None:
        """One for an order that the auction has filled is not passed on: it is too late."""
        if self.cause is not None and self.cause.action != Action.ORDER and not self._order.end:
            text = cited(f"Pending: {_cause(self._report)}", self._report["rule"])
            defer(self._account, self.cause, text, self._report["reason"])
            self.cause = None

    def _fill(self) -> None:
        order, report = self._order, self._report
        relabel(order, report)
        order.filled += report["qty"]
        order.value += report["qty"] * parse_price(report["price"])
        order.leaves = report["leaves"]
        if not order.leaves:
            order.end = Status.FILLED
        details = self._trade_details(report["venue"])
        if report.get("rule"):
            details.append((Tag.Text, cited("Traded", report["rule"])))
        if report["liquidity"] != "added":
            details += self._resting_details()
        exec_type = order.end or Status.PARTLY_FILLED
        exec_id = self._tell(exec_type, details)
        if report["trade_id"] is not None and self._account.readers(order):
            self._account.fills[fill_name(report)] = Bustable(
                self._key, exec_id, exec_type, order.ts
            )
            self._flow.has_trades = True

    def _busted(self) -> None:
        order, report = self._order, self._report
        fill = self._account.fills.pop(fill_name(report))
        order.busted += report["qty"]
        order.value -= report["qty"] * parse_price(report["price"])
        if order.end == Status.FILLED:  # it is short of its size, and the shares do not return
            order.end = Status.CANCELLED
        details: Fields = [
            (Tag.ExecRefID, fill.exec_id),
            (Tag.Text, cited("Trade busted", report["rule"])),
        ]
        self._tell(fill.exec_type, details + self._trade_details(OUR_VENUE))

    def _trade_details(self, venue: str) -> Fields:
        order, report, trade_id = self._order, self._report, self._report["trade_id"]
        return [
            (Tag.LastShares, str(report["qty"])),
            (Tag.LastPx, report["price"]),
            (Tag.LastMkt, OUR_COMP_ID if venue == OUR_VENUE else venue),
            (Tag.DealID, "" if trade_id is None else f"{order.symbol}-{trade_id}"),
            (Tag.LiquidityIndicator, _LIQUIDITY.get(report["liquidity"], "")),
        ]

    def _reduced(self) -> None:
        self._shrink([])

    def _shrink(self, details: Fields) -> None:
        """A replace that lowers the size stays pending while routed shares keep it too high."""
        self._resize()
        qty, taken = self._order.qty, self._report["qty"]

        def is_met(request: Request) -> bool:
            return request.keeps_place and (qty <= request.qty or taken == request.command["by"])

        request = self._claim(Action.REPLACE, is_met)
        is_asked = self._report.get("reason", "requested") == "requested"
        if is_asked and request is None and (self.cause or self._order.deferred):
            self._report = self._report | {"is_answered_later": True}
        self._tell_changed(request, details, Restatement.PARTIAL_DECLINE)

    def _replaced(self) -> None:
        """The owner is told with the `accepted` that follows, which has the new OrderID."""
        self._flow.open_orders.pop(self._order.id, None)
        self._order.id = self._report["new_id"]
        self._flow.open_orders[self._order.id] = self._key
        self._resize()

    def _adjusted(self) -> None:
        self._resize()
        self._order.price = parse_price(self._report["price"])
        text = cited("Corporate action", self._report["rule"])
        self._restate(Restatement.CORPORATE_ACTION, [(Tag.Text, text)])

    def _cancelled(self) -> None:
        order, report = self._order, self._report
        if report["leaves"]:
            text = cited(f"{report['qty']} shares cancelled: {_cause(report)}", report["rule"])
            self._shrink([(Tag.Text, text)])
            return
        order.end, order.leaves = Status.CANCELLED, 0
        request = self._claim(Action.CANCEL) or self._claim(
            Action.REPLACE, lambda request: request.qty <= order.filled
        )
        if request and not request.cl_ord_id:
            self._report = report | {"reason": order.why_unasked}
        text = cited(f"Cancelled: {_cause(self._report)}", report["rule"])
        self._tell(Status.CANCELLED, [(Tag.Text, text)], request)

    def _resize(self) -> None:
        self._order.leaves = self._report["leaves"]
        self._order.qty = self._order.filled + self._order.leaves

    def _claim(
        self, action: str, fits: Callable[[Request], bool] = lambda _: True
    ) -> Request | None:
        """Takes the request that this report answers: the one in flight, else one that was held."""
        if (request := self.cause) and request.action == action and fits(request):
            self.cause = None
            return request
        for request in self._order.deferred:
            if request.action == action and fits(request):
                self._order.deferred.remove(request)
                return request
        return None

    def _tell_changed(self, request: Request | None, details: Fields, cause: Restatement) -> None:
        if request is None:
            self._restate(cause, details)
        else:
            self._order.take_replace(request)
            self._tell(Status.REPLACED, details, request)

    def _restate(self, reason: Restatement, details: Fields) -> None:
        self._tell(Status.RESTATED, [(Tag.ExecRestatementReason, reason), *details])

    def _tell(self, exec_type: Status, details: Fields, request: Request | None = None) -> str:
        stamped = [(Tag.TransactTime, timestamp_text(self._order.ts)), *details]
        if self._order.order_id == 0 and self._order.by_another_door:
            stamped.append((Tag.Text, _BEGAN_EARLIER))
        return self._account.report(self._order, exec_type, stamped, request, self._report)


_STEPS: dict[str, Callable[[Execution], None]] = {
    "accepted": Execution._accepted,
    "rejected": Execution._rejected,
    "pending": Execution._pending,
    "priced": Execution._priced,
    "refilled": Execution._refilled,
    "fill": Execution._fill,
    "busted": Execution._busted,
    "reduced": Execution._reduced,
    "replaced": Execution._replaced,
    "adjusted": Execution._adjusted,
    "cancelled": Execution._cancelled,
}


def changes_an_order(report: Line) -> bool:
    return report["type"] in _STEPS


def fill_name(report: Line) -> tuple[str, int, str]:
    """What a fill and its bust have in common. A user may be on both sides of a trade."""
    return report["symbol"], report["trade_id"], report["id"]


def defer(account: Account, request: Request, text: str, reason: str = "") -> None:
    order: Order = account.orders[request.key]
    order.deferred.append(request)
    if request.cl_ord_id:
        account.report(
            order, _PENDING[request.action], [(Tag.Text, text)], request, {"reason": reason}
        )


def _pricing(priced: Line) -> Fields:
    working = priced["working"]
    text = cited(f"Working at {working}" if working else "Waiting for a price", priced["rule"])
    return [(Tag.Text, text), (Tag.WorkingPrice, working or "")]


def _cause(report: Line) -> str:
    return str(report["reason"]).replace("_", " ")
