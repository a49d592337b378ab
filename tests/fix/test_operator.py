"""An operator's commands for FIX sessions, and faults on demand, in the simulated exchange."""

from collections import Counter

import pytest
from fix.peer import show
from msgspec.structs import replace
from pillar.test_request_server import LINE_A, LINE_B, RESENT, Rig, raw

from arca.protocol.times import SECOND
from arca.protocol.transport.addresses import OPERATOR
from arca.services.fix import transcript
from arca.services.fix.wire import Message
from support.feed_handler import retransmission
from support.invariants.scenarios import includes_the_usual, seeds
from support.simulation.bench import Bench, order, types
from support.simulation.clients import Wire
from support.simulation.fix_client import FixTrader
from support.simulation.fix_process import FixProcess
from support.simulation.fix_scenario import FixScenario

SEEDS = 20


def allowing_faults(config):
    return replace(config, exchange=replace(config.exchange, allow_faults=True))


class Venue(Bench):
    """Kim trades over FIX."""

    def __init__(self, logon=""):
        super().__init__()
        self.config = allowing_faults(self.config)
        self.restart("controller")
        self.gateway = FixProcess(self)
        self.kim = FixTrader(self.gateway, "kim", logon)
        self.run(2 * SECOND)

    def ask(self, type, **fields):
        return self.operate({"type": type} | fields)

    def fault(self, kind, **fields):
        return self.ask("fault", kind=kind, **fields)["faults"]

    def buy(self, *names, seconds=0.1):
        """What Kim is told within that time."""
        before = len(self.kim.reports)
        for name in names:
            self.kim.send("D", f"11={name} 55=XYZ 54=1 38=100 40=2 44=10.00")
        self.run(int(seconds * SECOND))
        return self.kim.reports[before:]

    def sent(self, tags):
        rows = self.ask("fix_messages", user="kim")["messages"]
        return show([dict(row["fields"]) for row in rows if row["way"] == "out"], tags)


def test_faults_are_refused_unless_the_configuration_allows_them():
    bench = Bench()
    refusal = bench.operate({"type": "fault", "kind": "reject", "user": "ann"})
    assert "`allow_faults = true` under [exchange]" in refusal["text"]
    assert bench.operate({"type": "faults"}) == {"type": "faults", "faults": []}
    assert bench.operate({"type": "fix_sessions"})["text"] == "The process fix is not running."
    refusal = bench.client().ask({"type": "fault", "kind": "reject", "user": "ann"})
    assert types(refusal) == ["error"]


def test_a_bad_request_is_told_its_cause():
    venue = Venue()
    for fields, cause in [
        ({"type": "fault", "kind": "flood", "user": "kim"}, "There is no fault 'flood'"),
        ({"type": "fault", "kind": "skip"}, '"user" must be'),
        ({"type": "fault", "kind": "skip", "user": "kim", "count": 0}, "from 1 to 1000000"),
        ({"type": "fault", "kind": "delay", "user": "kim", "delay_ms": 60_001}, "1 to 60000"),
        ({"type": "fault", "kind": "lose_feed", "user": "kim"}, "no field 'user'"),
        ({"type": "fault", "kind": "lose_feed", "event": "fill"}, '"event" must be one of'),
        ({"type": "fault", "kind": "repeat", "user": "kim", "poss_dup": 1}, "true or false"),
        ({"type": "fix_renumber", "user": "kim"}, "or both"),
        ({"type": "fix_drop", "user": "eve"}, "eve has no FIX session"),
        ({"type": "fix_messages", "user": "eve"}, "eve has no FIX session"),
    ]:
        assert cause in venue.operate(fields)["text"]
    assert venue.ask("faults")["faults"] == []


def test_the_next_requests_of_one_user_are_rejected_at_either_door():
    venue = Venue()
    venue.fault("reject", user="kim", count=2)
    assert types(venue.client().exchange(order("Z")))[0] == "accepted"
    [rejected] = venue.client().exchange(order("Y", user="kim"))
    assert (rejected["reason"], rejected["seq"]) == ("shard_unavailable", 0)
    assert show(venue.buy("A", "B"), "11 150") == ["11=A 150=8", "11=B 150=0"]
    assert venue.resting() == ["Z", "B"]
    [fault] = venue.ask("faults")["faults"]
    assert (fault["acted"], fault["ended"], fault["process"]) == (2, "done", "router")


def test_a_delay_holds_one_user_s_reports_until_it_has_passed_or_is_cleared():
    venue = Venue()
    own, other = venue.client(), venue.client()
    venue.fault("delay", user="kim", delay_ms=2000)
    own.send(order("Y", user="kim", symbol="ABC"))
    assert types(other.exchange(order("Z")))[0] == "accepted"
    assert (venue.buy("A", seconds=1.8), own.lines) == ([], [])
    assert venue.resting() == ["Z", "A"]
    assert show(venue.buy("B", seconds=0.3), "11") == ["11=A"]
    assert types(own.lines)[0] == "accepted"
    cleared = venue.ask("clear_faults", user="kim")["faults"]
    assert [(each["process"], each["ended"]) for each in cleared] == [
        ("fix", "cleared"),
        ("router", "cleared"),
    ]
    assert show(venue.kim.reports, "11") == ["11=A", "11=B"]


def test_a_fault_ends_with_its_time_or_its_process_and_held_reports_then_come():
    venue = Venue()
    venue.fault("reject", user="kim", seconds=1)
    venue.fault("delay", user="kim", delay_ms=60_000)
    venue.run(2 * SECOND)
    assert venue.buy("A") == []
    venue.restart("fix")
    assert show(venue.buy(seconds=1), "11 150") == ["11=A 150=0"]
    faults = venue.ask("faults")["faults"]
    assert [(each["kind"], each.get("ended")) for each in faults] == [
        ("reject", "expired"),
        ("delay", None),
    ]


def test_a_drop_closes_the_user_s_own_connections_without_a_word():
    venue = Venue("95=1 96=2")
    own, other = venue.client(), venue.client()
    own.exchange(order("Y", user="kim"))
    other.exchange(order("Z"))
    venue.buy("A")
    assert [each["acted"] for each in venue.fault("drop", user="kim")] == [1, 1]
    assert (own in venue.wires.values(), other in venue.wires.values()) == (False, True)
    assert show(venue.buy(seconds=1), "11 150 43") == ["11=A 150=4 43=Y"]
    assert "35=5" not in venue.sent("35")


def test_a_number_is_skipped_or_repeated():
    venue = Venue()
    venue.fault("skip", user="kim")
    venue.buy("A")
    venue.fault("repeat", user="kim", poss_dup=True)
    venue.buy("B", "C")
    assert show(venue.kim.reports, "11") == ["11=A", "11=B", "11=C"]
    venue.kim.connection._on_data = lambda data: None  # it would rightly fail at the next
    venue.fault("repeat", user="kim")
    venue.buy("D")
    assert venue.sent("34 43 36 11")[1:] == [
        *("34=3 11=A", "34=2 43=Y 36=3", "34=3 43=Y 11=A"),
        *("34=4 11=B", "34=4 43=Y 11=B", "34=5 11=C"),
        *("34=6 11=D", "34=6 11=D"),
    ]


def test_lost_feed_messages_can_be_fetched_again():
    venue = Venue()
    venue.fault("lose_feed", event="depth", symbol="XYZ", count=2)
    for name in "ABC":
        venue.client().exchange(order(name), order(name, symbol="ABC"))
    assert [each["seq"] for each in venue.feed("depth|XYZ|")] == [3]
    assert [len(venue.feed(topic)) for topic in ("depth|ABC|", "quote|XYZ|")] == [3, 3]
    assert venue.actor("marketdata").feed.resend("XYZ", "depth", 0)[0].count(b"\n") == 3


@pytest.mark.parametrize("only_a", [False, True])
def test_a_lost_packet_of_nyse_s_feed_is_on_line_b_or_is_sent_again(only_a):
    rig = Rig()
    rig.config = allowing_faults(rig.config)
    rig.restart("controller")
    rig.run(2 * SECOND)
    first = len(raw(rig.heard(LINE_A))) + 1
    rig.datagrams.clear()
    rig.operate({"type": "fault", "kind": "lose_packets", "only_a": only_a})
    for name in "AB":
        rig.client().exchange(order(name))
        rig.run(SECOND)
    [later] = rig.heard(LINE_A)
    assert [packet.seq for packet in rig.heard(LINE_B)] == [first] * only_a + [later.seq]
    assert rig.ask(retransmission(1, first, later.seq - 1)) == "0"
    assert [each.type for packet in rig.heard(RESENT) for each in packet.messages][-1] == 100


@pytest.mark.parametrize(("next_in", "next_out"), [(1, 1), (7, 2), (40, 10**12)])
def test_new_numbers_outlive_a_crash_and_lose_no_unsent_report(next_in, next_out):
    venue = Venue()
    kim = venue.kim
    venue.buy("A", "B")
    kim._gateway = type("Away", (), {"node": None})  # so that she stays away
    assert venue.ask("fix_drop", user="kim")["sessions"][0]["peer"] is None
    venue.client().exchange(order("Y", "sell"))
    [row] = venue.ask("fix_renumber", user="kim", next_in=next_in, next_out=next_out)["sessions"]
    assert (row["next_in"], row["next_out"], row["unsent"]) == (next_in, next_out, 1)
    venue.client().exchange(order("Z", "sell"))
    venue.restart("fix")
    venue.run(SECOND)
    kim.sent = [("0", "")] * (next_in - 1)
    kim._next_in, kim._newest, kim._copies, kim._gateway = next_out, 0, {}, venue.gateway
    assert show(venue.buy(seconds=1), "34 11 150 43") == [
        f"34={next_out + 1} 11=A 150=2",
        f"34={next_out + 2} 11=B 150=2",
    ]


def test_a_request_is_answered_though_its_process_dies_or_cannot_write():
    venue = Venue()
    operator = Wire(venue, OPERATOR)
    venue.gateway.disk.cut = "before"
    assert "may or may not" in operator.ask({"type": "fix_drop", "user": "kim"})[0]["text"]
    venue.run(3 * SECOND)
    venue.gateway.disk.full = True
    assert "may or may not" in operator.ask({"type": "fix_drop", "user": "kim"})[0]["text"]
    assert "The disk is full" in operator.ask({"type": "fix_sessions"})[0]["text"]


def test_the_transcript_has_no_password_and_is_bounded(monkeypatch):
    kept = transcript.Transcript()
    kept.add_received("ann", Message([(35, "A"), (96, "hunter2"), (554, "x"), (96, "10N")]), 0)
    assert kept.latest("ann", 1)[0]["fields"][1:] == [
        [96, "(hidden)"],
        [554, "(hidden)"],
        [96, "10N"],
    ]
    monkeypatch.setattr(transcript, "BYTES_A_USER", 3000)
    monkeypatch.setattr(transcript, "BYTES_IN_ALL", 10_000)
    for user in ("ann", "bob", "cy"):
        for number in range(20):
            kept.add_note(user, f"{number:100}", number)
    assert [len(kept.latest(user, 99)) for user in ("ann", "bob", "cy")] == [0, 10, 10]
    assert [row["ts"] for row in kept.latest("cy", 2)] == [18, 19]


class WithFaultsOnDemand(FixScenario):
    """Its audit shows that every request was applied once or rejected, and every report came."""

    def _config(self):
        return allowing_faults(super()._config())

    def _send(self, command, ref):
        super()._send(command, ref)
        brief = {"seconds": 2}
        kind, fields = self.random.choice(
            [
                ("reject", brief | {"count": 2}),
                ("delay", brief | {"delay_ms": 400}),
                ("drop", {}),
                ("skip", brief),
                ("repeat", brief | {"poss_dup": True}),
            ]
        )
        if self.random.random() < 0.4:
            user = self.random.choice([*self.gateway_users, *self.traders])
            self.operator.send({"type": "fault", "kind": kind, "user": user} | fields)
        if self.random.random() < 0.2:
            self.operator.send({"type": "faults"})

    def _calm_down(self):
        self.world.run(5 * SECOND)
        super()._calm_down()
        faults = [fault for line in self.operator.lines for fault in line.get("faults", ())]
        self.seen.update((each["kind"], each["process"]) for each in faults if each["acted"])


def test_clients_that_recover_by_the_protocol_end_whole():
    seen = sum((WithFaultsOnDemand(seed).run() for seed in seeds(SEEDS)), Counter())
    if includes_the_usual(SEEDS):
        assert len([key for key in seen if isinstance(key, tuple)]) == 7
