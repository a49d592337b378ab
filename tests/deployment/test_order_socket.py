import pytest

from arca.protocol.times import SECOND
from arca.protocol.transport.addresses import AWAY, OPERATOR, ORDERS, RECOVERY, shard_of
from arca.protocol.transport.keys import EXCHANGE, REVOKED, TRADER, Peer
from support.bad_lines import BAD_LINES
from support.simulation.bench import Bench, order, types
from support.simulation.clients import Wire

GUARDED = {"type": "login", "user": "ann", "cancel_on_disconnect": True, "timeout_ms": 2000}


def cancel(id, **more):
    return {"type": "cancel", "symbol": "XYZ", "user": "ann", "id": id} | more


def reasons(lines):
    return [line["reason"] for line in lines if line["type"] == "rejected"]


def test_a_symbols_shard_never_changes():
    assert [shard_of(symbol, 2) for symbol in ("XYZ", "ABC")] == [1, 0]
    assert [shard_of("AAPL", shards) for shards in (1, 3, 7, 16)] == [0, 0, 5, 12]


def test_reports_go_to_each_connection_of_their_user_and_no_other():
    bench = Bench()
    ann, watcher, bob = bench.client(), bench.client(), bench.client()
    watcher.ask({"type": "login", "user": "ann"})
    first = ann.exchange(order("A"))
    assert types(first) == ["accepted", "priced"]
    assert types(bob.exchange(order("B", "sell", user="bob"))) == ["accepted", "fill"]
    seen = [line for line in watcher.lines if "seq" in line]
    assert seen[:2] == first
    assert [(line["type"], line["id"]) for line in seen[2:]] == [("fill", "A")]


def test_a_request_without_a_user_is_for_the_latest_login():
    nameless = [{**order(id), "user": None} for id in "AB"]
    lines = Bench().client().exchange(nameless[0], {"type": "login", "user": "cy"}, nameless[1])
    assert [line["user"] for line in lines if line["type"] == "accepted"] == ["trader", "cy"]


def test_a_key_speaks_only_for_its_user():
    bench = Bench()
    bob = bench.client(Peer("bob", TRADER))
    others = [{"type": kind, "user": "ann"} for kind in ("login", "resend", "open_orders", "sync")]
    twice = b'{"type":"cancel","symbol":"XYZ","id":"A","user":"bob","\\u0075ser":"ann"}'
    bench.client(Peer("exchange", EXCHANGE)).exchange(order("A"))
    assert types(bob.exchange(order("B", user=None))) == ["accepted", "priced"]
    assert types(bob.exchange(order("C"), cancel("A"), twice, *others)) == ["error"] * 7
    assert bench.resting() == ["A", "B"]


def test_a_revoked_key_can_do_nothing_and_hears_no_more():
    bench = Bench()
    ann = bench.client(Peer("ann", TRADER))
    ann.exchange(order("A"))
    ann.peer = Peer("", REVOKED)
    assert types(ann.ask(cancel("A"))) == ["error"]
    bench.client().exchange(order("B", "sell", user="bob"))
    assert "fill" not in types(ann.lines)


def test_the_order_socket_takes_no_operators_command():
    bench = Bench()
    halt, bands = {"type": "halt", "symbol": "XYZ"}, {"type": "bands", "symbol": "XYZ"}
    route = cancel("A", type="route_report", venue="Q", filled=1)
    assert types(bench.client().exchange(halt, bands, route)) == ["error"] * 3
    assert bench.status()["stopped"] == {}


@pytest.mark.parametrize("channel", [ORDERS, RECOVERY, AWAY, OPERATOR])
def test_bad_lines_each_get_an_error_and_change_nothing(channel):
    bench = Bench("[limits]\nframe_bytes = 200000")
    bench.client().exchange(order("A"))
    wire = Wire(bench, channel)
    for line in [*BAD_LINES, b" " * 200_001]:
        assert types(wire.ask(line)) == ["error"], line[:80]
    assert (bench.resting(), bench.status()["stopped"]) == (["A"], {})


def test_a_bad_line_does_not_stop_its_neighbours():
    lines = Bench().client().exchange(order("A"), b"{", order("B", qty="x", ref="r"), order("C"))
    assert [line["id"] for line in lines if line["type"] == "accepted"] == ["A", "C"]
    assert [line.get("ref") for line in lines if line["type"] == "error"] == [None, "r"]


def test_an_unknown_symbol_is_rejected_outside_any_stream():
    (line,) = Bench().client().exchange(order("A", symbol="NOPE", ref="r"))
    assert (line["reason"], line["seq"], line["ref"]) == ("unknown_symbol", 0, "r")


def test_a_ref_is_applied_once_through_restarts_and_the_next_day():
    bench = Bench()
    reduce = cancel("A", type="reduce", by=10, ref="r")
    *_, reduced, done = bench.client().exchange(order("A", tif="gtc"), reduce)
    assert (done["first_seq"], done["last_seq"], done["repeat"]) == (reduced["seq"],) * 2 + (False,)
    bench.restart()
    bench.operate({"type": "clock", "time": "2016-09-02T15:00"})
    assert bench.client().exchange(reduce) == [done | {"repeat": True}]
    bench.operate({"type": "clock", "time": "2016-09-06T10:00"})
    assert bench.client().exchange(reduce)[0]["leaves"] == 80


def test_missed_reports_come_again_in_pages_after_a_restart():
    bench = Bench()
    sent = bench.client().exchange(*[order(str(number)) for number in range(5100)])
    bench.restart()
    client, ask = bench.client(), {"type": "resend", "user": "ann"}
    *page, end = client.ask(ask | {"after": {"XYZ": 3}}, until="resent")
    assert (page, end["more"], end["seqs"]) == (sent[3:10_003], True, {"XYZ": 10_200})
    *page, end = client.ask(ask | {"after": {"XYZ": 10_003}, "symbol": "XYZ"}, until="resent")
    assert (page, end["more"]) == (sent[10_003:], False)


def test_a_new_router_does_not_deliver_a_report_again():
    bench = Bench()
    bench.client().exchange(order("A"))
    bench.processes["router"].crash(0)
    bench.run(1)
    client = bench.client()
    client.send({"type": "login", "user": "ann"})
    bench.actor("router").links.exchange = "x1"  # as when another peer is heard first
    bench.run(2 * SECOND)
    assert set(types(client.lines)) == {"logged_in", "heartbeat"}


def test_open_orders_come_from_every_shard_as_of_the_question():
    lines = (
        Bench()
        .client()
        .exchange(
            order("A"),
            order("B", symbol="ABC"),
            {"type": "open_orders", "user": "ann"},
            cancel("A"),
        )
    )
    (answer,) = [line for line in lines if line["type"] == "open_orders"]
    assert [each["id"] for each in answer["orders"]] == ["B", "A"]
    assert answer["seqs"] == {"XYZ": 2, "ABC": 2}


def test_a_rate_limit_is_one_users_and_lifts_with_time():
    bench = Bench("[users.ann]\nrequests_per_second = 2")
    client = bench.client()
    lines = client.exchange(*[order(id, user=user) for user in ("ann", "bob") for id in "ABC"])
    assert [(x["user"], x["id"]) for x in lines if x["type"] == "rejected"] == [("ann", "C")]
    assert reasons(lines) == ["rate_limit"]
    bench.run(SECOND)
    assert reasons(client.exchange(order("C"), order("D"))) == []


def test_limits_on_open_orders_size_and_value():
    bench = Bench("[users.ann]\nopen_orders = 2\norder_qty = 500\norder_value = 3000")
    replace = cancel("A", type="replace", new_id="A2")
    lines = bench.client().exchange(
        *(order("A"), order("big", qty=501, price="1"), order("dear", qty=301)),
        order("unpriced", kind="market", price=None),
        *(replace | {"qty": 301}, replace | {"price": "30.01"}),
        *(order("B", qty=300), order("C"), order("B"), order("D", qty=9000, user="bob")),
    )
    assert reasons(lines) == [
        "size_limit",
        *["value_limit"] * 4,
        "open_order_limit",
        "duplicate_id",
    ]
    bench.restart()
    assert bench.resting() == ["A", "B", "D"]


def test_requests_wait_for_a_shard_that_is_down_within_bounds():
    bench = Bench("[limits]\nwaiting_requests = 3\nwaiting_seconds = 10")
    bench.processes["shard-1"].crash()
    bench.run(4 * SECOND)
    client = bench.client()
    assert types(client.exchange(order("other", symbol="ABC"))) == ["accepted", "priced"]
    assert [(x["id"], x["reason"]) for x in client.ask(*map(order, "ABCD"))] == [
        ("D", "shard_unavailable")
    ]
    bench.restart("shard-1")
    assert bench.resting() == ["A", "B", "C"]
    bench.processes["shard-1"].crash()
    bench.run(11 * SECOND)
    assert reasons(client.ask(order("E"))) == ["shard_unavailable"]


def test_orders_are_cancelled_when_heartbeats_stop():
    bench = Bench()
    client = bench.client()
    client.exchange(GUARDED, order("A"), order("B", symbol="ABC"), order("C", user="bob"))
    for _ in range(4):
        bench.run(SECOND)
        client.send({"type": "heartbeat"})
    assert bench.resting() == ["A", "C"]
    bench.run(2 * SECOND)
    assert (bench.resting(), bench.resting("ABC")) == (["C"], [])
    assert {x["reason"] for x in client.lines if x["type"] == "cancelled"} == {"disconnect"}
    client.exchange(order("D"))
    bench.run(3 * SECOND)
    assert bench.resting() == ["C"]


@pytest.mark.parametrize(
    ("comeback", "left"), [(None, []), (GUARDED | {"cancel_on_disconnect": False}, ["A"])]
)
def test_cancel_on_disconnect_outlives_a_restart(comeback, left):
    bench = Bench()
    bench.client().exchange(GUARDED, order("A"))
    bench.restart()
    assert bench.resting() == ["A"]
    if comeback:
        bench.client().exchange(comeback)
    bench.run(3 * SECOND)
    assert bench.resting() == left
