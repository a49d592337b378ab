"""For any dialect: Pillar's tags, a replace of terms, self-trades by firm, and bulk cancel."""

import pytest
from fix.peer import show
from fix.venue import PILLAR, Venue

from arca.services.config import Config

FIRM = {"firms": ("ABCD", "WXYZ")}
COLLEAGUES = {"ann": FIRM, "bob": PILLAR | {"firms": ("ABCD",)}, "eve": PILLAR}


def alone(logon="", **options):
    return Venue({"ann": {}}, {"ann": logon}, **options)


@pytest.mark.parametrize(
    ("text", "exec_type"),
    [
        ("5700=LOAN 20001=1 20003=1 20013=1 7928=0 9416=2 20052=0", "0"),
        ("20003=3", "8"),
        ("20052=1", "8"),
        ("20001=9", "8"),
    ],
)
def test_pillar_s_tags_are_passed_over_or_get_the_order_rejected(text, exec_type):
    venue = alone()
    venue.enter("ann", f"11=A {text}")
    [report] = venue.told("ann")
    assert (report[150], max(report)) == (exec_type, 151)


def test_a_replace_changes_the_terms_that_it_names_and_keeps_the_others():
    venue = alone()
    venue.enter("ann", "11=A 38=500 111=100 1=one")
    venue.say("ann", "G", "11=B 41=A 55=XYZ 9303=N 1=two")
    venue.say("ann", "G", "11=C 41=B 55=XYZ 111=200")
    assert show(venue.told("ann")[1:], "11 37 150 1") == [
        "11=B 37=XYZ-2 150=5 1=two",
        "11=C 37=XYZ-3 150=5 1=two",
    ]
    assert venue.router.exchange.market.open_orders("ann")[0]["kind"] == "arca_only"
    venue.restart()
    venue.join("ann")
    venue.other("sell", 300, "10.00")
    assert show(venue.told("ann")[1:], "32 1") == ["32=200 1=two", "32=100 1=two"]


def test_a_replace_may_make_a_market_order_and_a_rejected_one_changes_nothing():
    venue = alone()
    venue.other("sell", 100, "10.01")
    venue.enter("ann", "11=A 1=one")
    venue.say("ann", "G", "11=B 41=A 55=XYZ 111=50 1=two")
    venue.say("ann", "G", "11=C 41=A 55=XYZ 40=1")
    assert show(venue.told("ann")[1:], "35 11 150 1 40 44 31") == [
        "35=9 11=B",
        "35=8 11=C 150=5 1=one 40=1 31=0",
        "35=8 11=C 150=2 1=one 40=1 31=10.01",
    ]


@pytest.mark.parametrize("user", ["ann", "bob"])
def test_a_sell_keeps_its_place_as_it_is_marked_anew(user):
    venue = Venue(COLLEAGUES)
    venue.enter(user, "11=A 54=2")
    venue.other("sell", 100, "10.00", user="cat")
    venue.enter(user, "11=B 41=A 54=5 114=N", "G")
    venue.enter(user, "11=C 41=B 54=1", "G")
    venue.other("buy", 100, "10.00", user="cat")
    reports = venue.told(user)
    assert show(reports[1:], "11 150 54") == ["11=B 150=5 54=5", "11=C", "11=B 150=2 54=5"]
    assert len({report[37] for report in reports}) == 1
    [*_, fill] = (report for report in venue.router.reports if report["id"] == "A")
    assert fill["side"] == "sell_short"


@pytest.mark.parametrize(("text", "trades"), [("", False), ("7928=0", False), ("7928=T", True)])
def test_the_session_s_default_prevents_self_trades_unless_the_order_says_else(text, trades):
    venue = alone("95=3 96=00N")
    venue.enter("ann", "11=A 115=ONE")
    venue.enter("ann", f"11=B 54=2 115=TWO {text}")
    venue.enter("ann", "11=C 54=8 44=10.05")
    last = {report[11]: report[150] for report in venue.told("ann")}
    assert (last["B"], last["C"]) == ("2" if trades else "4", "2")


@pytest.mark.parametrize(
    ("first", "second", "trades"),
    [
        ("ann", "bob", False),
        ("ann 115=WXYZ", "bob", True),
        ("ann", "ann 115=WXYZ", True),
        ("ann 116=east", "bob 116=west", True),
        ("ann 116=east", "bob 116=east", False),
        ("ann 116=east", "bob 116=west 20013=1", False),
        ("eve 115=ONE", "eve 115=TWO", True),
        ("eve 115=ONE", "eve 115=ONE", False),
        ("eve 115=ONE 116=east", "eve 115=ONE 116=west", True),
        ("eve 115=ONE 116=east", "eve 115=ONE 116=west 20013=1", False),
    ],
)
def test_self_trades_are_told_by_firm_and_desk(first, second, trades):
    venue = Venue(COLLEAGUES)
    for sender, text in ((first, "11=A"), (second, "11=B 54=2")):
        venue.enter(sender[:3], f"{text} 7928=N {sender[3:]}")
    assert venue.told(second[:3])[-1][150] == ("2" if trades else "4")


@pytest.mark.parametrize("is_open", [True, False])
def test_an_mpid_spans_sessions_on_trust_only_where_anyone_may_log_on_as_anyone(
    is_open, monkeypatch
):
    monkeypatch.setattr(Config, "is_open", is_open)
    monkeypatch.setattr("arca.services.fix.access.needs_password", lambda *_: False)
    venue = Venue({"eve": PILLAR, "joe": PILLAR})
    venue.enter("eve", "11=A 38=200 115=ONE 7928=N")
    venue.enter("joe", "11=B 54=2 115=ONE 7928=N")
    assert venue.told("joe")[-1][150] == ("4" if is_open else "2")
    venue.say("joe", "F", "11=C 37=5 115=ONE")
    assert venue.open_ids("eve") == (set() if is_open else {"A"})


@pytest.mark.parametrize("sender", ["bob 115=WXYZ", "eve 115=ABCD", "ann 115=ELSE"])
def test_nobody_may_name_cancel_or_block_a_firm_that_is_not_theirs(sender):
    venue, (user, mpid) = Venue(COLLEAGUES), sender.split()
    for name in ("ABCD", "WXYZ"):
        venue.enter("ann", f"11={name} 115={name}")
    venue.forget()
    venue.enter(user, f"11=A {mpid}")
    venue.say(user, "F", f"11=B 37=9 {mpid}")
    assert show(venue.told(user), "35 39") == ["35=8 39=8", "35=9 39=8"]
    assert venue.open_ids("ann") == {"ABCD", "WXYZ"}
    assert not venue.gateway.own_tables()["blocks"].rows


BOOK = {
    "day": "",
    "sell": "54=5 44=11",
    "abc": "55=ABC",
    "loo": "59=2",
    "loc": "59=7",
    "gtc": "59=1",
    "directed": "55=FAR 9303=D",
    "wxyz": "115=WXYZ",
}
DAY = "day sell abc"


@pytest.mark.parametrize(
    ("text", "own", "reaches_the_firm"),
    [
        ("37=1", f"{DAY} directed wxyz", False),
        ("37=2", " ".join(BOOK), False),
        ("37=3", f"{DAY} loo directed wxyz", False),
        ("37=4", f"{DAY} loo directed", True),
        ("37=5", f"{DAY} directed", True),
        ("37=5 115=WXYZ", "wxyz", False),
        ("37=6", "gtc", False),
        ("37=7", "loo loc", False),
        ("37=8", DAY, True),
        ("37=9", f"{DAY} directed", True),
        ("37=10", "", False),
        ("37=11", "", False),
        ("37=12", "directed", False),
        ("37=8 54=2", "sell", False),
        ("37=8 54=1 55=XYZ", "day", True),
        ("37=8 50=MM", "", False),
    ],
)
def test_a_bulk_cancel_takes_what_its_code_names(text, own, reaches_the_firm):
    venue = Venue(COLLEAGUES, at="09:00")
    venue.router.apply(type="symbol", symbol="FAR", listing="nyse")
    for name, terms in BOOK.items():
        venue.enter("ann", f"11={name} {terms}")
    venue.enter("bob", "11=fix")
    venue.other("buy", 100, "9.00", id="other")
    venue.enter("eve", "11=stranger 115=ELSE")
    venue.forget()
    venue.say("ann", "F", f"11=bulk {text}")
    expected = [f"11={name} 150=4 58=Cancelled: bulk cancel" for name in own.split()]
    assert sorted(show(venue.told("ann"), "11 41 150 58")) == sorted(expected)
    assert venue.open_ids("ann") == BOOK.keys() - own.split()
    assert (
        show(venue.told("bob"), "11 58") == ["11=fix 58=R111: Firm Bulk Cancel"] * reaches_the_firm
    )
    assert venue.open_ids("bob") == (set() if reaches_the_firm else {"fix", "other"})
    assert venue.open_ids("eve") == {"stranger"}


def test_a_bulk_cancel_follows_an_order_that_another_door_replaces_meanwhile():
    venue = Venue(COLLEAGUES)
    venue.other("buy", 100, "9.00", id="A")
    venue.take()
    venue.say("ann", "F", "11=bulk 37=5")
    venue.router.apply(type="replace", user="bob", id="A", new_id="B", price="9.01")
    assert venue.open_ids("bob") == set()


def test_a_bulk_cancel_for_a_market_maker_takes_only_its_q_orders():
    venue = alone(market_makers=("ann",))
    venue.away("10.00", "10.02")
    for name, text in {"A": "50=MM 9478=Q", "B": "50=NN 9478=Q", "C": "50=MM"}.items():
        venue.enter("ann", f"11={name} {text}")
    venue.say("ann", "F", "11=D 37=2 50=MM")
    assert venue.open_ids("ann") == {"B", "C"}


@pytest.mark.parametrize(
    ("user", "text"), [("ann", "37=13"), ("ann", "37=1 54=5"), ("bob", "37=6")]
)
def test_a_bad_bulk_cancel_is_rejected(user, text):
    venue = Venue(COLLEAGUES)
    venue.say(user, "F", f"11=A 115=ABCD {text}")
    assert show(venue.told(user), "35 11 434") == ["35=9 11=A 434=1"]


@pytest.mark.parametrize(
    ("blocker", "blocked", "mpid", "free"),
    [("ann", "bob", "115=ABCD", "ann 115=WXYZ"), ("eve", "eve", "115=ONE", "eve 115=TWO")],
)
def test_a_block_outlives_a_restart_and_lets_orders_shrink(blocker, blocked, mpid, free):
    venue = Venue(COLLEAGUES)
    venue.enter(blocked, f"11=A 38=300 {mpid}")
    venue.say(blocker, "F", f"11=block 37=10 {mpid}")
    venue.restart()
    venue.log_on()
    venue.forget()
    venue.enter(blocked, f"11=B {mpid}")
    venue.enter(blocked, f"11=C 41=A 38=400 {mpid}", "G")
    venue.enter(blocked, f"11=D 41=A 38=200 {mpid}", "G")
    assert show(venue.told(blocked), "39 58") == ["39=8 58=R164: MPID Blocked"] * 2 + ["39=5"]
    venue.enter(free[:3], f"11=E {free[3:]}")
    assert show(venue.told(free[:3]), "150") == ["150=0"]
    venue.say(blocker, "F", f"11=unblock 37=11 {mpid}")
    venue.enter(blocked, f"11=F {mpid}")
    assert show(venue.told(blocked), "150") == ["150=0"]


def test_an_order_for_another_s_firm_is_rejected_with_its_size_and_price():
    venue = Venue(COLLEAGUES)
    venue.enter("bob", "11=A 115=WXYZ")
    assert show(venue.told("bob"), "150 38 44") == ["150=8 38=100 44=10.00"]


def test_a_bulk_cancel_goes_by_the_firm_that_another_door_s_replace_gave_an_order():
    venue = Venue(COLLEAGUES)
    venue.other("buy", 100, "9.00", user="ann", id="A", firm="ABCD")
    change = {"id": "A", "new_id": "B", "qty": 100, "price": "9.00", "terms": {"firm": "WXYZ"}}
    venue.router.apply(type="replace", user="ann", **change)
    venue.forget()
    venue.say("bob", "F", "115=ABCD 11=K 37=5")
    assert venue.open_ids("ann") == {"B"}
    venue.say("ann", "F", "115=WXYZ 11=K 37=5")
    assert venue.open_ids("ann") == set()
