"""The parts of the session layer that the acceptance scripts leave out, or that need no socket."""

import random

import pytest
from fix.peer import encode, show
from fix.rig import Rig

from arca.services.config import parse_config


def test_missed_reports_are_resent_with_poss_dup_between_gap_fills():
    rig = Rig()
    rig.order("11=A 54=1 38=100 44=10.00")
    [accepted] = rig.take()
    rig.restart()
    rig.other("sell", 100, "10.00")
    rig.take(seconds=5)
    rig.log_on()
    rig.send("2", "7=1 16=0")
    messages = rig.take()
    assert show(messages, "35 34 43 36 123 150") == [
        "35=A 34=4",
        "35=4 34=1 43=Y 36=2 123=Y",
        "35=8 34=2 43=Y 150=0",
        "35=8 34=3 43=Y 150=2",
        "35=4 34=4 43=Y 36=5 123=Y",
    ]
    assert messages[2][122] == accepted[52] < messages[2][52]


def test_reports_beyond_those_kept_become_a_gap_fill():
    rig = Rig(config=parse_config("[fix]\nreports_kept = 2"))
    for name in "ABC":
        rig.order(f"11={name} 54=1 38=100 44=10.00")
    rig.take()
    rig.send("2", "7=1 16=0")
    assert show(rig.take(), "34 36 11") == ["34=1 36=3", "34=3 11=B", "34=4 11=C"]


def test_a_logon_with_a_low_number_is_told_the_right_one():
    rig = Rig()
    rig.disconnect()
    rig.seq = 1
    rig.log_on()
    assert show(rig.take(), "35 58") == ["35=5 58=MsgSeqNum too low, expecting 2 but received 1"]
    assert rig.is_closed


def test_an_order_after_a_gap_waits_for_it_to_be_filled():
    rig = Rig()
    rig.seq = 4
    rig.order("11=A 54=1 38=100 44=10.00")
    assert show(rig.take(), "35 7 16") == ["35=2 7=2 16=0"]
    rig.seq = 2
    rig.send("4", "43=Y 123=Y 36=4")
    assert show(rig.take(), "11 150") == ["11=A 150=0"]


def test_silence_brings_a_heartbeat_a_test_request_and_the_end():
    rig = Rig()
    rig.disconnect()
    rig.log_on(heartbeat=10)
    assert show(rig.take(), "35 108") == ["35=A 108=10"]
    assert [show(rig.take(seconds), "35") for seconds in (9, 1, 2)] == [[], ["35=0"], ["35=1"]]
    assert not rig.is_closed
    rig.take(seconds=12)
    assert rig.is_closed


def test_input_beyond_the_rate_is_queued():
    rig = Rig()
    rig.take(seconds=0.1)
    rig.feed(b"".join(encode("ann", 2 + n, "1", f"112={n}") for n in range(1200)))
    assert [len(rig.take(seconds)) for seconds in (0, 0.05, 0.05, 0.1)] == [500, 0, 500, 200]


@pytest.mark.parametrize(
    "data", [b"8=FIX.4.2\x019=99999\x01", b"8=FIX.4.2\x019=5\x01" + b"x" * 20_000]
)
def test_an_oversized_message_ends_the_session(data):
    rig = Rig()
    rig.feed(data)
    assert show(rig.take(), "35 58") == ["35=5 58=A message is longer than 16384 bytes"]
    assert rig.is_closed


def test_a_message_may_arrive_a_byte_at_a_time():
    rig = Rig()
    for byte in encode("ann", 2, "1", "112=slow"):
        rig.feed(bytes([byte]))
        rig.step()
    assert show(rig.take(), "35 112") == ["35=0 112=slow"]


TAGS = [7, 11, 16, 18, 36, 38, 40, 41, 44, 54, 55, 59, 65, 96, 97, 110, 111, 126, 211]
TAGS += [336, 386, 388, 389, 432, 7928, 9303, 9403, 9416, 20002]
VALUES = ["0", "1", "2", "8", "P", "M", "Y", "A", "-1", ".5", "9" * 20, "\xff", "\n", "", "x" * 200]
VALUES += ["00010101", "00010101-00:00:00", "99991231-23:59:60"]


@pytest.mark.parametrize("seed", range(4))
def test_no_well_framed_message_breaks_the_session(seed):
    chance, rig = random.Random(seed), Rig()
    for number in range(500):
        kind = chance.choice("DDDFGGH12")
        fields = {11: f"n{number}", 55: "XYZ", 54: "1"} if kind in "DFGH" else {}
        fields |= {38: "100", 40: "2", 44: "10"} if kind in "DG" else {}
        fields |= {41: f"n{number - chance.randrange(5)}"} if kind in "FG" else {}
        fields |= {chance.choice(TAGS): chance.choice(VALUES) for _ in range(chance.randrange(3))}
        if fields.get(55) in ("\n", "x" * 200) or fields.get(65) in ("\n", "x" * 200):
            rig.router.refusal = "unknown_symbol"
        rig.send(kind, " ".join(f"{tag}={value}" for tag, value in fields.items()))
        assert rig.take(seconds=0.01) or 97 in fields, fields
        rig.router.refusal = None
    rig.send("1", "112=alive")
    assert show(rig.take(), "112") == ["112=alive"]
