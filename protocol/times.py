"""Times as integer nanoseconds since the Unix epoch, and their New York spellings."""

import re
from datetime import UTC, date, datetime, time, timedelta
from typing import Final, SupportsIndex
from zoneinfo import ZoneInfo

from arca.protocol.errors import CommandError

MILLISECOND: Final = 1_000_000
SECOND: Final = 1_000_000_000
MINUTE: Final = 60 * SECOND
HOUR: Final = 60 * MINUTE
NEVER: Final = 4_102_444_800 * SECOND  # 2100-01-01: every time is earlier

NEW_YORK: Final = ZoneInfo("America/New_York")
DEFAULT_DATE: Final = date(2016, 9, 1)

_EPOCH: Final = datetime(1970, 1, 1, tzinfo=UTC)
_TIME_OF_DAY: Final = re.compile(
    r"([01]?[0-9]|2[0-3]):([0-5][0-9])(?::([0-5][0-9])(?:\.([0-9]{1,9}))?)?"
)
_FRACTION: Final = re.compile(r"(?<=[0-9]{2})[.,]([0-9]{1,9})(?![0-9])")


def time_of_day(text: str) -> int | None:
    """Nanoseconds on the wall clock since midnight, or None if `text` is not a time of day."""
    match = _TIME_OF_DAY.fullmatch(text)
    if match is None:
        return None
    hours, minutes, seconds, fraction = match.groups("0")
    whole = int(hours) * HOUR + int(minutes) * MINUTE + int(seconds) * SECOND
    return whole + int(fraction.ljust(9, "0"))


def stamp_of(moment: datetime) -> int:
    """A datetime as nanoseconds since the epoch. One without a zone is New York time."""
    zoned = moment if moment.tzinfo else moment.replace(tzinfo=NEW_YORK)
    return span_of(zoned - _EPOCH)


def span_of(span: timedelta) -> int:
    """A timedelta in nanoseconds, with those that a pandas Timedelta has besides."""
    microseconds = (span.days * 86_400 + span.seconds) * 1_000_000 + span.microseconds
    return microseconds * 1000 + getattr(span, "nanoseconds", 0)


def stamp_on(day: date, since_midnight: int) -> int:
    """The instant at which New York's wall clock shows that time on `day`."""
    seconds, fraction = divmod(since_midnight, SECOND)
    return stamp_of(datetime.combine(day, time()) + timedelta(seconds=seconds)) + fraction


def start_of_day(ts: int, days_later: int = 0) -> int:
    """New York's midnight at the start of the day of `ts`, or of a later one."""
    return stamp_on(new_york(ts).date() + timedelta(days=days_later), 0)


def new_york(ts: int) -> datetime:
    return (_EPOCH + timedelta(microseconds=ts // 1000)).astimezone(NEW_YORK)


def parse_time(value: object, now: int) -> int:
    """Read a time of day (on the date of `now`), an ISO 8601 stamp, a datetime or nanoseconds.

    pandas's and NumPy's datetimes keep their nanoseconds. Any without a zone is New York time.
    """
    if type(value) is int:
        ts = value
    elif isinstance(value, str):
        ts = _parse_text(value, now)
    elif type(value).__name__ in ("datetime64", "NaTType"):
        ts = _parse_text(str(value), now)
    elif isinstance(value, datetime):
        ts = stamp_of(value)
    elif isinstance(value, time) and value.tzinfo is None:
        ts = _parse_text(value.isoformat(), now)
    elif isinstance(value, SupportsIndex) and not isinstance(value, bool):  # NumPy's too
        ts = value.__index__()
    else:
        raise CommandError('"time" must be text such as "09:30:00.001" or an ISO 8601 stamp.')
    if not 365 * 24 * HOUR <= ts < NEVER:
        raise CommandError('"time" must lie between the years 1971 and 2099.')
    return ts


def _parse_text(text: str, now: int) -> int:
    since_midnight = time_of_day(text)
    if since_midnight is not None:
        return stamp_on(new_york(now).date(), since_midnight)
    fraction = _FRACTION.search(text)  # datetime would drop the nanoseconds
    try:
        whole = stamp_of(datetime.fromisoformat(_FRACTION.sub("", text, count=1)))
    except (ValueError, OverflowError):
        raise CommandError(
            f'"time" is {text[:40]!r}, which is neither a time of day such as "09:30:00.001" '
            "nor an ISO 8601 stamp."
        ) from None
    return whole + (int(fraction[1].ljust(9, "0")) if fraction else 0)


def clock_text(ts: int) -> str:
    """New York's wall clock, with as many groups of three decimals as the time needs."""
    fraction = f"{ts % SECOND:09d}".removesuffix("000").removesuffix("000")
    return f"{new_york(ts):%H:%M:%S}.{fraction}"


def stamp_text(ts: int) -> str:
    return f"{new_york(ts):%Y-%m-%d} {clock_text(ts)}"
