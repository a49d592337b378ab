"""How long messages take: your commands to the exchange, and its events and reports to you."""

import inspect
import re
from collections.abc import Callable
from datetime import timedelta
from decimal import Decimal
from random import Random
from typing import Final, SupportsIndex

from arca.protocol.errors import ArcaError
from arca.protocol.times import HOUR, MILLISECOND, MINUTE, SECOND, span_of

Duration = str | timedelta | int
Latency = Duration | Callable[[Random], Duration] | Callable[[], Duration]

_UNITS: Final = {
    "ns": 1,
    **dict.fromkeys(("us", "\u00b5s", "\u03bcs"), 1000),
    "ms": MILLISECOND,
    **dict.fromkeys(("s", "sec"), SECOND),
    **dict.fromkeys(("m", "min"), MINUTE),
    "h": HOUR,
}
_DURATION: Final = re.compile(r"((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]{1,2})?) *(\w+)")


def read_duration(value: object) -> int | None:
    """Nanoseconds. A bare number other than 0 gives None, as its unit would be a guess."""
    if isinstance(value, timedelta):
        return span_of(value) if value >= timedelta(0) else None
    match = _DURATION.fullmatch(str(value).strip().lower())
    if match is not None and match[2] in _UNITS:
        return round(Decimal(match[1]) * _UNITS[match[2]])
    return 0 if value in (0, "0") else None


def parse_period(value: object, name: str) -> int:
    nanoseconds = read_duration(value)
    if not nanoseconds:
        raise ArcaError(
            f'{name} needs a length of time above zero, with a unit, such as "100ms", "1s" or '
            f'"5min": it is {value!r:.40}.'
        )
    return nanoseconds


class Channel:
    """One way between you and the exchange. No message overtakes another on it.

    `fixed` is its latency, or None if `draw` gives one for each message.
    """

    def __init__(self, latency: Latency, name: str, seed: int = 0) -> None:
        self.last_arrival = 0
        self._name = name
        self.draw: Callable[..., Duration] | None = None
        self.fixed: int | None = None
        if callable(latency):
            self.draw = latency
            self._random = (Random(f"{seed} {name}"),) if _needs_an_argument(latency) else ()
        else:
            self.fixed = self._checked(read_duration(latency), f"it is {latency!r:.40}")

    def arrival(self, sent: int) -> int:
        delay = self._drawn() if self.fixed is None else self.fixed
        self.last_arrival = max(self.last_arrival, sent + delay)
        return self.last_arrival

    def _drawn(self) -> int:
        assert self.draw is not None
        value = self.draw(*self._random)
        delay = value.__index__() if isinstance(value, SupportsIndex) else read_duration(value)
        return self._checked(delay, f"its function gave {value!r:.40} (an int is nanoseconds)")

    def _checked(self, nanoseconds: int | None, given: str) -> int:
        if nanoseconds is None or not 0 <= nanoseconds <= HOUR:
            raise ArcaError(
                f"The {self._name} must have a unit, as 250us or 1.5ms do, and be from zero to "
                f"an hour: {given}."
            )
        return nanoseconds


def _needs_an_argument(function: Callable[..., object]) -> bool:
    try:
        inspect.signature(function).bind()
    except TypeError:
        return True
    except ValueError:  # a built-in with no signature, such as an iterator's __next__
        pass
    return False
