"""Work on the recovery, away-market and operator sockets, and in the FIX gateway, is bounded."""

import pytest
from fix.peer import encode
from fix.rig import Rig

from arca.marketdata import recovery_socket
from arca.protocol.times import MILLISECOND, SECOND
from arca.protocol.transport.actor import TCP_CLIENTS
from arca.protocol.transport.addresses import AWAY, OPERATOR, RECOVERY
from arca.router import connections
from arca.services.controller.operator_socket import MOST_STATUSES
from support.simulation.bench import Bench, order, types
from support.simulation.clients import Wire

SNAPSHOT = {"type": "snapshot", "symbol": "XYZ"}
PACE = 200_000


@pytest.fixture
def bench():
    """A snapshot of XYZ has about 12,000 bytes."""
    bench = Bench(f"[limits]\nrecovery_bytes_per_second = {PACE}")
    bench.client().exchange(*[order(str(number)) for number in range(100)])
    return bench


def test_snapshots_are_paced_in_total_and_all_come_in_order(bench):
    storms = [Wire(bench, RECOVERY) for _ in range(3)]
    for storm in storms:
        storm.send(*[SNAPSHOT | {"ref": str(number)} for number in range(30)])
    bench.run(SECOND)
    size = len(bench.actor("marketdata").feed.snapshot("XYZ"))
    assert PACE <= size * sum(len(storm.lines) for storm in storms) <= 1.2 * PACE
    bench.run(90 * size * SECOND // PACE)
    for storm in storms:
        assert [line["ref"] for line in storm.lines] == list(map(str, range(30)))


def test_a_storm_of_questions_does_not_delay_another_clients(bench):
    for _ in range(3):
        Wire(bench, RECOVERY).send(*[SNAPSHOT] * 1000)
    bench.run(SECOND)
    asked_at = bench.now
    assert types(Wire(bench, RECOVERY).ask(SNAPSHOT)) == ["snapshot"]
    assert bench.now - asked_at < 300 * MILLISECOND


def test_bad_lines_count_against_the_pace(bench):
    noise = Wire(bench, RECOVERY)
    noise.send(b"x\n" * 100_000)
    bench.run(SECOND)
    assert 0 < len(noise.lines) <= 1.2 * PACE / recovery_socket.LEAST_COST


def test_too_many_waiting_questions_are_refused_and_those_of_a_client_that_left_are_dropped(bench):
    storm = Wire(bench, RECOVERY)
    for _ in range(2):
        storm.send(*[SNAPSHOT] * (recovery_socket.MOST_WAITING // 60))
    bench.run(10 * MILLISECOND)
    (refusal,) = [line["text"] for line in storm.lines if line["type"] == "error"]
    assert "recovery_bytes_per_second" in refusal
    storm.cut()
    bench.run(SECOND)
    assert bench.actor("marketdata")._recovery._waiting == 0


@pytest.mark.parametrize("channel", [AWAY, OPERATOR])
@pytest.mark.parametrize("line", [b"x\n", b'{"ref":"r"}\n'])
def test_a_frame_of_noise_is_given_up(channel, line):
    answers = Wire(Bench(), channel).ask(line * 300_000)
    assert types(answers) == ["error"] * 1000
    assert "the rest of this one is not read" in answers[-1]["text"]


def test_a_frame_gets_only_so_many_statuses():
    answers = Wire(Bench(), OPERATOR).ask(*[{"type": "status"}] * 50_000)
    assert types(answers).count("status") in range(MOST_STATUSES, 2 * MOST_STATUSES + 1)


def test_logins_are_bounded_in_total_and_a_newcomer_still_gets_in():
    bench, most = Bench(), connections.MOST_USERS_IN_ALL
    table = bench.actor("router")._connections
    table._users_in_all = most - 150
    logins = [{"type": "login", "user": str(number)} for number in range(151)]
    assert types(bench.client().exchange(*logins)) == ["logged_in"] * 150 + ["error"]
    assert types(bench.client().exchange(logins[0])) == ["logged_in"]


def test_many_busy_fix_clients_share_a_turn_and_lose_nothing():
    rig, users = Rig(), [f"u{number}" for number in range(20)]
    for user in users:
        rig.connect()
        asking = [encode(user, 2 + number, "1", "112=x") for number in range(200)]
        data = encode(user, 1, "A", "98=0 108=0") + b"".join(asking)
        rig.gateway.receive(TCP_CLIENTS, rig.route, data, None, rig.now)
    assert len(rig.take()) < 2100
    while rig.gateway.wake_at() <= rig.now:
        rig.step()
    assert len(rig.received) == 1 + 201 * len(users)


def test_a_fix_client_that_does_not_read_its_long_answers_is_not_heard():
    rig = Rig()
    rig.gateway.set_room(rig.route, False)
    for _ in range(100):
        rig.send("1", f"112={'x' * 10_000}")
    assert len(rig.gateway.connections[rig.route].session.outbox) < 30
    rig.gateway.set_room(rig.route, True)
    while rig.gateway.wake_at() <= rig.now:
        rig.step()
    assert len(rig.take()) == 100


def test_fix_messages_ahead_of_a_gap_are_bounded_in_bytes():
    rig = Rig()
    rig.seq += 1
    for _ in range(100):
        rig.send("1", f"112={'x' * 10_000}")
    assert len(rig.gateway.connections[rig.route].session._early) < 30
