"""The date of a time of day, and the time of a date, in a replay."""

from datetime import date, datetime

from arca.protocol.times import HOUR, new_york, parse_time, stamp_on

_DAY = 24 * HOUR


def parse_moment(value: object, now: int, first: int) -> int:
    """As `parse_time`, in a recording whose first record is at `first`.

    A file of one UTC day begins on New York's evening before. An earlier time of day than that is
    meant for the day that the file covers.
    """
    ts, utc_midnight = parse_time(value, now), first - first % _DAY
    return parse_time(value, utc_midnight + _DAY // 2) if ts < utc_midnight else ts


def is_after_the_close(ts: int, first: int) -> bool:
    """Whether it is from 20:00 on, in the evening with which a file of one UTC day begins."""
    return ts // _DAY == first // _DAY and new_york(ts).hour >= 20 and new_york(first).hour >= 19


def whole_day(value: object) -> tuple[int, int] | None:
    """The first and the last instant of a date that has no time."""
    if isinstance(value, str):
        try:
            value = date.fromisoformat(value)
        except ValueError:
            return None
    if not isinstance(value, date) or isinstance(value, datetime):
        return None
    return stamp_on(value, 0), stamp_on(value, _DAY - 1)
