"""The application messages that we send. Their standard tags hold only values of FIX 4.2."""

from collections.abc import Sequence
from enum import StrEnum

from arca.protocol.prices import NO_PRICE, price_text
from arca.services.fix.message_store import Reply
from arca.services.fix.orders import Action, Order, Request, Status
from arca.services.fix.tags import MsgType, Tag
from arca.services.fix.wire import Fields, Message

_NO_ORDER_ID = "NONE"
_NEW_TRANSACTION, _CANCEL_TRANSACTION, _STATUS_TRANSACTION = "0", "1", "3"
_UNSUPPORTED_MESSAGE_TYPE = "3"

# OrdRejReason (103), by the exchange's reason. Any other is 0, "broker option".
_ORDER_REJECT_REASONS = {
    "unknown_symbol": "1",
    "closed": "2",
    "size_limit": "3",
    "value_limit": "3",
    "open_order_limit": "3",
    "repriced_order_limit": "3",
    "rate_limit": "3",
    "sessions_over": "4",
    "unknown_order": "5",
    "duplicate_id": "6",
}
# CxlRejReason (102). Any other is 2, "broker option".
_CANCEL_REJECT_REASONS = {"too_late": "0", "unknown_order": "1", "instruction_pending": "3"}


class Refusal(Exception):
    """A request that cannot go to the exchange, and what its sender is told."""

    def __init__(self, text: str, reason: str = "invalid") -> None:
        self.text = text
        self.reason = reason


class Restatement(StrEnum):
    """ExecRestatementReason (378)."""

    CORPORATE_ACTION = "0"
    REPRICING = "3"
    BROKER_OPTION = "4"
    PARTIAL_DECLINE = "5"


def execution_report(
    order: Order,
    exec_type: Status,
    number: int,
    details: Sequence[tuple[int, str]],
    request: Request | None = None,
) -> Reply:
    """Reports on an order, under the ClOrdID of any `request`. Number 0 is a status report."""
    named = request is not None and request.cl_ord_id
    status = exec_type if exec_type == Status.REPLACED else order.status
    is_bust = any(tag == Tag.ExecRefID for tag, _ in details)
    transaction = _CANCEL_TRANSACTION if is_bust else _NEW_TRANSACTION
    fields: Fields = [
        *(request.route if request and named else order.route),
        (Tag.OrderID, _order_id(order)),
        (Tag.ClOrdID, request.cl_ord_id if request and named else order.cl_ord_id),
        (Tag.OrigClOrdID, request.orig_cl_ord_id if request else ""),
        (Tag.ExecID, exec_id(order, number) if number else "0"),
        (Tag.ExecTransType, transaction if number else _STATUS_TRANSACTION),
        (Tag.ExecType, exec_type),
        (Tag.OrdStatus, status),
        *order.labels,
        (Tag.OrderQty, str(order.qty)),
        (Tag.Price, "" if order.price == NO_PRICE else price_text(order.price)),
        (Tag.LeavesQty, str(order.leaves)),
        (Tag.CumQty, str(order.cum_qty)),
        (Tag.AvgPx, price_text(order.average_price)),
    ]
    last_fill: dict[int, str] = {Tag.LastShares: "0", Tag.LastPx: "0"}
    fields += (last_fill | dict(details)).items()
    return Reply(MsgType.ExecutionReport, fields, order.from_pillar_client)


def exec_id(order: Order, number: int) -> str:
    return f"{order.symbol}-{number}"


def rejection_details(reason: str, text: str) -> Fields:
    return [(Tag.OrdRejReason, _ORDER_REJECT_REASONS.get(reason, "0")), (Tag.Text, text)]


def cancel_reject(order: Order | None, request: Request, reason: str, text: str) -> Reply:
    fields: Fields = [
        *request.route,
        (Tag.OrderID, _order_id(order)),
        (Tag.ClOrdID, request.cl_ord_id),
        (Tag.OrigClOrdID, request.orig_cl_ord_id),
        (Tag.OrdStatus, order.status if order else Status.REJECTED),
        (Tag.CxlRejResponseTo, "1" if request.action == Action.CANCEL else "2"),
        (Tag.CxlRejReason, _CANCEL_REJECT_REASONS.get(reason, "2")),
        (Tag.Text, text),
    ]
    return Reply(MsgType.OrderCancelReject, fields)


def unsupported(message: Message) -> Reply:
    fields: Fields = [
        *message.return_route(),
        (Tag.RefSeqNum, str(message.number(Tag.MsgSeqNum))),
        (Tag.RefMsgType, message.type),
        (Tag.BusinessRejectReason, _UNSUPPORTED_MESSAGE_TYPE),
        (Tag.Text, "Unsupported Message Type"),
    ]
    return Reply(MsgType.BusinessMessageReject, fields)


def cited(text: str, rule: str | None) -> str:
    return f"{text} (Rule {rule})" if rule else text


def _order_id(order: Order | None) -> str:
    """The exchange numbers orders within a symbol."""
    if order is None or order.order_id is None:
        return _NO_ORDER_ID
    return f"{order.symbol}-{order.order_id}"
