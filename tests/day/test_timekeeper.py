from random import Random

import msgspec
import pytest

from arca.engine.book.alarms import Alarms
from arca.engine.rulebook.timetable import MARKS
from arca.protocol.commands import EVERY_SYMBOL, Configure, Halt, Resume, Transition
from arca.protocol.errors import ArcaError
from arca.protocol.rules import Rules
from arca.protocol.times import MINUTE, NEVER, new_york, parse_time
from arca.services.controller.timekeeper import Timekeeper


def at(time):
    return parse_time(time if "T" in time else f"2016-09-01T{time}", 0)


def started(time):
    keeper = Timekeeper(Rules(), at(time))
    keeper.due(at(time))
    return keeper


def marks(due):
    return [(f"{new_york(ts):%m-%d %H:%M}", c.mark) for ts, c in due if isinstance(c, Transition)]


def resumes(keeper, until):
    due = keeper.due(at(until))
    return [(f"{new_york(ts):%T}", c.symbol, c.luld) for ts, c in due if isinstance(c, Resume)]


@pytest.mark.parametrize(
    ("start", "mark", "day"),
    [
        ("09:29:59.999999999", "core_freeze", "2016-09-01"),
        ("09:30", "core_open", "2016-09-01"),
        ("03:29", "late_close", "2016-08-31"),
        ("23:00", "late_close", "2016-09-01"),
        ("2016-09-05T10:00", "late_close", "2016-09-02"),
        ("2016-09-06T01:00", "late_close", "2016-09-02"),
    ],
)
def test_it_starts_with_the_last_mark_that_has_passed(start, mark, day):
    [(ts, transition)] = Timekeeper(Rules(), at(start)).due(at(start))
    assert (ts, transition.mark, transition.date) == (at(start), mark, day)


def test_each_mark_comes_once_and_in_order_however_late_it_is_asked_for():
    keeper = started("03:00")
    assert (keeper.next_mark(), keeper.wake_at()) == ("pre_open", at("03:30"))
    assert keeper.due(at("03:30") - 1) == []
    due = keeper.due(at("2016-09-06T03:30"))
    assert [mark for _, mark in marks(due)] == [*MARKS, *MARKS, "pre_open"]
    assert marks(due)[-2:] == [("09-02 20:00", "late_close"), ("09-06 03:30", "pre_open")]
    assert keeper.due(at("2016-09-06T03:30")) == []


def test_a_timed_halt_ends_by_itself_and_the_latest_word_counts():
    keeper, now = started("10:00"), at("10:00")
    for symbol in ("TIMED", "LONGER", "OPEN", "RESUMED", EVERY_SYMBOL):
        keeper.note(Halt(symbol, "", 60), now)
    keeper.note(Halt("LONGER", "", 120), now)
    keeper.note(Halt("OPEN"), now)
    keeper.note(Resume("RESUMED"), now)
    assert resumes(keeper, "19:00") == [
        ("10:01:00", EVERY_SYMBOL, False),
        ("10:01:00", "TIMED", False),
        ("10:02:00", "LONGER", False),
    ]


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("10:00", "10:05:00"),
        ("15:45", "15:50:00"),
        ("15:45:00.001", None),
        ("15:59", None),
        ("2016-11-25T12:45", "12:50:00"),
        ("2016-11-25T12:46", None),
    ],
)
def test_a_pause_lasts_five_minutes_unless_the_close_is_near(start, end):
    keeper = started(start)
    keeper.note(Halt("XYZ", "", None, True), at(start))
    assert resumes(keeper, "2016-11-25T20:00") == ([(end, "XYZ", True)] if end else [])


def test_the_end_of_a_pause_does_not_call_off_the_end_of_a_halt():
    keeper = started("10:00")
    keeper.note(Halt("XYZ", "", None, True), at("10:00"))
    keeper.note(Halt("XYZ", "", 600), at("10:01"))
    assert resumes(keeper, "11:00") == [("10:05:00", "XYZ", True), ("10:11:00", "XYZ", False)]


def test_a_mark_comes_before_a_resume_of_the_same_time():
    keeper = started("15:59")
    keeper.note(Halt("XYZ", "", 60), at("15:59"))
    assert [command.type for _, command in keeper.due(at("16:00"))] == ["transition", "resume"]


def test_new_times_repeat_no_mark_and_lose_none():
    keeper = started("14:00")
    rules = Rules(primary_return_time="14:30", close_imbalance_time="13:00")
    keeper.note(Configure(rules), at("14:00"))
    assert marks(keeper.due(at("15:55"))) == [
        ("09-01 14:00", "close_imbalance"),
        ("09-01 15:55", "primary_send"),
    ]


def test_a_stored_keeper_goes_on_as_the_first_would():
    random, now = Random(1), at("03:00")
    kept, stored = Timekeeper(Rules(), now), Timekeeper(Rules(), now)
    for _ in range(200):
        now += random.randrange(30 * MINUTE)
        stored = Timekeeper.load(msgspec.msgpack.decode(msgspec.msgpack.encode(stored.dump())))
        assert repr(stored.due(now)) == repr(kept.due(now))
        halt = Halt(random.choice("ABC"), "", random.choice([None, 900]), random.random() < 0.5)
        kept.note(halt, now)
        stored.note(halt, now)


def test_state_from_a_later_release_is_refused():
    with pytest.raises(ArcaError, match="later release"):
        Timekeeper.load(started("10:00").dump() | {"format": 99})


def test_alarms_ring_in_order_of_time_and_name_whatever_was_set_before():
    random, alarms, times = Random(2), Alarms(), {}
    for _ in range(5000):
        name = random.choice("ABCDEF")
        times[name] = random.choice([NEVER, *range(20)])
        alarms.set(name, times[name])
        ts, first = min((ts, name) for name, ts in times.items())
        assert alarms.next_at == ts
        if ts < NEVER and random.random() < 0.05:
            assert alarms.pop() == first
            times[first] = NEVER
