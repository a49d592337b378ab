"""Which tags each incoming message may and must have, and the form of their values."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

from arca.services.fix.modifiers import MODIFIER_TAGS, MODIFIERS
from arca.services.fix.tags import LAST_STANDARD_TAG, MsgType, Tag
from arca.services.fix.wire import Message, is_decimal, is_flag, parse_number, parse_timestamp


class Reason(StrEnum):
    """SessionRejectReason (373)."""

    INVALID_TAG = "0"
    TAG_MISSING = "1"
    TAG_NOT_IN_MESSAGE = "2"
    NO_VALUE = "4"
    BAD_VALUE = "5"
    BAD_FORMAT = "6"
    COMP_ID = "9"
    SENDING_TIME = "10"
    INVALID_TYPE = "11"
    REPEATED_TAG = "13"
    OUT_OF_ORDER = "14"
    OTHER = "99"


@dataclass(frozen=True)
class Fault:
    reason: Reason
    text: str
    tag: int | None = None


def _tags(numbers: str) -> frozenset[int]:
    return frozenset(map(int, numbers.split()))


_STANDARD_TYPES = frozenset("0123456789ABCDEFGHJKLMNPQRSTVWXYZabcdefghijklm")
_HEADER = _tags(
    "8 9 34 35 43 49 50 52 56 57 90 91 97 115 116 122 128 129 142 143 144 145 212 213 347 369 370"
)
_TRAILER = _tags("89 93")
_TEXT = _tags("58 354 355")
_ORDER_NAME = _tags(
    "1 11 22 48 54 55 65 76 106 107 109 167 200 201 202 205 206 207 223 231 348 349 350 351"
)
_ORDER_TERMS = frozenset(MODIFIER_TAGS) | _tags(
    "12 13 15 21 38 40 44 47 59 60 63 64 77 78 79 80 99 100 114 120 121 152 168 192 193 203 204 "
    "210 376 377 386 427 439 440 528 5700 9303 9416 9478 20001 20003 20013 20052"
)
_ORDER = _ORDER_NAME | _ORDER_TERMS | _TEXT
_ORIGINAL = _tags("37 41 66")

# For each type, the tags that it needs and the others that it may have. HandlInst and
# TransactTime are optional, though the standard requires them, because Pillar does without.
# A cancel may repeat the order's terms, as many systems do.
_BODIES: dict[str, tuple[tuple[int, ...], frozenset[int]]] = {
    MsgType.Heartbeat: ((), _tags("112")),
    MsgType.TestRequest: ((112,), _tags("")),
    MsgType.ResendRequest: ((7, 16), _tags("")),
    MsgType.Reject: ((45,), _TEXT | _tags("371 372 373 789")),
    MsgType.SequenceReset: ((36,), _tags("123")),
    MsgType.Logout: ((), _TEXT | _tags("789 1409")),
    MsgType.Logon: ((98, 108), _tags("95 96 141 372 383 384 385 553 554 20100")),
    MsgType.NewOrderSingle: ((11, 55, 54, 40), _ORDER | _tags("23 81 117 140")),
    MsgType.OrderCancelRequest: ((11, 41, 55), _ORDER | _ORIGINAL),
    MsgType.OrderCancelReplaceRequest: ((11, 41, 55), _ORDER | _ORIGINAL),
    MsgType.OrderStatusRequest: ((11, 55), _ORDER_NAME | _tags("37")),
}
_REQUIRED_HEADER = (Tag.SenderCompID, Tag.TargetCompID, Tag.MsgSeqNum, Tag.SendingTime)

# Each repeating group's count, and its members. The first member starts an entry.
_GROUPS = {78: (79, 80), 384: (372, 385), 386: (336,)}
_REPEATABLE = frozenset(tag for members in _GROUPS.values() for tag in members)


_FORMS: dict[int, Callable[[str], bool]] = {
    tag: is_well_formed
    for numbers, is_well_formed in (
        (
            "7 16 34 36 45 78 90 93 95 98 108 201 203 204 205 212 348 350 354 369 373 383 384 "
            "386 427",
            lambda value: parse_number(value) is not None,
        ),
        ("12 38 44 80 99 140 152 192 202 210 211 223 231", is_decimal),
        ("43 97 114 121 123 141 377 20100", is_flag),
        ("13 21 40 47 54 59 63 77 81 206 385 388 528", lambda value: len(value) == 1),
        ("52 60 122 126 168 370", lambda value: parse_timestamp(value) is not None),
        ("64 193 432", lambda value: parse_timestamp(f"{value}-00:00:00") is not None),
    )
    for tag in _tags(numbers)
}
_FORMS |= {each.tag: each.is_well_formed for each in MODIFIERS if each.is_well_formed}

# A value that FIX defines but we do not trade passes here, and the order is rejected instead.
_VALUES: dict[int, frozenset[str]] = {
    13: frozenset("123"),
    21: frozenset("123"),
    40: frozenset("123456789ABCDEFGHIP"),
    54: frozenset("123456789"),
    59: frozenset("01234567"),
    63: frozenset("0123456789"),
    77: frozenset("CO"),
    98: frozenset("0"),
    167: frozenset(
        re.findall(
            r"\S+",
            "? BA CB CD CMO CORP CP CPP CS FHA FHL FN FOR FUT GN GOVT IET MF MIO MPO MPP MPT "
            "MUNI NONE OPT PS RP RVRP SL TD USTB WAR ZOO",
        )
    ),
    388: frozenset("012345"),
}


def is_supported(message: Message) -> bool:
    return message.type in _BODIES


def is_bulk_cancel(message: Message) -> bool:
    names_no_order = Tag.OrigClOrdID not in message.values and message.get(Tag.OrderID).isdigit()
    return message.type == MsgType.OrderCancelRequest and names_no_order


def missing(tag: int) -> Fault:
    return Fault(Reason.TAG_MISSING, "Required tag missing", tag)


def find_fault(message: Message) -> Fault | None:
    """The first thing that makes the message invalid. Of other types, only the header is read."""
    if message.type not in _STANDARD_TYPES and not message.type.startswith("U"):
        return Fault(Reason.INVALID_TYPE, "Invalid MsgType")
    required, optional = _BODIES.get(message.type, ((), frozenset[int]()))
    if is_bulk_cancel(message):
        required = (Tag.ClOrdID,)
    seen: set[int] = set()
    part = 0
    for tag, value in message.fields:
        own_part = 0 if tag in _HEADER else 2 if tag in _TRAILER else 1
        if own_part < part:
            return Fault(Reason.OUT_OF_ORDER, "Tag specified out of required order", tag)
        part = own_part
        if part == 1 and not is_supported(message):
            continue
        if part == 1 and tag not in optional and tag not in required:
            return _unexpected_tag_fault(tag)
        if tag in seen and tag not in _REPEATABLE:
            return Fault(Reason.REPEATED_TAG, "Tag appears more than once", tag)
        seen.add(tag)
        if fault := _value_fault(tag, value):
            return fault
    for tag in (*_REQUIRED_HEADER, *required):
        if tag not in seen:
            return missing(tag)
    return _group_fault(message, seen)


def _unexpected_tag_fault(tag: int) -> Fault:
    if 0 < tag <= LAST_STANDARD_TAG or tag in (*Tag, *MODIFIER_TAGS):
        return Fault(Reason.TAG_NOT_IN_MESSAGE, "Tag not defined for this message type", tag)
    return Fault(Reason.INVALID_TAG, "Invalid tag number", tag)


def _value_fault(tag: int, value: str) -> Fault | None:
    if not value:
        return Fault(Reason.NO_VALUE, "Tag specified without a value", tag)
    if tag in _FORMS and not _FORMS[tag](value):
        return Fault(Reason.BAD_FORMAT, "Incorrect data format for value", tag)
    if tag in _VALUES and value not in _VALUES[tag]:
        return Fault(Reason.BAD_VALUE, "Value is incorrect (out of range) for this tag", tag)
    return None


def _group_fault(message: Message, seen: set[int]) -> Fault | None:
    for count in seen.intersection(_GROUPS):
        entries = sum(tag == _GROUPS[count][0] for tag, _ in message.fields)
        if entries != message.number(count):
            return Fault(Reason.OTHER, "Incorrect NumInGroup count for repeating group", count)
    return None
