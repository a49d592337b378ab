"""Dates and times in their many spellings."""

import re
import unicodedata
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from decimal import Decimal
from typing import Final

from arca.formats.text.numbers import quoted
from arca.protocol.errors import CommandError
from arca.protocol.times import HOUR, MINUTE, NEVER, NEW_YORK, SECOND, stamp_of

_MONTH_NAMES: Final = (
    "january february march april may june july august september october november december"
)
_CLOCK: Final = (
    r"(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,18}))?)?"
    r" ?(?P<half>[ap]\.?m\.?)?"
    r" ?(?P<zone>(?:utc|gmt)?[-+]\d\d?(?::?\d\d)?|z|utc|gmt|e[sd]?t|america/new_york)?"
)
_MOMENT: Final = rf"(?:(?P<day>.*?\d)(?:t|,? +|[-_]))??{_CLOCK}"
_FIXED_ZONES: Final = {"z": 0, "utc": 0, "gmt": 0, "est": -5, "edt": -4}
_SCALES: Final[list[int]] = [10 ** (9 - digits) for digits in range(10)]


def fraction_nanoseconds(digits: str) -> int:
    if len(digits) > 9:
        return int(digits[:9]) + (digits[9] >= "5")
    return int(digits) * _SCALES[len(digits)] if digits else 0


def _tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).lower().split())


def _match(text: str) -> re.Match[str] | None:
    # pandas writes a time since midnight as "0 days 09:30:00".
    return re.fullmatch(_MOMENT, _tidy(text).removeprefix("0 days ")[:80], re.ASCII)


def _date_orders(text: str) -> list[tuple[str, str, str]]:
    """Each (year, month, day) that the text could mean."""
    if re.fullmatch(r"\d{8}([.,]0)?", text):
        return [(text[:4], text[4:6], text[6:8])]
    parts = re.findall(r"\d+|[a-z]+", text)
    if len(parts) != 3 or not re.fullmatch(r"[a-z0-9 ,./-]+", text):
        return []
    first, second, third = parts
    if len(first) == 4 and first.isdigit():
        return [(first, second, third)]
    if first.isalpha():
        return [(third, first, second)]
    if second.isalpha() or ("." in text and len(third) == 4):
        return [(third, second, first)]
    orders = [(third, first, second), (third, second, first)]
    return orders if len(third) == 4 else [*orders, (first, second, third)]


def _date(year: str, month: str, day: str) -> date | None:
    if len(month) >= 3 and month.isalpha():
        names = _MONTH_NAMES.split()
        month = next((str(n + 1) for n, name in enumerate(names) if name.startswith(month)), "")
    try:
        century = 0 if len(year) != 2 else 2000 if int(year) < 70 else 1900
        found = date(century + int(year), int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return found if 1971 <= found.year < 2100 else None


def read_date(text: str, column: str, expected: date | None = None) -> date:
    """Reads a date. Where day and month could be swapped, only `expected` can decide."""
    plain = re.sub(r"[t ]00:00(:00(\.0+)?)?$", "", _tidy(text))
    found = [_date(year, month, day) for year, month, day in _date_orders(plain)]
    days = sorted({day for day in found if day is not None})
    if expected is not None and expected in days:
        return expected
    if len(days) > 1:
        raise CommandError(
            f'"{column}" has the date {quoted(text)}, which could be {days[0]} or {days[1]}: '
            "write the year first."
        )
    if not days:
        raise CommandError(f'"{column}" has {quoted(text)}, which is no date such as 2016-09-01.')
    return days[0]


def _since_midnight(match: re.Match[str]) -> int | None:
    hour, minute, second = int(match["hour"]), int(match["minute"]), int(match["second"] or 0)
    if match["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if match["half"].startswith("p") else 0)
    if hour > 23 or minute > 59 or second > 59:
        return None
    fraction = fraction_nanoseconds(match["fraction"] or "")
    return hour * HOUR + minute * MINUTE + second * SECOND + fraction


def clock_time(text: str) -> int | None:
    """Nanoseconds since midnight, if the text is a time of day with no date and no zone."""
    match = _match(text)
    return None if match is None or match["day"] or match["zone"] else _since_midnight(match)


def _zone(name: str) -> tzinfo | None:
    if name in _FIXED_ZONES:
        return timezone(timedelta(hours=_FIXED_ZONES[name]))
    offset = re.search(r"([-+])(\d\d?):?(\d\d)?$", name)
    if offset is None:
        return NEW_YORK
    minutes = int(offset[2]) * 60 + int(offset[3] or 0)
    if minutes > 14 * 60:
        return None
    return timezone(timedelta(minutes=-minutes if offset[1] == "-" else minutes))


def _epoch_count(text: str) -> int | None:
    """Seconds, or their thousandths and so on, since 1970: between 1973 and 2099 only one fits."""
    if not re.fullmatch(r"[0-9]{9,19}([.,][0-9]{1,9})?", text):
        return None
    count = Decimal(text.replace(",", "."))
    if len(text) == 14 and text.startswith(("199", "20")):
        return None  # 20160901093000 is not a count
    fits = [int(count * unit) for unit in (SECOND, 1_000_000, 1000, 1)]
    return next((ts for ts in fits if 10**17 <= ts < NEVER), None)


class Stamps:
    """Reads one column of instants. A time of day falls on `day`, and a zone need not be given."""

    def __init__(self, column: str, day: date | None = None, utc: bool = False) -> None:
        self.day = day
        self._column = column
        self._zone: tzinfo = UTC if utc else NEW_YORK
        # Most stamps share all but their seconds with the one before.
        self._before_seconds = "\n"
        self._after_seconds = ""
        self._minute = 0

    def read(self, cell: str) -> int:
        if cell.startswith(self._before_seconds) and cell.endswith(self._after_seconds):
            start, end = len(self._before_seconds), len(cell) - len(self._after_seconds)
            if 3 < end - start <= 12 and cell[start + 2] == "." and cell[start] < "6":
                digits = cell[start : start + 2] + cell[start + 3 : end]
                if digits.isascii() and digits.isdigit():
                    return self._minute + int(digits) * _SCALES[len(digits) - 2]
        if len(cell) == 19 and cell.isascii() and cell.isdigit() and 10**18 <= int(cell) < NEVER:
            return int(cell)
        ts = _epoch_count(cell.strip()) or self._spelled(cell)
        seconds = re.search(r"[0-9]:[0-9][0-9]:([0-9][0-9]\.[0-9]{1,9})(?![0-9])", cell)
        if seconds is not None:
            self._before_seconds = cell[: seconds.start(1)]
            self._after_seconds = cell[seconds.end(1) :]
            self._minute = ts - ts % MINUTE
        return ts

    def _spelled(self, cell: str) -> int:
        match = _match(cell)
        since_midnight = None if match is None else _since_midnight(match)
        zone = _zone(match["zone"]) if match is not None and match["zone"] else self._zone
        if match is None or since_midnight is None or zone is None:
            raise CommandError(
                f'"{self._column}" is {quoted(cell)}, which is neither a time of day such as '
                "09:30:00.001 nor a date and time such as 2016-09-01 09:30:00.001."
            )
        day = read_date(match["day"], self._column, self.day) if match["day"] else self.day
        if day is None:
            raise CommandError(f'"{self._column}" is {quoted(cell)}, which needs a date as well.')
        seconds, fraction = divmod(since_midnight, SECOND)
        midnight = datetime(day.year, day.month, day.day, tzinfo=zone)
        return stamp_of(midnight + timedelta(seconds=seconds)) + fraction
