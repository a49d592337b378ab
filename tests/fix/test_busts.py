"""Short sales and busts."""

import pytest
from fix.peer import show
from fix.rig import Rig

BUST = "11 20 150 39 38 32 31 14 151 6"


def filled(qty, *lots):
    """Ann's order A, and the reports of its fills."""
    rig = Rig()
    for size, price in lots:
        rig.other("sell", size, price)
    rig.order(f"11=A 54=1 38={qty} 44=10.05")
    return rig, rig.take()[1:]


def bust(rig, trade_id):
    rig.router.apply(type="bust", trade_id=trade_id)


def test_a_bust_names_its_fill_and_leaves_the_open_shares_as_they_were():
    rig, fills = filled(500, (100, "10.00"), (200, "10.03"))
    bust(rig, 2)
    bust(rig, 1)
    reports = rig.take()
    assert show(reports, BUST) == [
        "11=A 20=1 150=1 39=1 38=500 32=200 31=10.03 14=100 151=200 6=10.00",
        "11=A 20=1 150=1 39=0 38=500 32=100 31=10.00 14=0 151=200 6=0.00",
    ]
    assert [report[19] for report in reports] == [fills[1][17], fills[0][17]]
    assert len({report[17] for report in fills + reports}) == 4
    rig.send("G", "11=B 41=A 55=XYZ 44=10.04")
    rig.take()
    rig.other("sell", 200, "10.04")
    assert show(rig.take(), "39 38 14 151 6") == ["39=2 38=500 14=200 151=0 6=10.04"]


def test_a_bust_follows_its_order_through_a_replace():
    rig, [fill] = filled(300, (100, "10.00"))
    rig.send("G", "11=B 41=A 55=XYZ 38=400 44=10.01")
    [replaced] = rig.take()
    bust(rig, 1)
    [report] = rig.take()
    assert (report[19], report[37]) == (fill[17], replaced[37])
    assert show([report], "11 38 14 151") == ["11=B 38=400 14=0 151=300"]


@pytest.mark.parametrize("absence", ["none", "restart", "down", "down for days"])
def test_the_bust_of_an_order_that_is_done_comes_once(absence):
    rig, fills = filled(300, (100, "10.00"), (200, "10.03"))
    if absence == "restart":
        rig.restart()
        rig.log_on()
        rig.take()
    bust(rig, 2)
    if absence == "down for days":
        rig.router.apply(type="book", time="2016-09-07T10:00")
    if absence.startswith("down"):
        rig.restart()
        rig.log_on()
    [report] = [message for message in rig.take(seconds=1) if message[35] == "8"]
    assert show([report], BUST) == [
        "11=A 20=1 150=2 39=4 38=300 32=200 31=10.03 14=100 151=0 6=10.00"
    ]
    assert report[19] == fills[1][17]
    rig.restart()
    rig.log_on()
    assert show(rig.take(seconds=1), "35") == ["35=A"]


def test_each_side_of_a_trade_with_oneself_is_told_but_not_one_that_came_another_way():
    rig = Rig()
    rig.order("11=A 54=1 38=200 44=10.00")
    rig.order("11=B 54=2 38=100 44=10.00")
    rig.take()
    rig.other("sell", 100, "10.00", user="ann")
    rig.take()
    bust(rig, 1)
    bust(rig, 2)
    assert show(rig.take(), "11 20 14") == ["11=B 20=1 14=0", "11=A 20=1 14=100", "11=A 20=1 14=0"]


def test_a_filled_order_frees_its_name_the_next_day_and_is_then_forgotten():
    rig, _ = filled(100, (100, "10.00"))
    rig.router.apply(type="book", time="2016-09-02T10:00")
    rig.take(seconds=1)
    rig.order("11=A 54=1 38=100 44=9.99")
    assert show(rig.take(), "150") == ["150=0"]
    for day in ("06", "07"):
        rig.router.apply(type="book", time=f"2016-09-{day}T10:00")
        rig.take(seconds=1)
    tables = rig.gateway.users["ann"].tables()
    assert [len(tables[name].rows) for name in ("orders", "fills", "seqs")] == [0, 0, 0]


@pytest.mark.parametrize(
    ("text", "outcome"),
    [
        ("54=5", "150=0 58=Working at 10.01 (Rule 7.16P)"),
        ("54=5 114=N", "150=0 58=Working at 10.01 (Rule 7.16P)"),
        ("54=6 114=N", "150=2"),
        ("54=2 114=Y", "150=2"),
        ("54=5 114=Y", "150=8 58=LocateReqd (114) must be N"),
        ("54=6 114=Y", "150=8 58=LocateReqd (114) must be N"),
    ],
)
def test_the_price_test_holds_back_side_5_alone(text, outcome):
    rig = Rig()
    rig.other("buy", 100, "10.00")
    rig.router.apply(type="short_sale_test", on=True)
    rig.order(f"11=A {text} 38=100 44=10.00")
    assert show(rig.take(), "150 58")[-1].startswith(outcome)


@pytest.mark.parametrize(
    ("text", "outcome"),
    [("40=1", "150=2"), ("40=2 44=10.10", "150=2"), ("40=2", "150=8"), ("40=1 44=10", "150=8")],
)
def test_a_primary_only_order_is_at_the_market_only_if_it_says_so(text, outcome):
    rig = Rig()
    rig.router.apply(type="symbol", listing="nasdaq")
    rig.away("10.00", "10.10")
    rig.order(f"11=A 54=1 38=100 9303=D {text}")
    assert show(rig.take(), "150")[-1] == outcome


def test_a_pnp_iso_rests_where_a_pnp_order_is_cancelled():
    rig = Rig()
    rig.away("10.00", "10.10")
    rig.order("11=A 54=1 38=100 44=10.10 9303=P")
    rig.order("11=B 54=1 38=100 44=10.10 9303=P 18=f")
    assert show(rig.take(), "11 150") == ["11=A 150=0", "11=A 150=4", "11=B 150=0"]


def test_a_cancel_of_what_the_auction_has_filled_is_too_late_once():
    rig = Rig(auction_processing_ms=1000)
    rig.router.apply(type="halt")
    rig.order("11=A 54=1 38=100 44=10.00")
    rig.take()
    rig.other("sell", 100, "10.00")
    rig.send("F", "11=B 41=A 55=XYZ")
    rig.router.apply(type="resume")
    answers = rig.take()
    rig.router.apply(type="book", time="10:00:02")
    assert "pending" in [report["type"] for report in rig.router.reports]
    assert show(answers + rig.take(), "35 11 39 102") == ["35=8 11=A 39=2", "35=9 11=B 39=2 102=0"]
