"""From an order's tags to the fields of the exchange's `order` command.

Only what a combination of tags means is decided here. Whether the rules allow the order is for
the exchange to say, with its citation.
"""

from typing import Any, NamedTuple

from arca.protocol.values import MAX_NAME_LENGTH
from arca.services.fix.account import SELF_TRADE, Account
from arca.services.fix.modifiers import (
    EXEC_INST_FLAGS,
    MODIFIER_TAGS,
    Tags,
    choose,
    exec_insts,
    label,
    read_modifiers,
)
from arca.services.fix.replies import Refusal, invalid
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
SHORT_SIDES = ("5", "6")
SELLS = ("2", *SHORT_SIDES)
UNDISCLOSED_SIDE = "7"
UNPRICED = ("1", "5")  # the values of OrdType (40)
_TIFS = {"0": "day", "1": "gtc", "2": "day", "3": "ioc", "6": "gtd", "7": "day"}
_HELD_OR_NOT = {"1", "5"}  # these address a broker, and mean nothing to an exchange

# To pass over one of these would change the order without a word.
_UNSUPPORTED = (Tag.StopPx, Tag.CashOrderQty, Tag.EffectiveTime, Tag.MaxShow)
# These change nothing: no order is attributed, and a band cancels in any case.
_PASSED_OVER = {
    Tag.AttributedQuote: "01",
    Tag.CancelInsteadOfReprice: "01",
    Tag.SubIDIndicator: "01",
    Tag.RoutingStrategy: "0",
}
_NO_IOI, _USE_DEFAULT, _NO_PREVENTION = "2", "0", "T"
_DERIVATIVES = ("FUT", "OPT", "FOR")
_TERM_TAGS = (
    *_UNSUPPORTED,
    *_PASSED_OVER,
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


def term_tags(account: Account, message: Message, is_whole: bool = True) -> dict[int, str]:
    """The tags that say what sort of order this is: all but its names, size and price."""
    tags = {int(tag): message.get(tag) for tag in _TERM_TAGS if message.get(tag)}
    if sessions := [value for tag, value in message.fields if tag == Tag.TradingSessionID]:
        tags[int(Tag.TradingSessionID)] = " ".join(sessions)
    unsaid = _USE_DEFAULT if is_whole else ""
    if tags.get(Tag.SelfTradeType, unsaid) == _USE_DEFAULT:
        default = chr(account.choices.rows.get(SELF_TRADE, ord(_NO_PREVENTION)))
        tags[int(Tag.SelfTradeType)] = _NO_PREVENTION if tags.get(Tag.Side) == _CROSS else default
    # To anyone else, these two only route the answer.
    settings, naming = account.settings, [Tag.OnBehalfOfSubID]
    if (
        settings.speaks_pillar
        and not settings.firms
        and account.user not in account.members.trusted
    ):
        naming.append(Tag.OnBehalfOfCompID)
    if settings.speaks_pillar:  # a later Logon may ask for the refills
        tags[int(Tag.UnsolicitedAckType)] = "2"
    if settings.speaks_pillar or settings.firms:
        tags |= {int(tag): message.get(tag) for tag in naming if message.get(tag)}
    return tags


def tags_of(side: str, kind: str, tif: str) -> dict[int, str]:
    """The way back: the side, OrdType and TimeInForce, as far as they are known."""
    time_in_force = next((code for code, name in _TIFS.items() if name == tif), "3" * bool(tif))
    for (plain, at), name in _AUCTION_KINDS.items():
        if name == kind:
            kind, time_in_force = plain, at
    ord_type = next((row.ord_types[-1] for row in _KINDS if row.name == kind), "2" * bool(kind))
    code = next((code for code, name in _SIDES.items() if name == side), UNDISCLOSED_SIDE)
    return {
        int(Tag.Side): _CROSS if kind == "cross" else code,
        int(Tag.OrdType): ord_type,
        int(Tag.TimeInForce): time_in_force,
    }


def check_locate(tags: Tags, message: Message) -> None:
    """Pillar also rejects a short sale that lacks the tag, but most other FIX clients omit it."""
    if tags[Tag.Side] in SHORT_SIDES and message.flag(Tag.LocateReqd):
        text = "LocateReqd (114) must be N: the exchange locates no shares to borrow."
        raise Refusal(text, invalid(Tag.LocateReqd))


def check_price(tags: Tags, is_priced: bool) -> None:
    """The exchange tells a Primary Only Order at the market from one with a limit by its price."""
    if tags.get(Tag.RoutingInst) == "D" and is_priced == (tags[Tag.OrdType] == "1"):
        text = "A Primary Only Order has a Price (44) with 40=2, and none with 40=1."
        raise Refusal(text, invalid(Tag.Price))


def order_terms(tags: Tags) -> dict[str, Any]:
    for tag in _UNSUPPORTED:
        if tag in tags:
            raise Refusal(f"{label(tag)} is not supported.", invalid(tag))
    for tag, values in _PASSED_OVER.items():
        choose(tags, tag, dict.fromkeys(values))
    if tags.get(Tag.SecurityType) in _DERIVATIVES:
        raise Refusal("Only stocks trade here.")
    kind, tif = _kind_and_tif(tags)
    terms = {"side": choose(tags, Tag.Side, _SIDES), "kind": kind, "tif": tif}
    modifiers = read_modifiers(tags)
    if "stp" in modifiers and (sub_id := _sub_id(tags)):
        modifiers["sub_id"] = sub_id
    if "display_qty" in modifiers and Tag.UnsolicitedAckType in tags:
        modifiers["report_refills"] = True
    return terms | modifiers


def _sub_id(tags: Tags) -> str:
    """An MPID that is only a user's own label narrows self-trade prevention as a desk does."""
    if tags.get(Tag.SubIDIndicator) == "1":  # only an order with none is kept from every desk
        return ""
    desk = tags.get(Tag.OnBehalfOfSubID, "")
    if len(desk) > MAX_NAME_LENGTH:
        raise Refusal(f"OnBehalfOfSubID (116) has more than {MAX_NAME_LENGTH} characters.")
    return "|".join(filter(None, (tags.get(Tag.OnBehalfOfCompID), desk)))


def _kind_and_tif(tags: Tags) -> tuple[str, str]:
    ord_type, time_in_force = tags[Tag.OrdType], tags.get(Tag.TimeInForce, "0")
    tif = choose(tags, Tag.TimeInForce, _TIFS) or "day"
    if ord_type in _ON_CLOSE_ORD_TYPES and time_in_force != _AT_THE_OPENING:
        ord_type, time_in_force = _ON_CLOSE_ORD_TYPES[ord_type], _AT_THE_CLOSE
    if tags.get(Tag.ExtendedExecInst) == _NO_IOI:  # there are none to route to
        tags = {tag: value for tag, value in tags.items() if tag != Tag.ExtendedExecInst}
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
