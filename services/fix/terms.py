"""From an order's tags to the fields of the exchange's `order` command.

Only what a combination of tags means is decided here. Whether the rules allow the order is for
the exchange to say, with its citation.
"""

from typing import Any, NamedTuple

from arca.services.fix.modifiers import (
    EXEC_INST_FLAGS,
    MODIFIER_TAGS,
    Tags,
    choose,
    exec_insts,
    label,
    read_modifiers,
)
from arca.services.fix.replies import Refusal
from arca.services.fix.tags import Tag
from arca.services.fix.wire import Message


class _Kind(NamedTuple):
    """The values that choose a kind, a character each. "-" lets the tag be absent."""

    name: str
    ord_types: str
    exec_inst: str = "-"
    extended: str = "-"
    routing: str = "-N"
    interest: str = "-"

    def fits(self, ord_type: str, exec_inst: str, tags: Tags) -> bool:
        return (
            ord_type in set(self.ord_types)
            and exec_inst in set(self.exec_inst)
            and tags.get(Tag.ExtendedExecInst, "-") in set(self.extended)
            and tags.get(Tag.RoutingInst, "-") in set(self.routing)
            and tags.get(Tag.InterestType, "-") in set(self.interest)
        )


# An ordinary new kind takes a row here, and no more. The first row that fits wins.
_KINDS = (
    _Kind("limit", "2", routing="-R"),
    _Kind("market", "1", routing="-R"),
    _Kind("inside_limit", "7", routing="-R"),
    _Kind("arca_only", "2", routing="N"),
    _Kind("pnp", "2", routing="P"),
    _Kind("alo", "2", extended="A"),
    _Kind("non_displayed", "2", exec_inst="N"),
    _Kind("mpl", "2P", exec_inst="M"),
    _Kind("mpl_alo", "2P", exec_inst="M", extended="A"),
    _Kind("tracking", "2", exec_inst="d"),
    _Kind("market_peg", "P", exec_inst="P"),
    _Kind("primary_peg", "P", exec_inst="R"),
    _Kind("discretionary_peg", "P", exec_inst="-RM", extended="9"),
    _Kind("primary_only", "12", routing="D"),
    _Kind("primary_until_945", "2", routing="1"),
    _Kind("primary_after_355", "2", routing="2"),
    _Kind("q", "2", interest="Q"),
    _Kind("aon", "12", exec_inst="G", routing="-NR"),
)
_AT_THE_OPENING, _AT_THE_CLOSE = "2", "7"
_ON_CLOSE_ORD_TYPES = {"5": "1", "B": "2"}
_AUCTION_KINDS = {
    ("market", _AT_THE_OPENING): "moo",
    ("limit", _AT_THE_OPENING): "loo",
    ("market", _AT_THE_CLOSE): "moc",
    ("limit", _AT_THE_CLOSE): "loc",
}
AUCTION_ONLY = frozenset(_AUCTION_KINDS.values())

_CROSS = "8"
_SIDES = {"1": "buy", "2": "sell", "5": "sell_short", "6": "sell_short_exempt", _CROSS: "buy"}
_SHORT_SIDES = ("5", "6")
_TIFS = {"0": "day", "1": "gtc", "2": "day", "3": "ioc", "6": "gtd", "7": "day"}
_HELD_OR_NOT = {"1", "5"}  # these address a broker, and mean nothing to an exchange

# To pass over one of these would change the order without a word.
_UNSUPPORTED = (Tag.StopPx, Tag.CashOrderQty, Tag.EffectiveTime, Tag.MaxShow)
_DERIVATIVES = ("FUT", "OPT", "FOR")
_TERM_TAGS = (
    *_UNSUPPORTED,
    *MODIFIER_TAGS,
    Tag.Side,
    Tag.OrdType,
    Tag.TimeInForce,
    Tag.ExtendedExecInst,
    Tag.RoutingInst,
    Tag.InterestType,
    Tag.SecurityType,
)


def symbol_of(message: Message) -> str:
    return ".".join(filter(None, (message.get(Tag.Symbol), message.get(Tag.SymbolSfx))))


def term_tags(message: Message) -> dict[int, str]:
    """The tags that say what sort of order this is: all but its names, size and price."""
    tags = {int(tag): message.get(tag) for tag in _TERM_TAGS if message.get(tag)}
    if sessions := [value for tag, value in message.fields if tag == Tag.TradingSessionID]:
        tags[int(Tag.TradingSessionID)] = " ".join(sessions)
    return tags


def check_locate(tags: Tags, message: Message) -> None:
    """Pillar also rejects a short sale that lacks the tag, but most other FIX clients omit it."""
    if tags[Tag.Side] in _SHORT_SIDES and message.flag(Tag.LocateReqd):
        raise Refusal("LocateReqd (114) must be N: the exchange locates no shares to borrow.")


def check_price(tags: Tags, is_priced: bool) -> None:
    """The exchange tells a Primary Only Order at the market from one with a limit by its price."""
    if tags.get(Tag.RoutingInst) == "D" and is_priced == (tags[Tag.OrdType] == "1"):
        raise Refusal("A Primary Only Order has a Price (44) with 40=2, and none with 40=1.")


def order_terms(tags: Tags) -> dict[str, Any]:
    for tag in _UNSUPPORTED:
        if tag in tags:
            raise Refusal(f"{label(tag)} is not supported.")
    if tags.get(Tag.SecurityType) in _DERIVATIVES:
        raise Refusal("Only stocks trade here.")
    kind, tif = _kind_and_tif(tags)
    terms = {"side": choose(tags, Tag.Side, _SIDES), "kind": kind, "tif": tif}
    return terms | read_modifiers(tags)


def _kind_and_tif(tags: Tags) -> tuple[str, str]:
    ord_type, time_in_force = tags[Tag.OrdType], tags.get(Tag.TimeInForce, "0")
    tif = choose(tags, Tag.TimeInForce, _TIFS) or "day"
    if ord_type in _ON_CLOSE_ORD_TYPES and time_in_force != _AT_THE_OPENING:
        ord_type, time_in_force = _ON_CLOSE_ORD_TYPES[ord_type], _AT_THE_CLOSE
    is_for_auction = time_in_force in (_AT_THE_OPENING, _AT_THE_CLOSE)
    if is_for_auction and tags.get(Tag.RoutingInst) == "N":  # such an order never routes anyway
        tags = {tag: value for tag, value in tags.items() if tag != Tag.RoutingInst}
    kind = _kind_by_table(tags, ord_type)
    if kind == "arca_only" and (tif == "ioc" or "f" in exec_insts(tags)):
        kind = "limit"  # neither an IOC nor an ISO routes, so RoutingInst N adds nothing
    if is_for_auction:
        if (kind, time_in_force) not in _AUCTION_KINDS:
            raise Refusal("Only a plain market or limit order can be for an auction alone.")
        kind = _AUCTION_KINDS[kind, time_in_force]
    if tags[Tag.Side] == _CROSS:
        if kind not in ("limit", "arca_only"):
            raise Refusal("A cross must be a plain limit order.")
        return "cross", "day" if tif == "ioc" else tif
    if kind == "limit" and Tag.DiscretionOffset in tags:
        kind = "discretionary"
    return kind, "now" if tif == "ioc" and tags.get(Tag.RoutingInst) == "R" else tif


def _kind_by_table(tags: Tags, ord_type: str) -> str:
    choosing = exec_insts(tags).difference(EXEC_INST_FLAGS, _HELD_OR_NOT)
    for kind in _KINDS:
        if kind.fits(ord_type, " ".join(choosing) or "-", tags):
            return kind.name
    deciding = (Tag.OrdType, Tag.ExecInst, Tag.ExtendedExecInst, Tag.RoutingInst, Tag.InterestType)
    spelled = ", ".join(f"{tag:d}={tags[tag][:20]}" for tag in deciding if tag in tags)
    raise Refusal(f"No order type here has {spelled}.")
