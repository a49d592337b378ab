"""The unit or time zone that a heading states, as in `Price (cents)` or `time_utc`."""

import re
from typing import Final

from arca.formats.text.numbers import quoted
from arca.protocol.errors import CommandError

UTC_NAMES: Final = "time_utc timestamp_utc datetime_utc utc_time"

_OTHER_ZONES: Final = r"[cmp][sd]?t|ces?t|bst|jst|hkt|sgt|ist|london|chicago"
_OTHER_UNITS: Final = r"cents?|ticks?|hundreds|thousands|x?1?000?s?"


def says(heading: str, words: str) -> bool:
    """Whether one of the heading's words fits the pattern `words`."""
    return any(re.fullmatch(words, word) for word in re.findall(r"[a-z0-9]+|\$", heading.lower()))


def is_utc(heading: str) -> bool:
    """Whether a column's times are UTC. Any zone but that and New York's is a CommandError."""
    if says(heading, _OTHER_ZONES) or re.search(r"(?i)(utc|gmt) ?[-+] ?0?[1-9]", heading):
        raise CommandError(
            f"The column {quoted(heading)} is in another time zone: give New York's time or UTC, "
            "or put each time's offset after it and none in the heading."
        )
    return says(heading, "utc|gmt")


def check_unit(heading: str, lots: bool = False) -> None:
    """Refuses a column of prices or sizes that is not in dollars or shares, or allowed `lots`."""
    if says(heading, _OTHER_UNITS) or (not lots and says(heading, "lots")):
        raise CommandError(
            f"The column {quoted(heading)} has a unit that is not read: give dollars and shares."
        )
