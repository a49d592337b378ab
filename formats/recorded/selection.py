"""Which symbols to read, and the symbol and date of a file that does not hold them."""

import os
import re
from collections.abc import Callable, Iterable
from datetime import date
from typing import Final

from arca.formats.text.symbology import usual_symbol
from arca.protocol.parsing import check_symbol
from arca.protocol.times import DEFAULT_DATE, HOUR, stamp_on

_DATES_IN_NAMES: Final = (
    r"(?<!\d)(?P<year>(?:19|20)\d\d)[-_.]?(?P<month>\d\d)[-_.]?(?P<day>\d\d)(?!\d)",
    r"(?<!\d)(?P<month>\d\d)(?P<day>\d\d)(?P<year>20\d\d)(?!\d)",  # 01302020.NASDAQ_ITCH50
    r"^S(?P<month>\d\d)(?P<day>\d\d)(?P<year>\d\d)-v",  # S013020-v50.txt
)
_SYMBOL_IN_NAME: Final = (
    r"(?:^|[ _])([A-Z]{1,4}[ _][AB]|[A-Z][A-Z0-9.]{0,9})_(?:\d{4}-?\d\d-?\d\d|(?i:message))"
)


class Selection:
    """The `symbols` to read (none means all), and the symbol and date to give each file.

    `day` overrides a file's name, and the name overrides the fallbacks.
    """

    def __init__(
        self,
        symbols: Iterable[str] = (),
        day: date | None = None,
        fallback_symbol: str = "XYZ",
        fallback_day: date = DEFAULT_DATE,
    ) -> None:
        self.symbols = list(dict.fromkeys(check_symbol(usual_symbol(name)) for name in symbols))
        self.day = day
        self.round_lots: dict[str, int] = {}  # where they are known, for sizes given in lots
        self._wanted = set(self.symbols)
        self._fallback_symbol = self.symbols[0] if len(self.symbols) == 1 else fallback_symbol
        self._fallback_day = fallback_day

    def wants(self, symbol: str) -> bool:
        return not self._wanted or symbol in self._wanted

    def symbol_of(self, file: str) -> str:
        match = re.search(_SYMBOL_IN_NAME, os.path.basename(file))
        return self._fallback_symbol if match is None else usual_symbol(match[1].replace("_", " "))

    def stated_day(self, file: str) -> date | None:
        return self.day or _day_in_name(os.path.basename(file))

    def day_of(self, file: str) -> date:
        return self.stated_day(file) or self._fallback_day

    def day_in_name(self, file: str, note: Callable[[str], None]) -> date:
        """For a format that never holds a date, so that a guess is noted at once."""
        day = self.day_of(file)
        if self.stated_day(file) is None:
            note(f"Its name has no date, so it is played on {day}: --date gives another.")
        return day


def midnight_of(day: date) -> int:
    return stamp_on(day, 12 * HOUR) - 12 * HOUR


def _day_in_name(name: str) -> date | None:
    for pattern in _DATES_IN_NAMES:
        for match in re.finditer(pattern, name):
            year = int(match["year"])
            try:
                day = date(
                    year if year > 99 else 2000 + year, int(match["month"]), int(match["day"])
                )
            except ValueError:
                continue
            if day.year > 1970:
                return day
    return None
