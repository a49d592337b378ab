from datetime import timedelta

import pytest

from arca import ArcaError, replay
from arca.protocol.times import clock_text
from support.recordings import Itch, lobster

QUEUE = ["add 1 buy 100 10", "add 2 buy 100 10", "execute 1 buy 100 10", "execute 2 buy 100 10"]


def mine(time, side="buy", qty=100, price="10.00", **terms):
    return {"time": time, "id": "A", "side": side, "qty": qty, "price": price} | terms


def fills(result):
    return [(clock_text(fill.ts)[:8], fill.qty, str(fill.price)) for fill in result.fills]


@pytest.mark.parametrize(
    ("time", "latency", "expected"),
    [
        ("10:00:00", 0, [("10:00:03", 100, "10.00")]),
        ("10:00:01", 0, [("10:00:04", 100, "10.00")]),
        ("10:00:01.999", "999us", [("10:00:04", 100, "10.00")]),
        ("10:00:01.999", "1ms", []),
        ("10:00:00", timedelta(seconds=2.5), []),
    ],
)
def test_your_order_queues_behind_those_that_came_before_it(tmp_path, time, latency, expected):
    result = replay(lobster(tmp_path, *QUEUE), orders=[mine(time)], latency=latency)
    assert fills(result) == expected
    assert result.volume == 200


def test_a_better_price_is_hit_first_and_the_displaced_order_leaves_as_recorded(tmp_path):
    result = replay(lobster(tmp_path, *QUEUE), orders=[mine("10:00:02", price="10.01", qty=30)])
    assert fills(result) == [("10:00:03", 30, "10.01")]
    assert (result.reproduced, result.trades, result.volume) == (1, 3, 200)


def test_liquidity_that_you_took_is_gone_and_a_cancel_removes_what_is_left(tmp_path):
    rows = ["add 1 buy 100 10", "add 2 buy 100 10", "reduce 1 buy 50 10", "delete 1 buy 50 10"]
    orders = [mine("10:00:02", "sell", 70), mine("10:00:04", "sell", 500, id="B", tif="ioc")]
    events = []
    result = replay(lobster(tmp_path, *rows), orders=orders, on_events=events.extend)
    assert fills(result) == [("10:00:02", 70, "10.00"), ("10:00:04", 100, "10.00")]
    assert [(order.id, order.filled, order.status) for order in result.orders] == [
        ("A", 70, "filled"),
        ("B", 100, "cancelled"),
    ]
    assert "rejected" not in {event.type for event in events}


def test_the_execution_of_an_order_that_you_took_still_arrives(tmp_path):
    orders = [mine("10:00:01", "sell"), mine("10:00:01", id="B")]
    result = replay(lobster(tmp_path, *QUEUE), orders=orders)
    assert fills(result) == [("10:00:01", 100, "10.00"), ("10:00:03", 100, "10.00")]


def test_a_recorded_order_that_crosses_yours_trades_with_it(tmp_path):
    rows = ["add 1 buy 100 9.90", "add 2 sell 60 9.99", "delete 2 sell 60 9.99"]
    result = replay(lobster(tmp_path, *rows), orders=[mine("10:00:01")])
    assert fills(result) == [("10:00:02", 60, "10.00")]


def test_the_repair_of_a_miss_never_moves_you_up_the_queue(tmp_path):
    rows = ["add 1 buy 300 10", "add 2 buy 100 10", "execute 2 buy 100 10", "execute 1 buy 100 10"]
    assert fills(replay(lobster(tmp_path, *rows), orders=[mine("10:00:02")])) == []


def test_a_strategy_sees_the_public_market_and_its_own_reports_and_feels_the_latency(tmp_path):
    seen = []

    def join_the_first_bid(event, trader):
        seen.append(event)
        if event.type == "quote" and event.bid_qty == 100 and len(seen) < 9:
            trader.order(id="A", side="buy", qty=200, price=event.bid)
        elif event.type == "fill":
            trader.cancel(id="A", time=trader.now + 1)

    path = lobster(tmp_path, *QUEUE, "add 3 sell 100 11")
    result = replay(path, strategy=join_the_first_bid, latency="0.5s")
    assert [(clock_text(report.ts), report.type) for report in result.reports] == [
        ("10:00:01.500", "accepted"),
        ("10:00:01.500", "priced"),
        ("10:00:04.000", "fill"),
        ("10:00:04.500000001", "cancelled"),
    ]
    assert [event for event in seen if hasattr(event, "user")] == result.reports


def test_a_strategy_that_answers_itself_for_ever_is_stopped(tmp_path):
    with pytest.raises(ArcaError, match="Time stands still"):
        replay(lobster(tmp_path, *QUEUE), strategy=lambda _, trader: trader.cancel(id="A"))


def test_a_file_without_symbol_or_date_takes_those_of_your_orders(tmp_path):
    order = mine("2019-05-06T10:00:01", symbol="ibm")
    result = replay(lobster(tmp_path, *QUEUE, name="day.csv"), orders=[order])
    assert (result.symbols, fills(result)) == (["IBM"], [("10:00:04", 100, "10.00")])


def test_orders_after_the_end_meet_the_last_book_and_are_told_of(tmp_path):
    result = replay(lobster(tmp_path, *QUEUE[:2]), orders=[mine("11:00", "sell")])
    assert fills(result) == [("11:00:00", 100, "10.00")]
    assert result.notes[0].startswith("1 of your commands came after the recording had ended")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"orders": [mine("10:00:02"), mine("10:00:01")]}, "Command 2: .* the command before"),
        ({"orders": [mine("2016-08-31T10:00")]}, "the recording starts at 2016-09-01"),
        ({"orders": [mine("10:00", prise="1")]}, 'did you mean "price"'),
        ({"orders": [mine("10:00", user="recorded")]}, "stands for the market"),
        ({"orders": [mine("10:00", symbol="ABC")]}, "nothing to replay for ABC"),
        ({"symbol": "XYZ,ABC"}, "nothing to replay for ABC"),
        ({"latency": 250}, "must have a unit"),
        ({"latency": "-1ms"}, "must have a unit"),
        ({"flow": -1}, "flow must be"),
        ({"latncy": "1ms"}, "no setting `latncy`"),
    ],
)
def test_faults(tmp_path, options, cause):
    with pytest.raises(ArcaError, match=cause):
        replay(lobster(tmp_path, *QUEUE), **options)


def test_orders_without_a_symbol_need_a_recording_of_one(tmp_path):
    path = Itch().add("XYZ", 1, "B", 100, 100_000).add("ABC", 2, "B", 100, 100_000).save(tmp_path)
    order = mine("10:00:02", "sell")
    with pytest.raises(ArcaError, match="name no symbol"):
        replay(path, orders=[order])
    assert replay(path, orders=[order], symbol="ABC").orders[0].filled == 100


def test_generated_flow_depends_on_the_seed_alone_and_trades_in_core(tmp_path):
    path = tmp_path / "quotes.csv"
    rows = [f"2018-01-02 {time},N,10.00,5,10.04,5,XYZ" for time in ("09:20:00", "09:35:00")]
    path.write_text("\n".join(["DT,EX,BID,BIDSIZ,ASK,ASKSIZ,SYMBOL", *rows]))

    def run(seed, **terms):
        events = []
        order = mine("09:20:00", qty=100_000, **terms)
        result = replay(path, orders=[order], flow=20, seed=seed, on_events=events.extend)
        accepted = [event for event in events if event.type == "accepted"]
        return result, [(e.ts, e.side, e.qty, e.kind) for e in accepted if e.user == "generated"]

    at_bid, flow = run(1, kind="alo")
    at_midpoint, same_flow = run(1, kind="mpl", price="10.10")
    assert flow == same_flow != run(2, kind="alo")[1]
    assert 70 < len(flow) < 130
    assert clock_text(flow[0][0]) > "09:30"
    sells = [(qty, kind) for _, side, qty, kind in flow if side == "sell"]
    assert at_bid.orders[0].filled == sum(qty for qty, kind in sells if kind == "limit")
    assert at_midpoint.orders[0].filled == sum(qty for qty, _ in sells)
    assert str(at_midpoint.orders[0].average_price) == "10.02"


def test_generated_flow_hits_an_order_that_the_market_has_left_behind(tmp_path):
    path = tmp_path / "quotes.csv"
    rows = ["10:00:00,N,10,5,10.04,5", "10:00:00.001,N,9.9,5,9.94,5", "10:05:00,N,9.9,5,9.94,5"]
    path.write_text("\n".join(["DT,EX,BID,BIDSIZ,ASK,ASKSIZ", *rows]))
    result = replay(path, orders=[mine("10:00:00", kind="alo")], flow=20)
    assert [(order.status, str(order.average_price)) for order in result.orders] == [
        ("filled", "10.00")
    ]
