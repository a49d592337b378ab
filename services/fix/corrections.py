"""After a loss: puts a user's orders right, and tells the user of each one that differs."""

from collections import defaultdict
from itertools import accumulate
from typing import Final

from arca.protocol.prices import NO_PRICE, parse_price
from arca.protocol.times import start_of_day
from arca.services.fix.account import Account
from arca.services.fix.executions import Execution, fill_name
from arca.services.fix.orders import Action, Bustable, Order, Request, Status
from arca.services.fix.replies import Restatement
from arca.services.fix.tags import Tag
from arca.services.fix.wire import Fields, timestamp_text
from arca.services.gateway.review import Fate, Review
from arca.services.gateway.router_session import Line
from arca.services.gateway.symbol_flow import SymbolFlow

_LOST: Final = "The exchange lost records, and this request with them."
_CORRECTED: Final = "The exchange lost records: CumQty, AvgPx and LeavesQty here are the true ones."


def correct_orders(account: Account, review: Review, unanswered: list[Request]) -> list[int]:
    """Answers the requests that had left. It gives the orders still to cancel on disconnect."""
    ids, requests = defaultdict(list), defaultdict(list)
    for (_, cl_ord_id), used in account.used_ids.rows.items():
        if not used.rejected:
            ids[used.key].append(cl_ord_id)
    for key, order in account.orders.rows.items():
        if order.by_another_door:
            ids[key].append(order.id)
    for request in unanswered:
        requests[request.key].append(request)
    fills = defaultdict(list)
    for name, fill in account.fills.rows.items():
        fills[fill.key].append(name)
    unsent = {each.key for each in account.requests.rows.values() if each.action == Action.ORDER}
    to_cancel = []
    for key in list(account.orders.rows):
        if key in unsent or key not in ids or account.orders.rows[key].end == Status.REJECTED:
            continue
        order = account.orders[key]
        pending, order.deferred = order.deferred + requests[key], []
        must_cancel = order.must_cancel or any(not each.cl_ord_id for each in pending)
        order.must_cancel = False
        pending = [each for each in pending if each.cl_ord_id]
        fate = _fate_of(order, ids[key], review)
        for name in set(fills[key]) - _standing_fills(fate).keys():
            account.fills.pop(name)  # its trade_id will be used again
        _correct(account, key, fate, pending)
        for request in pending:
            account.reject(request, "lost", _LOST)
        if must_cancel and order.end is None:
            to_cancel.append(key)
    return to_cancel


def _standing_fills(fate: Fate) -> dict[tuple[str, int, str], Line]:
    """Those that may yet be busted."""
    busted = set(map(fill_name, fate.busts))
    named = {fill_name(fill): fill for fill in fate.fills if fill["trade_id"] is not None}
    return {name: fill for name, fill in named.items() if name not in busted}


def _fate_of(order: Order, ids: list[str], review: Review) -> Fate:
    """One with no `order_id` if the exchange has never had the order."""
    midnight = start_of_day(order.ts)
    for name in (order.id, *reversed(ids)):
        fate = review.fates.get((order.symbol, name))
        if fate is not None and (fate.leaves or fate.ts >= midnight):  # else an earlier day's
            return fate
    may_be_old = order.symbol in review.shortened and order.tags.get(Tag.TimeInForce) in ("1", "6")
    return Fate(order.id, qty=order.qty, filled=order.filled if may_be_old else 0)


def _correct(account: Account, key: int, fate: Fate, pending: list[Request]) -> None:
    """Takes from `pending` the requests that it answers."""
    order = account.orders[key]
    if order.order_id is None:
        if not fate.order_id:
            return
        order.order_id, order.leaves = fate.order_id, order.qty
        order.symbol_index = fate.accepted.get("symbol_index", 0)
        pending[:] = [each for each in pending if each.action != Action.ORDER]
        _tell(account, order, Status.NEW, [])
    _tell_missed_fills(account, key, fate)
    before = _figures(order)
    was_cancelled = order.end == Status.CANCELLED
    _take_fate(order, fate)
    if _figures(order) == before:
        return
    for name, fill in _standing_fills(fate).items():
        if name not in account.fills.rows:  # it is told by its CumQty alone, and has no ExecID
            account.fills[name] = Bustable(key, "0", Status.PARTLY_FILLED, fill["ts"])
    request = next((each for each in pending if _is_met(each, order)), None)
    if request is not None:
        pending.remove(request)
    if order.end == Status.CANCELLED and not was_cancelled:
        _tell(account, order, Status.CANCELLED, [(Tag.Text, _CORRECTED)], request)
    elif request is not None:
        order.take_replace(request)
        _tell(account, order, Status.REPLACED, [(Tag.Text, _CORRECTED)], request)
    else:
        why: Fields = [(Tag.ExecRestatementReason, Restatement.BROKER_OPTION)]
        _tell(account, order, Status.RESTATED, [*why, (Tag.Text, _CORRECTED)])


def _tell_missed_fills(account: Account, key: int, fate: Fate) -> None:
    """If the user was told of the first fills and of no false one, the rest go as usual."""
    order = account.orders[key]
    shares = accumulate((fill["qty"] for fill in fate.fills), initial=0)
    totals = list(zip(shares, _values(fate), strict=True))
    if order.end is None and (order.filled, order.value) in totals:
        for fill in fate.fills[totals.index((order.filled, order.value)) :]:
            Execution(account, SymbolFlow(None), key, fill, None).apply()


def _values(fate: Fate) -> list[int]:
    each = (fill["qty"] * parse_price(fill["price"]) for fill in fate.fills)
    return list(accumulate(each, initial=0))


def _take_fate(order: Order, fate: Fate) -> None:
    # Fills too old to be kept are taken at the average price that the user was told.
    older = fate.filled - sum(fill["qty"] for fill in fate.fills)
    if fate.filled != order.filled or not older:
        busted = sum(bust["qty"] * parse_price(bust["price"]) for bust in fate.busts)
        order.value = _values(fate)[-1] - busted + older * order.average_price
        order.busted = sum(bust["qty"] for bust in fate.busts)
    order.qty, order.filled, order.leaves = fate.qty, fate.filled, fate.leaves
    if fate.order_id:
        order.order_id = fate.order_id
        order.price = NO_PRICE if fate.price is None else parse_price(fate.price)
    if fate.id != order.id:
        order.id = order.cl_ord_id = fate.id
    ending = Status.FILLED if order.cum_qty >= fate.qty else Status.CANCELLED
    order.end = None if fate.leaves else ending


def _figures(order: Order) -> tuple[object, ...]:
    if order.end is not None:
        return order.end, order.filled, order.value
    return order.id, order.order_id, order.price, order.filled, order.value, order.leaves


def _is_met(request: Request, order: Order) -> bool:
    if request.action == Action.CANCEL:
        return order.end == Status.CANCELLED
    is_reduced = request.keeps_place and order.qty == request.qty
    return request.cl_ord_id == order.id or is_reduced


def _tell(
    account: Account, order: Order, status: Status, details: Fields, request: Request | None = None
) -> None:
    order.ts = max(order.ts, account.router.exchange_time)
    account.report(order, status, [(Tag.TransactTime, timestamp_text(order.ts)), *details], request)
