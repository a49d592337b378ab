"""Pillar's Bulk Cancel Request (its specification, section 8.2)."""

from typing import NamedTuple

from arca.services.fix.account import Account
from arca.services.fix.orders import Order
from arca.services.fix.replies import Refusal, invalid
from arca.services.fix.tags import Tag
from arca.services.fix.terms import SELLS, symbol_of
from arca.services.fix.wire import Message

MAX_BLOCKS = 1000  # as a user may make up MPIDs


class _Code(NamedTuple):
    is_for_firm: bool
    classes: str  # of the orders that it cancels
    blocks: bool | None = None


_CODES = {
    "1": _Code(False, "day directed"),
    "2": _Code(False, "day directed opening closing lasting"),
    "3": _Code(False, "opening day directed"),
    "4": _Code(True, "opening day directed"),
    "5": _Code(True, "day directed"),
    "6": _Code(True, "lasting"),  # which Pillar takes only for options
    "7": _Code(True, "opening closing"),
    "8": _Code(True, "day"),
    "9": _Code(True, "day directed", blocks=True),
    "10": _Code(True, "", blocks=True),
    "11": _Code(True, "", blocks=False),
    "12": _Code(True, "directed"),
}
_CLASS_OF_KIND = {
    "moo": "opening",
    "loo": "opening",
    "moc": "closing",
    "loc": "closing",
    "primary_only": "directed",
}
_CLASS_OF_TIF = {"1": "lasting", "3": "immediate", "6": "lasting"}
_SIDES = {"1": ("1",), "2": SELLS}


def cancel_in_bulk(account: Account, message: Message) -> None:
    """Each order that goes has its own report, and the request has none."""
    code = _CODES.get(message.get(Tag.OrderID))
    if code is None or (code.classes == "lasting" and account.settings.speaks_pillar):
        raise Refusal("OrderID (37) is not a bulk cancel code.", invalid(Tag.OrderID))
    if message.get(Tag.Side) not in ("", *_SIDES):
        raise Refusal("Side (54) must be 1 or 2 in a bulk cancel.", invalid(Tag.Side))
    members, label = account.members, message.get(Tag.OnBehalfOfCompID)
    firm = members.firm_of(account.user, label)
    if (
        code.blocks
        and sum(user in ("", account.user) for user, _ in members.blocks.rows) >= MAX_BLOCKS
    ):
        raise Refusal(f"{MAX_BLOCKS} MPIDs are blocked already.", "rate_limit")
    if code.blocks is not None:
        members.set_block(account.user, firm, label, code.blocks)
    has_colleagues = code.is_for_firm and firm
    for name in members.users_of(firm) if has_colleagues else [account.user]:
        user = members.gateway.user(name)
        keys = [
            key
            for key, order in user.account.orders.rows.items()
            if order.end is None and _is_in_reach(order, code, firm, label)
            if _is_chosen(order, code, message)
        ]
        user.cancel_unasked(keys, "bulk_cancel")


def _is_in_reach(order: Order, code: _Code, firm: str, label: str) -> bool:
    if code.is_for_firm and firm:
        return order.firm == firm
    return not order.by_another_door and (not code.is_for_firm or order.mpid == label)


def _is_chosen(order: Order, code: _Code, message: Message) -> bool:
    tif, maker = order.tags.get(Tag.TimeInForce, ""), message.get(Tag.SenderSubID)
    own_class = _CLASS_OF_KIND.get(order.kind) or _CLASS_OF_TIF.get(tif, "day")
    side = message.get(Tag.Side)
    return (
        own_class in code.classes.split()
        and symbol_of(message) in ("", order.symbol)
        and (not side or order.tags[Tag.Side] in _SIDES[side])
        and (not maker or (order.kind == "q" and (Tag.TargetSubID, maker) in order.route))
    )
