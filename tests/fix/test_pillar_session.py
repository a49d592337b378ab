"""The session layer of a user with Pillar's dialect, by section 7 of NYSE's specification."""

import pytest
from fix.peer import encode, show
from fix.rig import Rig
from fix.test_daily_numbers import log_on_at, next_day

from arca.protocol.transport.actor import WORKERS
from arca.services.config import parse_config
from arca.services.fix.actor import check_password

PILLAR = '[users.ann]\nfix_dialect = "pillar"\n'
ORDER = "115=ABCD 11=A 55=XYZ 54=1 38=100 44=10.00 40=2 59=0 386=1 336=2 528=A"


def pillar(logon="", more=""):
    return Rig(logon=logon, config=parse_config(PILLAR + more))


def test_the_answer_to_a_logon_has_the_next_number_and_the_choices_in_force():
    assert show(pillar("553=ann 554=any").received, "35 108 95 96 553 554 789 1409") == [
        "35=A 108=60 95=3 96=00T 553=ann 789=2 1409=0"
    ]


def test_choices_last_for_the_day_and_cancel_on_disconnect_only_rises():
    rig, answers = pillar("95=3 96=11N"), []
    for text in ("", "95=3 96=00C", "95=3 96=21T"):
        rig.disconnect()
        rig.log_on(text)
        answers += rig.take()
        rig.restart()
        rig.take()
    next_day(rig)
    assert show(answers + log_on_at(rig, 1), "96") == ["96=11N", "96=10C", "96=21T", "96=00T"]


@pytest.mark.parametrize(
    ("text", "heartbeat", "fault"),
    [
        ("141=Y", 30, "371=141 373=5"),
        ("", 0, "371=108 373=5"),
        ("", 61, "371=108 373=5"),
        ("", 9999, "371=108 373=5"),
        ("95=1 96=1", 30, "371=96 373=5"),
        ("95=3 96=30T", 30, "371=96 373=5"),
        ("96=00T", 30, "371=95 373=1"),
    ],
)
def test_a_logon_that_pillar_refuses_is_told_why(text, heartbeat, fault):
    rig = pillar("141=N")
    rig.disconnect()
    rig.log_on(text, heartbeat)
    assert show(rig.take(), "35 371 373 789 1409") == [f"35=3 {fault} 789=2", "35=5 789=2 1409=4"]
    assert rig.is_closed


def test_numbers_are_not_reset_within_a_session_either():
    rig = pillar()
    rig.send("A", "98=0 108=30 141=Y")
    assert show(rig.take(), "35 34 373 789") == ["35=3 34=2 373=99 789=3"]


def test_a_wrong_password_or_username_gets_a_logout_and_changes_nothing():
    rig = pillar("554=secret", 'fix_password = "secret"')
    for seq, text in enumerate(("", "554=wrong", "553=bob 554=secret"), 1):
        if text:
            rig.log_on(text)
        for route, job in rig.password_checks:
            rig.gateway.receive(WORKERS, route, check_password(rig.config, job), None, rig.now)
        rig.password_checks.clear()
        expected = "35=5 34=2 789=2 1409=5" if text else "35=A 34=1 789=2 1409=0"
        assert show(rig.take(), "35 34 789 1409") == [expected], seq
    assert rig.closed == {b"++", b"+++"}
    assert rig.gateway.users["ann"].account.session is not None


@pytest.mark.parametrize("message", [("0", ""), ("2", "7=1 16=0"), ("5", "")])
def test_a_low_number_gets_a_reject_and_the_end_unless_it_is_a_duplicate(message):
    rig = pillar()
    rig.seq = 1
    rig.send(message[0], f"43=Y {message[1]}")
    assert rig.take() == []
    rig.seq = 1
    rig.send(*message)
    assert show(rig.take(), "35 45 789") == ["35=3 45=1 789=2"]
    assert rig.is_closed
    assert show(log_on_at(rig, 1), "35 789") == ["35=3 789=2"]
    assert show(log_on_at(rig, 2), "35 789") == ["35=A 789=3"]


def test_a_message_beyond_a_gap_is_not_acted_on_until_it_comes_again():
    rig = pillar()
    rig.disconnect()
    assert show(log_on_at(rig, 3), "35 7 16 789") == ["35=A 789=2", "35=2 7=2 16=0"]
    rig.send("1", "112=early")
    rig.seq = 2
    rig.send("4", "43=Y 123=Y 36=4")
    assert rig.take() == []
    rig.seq = 4
    rig.send("1", "43=Y 112=again")
    assert show(rig.take(), "112") == ["112=again"]


def test_a_day_may_start_after_logons_that_failed():
    rig = pillar()
    for _ in range(3):
        rig.send("0")
    rig.disconnect()
    next_day(rig)
    assert show(log_on_at(rig, 2), "35 34 7") == ["35=A 34=1", "35=2 34=2 7=1"]


def test_after_a_loss_a_logon_numbered_1_is_the_way_back():
    rig = pillar()
    rig.disk.accept_loss(1)
    rig.restart()
    assert show(log_on_at(rig, 2), "35 58") == [
        "35=5 58=The gateway lost records: log on with MsgSeqNum=1"
    ]
    assert show(log_on_at(rig, 1), "35 34") == ["35=A 34=1"]


@pytest.mark.parametrize(("text", "reason"), [("112=a 112=b", "13"), ("112=a 50=desk", "14")])
def test_a_reject_has_the_later_codes(text, reason):
    rig, standard = pillar(), Rig()
    for each in (rig, standard):
        each.send("1", text)
    assert show(rig.take() + standard.take(), "35 373 789") == [f"35=3 373={reason} 789=3", "35=3"]


def test_a_logout_says_whether_it_is_an_answer():
    rig = pillar()
    rig.send("5")
    assert show(rig.take(), "35 789 1409") == ["35=5 789=3 1409=0"]
    rig.log_on(heartbeat=10)
    rig.take()
    assert [show(rig.take(seconds), "35 1409") for seconds in (10, 9, 1)] == [
        ["35=0", "35=1"],
        [],
        ["35=5 1409=4"],
    ]
    assert rig.is_closed


def test_a_second_logon_ends_the_first_session_if_it_succeeds():
    rig = pillar("95=3 96=20T", 'firms = ["ABCD"]')
    rig.send("D", ORDER)
    rig.take()
    assert show(log_on_at(rig, 1), "35") == ["35=3"]
    assert rig.closed == {b"++"}
    assert show(log_on_at(rig, 3), "35 1409 150") == ["35=5 1409=4", "35=A 1409=0", "35=8 150=4"]
    assert rig.closed == {b"+", b"++"}
    rig.send("D", ORDER.replace("11=A", "11=B"))
    assert show(rig.take(), "11 150") == ["11=B 150=0"]


def test_the_account_knows_that_a_message_waited_for_the_rate():
    rig = pillar()
    account = rig.gateway.users["ann"].account
    rig.take(seconds=0.1)
    rig.feed(b"".join(encode("ann", 2 + n, "0") for n in range(501)))
    waited = [rig.take(seconds) or account.is_throttled for seconds in (0, 0.1)]
    rig.seq = 503
    rig.send("0")
    assert [*waited, account.is_throttled] == [False, True, False]
