"""The application messages that we send. Their standard tags hold only values of FIX 4.2."""

from dataclasses import dataclass
from enum import StrEnum
from hashlib import blake2b

from arca.protocol.prices import NO_PRICE, price_text
from arca.services.fix.message_store import Reply
from arca.services.fix.orders import Action, Order, Request, Status
from arca.services.fix.tags import MsgType, Tag
from arca.services.fix.wire import Fields, Message
from arca.services.gateway.router_session import Line

STATUS_EXEC_ID = "0"
LABELS = (Tag.Account, Tag.Symbol, Tag.SymbolSfx, Tag.Side, Tag.OrdType, Tag.TimeInForce)

_AT_THE_CLOSE = (Tag.TimeInForce, "7")  # Pillar's: a FIX 4.2 client would refuse it in a report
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


def invalid(tag: int) -> str:
    """The reason of a Refusal that one tag causes."""
    return f"tag {tag:d}"


class Restatement(StrEnum):
    """ExecRestatementReason (378)."""

    CORPORATE_ACTION = "0"
    REPRICING = "3"
    BROKER_OPTION = "4"
    PARTIAL_DECLINE = "5"


@dataclass
class Report:
    """An execution report, before it is worded for one reader."""

    owner: str
    order: Order
    exec_type: Status
    exec_id: str
    details: dict[int, str]  # as the standard has them
    request: Request | None
    facts: Line  # the exchange's report, if one caused it, or else just a `reason`
    ts: int
    by_market_maker: bool = False

    @property
    def cl_ord_id(self) -> str:
        return (self.request and self.request.cl_ord_id) or self.order.cl_ord_id

    @property
    def route(self) -> Fields:
        return self.request.route if self.request and self.request.cl_ord_id else self.order.route

    @property
    def transaction(self) -> str:
        if self.exec_id == STATUS_EXEC_ID:
            return _STATUS_TRANSACTION
        return _CANCEL_TRANSACTION if Tag.ExecRefID in self.details else _NEW_TRANSACTION


def execution_reports(report: Report, is_copy: bool) -> list[Reply]:
    """One, or none for a refill, of which the standard has no word."""
    order, exec_type, route = report.order, report.exec_type, dict(report.route)
    if report.facts.get("type") == "refilled":
        return []
    if is_copy:
        route |= {Tag.SenderSubID: report.owner, Tag.DeliverToCompID: order.firm or order.mpid}
    fields: Fields = [
        *route.items(),
        (Tag.OrderID, _order_id(order)),
        (Tag.ClOrdID, report.cl_ord_id),
        (Tag.OrigClOrdID, report.request.orig_cl_ord_id if report.request else ""),
        (Tag.ExecID, report.exec_id),
        (Tag.ExecTransType, report.transaction),
        (Tag.ExecType, exec_type),
        (Tag.OrdStatus, exec_type if exec_type == Status.REPLACED else order.status),
        *(label for label in order.labels if label[0] in LABELS and label != _AT_THE_CLOSE),
        (Tag.OrderQty, str(order.qty)),
        (Tag.Price, "" if order.price == NO_PRICE else price_text(order.price)),
        (Tag.LeavesQty, str(order.leaves)),
        (Tag.CumQty, str(order.cum_qty)),
        (Tag.AvgPx, price_text(order.average_price)),
    ]
    last_fill: dict[int, str] = {Tag.LastShares: "0", Tag.LastPx: "0"}
    fields += (last_fill | report.details).items()
    return [Reply(MsgType.ExecutionReport, fields, order.from_pillar_client and not is_copy)]


def next_exec_id(owner: str, order: Order, era: int) -> str:
    """It rests on the order alone, so no race between users or symbols can change it.

    An `order_id` will not do for an order that has none, nor after a loss, which frees some.
    """
    order.reports += 1
    if order.order_id and not era:
        return f"{order.symbol}-{order.order_id}-{order.reports}"
    name = (owner, order.symbol, order.id, order.by_another_door, order.serial, order.reports, era)
    return blake2b(ascii(name).encode(), digest_size=12).hexdigest()


def rejection_details(reason: str, text: str) -> Fields:
    return [(Tag.OrdRejReason, _ORDER_REJECT_REASONS.get(reason, "0")), (Tag.Text, text)]


def cancel_reject(order: Order | None, request: Request, reason: str, text: str) -> Reply:
    fields: Fields = [
        *request.route,
        (Tag.OrderID, _order_id(order)),
        (Tag.ClOrdID, request.cl_ord_id),
        (Tag.OrigClOrdID, request.orig_cl_ord_id or _NO_ORDER_ID),
        (Tag.OrdStatus, order.status if order else Status.REJECTED),
        (Tag.CxlRejResponseTo, response_to(request)),
        (Tag.CxlRejReason, _CANCEL_REJECT_REASONS.get(reason, "2")),
        (Tag.Text, text),
    ]
    return Reply(MsgType.OrderCancelReject, fields)


def response_to(request: Request) -> str:
    return "1" if request.action == Action.CANCEL else "2"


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
