from datetime import UTC, date, datetime, timedelta

import pytest

from arca.protocol.rules import Rules
from arca.protocol.times import DEFAULT_DATE, SECOND, new_york
from arca.services.controller.calendar import (
    is_half_day,
    is_trading_day,
    last_trading_day,
    next_trading_day,
)
from arca.services.controller.timekeeper import timetable_of


def days_of(year):
    days = (date(year, 1, 1) + timedelta(days=count) for count in range(366))
    return [day for day in days if day.year == year]


@pytest.mark.parametrize(
    ("year", "closed", "half"),
    [
        # Hurricane Sandy closed two days.
        (
            2012,
            "01-02 01-16 02-20 04-06 05-28 07-04 09-03 10-29 10-30 11-22 12-25",
            "07-03 11-23 12-24",
        ),
        (2016, "01-01 01-18 02-15 03-25 05-30 07-04 09-05 11-24 12-26", "11-25"),
        # Christmas on a Saturday closes the Friday, and New Year's Day on one does not.
        (2021, "01-01 01-18 02-15 04-02 05-31 07-05 09-06 11-25 12-24", "11-26"),
        # A day of mourning, and Juneteenth.
        (
            2025,
            "01-01 01-09 01-20 02-17 04-18 05-26 06-19 07-04 09-01 11-27 12-25",
            "07-03 11-28 12-24",
        ),
    ],
)
def test_holidays_and_half_days(year, closed, half):
    weekdays = [day for day in days_of(year) if day.weekday() < 5]
    assert [f"{day:%m-%d}" for day in weekdays if not is_trading_day(day)] == closed.split()
    assert [f"{day:%m-%d}" for day in days_of(year) if is_half_day(day)] == half.split()
    assert not any(is_trading_day(day) for day in days_of(year) if day.weekday() >= 5)


def test_the_library_agrees_that_the_default_date_is_ordinary():
    from holidays import financial_holidays

    special = financial_holidays("XNYS", years=DEFAULT_DATE.year, categories=("public", "half_day"))
    assert special
    assert DEFAULT_DATE not in special


def test_neighbouring_trading_days_skip_weekends_holidays_and_the_new_year():
    assert next_trading_day(date(2016, 9, 2)) == date(2016, 9, 6)
    assert next_trading_day(date(2016, 12, 30)) == date(2017, 1, 3)
    assert last_trading_day(date(2017, 1, 2)) == date(2016, 12, 30)
    assert last_trading_day(date(2016, 9, 2)) == date(2016, 9, 2)


@pytest.mark.parametrize(
    ("day", "utc"),
    [
        ("2016-03-11", "14:30"),
        ("2016-03-14", "13:30"),
        ("2016-11-04", "13:30"),
        ("2016-11-07", "14:30"),
    ],
)
def test_the_open_follows_daylight_saving(day, utc):
    ts = timetable_of(Rules(), date.fromisoformat(day)).at("core_open")
    assert f"{datetime.fromtimestamp(ts // SECOND, UTC):%F %H:%M}" == f"{day} {utc}"


def test_a_half_day_moves_the_close_and_what_leads_to_it():
    schedule = timetable_of(Rules(), date(2016, 11, 25)).schedule
    assert [(f"{new_york(ts):%H:%M}", mark) for ts, mark in schedule[-7:]] == [
        ("09:30", "core_open"),
        ("09:45", "primary_return"),
        ("12:00", "close_imbalance"),
        ("12:55", "primary_send"),
        ("12:59", "close_freeze"),
        ("13:00", "core_close"),
        ("17:00", "late_close"),
    ]
