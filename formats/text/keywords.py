"""A command's words and times, from the ways people write them to the protocol's."""

import re
import unicodedata
from typing import Final

from arca.formats.text.moments import Stamps, clock_time
from arca.protocol.order_fields import ValueType, order_fields
from arca.protocol.times import HOUR, MINUTE, SECOND

KEYWORDS: Final = order_fields(ValueType.KEYWORD) | {"type"}
KEYWORD_LISTS: Final = order_fields(ValueType.KEYWORDS)
DATES: Final = order_fields(ValueType.DATE)

_SHORT = ("ss", "short", "short_sell", "short_sale", "sellshort", "sshort")
_EXEMPT = ("sse", "ssx", "short_exempt", "short_sell_exempt", "sellshortexempt", "sshortx")
_SHORTENED: Final = {
    "side": {"b": "buy", "s": "sell"}
    | dict.fromkeys(_SHORT, "sell_short")
    | dict.fromkeys(_EXEMPT, "sell_short_exempt"),
    "kind": {"lmt": "limit", "mkt": "market"},
}
_PROTOCOL_TIME: Final = re.compile(
    r"(?:\d{4}-\d\d-\d\dT)?\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?|\d{4}-\d\d-\d\d"
    r"|\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d{1,9})?(?:Z|[-+]\d\d:\d\d)"
    r"|\d{4}-?\d\d-?\d\dT[\d.]+(?:Z|[-+][\d:]+)?",
    re.ASCII,
)


def keyword(field: str, text: str) -> str:
    word = re.sub(r"[\s-]+", "_", unicodedata.normalize("NFKC", text).strip().lower())
    return _SHORTENED.get(field, {}).get(word, word)


def is_shortened(word: str) -> bool:
    return word in _SHORTENED["side"] or word in _SHORTENED["kind"]


def respell_time(text: str) -> str | int:
    """What `parse_time` reads: a time of day stays one, as only the clock knows the date."""
    if _PROTOCOL_TIME.fullmatch(text):
        return text
    clock = clock_time(text)
    if clock is None:
        return Stamps("time").read(text)
    minute, second = clock % HOUR // MINUTE, clock % MINUTE // SECOND
    return f"{clock // HOUR:02d}:{minute:02d}:{second:02d}.{clock % SECOND:09d}"
