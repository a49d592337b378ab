"""Lost lines, restarts and absent clients, with the gateway driven a step at a time."""

import random
from collections import Counter

import pytest
from fix.peer import encode, show
from fix.rig import Rig

from arca.protocol.errors import ArcaError
from arca.protocol.transport.actor import WORKERS
from arca.protocol.transport.addresses import ORDERS
from arca.services.config import parse_config
from arca.services.fix.actor import check_password


def test_a_refusal_of_a_second_copy_is_not_passed_on():
    rig = Rig()
    rig.order("11=A 54=1 38=100 44=10.00")
    rig.router.take_one()
    rig.router.break_connection()
    rig.router.refusal = "shard_unavailable"
    assert rig.take(seconds=1) == []
    rig.order("11=B 54=1 38=100 44=10.00")
    assert show(rig.take(), "11 150 58") == ["11=B 150=8 58=Not now."]
    rig.router.refusal = None
    assert show(rig.take(seconds=1), "11 150") == ["11=A 150=0"]


def test_a_cancel_that_overtakes_its_order_is_sent_again():
    rig = Rig()
    rig.order("11=A 54=1 38=100 44=10.00")
    rig.take()
    rig.order("11=B 54=1 38=100 44=10.00")
    rig.send("F", "11=C 41=B 55=XYZ")
    rig.restart()
    rig.log_on()
    while "order" not in [line["type"] for line in rig.router.inbox]:
        rig.router.take_one()
        rig.hear_one()
    while rig.router.inbox:
        rig.router.refusal = "rate_limit" if rig.router.inbox[0]["type"] == "order" else None
        rig.router.take_one()
    rig.router.refusal = None
    answers = rig.take() + rig.take(seconds=1)
    assert rig.router.reports[2]["reason"] == "unknown_order"
    assert show(answers, "35 11 150") == ["35=A", "35=8 11=B 150=0", "35=8 11=C 150=4"]


def test_orders_are_refused_once_the_exchange_has_long_been_silent():
    rig = Rig()
    rig.now += 31 * 10**9
    rig.step()
    rig.order("11=A 54=1 38=100 44=10.00")
    assert show(rig.take(), "150 58") == ["150=8 58=The exchange is not answering."]


@pytest.mark.parametrize(("choice", "left"), [("0", ["A", "B"]), ("1", ["B"]), ("2", [])])
@pytest.mark.parametrize("ending", [Rig.disconnect, Rig.restart])
def test_cancel_on_disconnect(choice, left, ending):
    rig = Rig(logon=f"95=1 96={choice}")
    rig.order("11=B 54=1 38=100 44=10.00 59=7")
    rig.take()
    rig.order("11=A 54=1 38=100 44=10.00")
    ending(rig)
    rig.take()
    assert sorted(order["id"] for order in rig.router.exchange.market.open_orders("ann")) == left


def test_cancel_on_disconnect_outlasts_a_pending_replace():
    rig = Rig(logon="95=1 96=2", auction_processing_ms=1000)
    rig.order("11=A 54=1 38=100 44=10.00")
    rig.take()
    rig.router.apply(type="halt")
    rig.router.apply(type="resume")
    rig.send("G", "11=B 41=A 55=XYZ 44=9.99")
    rig.disconnect()
    rig.take()
    rig.router.apply(type="clock", time="10:00:02")
    rig.take()
    rig.seq = 1
    rig.log_on("141=Y")
    assert show(rig.take(), "35 34 11 150") == [
        "35=A 34=1",
        "35=8 34=2 11=B 150=E",
        "35=8 34=3 11=B 150=5",
        "35=8 34=4 11=B 150=4",
    ]


def test_a_full_disk_holds_all_output_and_stops_all_input():
    rig = Rig(config=parse_config("[fix]\nmax_connections = 2"))
    ann, rig.disk.full = rig.route, True
    rig.order("11=A 54=1 38=100 44=10.00")
    rig.order("11=B 54=1 38=100 44=10.00")
    assert (rig.take(seconds=40), rig.router.reports) == ([], [])
    assert not rig.gateway.wants_input(ann)
    assert rig.gateway.held_channel(rig.now) == ORDERS
    rig.connect()
    rig.connect()
    rig.step()
    assert (len(rig.gateway.connections), len(rig.closed)) == (2, 1)
    rig.disk.full = False
    assert show(rig.take(seconds=1), "11 150") == ["11=A 150=0", "11=B 150=0"]


def test_a_stop_sends_the_cancels_on_disconnect_in_its_last_turn():
    rig = Rig(logon="95=1 96=2")
    rig.order("11=A 54=1 38=100 44=10.00")
    rig.take()
    rig.gateway.stopping(rig.now)
    rig.step()
    assert rig.is_closed
    assert [(line["type"], line["id"]) for line in rig.router.inbox] == [("cancel", "A")]


def test_a_stop_cancels_on_disconnect_for_a_user_whose_backlog_takes_more_than_a_turn():
    rig = Rig(logon="95=1 96=2")
    rig.order("11=A 54=1 38=100 44=10.00")
    for number in range(9):
        rig.order(f"11=R{number} 54=1 38=100 44=10.00 99=9.00")
    rig.take()
    rig.feed(b"".join(encode("ann", rig.seq + n, "2", "7=2 16=0") for n in range(400)))
    rig.step()
    rig.gateway.stopping(rig.now)
    rig.step()
    assert not rig.is_closed
    assert [(line["type"], line["id"]) for line in rig.router.inbox] == [("cancel", "A")]


def test_others_trade_while_a_password_is_being_checked():
    rig = Rig(config=parse_config('[users.bob]\nfix_password = "secret"'))
    ann = rig.route
    rig.connect()
    rig.feed(encode("bob", 1, "A", "98=0 108=0 554=secret"))
    rig.route = ann
    rig.order("11=A 54=1 38=100 44=10.00")
    assert show(rig.take(), "56 35") == ["56=ann 35=8"]
    [(bob, job)] = rig.password_checks
    rig.gateway.receive(WORKERS, bob, check_password(rig.config, job), None, rig.now)
    assert show(rig.take(), "56 35") == ["56=bob 35=A"]


def test_a_store_from_a_later_release_or_another_exchange_is_refused():
    rig = Rig()
    rig.router.name = "second"
    with pytest.raises(ArcaError, match="another exchange"):
        rig.take(seconds=1)
    rig.disk.records.append(b'{"version": 99}')
    with pytest.raises(ArcaError, match="version 99"):
        rig.restart()


def send_something(rig, chance, names):
    name = f"n{len(names)}"
    terms = f"38={chance.randrange(1, 6)}00 44=10.0{chance.randrange(3)}"
    if not names or chance.random() < 0.4:
        rig.order(f"11={name} 54={chance.choice('12')} {terms}")
    elif chance.random() < 0.3:
        rig.send("F", f"11={name} 41={chance.choice(names[-4:])} 55=XYZ")
    else:
        rig.send("G", f"11={name} 41={chance.choice(names[-4:])} 55=XYZ {terms}")
    names.append(name)
    if chance.random() < 0.2:
        rig.send("F", f"11=x{name} 41={name} 55=XYZ")
        names.append(f"x{name}")


def answer_routes(router, answered, chance):
    for route in [report for report in router.reports if report["type"] == "routed"]:
        if route not in answered:
            answered.append(route)
            names = {key: route[key] for key in ("user", "id", "venue")}
            router.apply(type="route_report", filled=chance.choice([0, route["qty"] // 2]), **names)


def suffer(rig, chance):
    fault = chance.randrange(4)
    if fault == 0:
        rig.router.break_connection()
    elif fault == 1:
        rig.router.refusal = None if rig.router.refusal else "rate_limit"
    else:
        if fault == 2:
            rig.node.stop(rig.now)
        rig.restart()
        rig.log_on()


@pytest.mark.parametrize("seed", range(25))
def test_every_request_is_answered_once_and_every_fill_told_once_through_faults(seed):
    chance, rig, names = random.Random(seed), Rig(luld="given", away_fills="manual"), []
    router, routes_answered = rig.router, []
    for _ in range(900):
        roll = chance.random()
        rig.now += 50_000_000
        if roll < 0.08:
            send_something(rig, chance, names)
        elif roll < 0.11:
            rig.other(chance.choice(["buy", "sell"]), 100, f"10.0{chance.randrange(3)}")
        elif roll < 0.12:
            router.apply(type=chance.choice(["halt", "resume", "resume"]))
        elif roll < 0.15:
            router.apply(type="clock", time=router.exchange.now + 10**6)
        elif roll < 0.17:
            suffer(rig, chance)
        elif roll < 0.18:
            rig.away("9.90", "10.02", qty=200)
        elif roll < 0.20:
            answer_routes(router, routes_answered, chance)
        elif roll < 0.5 and router.inbox:
            router.take_one()
        elif router.outbox:
            rig.hear_one()
        else:
            rig.step()
    router.refusal = None
    for _ in range(3):
        router.apply(type="clock", time=router.exchange.now + 10**9)
        rig.take(seconds=1)
    router.apply(type="away_quote", venue="nasdaq")
    answer_routes(router, routes_answered, chance)
    rig.take(seconds=1)

    assert [int(message[34]) for message in rig.received] == list(range(1, len(rig.received) + 1))
    reports = [message for message in rig.received if message[35] == "8"]
    answers = [m for m in rig.received if m[35] == "9" or m.get(150) in ("0", "4", "5", "8")]
    assert Counter(message[11] for message in answers) == Counter(names)
    fills = [r for r in router.reports if r["type"] == "fill" and r["user"] == "ann"]
    told = [(int(report[32]), report[31]) for report in reports if report[150] in "12"]
    assert told == [(fill["qty"], fill["price"]) for fill in fills]
    assert all(int(r[38]) == int(r[14]) + int(r[151]) for r in reports if r[39] not in "48")

    for name in names:
        rig.send("H", f"11={name} 55=XYZ 54=1")
    believed = {r[37]: int(r[151]) for r in rig.take(seconds=1) if r[151] != "0"}
    really_open = router.exchange.market.open_orders("ann")
    assert believed == {f"XYZ-{order['order_id']}": order["leaves"] for order in really_open}
