"""Which day a time of day is on, and which instant a date is."""

import datetime

import pytest

from arca import Replay, replay
from arca.protocol.times import stamp_text
from support.recordings import MBO_HEADER

BUY = {"id": "A", "side": "buy", "qty": 100, "price": "10.01"}


def recording(folder, *stamps):
    """A bid at each time, in UTC."""
    rows = [f"{stamp}:00Z,2,1,A,B,10.00,100,{id},0,XYZ" for id, stamp in enumerate(stamps, 1)]
    (folder / "mbo.csv").write_text("\n".join([MBO_HEADER, *rows, ""]))
    return folder / "mbo.csv"


@pytest.mark.parametrize("day", ["2024-01-10", "2024-07-10"])
def test_a_time_of_day_is_within_a_file_of_one_utc_day(tmp_path, day):
    file = recording(tmp_path, f"{day}T00:00", f"{day}T12:00", f"{day}T19:00")
    part = replay(file, start="10:00", end="11:00")
    sent = replay(file, orders=[BUY | {"time": "10:01"}]).reports[0]
    stepped, timed, rung = Replay(file), Replay(file), []
    stepped.advance("10:02")
    timed.trader.at("10:03", lambda trader: rung.append(trader.now))
    timed.trader.order(**BUY, time="10:04")
    later = timed.result().reports[0]
    times = [part.start, part.end, sent.ts, stepped.trader.now, *rung, later.ts]
    clocks = ["10:00", "11:00", "10:01", "10:02", "10:03", "10:04"]
    assert [stamp_text(ts)[:16] for ts in times] == [f"{day} {clock}" for clock in clocks]


def test_times_of_day_in_a_recording_of_several_days_are_on_the_first_and_say_so(tmp_path):
    file = recording(tmp_path, "2024-01-10T00:00", "2024-01-10T19:00", "2024-01-11T19:00")
    orders = [BUY | {"time": "10:01"}]
    (note,) = replay(file, orders=orders).notes
    assert "are on 2024-01-10. The recording runs on to 2024-01-11" in note
    second = replay(file, orders=orders, start="2024-01-11")
    assert (stamp_text(second.reports[0].ts)[:16], second.notes) == ("2024-01-11 10:01", [])
    assert not replay(file, orders=[BUY | {"time": "2024-01-10 10:01"}]).notes


def test_the_evening_before_can_still_be_named(tmp_path):
    file = recording(tmp_path, "2024-01-10T00:00", "2024-01-10T19:00")
    assert stamp_text(replay(file, end="19:30").end) == "2024-01-09 19:30:00.000"


@pytest.mark.parametrize("day", ["2024-01-10", "2024-07-10"])
def test_an_end_at_the_close_is_that_of_the_files_day(tmp_path, day):
    file = recording(tmp_path, f"{day}T00:00", f"{day}T19:00")
    assert replay(file, end="20:00").messages == 2


@pytest.mark.parametrize("day", ["2024-01-10", datetime.date(2024, 1, 10)])
def test_a_date_alone_is_that_whole_day(tmp_path, day):
    file = recording(tmp_path, *(f"2024-01-{n:02}T{h}:00" for n in (9, 10, 11) for h in (15, 20)))
    assert replay(file, end=day).messages == 4
    assert replay(file, start=day, end=day).messages == 2
