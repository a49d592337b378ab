"""Reports as Pillar words them (its specification, sections 8.4 and 8.5)."""

from dataclasses import replace

from arca.protocol.numbering import deal_number, order_number, refill_number
from arca.protocol.prices import NO_PRICE, price_text
from arca.services.fix.message_store import Reply
from arca.services.fix.orders import Order, Request, Status
from arca.services.fix.reason_codes import LOST, reason_text
from arca.services.fix.replies import Report, response_to
from arca.services.fix.tags import OUR_COMP_ID, MsgType, Tag
from arca.services.fix.wire import AT_SENDING, Fields, timestamp_text

_BILLABLE_CANCEL, _PENDING_MODIFY = "C", "M"
_NEW_ORDER_ID = "2"  # UnsolicitedAckType (20007)
_CUSTOMER, _MARKET_MAKER = "1", "2"

_AS_IN_THE_STANDARD = (
    Tag.LastShares,
    Tag.LastPx,
    Tag.ExecRefID,
    Tag.LiquidityIndicator,
    Tag.WorkingPrice,
)
_NEED_NO_REASON = (Status.NEW, Status.PARTLY_FILLED, Status.FILLED, Status.REPLACED)


def execution_reports(report: Report) -> list[Reply]:
    """Mostly one. Pillar has no word for some changes, and two for a self-trade."""
    facts, request = report.facts, report.request
    if facts.get("prevented"):
        return _self_trade_reports(report)
    if facts.get("type") == "priced" or facts.get("is_answered_later"):
        return []
    exec_type: str = report.exec_type
    reason = facts.get("reason") or facts.get("type", LOST)
    if exec_type in _NEED_NO_REASON:
        reason = ""
    elif exec_type == Status.RESTATED:
        exec_type, reason = Status.REPLACED, "reduced" if reason == "requested" else reason
    elif exec_type == Status.PENDING_REPLACE and request and request.keeps_place:
        exec_type = _PENDING_MODIFY
    elif exec_type == Status.CANCELLED and reason == "expired":
        exec_type = Status.DONE_FOR_DAY
    return [_execution_report(report, exec_type, _own_tags(report), reason)]


def cancel_reject(owner: str, order: Order | None, request: Request, reason: str, ts: int) -> Reply:
    fields: Fields = [
        *route_for(owner, request.route, order),
        (Tag.OrderID, _order_id(order)),
        (Tag.ClOrdID, request.cl_ord_id),
        (Tag.OrigClOrdID, request.orig_cl_ord_id),
        (Tag.OrdStatus, Status.REJECTED),
        (Tag.CxlRejResponseTo, response_to(request)),
        (Tag.Text, reason_text(Status.REJECTED, reason)),
        *_times(ts),
    ]
    return Reply(MsgType.OrderCancelReject, fields, for_pillar_client=True)


def _self_trade_reports(report: Report) -> list[Reply]:
    """The shares that would have matched go in a Billable Cancel, and any others after it."""
    facts = report.facts
    prevented = min(facts["prevented"], facts["qty"])
    others = facts["qty"] - prevented
    match: dict[int, str] = {Tag.LastShares: str(prevented), Tag.LastPx: facts["price"]}
    if not others or report.order.leaves:
        return [_execution_report(report, _BILLABLE_CANCEL, match, "self_trade")]
    match[Tag.LeavesQty] = str(others)
    first = replace(report, exec_id=f"{report.exec_id}C")
    return [
        _execution_report(first, _BILLABLE_CANCEL, match, "self_trade"),
        _execution_report(report, Status.CANCELLED, {}, "self_trade"),
    ]


def _own_tags(report: Report) -> dict[int, str]:
    facts, index = report.facts, report.order.symbol_index
    if facts.get("type") == "refilled":
        new_id = str(refill_number(index, facts["depth_seq"]))
        return {Tag.OrderID: new_id, Tag.UnsolicitedAckType: _NEW_ORDER_ID}
    if Tag.LastMkt in report.details:
        trade_id = facts["trade_id"]
        return {
            Tag.LastMkt: OUR_COMP_ID,
            Tag.DealID: str(deal_number(index, trade_id)) if trade_id and index else "",
            Tag.ParticipantType: _MARKET_MAKER if report.by_market_maker else _CUSTOMER,
        }
    if facts.get("type") == "accepted":
        priced = facts.get("priced", {})
        is_away = priced.get("display") not in (None, priced.get("working"))
        return {Tag.WorkingAwayFromDisplay: str(int(is_away))}
    return {}


def _execution_report(report: Report, exec_type: str, own: dict[int, str], reason: str) -> Reply:
    order, request = report.order, report.request
    is_fill_or_ack = exec_type in (Status.NEW, Status.PARTLY_FILLED, Status.FILLED)
    original = order.cl_ord_id if exec_type == Status.REPLACED else ""
    body: dict[int, str] = {
        Tag.OrderID: _order_id(order),
        Tag.ClOrdID: report.cl_ord_id,
        Tag.OrigClOrdID: request.orig_cl_ord_id if request else original,
        Tag.ExecID: report.exec_id,
        Tag.ExecTransType: report.transaction,
        Tag.ExecType: exec_type,
        Tag.OrdStatus: _status(order) if is_fill_or_ack else exec_type,
        **dict(order.labels),
        Tag.OrderQty: str(order.qty),
        Tag.Price: "" if order.price == NO_PRICE else price_text(order.price),
        Tag.LeavesQty: str(order.leaves),
        Tag.CumQty: str(order.cum_qty),
        Tag.LastShares: "0",
        Tag.LastPx: "0",
        Tag.Text: reason and reason_text(exec_type, reason),
        Tag.FlowIndicator: str(int(request is not None and request.was_throttled)),
    }
    body |= {tag: report.details[tag] for tag in _AS_IN_THE_STANDARD if tag in report.details}
    route = route_for(report.owner, report.route, order)
    fields = [*route, *(body | own).items(), *_times(report.ts)]
    return Reply(MsgType.ExecutionReport, fields, for_pillar_client=True)


def _status(order: Order) -> str:
    if order.status == Status.PENDING_REPLACE and order.deferred[-1].keeps_place:
        return _PENDING_MODIFY
    return order.status


def route_for(owner: str, standard: Fields, order: Order | None) -> Fields:
    """Pillar's routing fields, from those that the standard would send back."""
    back = dict(standard)
    return [
        (Tag.SenderSubID, owner),
        (Tag.TargetSubID, back.get(Tag.TargetSubID, "")),
        (Tag.OnBehalfOfCompID, back.get(Tag.OnBehalfOfCompID, "")),
        (Tag.OnBehalfOfSubID, back.get(Tag.DeliverToSubID, "")),
        (Tag.DeliverToCompID, back.get(Tag.DeliverToCompID, order.firm if order else "")),
    ]


def _times(ts: int) -> Fields:
    return [
        (Tag.TransactTime, timestamp_text(ts)),
        (Tag.NanosecondSendingTime, AT_SENDING),
        (Tag.NanosecondTransactTime, timestamp_text(ts, decimals=9)),
    ]


def _order_id(order: Order | None) -> str:
    """It is 0 unless the number in NYSE's feed is known."""
    if order is None or not (order.order_id and order.symbol_index):
        return "0"
    return str(order_number(order.symbol_index, order.order_id))
