"""What a FIX user is told when the gateway was away so long that the exchange dropped reports."""

from typing import Final

from arca.protocol.prices import NO_PRICE, parse_price
from arca.services.fix.account import Account
from arca.services.fix.executions import defer
from arca.services.fix.orders import Action, Order, Request, Status
from arca.services.fix.replies import Restatement
from arca.services.fix.tags import Tag
from arca.services.gateway.router_session import Line
from arca.services.gateway.symbol_flow import SymbolFlow

_UNKNOWN_ORDER_ID: Final = 0
_CAUSE: Final = "Reports were missed and are no longer kept"


def warn_of_gap(account: Account, flow: SymbolFlow) -> None:
    for key in flow.open_orders.values():
        _restate(account, account.orders[key], "this order's figures may be out of date")


def take_missed_answer(account: Account, flow: SymbolFlow, request: Request) -> None:
    """The request was applied. What came of it shows in the list of open orders."""
    order = account.orders[request.key]
    if order.end is not None:
        account.reject_as_late(request)
    elif request.action != Action.ORDER:
        defer(account, request, f"{_CAUSE}: this request's answer was among them")
    else:
        order.order_id, order.leaves = _UNKNOWN_ORDER_ID, order.qty
        flow.open_orders[order.id] = request.key
        _restate(account, order, "this order's figures may be out of date")


def catch_up(account: Account, flow: SymbolFlow, open_orders: dict[str, Line]) -> None:
    """Brings each order that we take to be open into line with the exchange's list."""
    keys = list(flow.open_orders.values())
    flow.open_orders.clear()
    for key in keys:
        order = account.orders[key]
        order.ts = max(order.ts, account.router.exchange_time)
        waiting, order.deferred = order.deferred, []
        for request in waiting:
            if request.action == Action.REPLACE and request.cl_ord_id in open_orders:
                order.id = request.cl_ord_id
                order.take_replace(request)
        if order.id in open_orders:
            flow.open_orders[order.id] = key
            _correct(account, order, open_orders[order.id])
        else:
            order.end, order.leaves = Status.DONE_FOR_DAY, 0
            text = f"{_CAUSE}: the order has ended, and may have traded more than CumQty"
            account.report(order, Status.DONE_FOR_DAY, [(Tag.Text, text)])
        for request in waiting:
            if request.cl_ord_id != order.cl_ord_id:
                account.reject(request, "dropped", f"{_CAUSE}: go by the order's last report.")


def _correct(account: Account, order: Order, listed: Line) -> None:
    order.price = NO_PRICE if listed["price"] is None else parse_price(listed["price"])
    missed = listed["filled"] - order.filled
    order.value += missed * (order.price or order.average_price)
    order.order_id, order.qty = listed["order_id"], listed["qty"]
    order.filled, order.leaves = listed["filled"], listed["leaves"]
    guess = f", and AvgPx is an estimate for {missed} shares" if missed else ""
    _restate(account, order, f"OrderQty and LeavesQty are up to date{guess}")


def _restate(account: Account, order: Order, text: str) -> None:
    why = (Tag.ExecRestatementReason, Restatement.BROKER_OPTION)
    account.report(order, Status.RESTATED, [why, (Tag.Text, f"{_CAUSE}: {text}")])
