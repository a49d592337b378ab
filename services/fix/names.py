"""A FIX message for a person to read."""

from functools import cache

from arca.services.fix.modifiers import MODIFIERS
from arca.services.fix.tags import MsgType, Tag
from arca.services.fix.wire import BEGIN_STRING, Fields

_TYPES = {each.value: each.name for each in MsgType}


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
    """Each tag's name, and those of its values, which the dialect's dictionary has."""
    names: dict[int, tuple[str, dict[str, str]]] = {tag: (tag.name, {}) for tag in Tag}
    names |= {each.tag: (each.name, {}) for each in MODIFIERS if each.name}
    return names
