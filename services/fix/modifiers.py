"""From an order's tags to its modifiers. A plain new one takes a row in MODIFIERS, and no more."""

from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple, TypeVar

from arca.protocol.states import CORE, EARLY, LATE, SESSIONS
from arca.protocol.times import NEVER, new_york
from arca.protocol.values import MAX_SHARES
from arca.services.fix.replies import Refusal, invalid
from arca.services.fix.tags import Tag
from arca.services.fix.wire import is_decimal, is_flag, parse_timestamp

T = TypeVar("T")
Tags = Mapping[int, str]

EXEC_INST_FLAGS = {"f": "iso", "E": "do_not_increase", "F": "do_not_reduce"}

_SESSIONS = {
    "1": [EARLY],
    "2": [CORE],
    "3": [LATE],
    "4": [EARLY, CORE],
    "5": [CORE, LATE],
    "6": [EARLY, CORE, LATE],
}
_STP = {"T": None, "N": "cancel_newest", "O": "cancel_oldest", "C": "cancel_both", "D": "decrement"}
_IF_LOCKED = {"0": None, "1": "proactive", "2": "non_display_remove"}


class Modifier(NamedTuple):
    field: str  # of the exchange's `order` command
    tag: int
    read: Callable[[Tags, int], object]  # gives None to leave the field out
    name: str = ""  # the tag's, unless `Tag` has it
    is_well_formed: Callable[[str], bool] | None = None  # if not, the session rejects the message


def shares(tags: Tags, tag: int) -> int | None:
    if tag not in tags:
        return None
    amount = Decimal(tags[tag])
    if amount != int(amount) or not 0 <= amount <= MAX_SHARES:
        raise Refusal(f"{label(tag)} must be a whole number of shares.", invalid(tag))
    return int(amount)


def choose(tags: Tags, tag: int, meanings: Mapping[str, T]) -> T | None:
    if tag not in tags:
        return None
    if tags[tag] not in meanings:
        allowed = "one of " * (len(meanings) > 1) + ", ".join(meanings)
        raise Refusal(f"{label(tag)} must be {allowed}.", invalid(tag))
    return meanings[tags[tag]]


def _flag(tags: Tags, tag: int) -> bool | None:
    return tags.get(tag) == "Y" or None


def _distance(tags: Tags, tag: int) -> str | None:
    """An offset without its sign: FIX signs it by its direction, which follows from the side."""
    return _amount(Decimal(tags.get(tag, 0)).copy_abs())


def _sessions(tags: Tags, tag: int) -> list[str] | None:
    named: set[str] = set()
    for code in tags.get(tag, "").split():
        named.update(choose({tag: code}, tag, _SESSIONS) or ())
    return [session for session in SESSIONS if session in named] or None


def _offset(tags: Tags, tag: int) -> str | None:
    if Tag.PegDifference not in tags:
        return _amount(Decimal(tags.get(tag, 0)))
    difference = Decimal(tags[Tag.PegDifference])
    if tag in tags:
        raise Refusal(f"Give {label(tag)} or {label(Tag.PegDifference)}, not both.")
    if difference and (difference > 0) == (tags[Tag.Side] == "1"):
        raise Refusal(f"{label(Tag.PegDifference)} is negative for a buy and positive for a sell.")
    return _distance(tags, Tag.PegDifference)


def _expiry(tags: Tags, tag: int) -> str | None:
    if date := tags.get(tag):
        return f"{date[:4]}-{date[4:6]}-{date[6:]}"
    moment = parse_timestamp(tags.get(Tag.ExpireTime, ""))
    return None if moment is None else f"{new_york(max(0, min(moment, NEVER))):%Y-%m-%d}"


def _amount(dollars: Decimal) -> str | None:
    return f"{dollars.normalize():f}" if dollars else None


MODIFIERS = (
    Modifier("sessions", Tag.TradingSessionID, _sessions),
    Modifier("display_qty", 111, shares, "MaxFloor", is_decimal),
    Modifier("min_qty", 110, lambda tags, tag: shares(tags, tag) or None, "MinQty", is_decimal),
    Modifier("offset", 9403, _offset, "OffsetPrice", is_decimal),
    Modifier("discretion", Tag.DiscretionOffset, _distance, is_well_formed=is_decimal),
    Modifier("stp", Tag.SelfTradeType, partial(choose, meanings=_STP)),
    Modifier("no_midpoint", 20101, _flag, "NoMidpoint", is_flag),  # a tag of our own
    Modifier("expires", Tag.ExpireDate, _expiry),
)
# Every tag that is read here.
MODIFIER_TAGS = (
    *(modifier.tag for modifier in MODIFIERS),
    Tag.ExecInst,
    Tag.ProactiveIfLocked,
    Tag.PegDifference,
    Tag.DiscretionInst,
    Tag.ExpireTime,
)


def read_modifiers(tags: Tags) -> dict[str, Any]:
    if tags.get(Tag.DiscretionInst, "0") != "0":
        raise Refusal(f"{label(Tag.DiscretionInst)} must be 0: discretion is from the limit price.")
    flags = [name for inst, name in EXEC_INST_FLAGS.items() if inst in exec_insts(tags)]
    if if_locked := choose(tags, Tag.ProactiveIfLocked, _IF_LOCKED):
        flags.append(if_locked)
    values = {modifier.field: modifier.read(tags, modifier.tag) for modifier in MODIFIERS}
    return dict.fromkeys(flags, True) | {k: v for k, v in values.items() if v is not None}


def exec_insts(tags: Tags) -> set[str]:
    return set(tags.get(Tag.ExecInst, "").split())


def label(tag: int) -> str:
    """How a refusal names a tag, such as "MinQty (110)"."""
    names = {modifier.tag: modifier.name for modifier in MODIFIERS}
    return f"{names.get(tag) or Tag(tag).name} ({tag:d})"
