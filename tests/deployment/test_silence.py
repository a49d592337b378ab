"""Nobody's silence counts while we ourselves are paused, busy or not reading."""

import pytest
from fix.rig import Rig

from arca.protocol.times import MILLISECOND, SECOND
from arca.protocol.transport.addresses import ORDERS
from arca.protocol.transport.deadline import Deadline
from support.simulation.bench import Bench, order, types

HEARTBEAT = {"type": "heartbeat"}


def guarded(bench, user, timeout_ms):
    client = bench.client()
    login = {"type": "login", "user": user, "cancel_on_disconnect": True, "timeout_ms": timeout_ms}
    client.exchange(login, order(user, user=user))
    return client


def keep_sending(bench, client, every, line=HEARTBEAT):
    client.send(line)
    bench.after(every, lambda: keep_sending(bench, client, every, line))


def was_cancelled(client):
    return "cancelled" in types(client.lines)


@pytest.mark.parametrize("timeout_ms", [100, 500, 2000])
@pytest.mark.parametrize("pause_ms", [90, 120, 510, 2100, 60_000])
def test_a_pause_of_the_whole_machine_cancels_only_for_the_client_that_stays_silent(
    timeout_ms, pause_ms
):
    bench = Bench()
    gone, alive = guarded(bench, "gone", timeout_ms), guarded(bench, "alive", timeout_ms)
    for process in bench.processes.values():
        process.paused_until = bench.now + pause_ms * MILLISECOND
    bench.run((pause_ms + 20) * MILLISECOND)
    keep_sending(bench, alive, timeout_ms * MILLISECOND // 3)
    bench.run(timeout_ms * MILLISECOND)
    assert (was_cancelled(gone), was_cancelled(alive)) == (True, False)


def test_a_pause_does_not_use_up_the_timeout():
    bench = Bench()
    client = guarded(bench, "ann", 2000)
    bench.processes["router"].paused_until = bench.now + 5 * SECOND
    bench.run(6500 * MILLISECOND)
    assert not was_cancelled(client)
    bench.run(500 * MILLISECOND)
    assert was_cancelled(client)


def test_a_heartbeat_that_waits_behind_other_clients_frames_counts():
    bench = Bench()
    client, router = guarded(bench, "ann", 500), bench.actor("router")
    others, now = [bench.new_route() for _ in range(100)], bench.now

    def turns(routes):
        nonlocal now
        for route in routes:
            now += 20 * MILLISECOND
            router.receive(ORDERS, route, b'{"type":"heartbeat"}', None, now)
            router.work(now)
        return router.links.by_peer["shard-1"].end

    sent = turns([])
    assert turns([*others, client._route] * 5) == sent
    assert turns(others * 4) == sent + 1


@pytest.mark.parametrize("held_ms", [50, 10_000])
def test_holding_the_intake_cancels_for_no_client_but_one_that_is_gone(held_ms):
    bench = Bench()
    gone, alive = guarded(bench, "gone", 1000), guarded(bench, "alive", 1000)
    keep_sending(bench, alive, 300 * MILLISECOND)
    keep_sending(bench, bench.client(), 10 * MILLISECOND)
    start, period = bench.now, (held_ms + 20) * MILLISECOND
    router, last = bench.actor("router"), start + max(period, 2 * SECOND)

    def hold(now):
        router._holding = now < last and (now - start) % period < held_ms * MILLISECOND
        return ORDERS if router._holding else -1

    bench.processes["router"].held_channel = hold
    bench.run(1300 * MILLISECOND)
    assert was_cancelled(gone) == (held_ms == 50)
    bench.run(last + SECOND - bench.now)
    assert (was_cancelled(gone), was_cancelled(alive)) == (True, False)


def test_a_client_that_the_port_has_slowed_is_not_taken_for_silent():
    bench = Bench()
    client, pacing = guarded(bench, "ann", 500), bench.actor("router").pacing
    pacing.slowed = [client._route]
    bench.run(5 * SECOND)
    pacing.slowed = []
    bench.run(300 * MILLISECOND)
    assert not was_cancelled(client)
    bench.run(300 * MILLISECOND)
    assert was_cancelled(client)


def test_a_paused_router_does_not_take_its_shards_for_down():
    bench = Bench("[limits]\nwaiting_seconds = 5")
    client = bench.client()
    client.exchange({"type": "login", "user": "ann"})
    for process in bench.processes.values():
        process.paused_until = bench.now + (60 if process.name == "router" else 61) * SECOND
    assert types(client.exchange(order("A"))) == ["accepted", "priced"]


def fix_types(messages):
    return [message[35] for message in messages]


def fix_rig():
    rig = Rig()
    rig.disconnect()
    rig.log_on(heartbeat=10)
    rig.take()
    return rig


def test_a_test_request_that_is_sent_late_has_its_whole_time():
    rig = fix_rig()
    assert fix_types(rig.take(60)) == ["0", "1"]
    rig.take(11)
    assert not rig.is_closed
    rig.take(1)
    assert rig.is_closed


@pytest.mark.parametrize("cause", ["pause", "full disk", "clock"])
def test_the_fix_gateway_waits_for_an_answer_only_while_it_listens(cause):
    rig = fix_rig()
    assert "1" in fix_types(rig.take(12))
    if cause == "pause":
        rig.gateway.links.wake(rig.now)
        rig.now += 60 * SECOND
        rig.gateway.links.wake(rig.now)
    elif cause == "clock":
        rig.gateway._wall = lambda now: now + 60 * SECOND
    else:
        rig.disk.full = True
        rig.gateway.take_number()
        for _ in range(60):
            rig.take(1)
        rig.disk.full = False
    rig.take(1)
    rig.take(8)
    assert not rig.is_closed
    rig.take(4)
    assert rig.is_closed


def test_a_clients_timeout_does_not_count_its_own_pause(monkeypatch):
    now = 0.0
    monkeypatch.setattr("arca.protocol.transport.deadline.time.monotonic", lambda: now)
    deadline, waited = Deadline(30), 0
    now += deadline.next_wait() + 1000
    while wait := deadline.next_wait():
        now, waited = now + wait, waited + wait
    assert waited == 29
