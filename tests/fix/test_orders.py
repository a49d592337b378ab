"""Orders, cancels and replaces, each compared with all the reports that it brings."""

import pytest
from fix.peer import show
from fix.rig import Rig

STATE = "35 11 41 150 39 38 14 151"
REFUSAL = "35 11 41 39 102 434"


def resting(qty=300, **options):
    rig = Rig(**options)
    rig.order(f"11=A 54=1 38={qty} 44=10.00")
    assert show(rig.take(), "150") == ["150=0"]
    return rig


def test_quantities_and_average_price_carry_through_fills_replaces_and_a_route():
    rig = resting(500)
    rig.other("sell", 100, "10.00")
    rig.other("sell", 100, "10.01")
    rig.away("9.90", "10.03")
    rig.send("G", "11=B 41=A 55=XYZ 38=600 44=10.01")
    rig.send("G", "11=C 41=B 55=XYZ 38=400 44=10.03")
    reports = rig.take()
    assert show(reports, "11 41 37 150 38 32 31 30 14 151 6") == [
        "11=A 37=XYZ-1 150=1 38=500 32=100 31=10.00 30=ARCX 14=100 151=400 6=10.00",
        "11=B 41=A 37=XYZ-4 150=5 38=600 32=0 31=0 14=100 151=500 6=10.00",
        "11=B 37=XYZ-4 150=1 38=600 32=100 31=10.01 30=ARCX 14=200 151=400 6=10.005",
        "11=C 41=B 37=XYZ-5 150=5 38=400 32=0 31=0 14=200 151=200 6=10.005",
        "11=C 37=XYZ-5 150=1 38=400 32=100 31=10.03 30=nasdaq 14=300 151=100 6=10.013333",
    ]
    assert len({report[17] for report in reports}) == 5


def test_a_replace_that_only_lowers_the_size_keeps_its_order_id_and_place():
    rig = resting()
    rig.other("buy", 100, "10.00")
    rig.send("G", "11=B 41=A 55=XYZ 54=1 40=2 38=100 44=10")
    assert show(rig.take(), "11 41 37 150 38 151") == ["11=B 41=A 37=XYZ-1 150=5 38=100 151=100"]
    rig.other("sell", 100, "10.00")
    assert show(rig.take(), STATE) == ["35=8 11=B 150=2 39=2 38=100 14=100 151=0"]


@pytest.mark.parametrize("qty", [0, 100])
@pytest.mark.parametrize("price", ["10.00", "9.99"])
def test_a_replace_down_to_what_has_filled_cancels(price, qty):
    rig = resting()
    rig.other("sell", 200, "10.00")
    rig.send("G", f"11=B 41=A 55=XYZ 38={qty} 44={price}")
    assert show(rig.take()[1:], STATE) == ["35=8 11=B 41=A 150=4 39=4 38=300 14=200 151=0"]


@pytest.mark.parametrize(
    ("kind", "text", "response_to"), [("F", "", 1), ("G", "38=200", 2), ("G", "44=9.99", 2)]
)
def test_an_instruction_that_loses_the_race_with_a_fill_is_too_late_once(kind, text, response_to):
    rig = resting()
    rig.send(kind, f"11=B 41=A 55=XYZ {text}")
    assert len(rig.router.inbox) == 1
    rig.other("sell", 300, "10.00")
    assert show(rig.take(), REFUSAL) == [
        "35=8 11=A 39=2",
        f"35=9 11=B 41=A 39=2 102=0 434={response_to}",
    ]


def test_a_cancel_waits_for_routed_shares():
    rig = Rig(away_fills="manual")
    rig.away("9.90", "10.00")
    rig.order("11=A 54=1 38=300 44=10.00")
    rig.send("F", "11=B 41=A 55=XYZ")
    rig.send("F", "11=C 41=A 55=XYZ")
    *_, last_report, second = rig.take()
    assert (last_report[39], last_report[151], second[11], second[102]) == ("6", "100", "C", "3")
    rig.router.apply(type="route_report", user="ann", id="A", venue="nasdaq", filled=40)
    assert show(rig.take(), "11 41 150 39 14 151") == [
        "11=A 150=1 39=6 14=40 151=60",
        "11=B 41=A 150=4 39=4 14=40 151=0",
    ]


@pytest.mark.parametrize("routed", [200, 300])
def test_a_lower_size_is_pending_until_routed_shares_return(routed):
    rig = Rig(away_fills="manual")
    rig.away("9.90", "10.00", qty=routed)
    rig.order("11=A 54=1 38=300 44=10.00")
    rig.send("G", "11=B 41=A 55=XYZ 38=100")
    assert show(rig.take()[-1:], "11 150 151") == [f"11=B 150=E 151={routed}"]
    rig.router.apply(type="route_report", user="ann", id="A", venue="nasdaq", filled=40)
    assert show(rig.take()[1:], STATE) == ["35=8 11=B 41=A 150=5 39=5 38=100 14=40 151=60"]


def test_a_cancel_whose_routed_shares_all_fill_is_too_late_once():
    rig = Rig(away_fills="manual")
    rig.away("9.90", "10.00")
    rig.order("11=A 54=1 38=100 44=10.00")
    rig.send("F", "11=B 41=A 55=XYZ")
    assert show(rig.take(), "11 150") == ["11=A 150=0", "11=B 150=6"]
    rig.router.apply(type="route_report", user="ann", id="A", venue="nasdaq", filled=100)
    assert show(rig.take(), REFUSAL) == ["35=8 11=A 39=2", "35=9 11=B 41=A 39=2 102=0 434=1"]


@pytest.mark.parametrize(
    ("kind", "text", "pending", "final"),
    [("F", "", "6", "4"), ("G", "38=200", "E", "5"), ("G", "44=9.99", "E", "5")],
)
def test_an_instruction_in_an_auction_is_pending_until_it_ends(kind, text, pending, final):
    rig = resting(auction_processing_ms=1000)
    rig.router.apply(type="halt")
    rig.router.apply(type="resume")
    rig.send(kind, f"11=B 41=A 55=XYZ {text}")
    [report] = rig.take()
    assert (report[11], report[150], report[39]) == ("B", pending, pending)
    assert "(Rule 7.35P(g)" in report[58]
    rig.router.apply(type="clock", time="10:00:02")
    assert show(rig.take(), "11 41 150") == [f"11=B 41=A 150={final}"]


def test_a_rejected_replace_leaves_the_order_under_its_own_name():
    rig = resting()
    rig.send("G", "11=B 41=A 55=XYZ 44=10.001")
    rig.send("G", "11=C 41=A 55=XYZ 59=4")
    rig.send("F", "11=D 41=B 55=XYZ")
    rig.send("F", "11=E 41=nothing 55=XYZ")
    rig.send("F", "11=F 41=A 55=XYZ")
    assert sorted(show(rig.take(), REFUSAL)) == [
        "35=8 11=F 41=A 39=4",
        "35=9 11=B 41=A 39=0 102=2 434=2",
        "35=9 11=C 41=A 39=0 102=2 434=2",
        "35=9 11=D 41=B 39=0 102=1 434=1",
        "35=9 11=E 41=nothing 39=8 102=1 434=1",
    ]


def test_requests_in_a_symbol_keep_their_order():
    rig = Rig()
    rig.order("11=A 54=1 38=100 44=10.00")
    rig.send("F", "11=B 41=A 55=XYZ")
    rig.order("11=C 54=2 38=100 44=10.00")
    assert show(rig.take(), "11 150") == ["11=A 150=0", "11=B 150=4", "11=C 150=0"]


def test_a_cancel_follows_its_order_without_holding_up_later_requests():
    rig = resting()
    for name in "BC":
        rig.order(f"11={name} 54=1 38=100 44=9.00")
        rig.send("F", f"11=x{name} 41={name} 55=XYZ")
    assert [line["type"] for line in rig.router.inbox] == ["order", "cancel"] * 2
    assert show(rig.take(), "11 150") == ["11=B 150=0", "11=xB 150=4", "11=C 150=0", "11=xC 150=4"]


@pytest.mark.parametrize(
    ("text", "answer"),
    [("44=10.00", "39=2 102=0"), ("44=11 59=3", "39=4 102=0"), ("44=10.001", "39=8 102=1")],
)
def test_a_cancel_right_behind_an_order_that_ends_on_arrival_gets_one_reject(text, answer):
    rig = resting()
    rig.order(f"11=B 54=2 38=100 {text}")
    rig.send("F", "11=C 41=B 55=XYZ")
    answers = [message for message in rig.take() if message[11] == "C"]
    assert show(answers, "35 39 102") == [f"35=9 {answer}"]


@pytest.mark.parametrize("sent_first", [True, False])
def test_a_cancel_behind_a_duplicate_spares_the_order_that_came_another_way(sent_first):
    rig = Rig() if sent_first else resting()
    rig.other("buy", 500, "9.50", user="ann", id="X")
    rig.order("11=B 54=1 38=100 44=9.00")
    rig.take()
    rig.order("11=X 54=1 38=100 44=9.00")
    rig.send("F", "11=C 41=X 55=XYZ")
    assert show(rig.take(), "11 103 102") == ["11=X 103=6", "11=C 102=1"]
    assert "X" in [order["id"] for order in rig.router.exchange.market.open_orders("ann")]


def test_a_cancel_may_repeat_the_terms_of_its_order():
    rig = resting()
    rig.send("F", "11=B 41=A 21=1 55=XYZ 54=1 38=300 40=2 44=10.00 59=0 528=A")
    assert show(rig.take(), "11 150") == ["11=B 150=4"]


@pytest.mark.parametrize(("text", "kind"), [("40=1", "moc"), ("40=2 44=10", "loc")])
def test_an_auction_order_may_say_that_it_does_not_route(text, kind):
    rig = Rig()
    rig.order(f"11=A 54=1 38=100 {text} 59=7 9303=N")
    assert rig.router.inbox[-1]["kind"] == kind


def test_a_cl_ord_id_is_used_once_in_a_symbol_and_day():
    rig = resting()
    rig.order("11=A 54=1 38=100 44=9.00")
    rig.order("11=A 54=1 38=100 44=9.00", symbol="ABC")
    assert show(rig.take(), "37 150 103") == ["37=NONE 150=8 103=6", "37=ABC-1 150=0"]
    rig.router.apply(type="clock", time="2016-09-02T10:00:00")
    assert show(rig.take(seconds=1), "150") == ["150=4", "150=4"]
    rig.order("11=A 54=1 38=100 44=9.00")
    assert show(rig.take(), "150") == ["150=0"]


def test_orders_sent_some_other_way_are_not_reported_but_changes_to_ours_are():
    rig = resting()
    rig.order("11=X 54=1 38=100 44=9.00")
    rig.other("buy", 500, "9.50", user="ann", id="X")
    rig.router.apply(type="replace", user="ann", id="A", new_id="Y", qty=200, price="9.99")
    rig.router.apply(type="cancel_all", user="ann")
    assert show(rig.take(), "11 150 103 38 44 151") == [
        "11=A 150=D 38=200 44=9.99 151=200",
        "11=A 150=4 38=200 44=9.99 151=0",
        "11=X 150=8 103=6 38=100 44=9.00 151=0",
    ]


def test_shares_that_the_exchange_takes_away_are_a_restatement():
    rig = Rig()
    rig.order("11=A 54=1 38=300 44=10.00 7928=D")
    rig.order("11=B 54=2 38=100 44=10.00 7928=D")
    assert sorted(show(rig.take()[2:], "11 150 378 38 151")) == [
        "11=A 150=D 378=5 38=200 151=200",
        "11=B 150=4 38=100 151=0",
    ]


def test_a_split_restates_a_gtc_order():
    rig = Rig()
    rig.order("11=A 54=1 38=100 44=10.00 59=1")
    rig.take()
    rig.router.apply(type="corporate_action", split=[2, 1])
    assert show(rig.take(), "150 378 38 44 151") == ["150=D 378=0 38=200 44=5.00 151=200"]


def test_a_cross_fills_once():
    rig = Rig()
    rig.order("11=A 54=8 38=300 44=10.00")
    assert show(rig.take(), "54 150 14 151") == [
        "54=8 150=0 14=0 151=300",
        "54=8 150=2 14=300 151=0",
    ]


def test_text_cites_the_rule_and_extended_reports_follow_the_working_price():
    rig = Rig(logon="20100=Y")
    rig.away("9.90", "10.00")
    rig.order("11=A 54=1 38=100 44=10.05 9303=N")
    [accepted] = rig.take()
    assert accepted[20004] == "10.00"
    assert "(Rule 7.31P(e)(1)(A)(i))" in accepted[58]
    assert accepted[60].startswith("20160901-14:00:00")
    assert not accepted[52].startswith("2016")
    rig.away("9.90", "10.02")
    rig.other("sell", 100, "10.00")
    assert show(rig.take(), "150 378 20004 9730 9483") == [
        "150=D 378=3 20004=10.02",
        "150=2 9730=A 9483=XYZ-1",
    ]


def test_an_order_that_trades_and_then_rests_has_its_rule_in_the_last_fill():
    rig = Rig()
    rig.away("9.90", "10.02")
    rig.other("sell", 100, "10.00")
    rig.order("11=A 54=1 38=300 44=10.05 9303=N")
    assert show(rig.take(), "150 58") == [
        "150=0",
        "150=1 58=Working at 10.02 (Rule 7.31P(e)(1)(A)(i))",
    ]


@pytest.mark.parametrize(
    ("logon", "text", "extended"),
    [
        ("", "386=1 336=2 528=A", True),
        ("20100=N", "386=1 336=2 528=A", False),
        ("553=ann 554=x", "386=1 336=2 9303=N 7928=N", False),
        ("", "528=A", False),
    ],
)
def test_an_order_with_all_that_pillar_requires_gets_pillar_s_tags(logon, text, extended):
    rig = Rig(logon=logon)
    rig.order(f"11=A 54=1 38=100 44=10.00 {text}")
    rig.take()
    rig.restart()
    rig.other("sell", 100, "10.00")
    rig.take()
    rig.log_on(logon)
    rig.send("2", "7=2 16=3")
    wanted = ["150=0 20004=10.00", "150=2 9730=A 9483=XYZ-1"] if extended else ["150=0", "150=2"]
    assert show(rig.take()[1:], "150 20004 9730 9483") == wanted


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("11=A 54=1 44=10", "OrderQty (38) is missing"),
        ("11=A 54=1 38=1.5 44=10", "whole number"),
        ("11=A 54=1 38=100 44=-1", "Price (44)"),
        ("11=A 54=1 38=100 40=3 99=10", "StopPx (99)"),
        ("11=A 54=1 38=100 44=10 59=4", "TimeInForce (59)"),
        ("11=A 54=1 38=100 44=10 18=M+d", "No order type"),
        ("11=A 54=1 38=100 44=10 18=G", "(Rule "),
        (f"11={'A' * 21} 54=1 38=100 44=10", "20 characters"),
    ],
)
def test_a_rejection_names_its_cause(text, cause):
    rig = Rig()
    rig.order(text)
    [report] = rig.take()
    assert (report[150], report[39], report[151]) == ("8", "8", "0")
    assert cause in report[58]


def test_status_request():
    rig = resting()
    rig.send("H", "11=A 55=XYZ 54=1")
    rig.send("H", "11=B 55=XYZ 54=1")
    assert show(rig.take(), "11 20 39 151 103") == [
        "11=A 20=3 39=0 151=300",
        "11=B 20=3 39=8 151=0 103=5",
    ]


def test_text_from_elsewhere_cannot_add_a_field():
    rig = Rig()
    venue = "x\x0139=8\x01\N{SNOWMAN}"
    rig.router.apply(type="away_quote", venue=venue, ask="10.00", ask_qty=100)
    rig.order("11=A|39=8\xe9 54=1 38=100 44=10.00")
    assert show(rig.take()[1:], "11 39 30") == ["11=A|39=8\xe9 39=2 30=x 39=8 ?"]
