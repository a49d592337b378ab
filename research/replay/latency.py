"""How long your commands take to reach the exchange."""

import re
from datetime import timedelta
from decimal import Decimal

from arca.protocol.errors import ArcaError
from arca.protocol.times import HOUR, MILLISECOND, SECOND

_UNITS = {"ns": 1, "us": 1000, "\u00b5s": 1000, "\u03bcs": 1000, "ms": MILLISECOND, "s": SECOND}


def parse_latency(latency: str | timedelta | int) -> int:
    """Nanoseconds. A bare number other than 0 is refused, as its unit would be a guess."""
    match = re.fullmatch(r"([0-9]+\.?[0-9]*|\.[0-9]+) *(\w+)", str(latency).strip().lower())
    if isinstance(latency, timedelta):
        nanoseconds = latency // timedelta(microseconds=1) * 1000
    elif match is not None and match[2] in _UNITS:
        nanoseconds = round(Decimal(match[1]) * _UNITS[match[2]])
    else:
        nanoseconds = 0 if latency in (0, "0") else -1
    if not 0 <= nanoseconds <= HOUR:
        raise ArcaError(
            f"The latency must have a unit, as 250us or 1.5ms do, and be at most an hour: "
            f"it is {latency!r}."
        )
    return nanoseconds
