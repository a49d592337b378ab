"""What Pillar refuses, and the standard gateway takes (its specification, sections 6.1 and 8)."""

import re

from arca.services.fix import dictionary
from arca.services.fix.dictionary import Fault, Reason
from arca.services.fix.orders import Order
from arca.services.fix.replies import Refusal, invalid
from arca.services.fix.tags import MsgType, Tag
from arca.services.fix.terms import SHORT_SIDES
from arca.services.fix.wire import Message

_SESSION_TYPES = frozenset("012345A")
_ORDER_NEEDS = (115, 11, 38, 40, 54, 55, 59, 386, 336, 528)
NEEDS: dict[str, tuple[int, ...]] = {
    MsgType.NewOrderSingle: _ORDER_NEEDS,
    MsgType.OrderCancelReplaceRequest: (*_ORDER_NEEDS, 41),
    MsgType.OrderCancelRequest: (115, 11),
}

_TEXT = r"""(?:(?![,;|@<>&'"])[ -~])"""
_NEVER = "(?!)"
# The values that NYSE Arca takes. One that no kind here has is refused later.
_VALUES = {
    tag: re.compile(pattern)
    for tag, pattern in {
        1: _TEXT + "{1,16}",
        11: _TEXT + "{1,20}",
        18: "[dfRPMNy]",
        40: "[127P]",
        50: ".{1,32}",
        54: "[1256]",
        55: ".{1,16}",
        57: "RET",
        58: _TEXT + "{1,80}",
        59: "[0237]",
        65: ".{1,10}",
        114: "N",
        115: _TEXT + "{1,4}",
        116: _TEXT + "{1,4}",
        128: ".{1,5}",
        336: "[1-6]",
        386: "1",
        528: "[APR]",
        5700: ".{1,4}",
        9303: "[NRDS1238A]",
        **dict.fromkeys((126, 211, 388, 389, 432, 20101), _NEVER),
    }.items()
}
_MUST_STAY: dict[int, int] = {  # each as it is stored, for the way back
    Tag.DeliverToCompID: Tag.OnBehalfOfCompID,
    Tag.OnBehalfOfCompID: Tag.DeliverToCompID,
    Tag.TargetSubID: Tag.SenderSubID,
}


def find_fault(message: Message) -> Fault | None:
    """What the session rejects."""
    if message.type not in NEEDS and message.type not in _SESSION_TYPES:
        return Fault(Reason.INVALID_TYPE, "Invalid MsgType")
    if fault := dictionary.find_fault(message):
        return fault
    needs = NEEDS.get(message.type, ())
    if message.type == MsgType.OrderCancelRequest and Tag.OrigClOrdID in message.values:
        needs += (Tag.Side,)
    return next((dictionary.missing(tag) for tag in needs if tag not in message.values), None)


def check_values(message: Message) -> None:
    for tag, value in message.fields:
        if tag in _VALUES and not _VALUES[tag].fullmatch(value):
            raise Refusal(f"Pillar does not take this value of {tag}.", invalid(tag))
    has_terms = message.type != MsgType.OrderCancelRequest
    if has_terms and message.get(Tag.Side) in SHORT_SIDES and not message.get(Tag.LocateReqd):
        raise Refusal("A short sale needs LocateReqd (114).", invalid(Tag.LocateReqd))


def check_same_sender(message: Message, order: Order) -> None:
    """A cancel, unlike a replace, need not name the market maker."""
    was, now = dict(order.route), dict(message.return_route())
    was.setdefault(Tag.DeliverToCompID, now[Tag.DeliverToCompID])  # it predates the dialect
    for stored, tag in _MUST_STAY.items():
        is_free = tag == Tag.SenderSubID and message.type == MsgType.OrderCancelRequest
        if was.get(stored) != now.get(stored) and not is_free:
            raise Refusal(f"Tag {tag:d} is not that of the order.", invalid(tag))
