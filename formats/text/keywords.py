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

_SHORTENED: Final = {
    "side": {"b": "buy", "s": "sell", "ss": "sell_short", "short": "sell_short"},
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


def respell_time(text: str) -> str | int:
    """What `parse_time` reads: a time of day stays one, as only the clock knows the date."""
    if _PROTOCOL_TIME.fullmatch(text):
        return text
    clock = clock_time(text)
    if clock is None:
        return Stamps("time").read(text)
    minute, second = clock % HOUR // MINUTE, clock % MINUTE // SECOND
    return f"{clock // HOUR:02d}:{minute:02d}:{second:02d}.{clock % SECOND:09d}"
