"""The days on which the NYSE trades, and those on which it closes early."""

from datetime import date, timedelta
from functools import cache

from arca.protocol.times import DEFAULT_DATE

_DAY = timedelta(days=1)
_SATURDAY = 5


def is_trading_day(day: date) -> bool:
    return day.weekday() < _SATURDAY and not _is_listed(day, "public")


def is_half_day(day: date) -> bool:
    return is_trading_day(day) and _is_listed(day, "half_day")


def last_trading_day(day: date) -> date:
    """The latest trading day on or before `day`."""
    while not is_trading_day(day):
        day -= _DAY
    return day


def next_trading_day(day: date) -> date:
    """The first trading day after `day`."""
    day += _DAY
    while not is_trading_day(day):
        day += _DAY
    return day


def _is_listed(day: date, category: str) -> bool:
    # The default date is an ordinary day, and loading the library would be much of a short run.
    return day != DEFAULT_DATE and day in _special_days(day.year, category)


@cache
def _special_days(year: int, category: str) -> frozenset[date]:
    from holidays import financial_holidays

    return frozenset(financial_holidays("XNYS", years=year, categories=category))
