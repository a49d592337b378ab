"""A session that is told of other users' orders, by whichever door they came."""

import orjson
import pytest
from fix.peer import show
from fix.venue import PILLAR, Venue

from arca import ArcaError
from arca.protocol.transport.addresses import ORDERS
from arca.services.config import Config, User, parse_config
from arca.services.gateway import symbol_flow

STATE = "50 11 41 150 54 38 32 14 151"
COPY = {"drop_copy": ("ann", "bob")}


def heard(venue, user="copy"):
    return [message for message in venue.told(user) if message[35] in "89"]


def body(message):
    return {tag: message[tag] for tag in message.keys() - {9, 10, 34, 50, 52, 56, 20009}}


@pytest.mark.parametrize("dialect", [{}, PILLAR])
def test_a_copy_has_each_execution_report_as_its_owner_got_it(dialect):
    venue = Venue({"ann": dialect, "eve": {}, "copy": dialect | COPY})
    venue.enter("ann", "11=A 38=300 1=acct")
    venue.enter("eve", "11=B 54=2")
    venue.enter("ann", "11=C 41=A 38=200", "G")
    venue.enter("ann", "11=D 44=10.001")
    venue.enter("ann", "11=E 59=4")
    venue.enter("ann", "11=F 41=C", "F")
    venue.router.apply(type="bust", trade_id=1)
    own, copies = venue.told("ann"), venue.told("copy")
    assert "".join(report[150] for report in own) == "0158841"
    assert list(map(body, copies)) == list(map(body, own))
    assert {report[50] for report in copies} == {"ann"}


def test_each_reader_has_its_own_dialect_and_the_same_exec_ids():
    venue = Venue({"ann": PILLAR, "bob": {}, "copy": COPY, "pillar": PILLAR | COPY})
    venue.enter("ann", "11=A 59=7")
    venue.enter("bob", "11=B")
    venue.enter("bob", "11=C 41=none", "F")
    standard, pillar = venue.told("copy"), venue.told("pillar")
    assert show(standard, "17 37 59 336") == ["17=XYZ-1-1 37=XYZ-1", "17=XYZ-2-1 37=XYZ-2"]
    assert show(pillar, "35 17 59 336") == ["35=8 17=XYZ-1-1 59=7 336=2", "35=8 17=XYZ-2-1", "35=9"]
    assert all(report[37].isdigit() for report in pillar)


def trade_by_another_door(venue):
    venue.other("sell_short", 300, "10.00", id="A")
    yield
    venue.other("buy", 100, "10.00", user="eve")
    yield
    venue.router.apply(type="replace", user="bob", id="A", new_id="B", qty=400, side="sell")
    yield
    venue.other("buy", 100, "10.001", id="C")
    yield
    venue.router.apply(type="cancel", user="bob", id="B")
    yield


BY_ANOTHER_DOOR = [
    "50=bob 11=A 150=0 54=5 38=300 32=0 14=0 151=300",
    "50=bob 11=A 150=1 54=5 38=300 32=100 14=100 151=200",
    "50=bob 11=B 41=A 150=5 54=2 38=400 32=0 14=100 151=300",
    "50=bob 11=C 150=8 54=7 38=0 32=0 14=0 151=0",
    "50=bob 11=B 150=4 54=2 38=400 32=0 14=100 151=0",
]


@pytest.mark.parametrize("down_from", range(6))
def test_orders_by_another_door_are_copied_once_through_a_restart_and_an_absence(down_from):
    venue = Venue({"copy": COPY})
    venue.leave("copy")
    steps = trade_by_another_door(venue)
    for _ in zip(range(down_from), steps, strict=False):
        venue.take()
    list(steps)
    venue.restart()
    venue.take()
    venue.join("copy")
    venue.say("copy", "2", "7=2 16=0")
    reports = heard(venue)
    assert show(reports, STATE) == BY_ANOTHER_DOOR
    assert len({report[17] for report in reports}) == len(reports)


def test_a_copied_user_s_own_session_neither_sees_nor_cancels_its_other_orders():
    venue = Venue({"bob": {}, "copy": COPY}, {"bob": "95=1 96=2"})
    venue.other("buy", 100, "9.00", id="A")
    venue.enter("bob", "11=B")
    venue.enter("bob", "11=C 41=A", "F")
    venue.say("bob", "F", "11=D 37=2")
    assert show(venue.told("bob"), "11 150") == ["11=B 150=0", "11=C", "11=B 150=4"]
    venue.leave("bob")
    assert venue.open_ids("bob") == {"A"}


def test_a_copy_by_firm_has_that_firm_s_orders_and_no_others():
    users = {"ann": {"firms": ("ABCD", "WXYZ")}, "bob": {"firms": ("WXYZ",)}, "eve": {}}
    venue = Venue(users | {"copy": {"drop_copy_firms": ("WXYZ",)}})
    for user, text in [("ann", "11=A"), ("ann", "11=B 115=WXYZ"), ("eve", "11=C 115=WXYZ")]:
        venue.enter(user, text)
    venue.other("buy", 100, "9.00", id="D")
    venue.other("buy", 100, "9.00", id="E", user="ann")
    venue.other("buy", 100, "9.00", id="F", user="ann", firm="WXYZ")
    assert show(venue.told("copy"), "50 128 11") == [
        "50=ann 128=WXYZ 11=B",
        "50=bob 128=WXYZ 11=D",
        "50=ann 128=WXYZ 11=F",
    ]


def test_a_copy_of_a_firm_that_nobody_has_is_a_mistake():
    with pytest.raises(ArcaError, match=r"`users\.copy\.drop_copy_firms` has ABCD"):
        parse_config('[users.copy]\ndrop_copy_firms = ["ABCD"]')


def test_a_fill_has_the_marking_that_another_door_gave_the_order():
    venue = Venue({"copy": COPY})
    venue.other("sell", 100, "10.00", id="A")
    venue.router.apply(type="reduce", user="bob", id="A", by=0, side="sell_short")
    venue.other("buy", 100, "10.00", user="eve")
    assert show(venue.told("copy")[-1:], "150 54") == ["150=2 54=5"]


def test_a_copy_can_send_no_request():
    venue = Venue({"ann": {}, "copy": COPY})
    venue.enter("ann", "11=A")
    venue.forget()
    venue.enter("copy", "11=B")
    venue.enter("copy", "11=C 41=A", "F")
    venue.say("copy", "F", "11=D 37=2")
    assert show(venue.told("copy"), "11 39") == ["11=B 39=8", "11=C 39=8", "11=D 39=8"]
    assert (venue.open_ids("ann"), venue.open_ids("copy")) == ({"A"}, set())


def test_a_new_copy_starts_with_that_day_and_misses_no_fill_of_an_older_order():
    venue = Venue({"ann": {}})
    venue.enter("ann", "11=fix 55=ABC 44=9 59=1")
    venue.other("buy", 300, "10.00", id="A", tif="gtc")
    venue.other("buy", 300, "10.00", id="B", tif="gtc", user="ann", symbol="ABC")
    venue.other("sell", 100, "10.00", user="eve")
    venue.router.apply(type="clock", time="2016-09-02T10:00:00")
    venue.take(seconds=1)
    venue.config = Config(users={"copy": User(**COPY)})
    venue.restart()
    venue.join("copy")
    venue.take()
    for symbol in ("XYZ", "ABC"):
        venue.other("sell", 50, "10.00", user="eve", symbol=symbol)
    known, unknown = heard(venue)
    assert show([known, unknown], "11 32 14 151") == [
        "11=A 32=50 14=150 151=150",
        "11=B 32=50 14=50 151=250",
    ]
    assert "began before the copy" in unknown[58]


def test_after_a_loss_the_copy_hears_of_what_came_meanwhile_under_new_exec_ids():
    venue = Venue({"copy": COPY})
    venue.other("buy", 100, "9.00", id="lost")
    [lost] = venue.told("copy")
    venue.router = type(venue.router)("10:00", venue.config.rules)
    venue.router.name = "first.1"
    venue.other("buy", 300, "10.00", id="A")
    venue.other("sell", 100, "10.00", user="eve")
    venue.restart()
    venue.join("copy")
    reports = heard(venue)
    assert show(reports, "11 150 151") == [
        "11=lost 150=4 151=0",
        "11=A 150=0 151=300",
        "11=A 150=1 151=200",
    ]
    assert len({report[17] for report in (lost, *reports)}) == 4


def test_after_a_loss_the_copy_does_not_hear_again_of_an_order_that_ended_unfilled():
    venue = Venue({"copy": COPY})
    venue.other("buy", 100, "9.00", id="A")
    venue.router.apply(type="cancel", user="bob", id="A")
    assert len(heard(venue)) == 2
    venue.router.name = "first.1"
    venue.restart()
    venue.join("copy")
    assert heard(venue) == []


@pytest.mark.parametrize("most_ahead", [250, 50_000])
def test_a_flood_by_another_door_holds_up_nobody_and_is_copied_whole(monkeypatch, most_ahead):
    monkeypatch.setattr(symbol_flow, "MOST_AHEAD", most_ahead)
    venue = Venue({"eve": {}, "copy": COPY})
    for number in range(150):
        venue.other("buy", 100, "9.00", id=f"b{number}")
        venue.router.apply(type="cancel", user="bob", id=f"b{number}")
    venue.say("eve", "D", "11=E 55=XYZ 54=1 38=100 40=2 44=9.50")
    venue.router.take_one()
    frame = b"\n".join(map(orjson.dumps, venue.router.outbox))
    venue.router.outbox.clear()
    venue.gateway.receive(ORDERS, b"", frame, None, venue.now)
    bob, before = venue.gateway.users["bob"], len(venue.received)
    assert len(bob._flows["XYZ"]._held) == min(most_ahead, 450)
    venue.step()
    first = [message[11] for message in venue.received[before:]]
    assert "E" in first and "b149" not in first
    while venue.gateway.wake_at() == 0:
        venue.step()
    expected = [f"11=b{number} 150={end}" for number in range(150) for end in "04"]
    assert show(heard(venue), "11 150") == expected
    assert not bob.account.orders.rows


@pytest.mark.parametrize("is_copied", [False, True])
def test_a_filled_order_by_another_door_is_kept_only_for_the_copy_of_a_bust(is_copied):
    venue = Venue({"bob": {"firms": ("ABCD",)}, "copy": COPY if is_copied else {}})
    venue.other("buy", 100, "10.00")
    venue.other("sell", 100, "10.00", user="eve")
    venue.forget()
    account = venue.gateway.users["bob"].account
    assert len(account.orders.rows) == len(account.fills.rows) == is_copied
    venue.router.apply(type="bust", trade_id=1)
    assert show(heard(venue), "20") == ["20=1"] * is_copied


def test_exec_ids_are_unique_and_the_same_on_every_run_however_users_interleave():
    def run(users):
        venue = Venue({"ann": {}, "bob": {}})
        for user in users:
            for text in ("11=A 59=4", "11=A 59=4", "11=A 44=10.001", "11=A"):
                venue.enter(user, f"{text} 55={user.upper() if text == '11=A' else 'XYZ'}")
        return [report[17] for user in ("ann", "bob") for report in venue.told(user)]

    first = run(["ann", "bob"])
    assert len(set(first)) == 8
    assert run(["bob", "ann"]) == first
