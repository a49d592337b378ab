"""A request as it is typed in a shell: `buy 100 XYZ 10.05 ioc`, or `cancel XYZ A`."""

import re
from collections.abc import Sequence
from typing import Any, Final

from arca.protocol.commands import Configure
from arca.protocol.errors import CommandError
from arca.protocol.order_fields import ValueType, order_fields
from arca.protocol.rules import Rules

_SIDES: Final = {side: side for side in ("buy", "sell", "sell_short", "sell_short_exempt")} | {
    "short": "sell_short",
    "short_exempt": "sell_short_exempt",
}
_TIFS: Final = ("day", "ioc", "now", "gtc", "gtd")
_FLAGS: Final = order_fields(ValueType.FLAG)
_SIZES: Final = order_fields(ValueType.SHARES) | {"by"}
_KEYWORDS: Final = order_fields(ValueType.KEYWORD) | {"type"}
_LISTS: Final = order_fields(ValueType.KEYWORDS)
_POSITIONS: Final = {
    "cancel": ("symbol", "id"),
    "reduce": ("symbol", "id", "by"),
    "replace": ("symbol", "id", "qty", "price"),
}
_USUAL: Final = {"kind": "limit", "tif": "day", "half_day": False}
VERBS: Final = ("order", *_SIDES, *_POSITIONS)

# In lower case only, as SHORT may be a symbol.
_SIDE_IN_WORDS: Final = re.compile(r"(?<!\S)(?:sell[ _-])?short(?: exempt)?(?!\S)")
_NUMBER: Final = re.compile(r"[-+$]?[0-9.][0-9.,_]*")
_WHOLE: Final = re.compile(r"-?(?:[0-9]{1,15}|[0-9]{1,3}(?:[,_][0-9]{3}){1,4})")

_Pairs = list[tuple[str, str]]


def _fold(word: str) -> str:
    return word.lower().replace("-", "_")


def parse_words(words: Sequence[str]) -> dict[str, Any]:
    """The request that the words spell. Any field may also be given as NAME=VALUE."""
    named = [
        (_fold(word.partition("=")[0]), word.partition("=")[2]) for word in words if "=" in word
    ]
    bare = [word for word in words if "=" not in word]
    if bare and bare[0].lower() in _POSITIONS:
        pairs = _about_an_order(bare[0].lower(), bare[1:])
    else:
        pairs = _new_order(bare[bare[:1] == ["order"] :], {name for name, _ in named})
    fields: dict[str, Any] = {}
    for name, text in pairs + named:
        if name in fields:
            raise CommandError(f'"{name}" is given twice, the second time as {text[:40]!r}.')
        fields[name] = _value(name, text)
    return {"type": "order"} | fields


def _about_an_order(type: str, words: list[str]) -> _Pairs:
    names = _POSITIONS[type]
    if len(words) > len(names):
        raise CommandError(f"Too many words: it is `{type} {' '.join(names).upper()}`.")
    return [("type", type), *zip(names, words, strict=False)]


def _new_order(words: list[str], named: set[str]) -> _Pairs:
    """Names an order's words. Side, shares and symbol come in any order, shares before price."""
    pairs: _Pairs = []
    line = _SIDE_IN_WORDS.sub(lambda side: "_".join(side[0].split()), " ".join(words))
    for word in re.sub(r"@\s*", " @", line).split():
        given = named | {name for name, _ in pairs}
        if word.startswith("@"):
            pairs.append(("price", word[1:]))
        elif _NUMBER.fullmatch(word):
            pairs.append(("price" if "qty" in given else "qty", word))
        elif _fold(word) in _SIDES and "side" not in given:
            pairs.append(("side", _SIDES[_fold(word)]))
        elif "symbol" not in given:
            pairs.append(("symbol", word))
        elif _fold(word) in _FLAGS:
            pairs.append((_fold(word), "true"))
        elif word != "at":
            pairs.append(("tif" if _fold(word) in _TIFS else "kind", word))
    return pairs


def _value(name: str, text: str) -> object:
    if name in _SIZES:
        if not _WHOLE.fullmatch(text):
            raise CommandError(f'"{name}" must be a whole number of shares, not {text[:40]!r}.')
        return int(text.replace(",", ""))
    if name in _FLAGS:
        return {"true": True, "false": False}.get(text.lower(), text)
    if name in _LISTS:
        return text.lower().split(",")
    if name == "price":
        return text.removeprefix("$")
    return _fold(text) if name in _KEYWORDS else text


def describe_command(fields: dict[str, Any]) -> str:
    """Any command as one line, without the terms that go without saying."""
    usual = Configure(Rules()).to_dict() if fields["type"] == "config" else _USUAL
    rest = {name: each for name, each in fields.items() if each not in (None, usual.get(name))}
    words = [f"{rest.pop('user')}/{rest.pop('id')}:"] if "id" in rest else []
    if fields["type"] == "order":
        words += [rest.pop("side"), f"{rest.pop('qty'):,}"]
        words += ["at", rest.pop("price")] if "price" in rest else []
    unnamed = ("type", "symbol", "midnight")
    words += ["on" if rest.pop("on") else "off"] if "on" in rest else []
    words += [_term(name, each) for name, each in rest.items() if name not in unnamed]
    return f"{fields.get('symbol', ''):<5} {fields['type']:<10} {' '.join(words)}".rstrip()


def _term(name: str, value: object) -> str:
    if value is True:
        return name
    if isinstance(value, list | tuple):
        value = ",".join(map(str, value))
    return str(value) if name in ("kind", "tif", "mark", "date") else f"{name}={value}"
