"""A new day's numbers, and the time limit on a ResendRequest: these are for every user."""

import pytest
from fix.peer import encode, show
from fix.rig import Rig

from arca.services.config import Config, User, parse_config

TOMORROW = "2016-09-02T10:00"


def next_day(rig):
    rig.router.apply(type="book", time=TOMORROW)
    rig.take(seconds=1)  # a heartbeat tells the date


def log_on_at(rig, seq, text=""):
    rig.seq = seq
    rig.log_on(text)
    return rig.take()


@pytest.mark.parametrize("restarts", [False, True])
def test_a_logon_numbered_1_starts_a_new_day_and_brings_what_was_never_sent(restarts):
    rig = Rig()
    rig.order("11=A 54=1 38=200 44=10.00")
    rig.take()
    rig.disconnect()
    rig.other("sell", 100, "10.00")
    next_day(rig)
    if restarts:
        rig.restart()  # so the Logon comes before the gateway knows the date
    assert show(log_on_at(rig, 1), "35 34 43 141 150") == [
        "35=A 34=1",
        "35=8 34=2 150=1",
        "35=8 34=3 150=4",
    ]
    rig.disconnect()
    assert show(log_on_at(rig, 1), "35 58") == [
        "35=5 58=MsgSeqNum too low, expecting 2 but received 1"
    ]


def test_a_logon_waits_for_a_date_that_the_controller_has_told_and_the_router_has_not():
    rig = Rig()
    rig.disconnect()
    rig.router.apply(type="book", time=TOMORROW)
    rig.gateway.links.clock.reach(rig.router.exchange.now)
    assert log_on_at(rig, 1) == []
    assert show(rig.take(seconds=1), "35 34") == ["35=A 34=1"]


def test_a_client_may_as_well_keep_its_numbers_over_night():
    rig = Rig()
    rig.send("0")
    rig.disconnect()
    next_day(rig)
    assert show(log_on_at(rig, 2), "35 34") == ["35=5 34=2"]
    assert show(log_on_at(rig, 3), "35 34") == ["35=A 34=3"]
    rig.disconnect()
    assert show(log_on_at(rig, 1), "35") == ["35=5"]


def test_a_logout_may_have_pillar_s_tags():
    rig = Rig()
    rig.send("5", "789=2 1409=0")
    assert show(rig.take(), "35 789 1409") == ["35=5"]


@pytest.mark.parametrize(
    ("text", "chosen"), [("", "00T"), ("95=1 96=2", "20T"), ("95=3 96=11N", "10N")]
)
def test_each_logon_chooses_afresh(text, chosen):
    rig = Rig(logon="95=3 96=20C")
    rig.disconnect()
    rig.log_on(text)
    assert rig.gateway.users["ann"].account.chosen == chosen


def test_a_resend_request_must_be_answered_though_other_messages_come():
    rig = Rig(config=parse_config("[fix]\nresend_timeout_s = 5"))
    rig.seq = 4
    rig.send("0")
    assert show(rig.take(), "35 7") == ["35=2 7=2"]
    rig.take(seconds=4)
    rig.seq = 2
    rig.send("4", "43=Y 123=Y 36=3")  # each step forward gives it as long again
    rig.seq = 5
    assert rig.take(seconds=4) == []
    rig.send("0")
    assert show(rig.take(seconds=1), "35 58") == [
        "35=5 58=The ResendRequest from MsgSeqNum 3 was not answered"
    ]
    assert rig.is_closed


def test_a_gap_that_is_filled_ends_nothing():
    rig = Rig()
    rig.seq = 3
    rig.send("0")
    rig.seq = 2
    rig.send("4", "43=Y 123=Y 36=3")
    rig.take()
    assert rig.take(seconds=60) == []


@pytest.mark.parametrize("dialect", ["standard", "pillar"])
def test_the_very_first_logon_is_answered_with_1_though_reports_are_waiting(dialect):
    rig = Rig(config=Config(users={"kim": User(fix_dialect=dialect, drop_copy=("bob",))}))
    rig.other("buy", 100, "10.00")
    rig.take()
    rig.connect()
    rig.feed(encode("kim", 1, "A", "98=0 108=30"))
    assert show(rig.take(), "35 34 43") == ["35=A 34=1", "35=8 34=2"]
