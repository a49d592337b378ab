"""A FIX message for a person to read."""

from enum import StrEnum
from functools import cache
from importlib.resources import files
from xml.etree import ElementTree

from arca.services.fix.dictionary import Reason
from arca.services.fix.modifiers import MODIFIERS
from arca.services.fix.orders import Status
from arca.services.fix.replies import Restatement
from arca.services.fix.tags import MsgType, Tag
from arca.services.fix.wire import BEGIN_STRING, Fields

_TYPES = {each.value: each.name for each in MsgType}
_ENUMS: dict[int, type[StrEnum]] = {39: Status, 150: Status, 373: Reason, 378: Restatement}
# The dictionary lists no values of these, or QuickFIX would refuse a rejection that repeats a wrong
# one. Others are not in the dialect.
_MEANINGS = {
    18: "M midpoint,N non-displayed,P market peg,R primary peg,d tracking,f ISO",
    20: "3 status",
    40: "1 market,2 limit,5 market on close,7 inside limit,B limit on close,P pegged",
    54: "1 buy,2 sell,5 sell short,6 sell short exempt,8 cross",
    59: "0 day,1 GTC,2 at the opening,3 IOC,6 GTD,7 on close",
    102: "0 too late,1 unknown order,2 see Text,3 already pending",
    103: "0 see Text,1 unknown symbol,2 closed,3 over a limit,4 late,5 unknown order,6 duplicate",
    336: "1 early,2 core,3 late,4 early and core,5 core and late,6 all",
    528: "A agency,P principal,R riskless principal",
    1409: "0 active,4 logged out,5 wrong username or password",
    7928: "0 the session's,T none,N cancel newest,O cancel oldest,C cancel both,D decrement",
    9303: "N not routable,R routable,D primary only,1 primary until 9:45,2 primary after 3:55",
    9416: "A ALO,9 discretionary peg,2 no route to IOIs",
    9730: "A added,R removed,X routed,U auction,Z cross",
    20002: "0 neither,1 proactive,2 non-display remove",
}


def readable(fields: Fields) -> str:
    """Its number and type, and then each other field with its name and its value's."""
    told: list[str] = []
    head: dict[int, str] = {}
    for tag, value in fields:
        if tag in (Tag.MsgSeqNum, Tag.MsgType) and tag not in head:
            head[tag] = value
        elif (tag, value) != (Tag.BeginString, BEGIN_STRING):
            name, meanings = _names().get(tag, ("", {}))
            meaning = f" ({meanings[value]})" if value in meanings else ""
            told.append(f"{name}({tag})={value}{meaning}" if name else f"{tag}={value}")
    kind = _TYPES.get(head[Tag.MsgType], f"MsgType {head[Tag.MsgType]}")
    return f"{head.get(Tag.MsgSeqNum, '?')} {kind}: {' | '.join(told)}"


@cache
def _names() -> dict[int, tuple[str, dict[str, str]]]:
    """Each tag's name, and those of its values."""
    names: dict[int, tuple[str, dict[str, str]]] = {tag: (tag.name, {}) for tag in Tag}
    names |= {each.tag: (each.name, {}) for each in MODIFIERS if each.name}
    dictionary = ElementTree.fromstring(files("arca").joinpath("FIX42-pillar.xml").read_bytes())
    for field in dictionary.iterfind("fields/field"):
        meanings = {each.attrib["enum"]: _words(each.attrib["description"]) for each in field}
        names[int(field.attrib["number"])] = field.attrib["name"], meanings
    for tag, values in _ENUMS.items():
        names[tag][1].update({each.value: _words(each.name) for each in values})
    for tag, text in _MEANINGS.items():
        for each in text.split(","):
            value, meaning = each.split(" ", 1)
            names[tag][1][value] = meaning
    return names


def _words(description: str) -> str:
    return description.lower().replace("_", " ")
