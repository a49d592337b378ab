"""Lengths of time as a person types them."""

import re
from fractions import Fraction

from arca.protocol.errors import ArcaError
from arca.protocol.times import HOUR, MILLISECOND, MINUTE, SECOND

_UNITS = {
    "ms": MILLISECOND,
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), SECOND),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), MINUTE),
    **dict.fromkeys(("h", "hr", "hour", "hours"), HOUR),
    **dict.fromkeys(("d", "day", "days"), 24 * HOUR),
}
_PART = re.compile(r" *([0-9]{1,9}(?:\.[0-9]{1,9})?) *([a-z]+)")


def parse_duration(text: str) -> int:
    """Nanoseconds, from text such as "5m" or "1h30m". A bare number is seconds."""
    spelt = text.strip().lower()
    spelt += "s" if spelt.replace(".", "", 1).isdigit() else ""
    parts = _PART.findall(spelt)
    known = not _PART.sub("", spelt) and all(unit in _UNITS for _, unit in parts)
    length = int(sum(Fraction(amount) * _UNITS[unit] for amount, unit in parts)) if known else 0
    if length == 0:
        raise ArcaError(f"{text[:40]!r} is not a length of time such as 30s, 5m or 1h30m.")
    return length
