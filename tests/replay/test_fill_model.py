"""The assumptions of docs/fill-model.md, a case each."""

import pytest

from arca import Replay, replay
from arca.protocol.times import clock_text
from support.recordings import Itch, lobster, mbo

TWO_BIDS = ["0 A B 10 100 1", "0 A B 10 100 2"]


def mine(second, side="buy", qty=100, price="10.00", id="A", **terms):
    return {
        "time": f"10:00:{second:06.3f}",
        "id": id,
        "side": side,
        "qty": qty,
        "price": price,
    } | terms


def fills(result):
    return [(int(clock_text(fill.ts)[6:8]), fill.qty, str(fill.price)) for fill in result.fills]


def execution(second, id, size=100):
    return [f"{second} {action} B 10 {size} {id}" for action in "TFC"]


def tape(path, **options):
    events = []
    result = replay(path, on_events=events.extend, **options)
    trades = [e for e in events if e.type in ("trade", "away_trade")]
    return result, [(each.type, each.qty, str(each.price)) for each in trades]


def bids_at_the_end(path, orders):
    run = Replay(path, orders=orders)
    run.result()
    return [(str(level.price), level.qty) for level in run.trader.book().bids]


def test_the_shares_that_you_got_in_an_orders_place_leave_it(tmp_path):
    path = lobster(tmp_path, "add 1 buy 100 10", "execute 1 buy 30 10")
    assert bids_at_the_end(path, [mine(0)]) == [("10.00", 70)]


@pytest.mark.parametrize(("price", "left"), [("10", ("10.00", 130)), ("9.99", ("9.99", 200))])
def test_what_you_took_stays_gone_while_an_order_keeps_its_price(tmp_path, price, left):
    orders = [mine(1.5, "sell", 70)]
    modified = mbo(tmp_path, "1 A B 10 100 1", f"2 M B {price} 200 1")
    itch = (
        Itch().add("XYZ", 1, "B", 100, 100_000).replace("XYZ", 1, 2, 200, round(float(price) * 1e4))
    )
    assert bids_at_the_end(modified, orders) == [left]
    assert bids_at_the_end(itch.save(tmp_path), orders) == [left]


@pytest.mark.parametrize(
    ("row", "left"),
    [("execute 1 buy 130 10", ("10.00", 70)), ("add 3 sell 130 10.01", ("10.00", 200))],
)
def test_price_protection_does_not_keep_recorded_orders_from_your_far_better_bid(
    tmp_path, row, left
):
    path = lobster(tmp_path, "add 1 buy 200 10", "add 2 sell 100 15", row)
    orders = [mine(2, price="14.00")]
    result = replay(path, orders=orders)
    assert (fills(result), result.refused) == ([(3, 100, "14.00")], 0)
    assert bids_at_the_end(path, orders) == [left]


def test_a_corporate_action_of_yours_makes_no_recorded_order_larger(tmp_path):
    split = {"time": "10:00:01.5", "type": "corporate_action", "split": [2, 1]}
    assert bids_at_the_end(lobster(tmp_path, "add 1 buy 100 10", "add 2 sell 1 11"), [split]) == []


def test_a_miss_leaves_those_ahead_of_you_whole_and_the_traded_order_gone(tmp_path):
    rows = ["add 1 buy 300 10", "add 2 buy 100 10", "execute 2 buy 100 10", "add 3 sell 1 11"]
    path = lobster(tmp_path, *rows)
    run = Replay(path, orders=[mine(1.5)])
    run.advance("10:00:03")
    assert (run.trader.queue_ahead("A"), run.trader.book().bids[0].qty) == (300, 300)
    assert tape(path, orders=[mine(1.5)])[1] == [("away_trade", 100, "10.00")]
    assert tape(path, orders=[mine(0, qty=30)])[1] == [
        ("trade", 30, "10.00"),
        ("away_trade", 70, "10.00"),
    ]


def test_a_miss_does_not_let_your_alo_step_up_into_a_queue_that_is_being_rebuilt(tmp_path):
    rows = ["add 1 buy 100 10", "add 2 buy 100 10", "execute 2 buy 100 10"]
    assert not replay(lobster(tmp_path, *rows), orders=[mine(2, "sell", kind="alo")]).fills


SNAPSHOTS = {
    "at once": ["2 R N - 0 0 32", "2 A B 10 100 1 32", "2 A B 10 100 2 160"],
    "slowly": ["2 R N - 0 0 32", "2.1 A B 10 100 1 32", "2.2 A B 10 100 2 160"],
    "two clears": ["2 R N - 0 0", "2 R N - 0 0", "2 A B 10 100 1", "2 A B 10 100 2"],
    "no clear": ["2 A B 10 100 1 32", "2 A B 10 100 2 32"],
    "later": ["2 R N - 0 0", "2.5 A B 10 100 1", "2.6 A B 10 100 2"],
    "larger": ["2 R N - 0 0 32", "2 A B 10 100 1 32", "2 A B 10 101 2 160"],
}


@pytest.mark.parametrize("snapshot", SNAPSHOTS)
@pytest.mark.parametrize(("sent", "filled"), [(0, 3), (0.7, 4), (1.5, None)])
def test_a_snapshot_moves_you_neither_up_nor_down(tmp_path, snapshot, sent, filled):
    adds = ["0.5 A B 10 100 1", "1 A B 10 100 2"]
    path = mbo(tmp_path, *adds, *SNAPSHOTS[snapshot], *execution(3, 1), *execution(4, 2))
    expected = [(filled, 100, "10.00")] if filled else []
    assert fills(replay(path, orders=[mine(sent)])) == expected


def test_an_order_that_only_a_snapshot_tells_of_is_ahead_of_you(tmp_path):
    path = mbo(tmp_path, *TWO_BIDS, "2 R N - 0 0 32", "2 A B 10 100 9 160", *execution(3, 9))
    assert not replay(path, orders=[mine(1)]).fills


def test_what_a_snapshot_leaves_out_is_gone_before_you_can_take_it(tmp_path):
    path = mbo(tmp_path, *TWO_BIDS, "2 R N - 0 0 32", "2 A B 10 100 2 160", "3 A A 11 1 3")
    orders = [mine(1, "sell", 130), mine(2, "sell", 500, id="B", tif="ioc")]
    assert fills(replay(path, orders=orders)) == [
        (1, 100, "10.00"),
        (1, 30, "10.00"),
        (2, 70, "10.00"),
    ]
    orders[0] = mine(1, price="9.00")
    assert fills(replay(path, orders=orders)) == [(2, 100, "10.00")]


def test_hidden_executions_and_crosses_are_prints_in_each_format(tmp_path):
    rows = [
        "add 1 buy 100 10",
        "hidden 0 buy 7 10.005",
        "execute 1 buy 40 10",
        "cross -1 buy 900 10.02",
    ]
    itch = Itch().add("XYZ", 1, "B", 100, 100_000).hidden("XYZ", 7, 100_050).execute("XYZ", 1, 40)
    itch.cross("XYZ", 0, 0).execute_at("XYZ", 1, 5, 100_200, "N").cross("XYZ", 900, 100_200)
    messages = ["0 A B 10 100 1", "1 T N 10.005 7 0", *execution(1, 1, 40), "2 T N 10.02 900 0"]
    for path in (lobster(tmp_path, *rows), itch.save(tmp_path), mbo(tmp_path, *messages)):
        result, trades = tape(path)
        assert trades == [
            ("away_trade", 7, "10.005"),
            ("trade", 40, "10.00"),
            ("away_trade", 900, "10.02"),
        ]
        assert (result.executions, result.reproduced, result.trades, result.volume) == (1, 1, 1, 40)


def test_a_databento_trade_prints_only_what_its_fills_leave(tmp_path):
    trade = [
        "1 T A 10 250 0",
        "1 A B 5 1 1 0 ABC",
        "1 F B 10 100 1",
        "1 C B 10 100 1",
        "1 F B 10 100 2",
    ]
    _, trades = tape(mbo(tmp_path, *TWO_BIDS, *trade))
    assert trades == [("trade", 100, "10.00")] * 2 + [("away_trade", 50, "10.00")]


@pytest.mark.parametrize(
    ("order", "printed_at", "filled"),
    [
        (mine(2, price="10.03"), "10.02", 100),
        (mine(2, price="10.02", qty=500), "10.02", 150),
        (mine(2, price="10.01"), "10.02", 0),
        (mine(2, "sell", price="10.01"), "10.015", 100),
        (mine(2, price="10.02", kind="non_displayed"), "10.02", 0),
        (mine(2, price="10.10", kind="mpl"), "10.025", 0),
        (mine(2, price="10.10", kind="mpl"), "10.024", 100),
        (mine(2, price="10.10", kind="mpl", qty=200, min_qty=200), "10.02", 0),
        (mine(0, price="10.00"), "10.00", 0),  # it passed over the recorded bid too
    ],
)
def test_a_hidden_execution_meets_an_order_of_yours_that_outranks_it(
    tmp_path, order, printed_at, filled
):
    rows = ["add 1 buy 100 10", "add 2 sell 100 10.05", f"hidden 0 buy 150 {printed_at}"]
    result, trades = tape(lobster(tmp_path, *rows), orders=[order])
    assert result.orders[0].filled == result.volume == filled
    assert sum(qty for _, qty, _ in trades) == 150


@pytest.mark.parametrize(("price", "filled"), [("10.01", 100), ("10.00", 0)])
def test_an_order_from_before_the_file_is_ahead_of_you_at_its_price(tmp_path, price, filled):
    path = lobster(tmp_path, "add 1 sell 100 11", "execute 9 buy 100 10")
    assert replay(path, orders=[mine(1, price=price)]).orders[0].filled == filled


def away(folder, *rows):
    """Rows of seconds and a venue, then a trade's size and price or a quote in lots."""
    quotes, trades = ["DT,EX,BID,BIDSIZ,ASK,ASKSIZ"], ["DT,EX,SIZE,PRICE"]
    for row in ["0 N 10.00 4 10.05 5", *rows]:
        second, *cells = row.split()
        (trades if len(cells) == 3 else quotes).append(",".join([f"10:00:0{second}", *cells]))
    for name, lines in (("quotes", quotes), ("trades", trades)):
        (folder / name).write_text("\n".join(lines) + "\n")
    return [folder / "quotes", *[folder / "trades"] * (len(trades) > 1)]


@pytest.mark.parametrize(
    ("rows", "order", "expected"),
    [
        (["4 T 500 9.90"], mine(1), [(4, 100, "10.00")]),
        (["4 T 500 5.00"], mine(1), [(4, 100, "10.00")]),
        (["4 T 30 9.99", "5 T 500 9.99"], mine(1), [(4, 30, "10.00"), (5, 70, "10.00")]),
        (["4 T 500 10.00"], mine(1), []),
        (["4 T 500 10.06"], mine(1, "sell", price="10.05"), [(4, 100, "10.05")]),
        (["4 T 500 9.90"], mine(1, kind="non_displayed"), []),
        (
            ["4 T 250 9.90"],
            mine(1, qty=900, display_qty=200),
            [(4, 200, "10.00"), (4, 50, "10.00")],
        ),
        (["4 T 9.90 1 10.00 2"], mine(1, qty=900), [(4, 200, "10.00")]),
        (["4 T 9.90 1 10.01 2"], mine(1), []),
        (["4 T 10.06 1 10.09 2"], mine(1, "sell", 900, "10.05"), [(4, 100, "10.05")]),
        (
            ["4 T 9.9 1 10 1", "5 T 9.8 1 10 1", "6 T 9.8 1 10 3", "7 T 9.8 1 9.99 1"],
            mine(1, qty=900),
            [(4, 100, "10.00"), (6, 200, "10.00"), (7, 100, "10.00")],
        ),
    ],
)
def test_other_venues_take_your_displayed_order_before_going_through_it(
    tmp_path, rows, order, expected
):
    files = away(tmp_path, *rows)
    assert fills(replay(*files, orders=[order])) == expected
    assert not replay(*files, orders=[order], protect_quote=False).fills


def test_an_away_trade_takes_your_best_prices_first_and_still_prints(tmp_path):
    orders = [mine(1, price=price, id=price) for price in ("8.00", "10.00", "9.00", "7.00")]
    result, trades = tape(
        away(tmp_path, "2 N 0 0 10.05 5", "4 T 250 7.50"), orders=orders, luld="given"
    )
    assert fills(result) == [(4, 100, "10.00"), (4, 100, "9.00"), (4, 50, "8.00")]
    assert trades[-1] == ("away_trade", 250, "7.50")


def test_drift_counts_from_the_start_and_is_told_of_when_large(tmp_path):
    path = mbo(tmp_path, "0 A B 10 100 1", "0 A B 9 100 2", "30 C B 10 100 1", "50 A A 11 1 3")
    for sent, start, drift in [(10, None, 0.4), (29, None, 0.02), (25, "10:00:25", 0.2)]:
        result = replay(path, orders=[mine(sent, "sell")], start=start)
        assert result.drift == drift
        said = [note for note in result.notes if f"for {drift:.0%} of the time" in note]
        assert len(said) == (drift > 0.05)
    assert replay(path, orders=[mine(10, "sell", 99)]).drift == replay(path).drift == 0


def test_drift_leaves_out_the_night_and_ends_with_the_day(tmp_path):
    rows = ["add 1 buy 100 10", "add 2 sell 100 11", "add 3 sell 100 11"]
    days = [lobster(tmp_path, *rows, name=f"XYZ_2016-09-0{day}_message.csv") for day in (1, 2)]
    assert replay(*days, orders=[mine(2, "sell")]).drift == 0.25


def test_an_away_quote_that_you_took_is_drift_until_the_venue_quotes_again(tmp_path):
    files = away(tmp_path, "4 N 10.00 4 10.05 5", "8 N 10.00 4 10.05 5")
    assert replay(*files, orders=[mine(2, qty=500, price="10.05")]).drift == 0.25
    assert replay(*files, orders=[mine(2, qty=400, price="10.05")]).drift == 0


@pytest.mark.parametrize("start", [None, "10:00:03"])
def test_only_your_command_starts_the_short_sale_price_test(tmp_path, start):
    fall = ["add 1 buy 100 10", "execute 1 buy 100 10", "add 2 buy 200 8", "execute 2 buy 100 8"]
    day = lobster(tmp_path, *fall, "add 3 sell 100 9")
    head, short = "time,type,on,id,side,qty,price", "10:00:04.5,order,,S,sell_short,100,8.00"
    (orders := tmp_path / "mine.csv").write_text(f"{head}\n{short}\n")
    assert replay(day, orders=orders, start=start).positions == {"XYZ": -100}
    orders.write_text(f"{head}\n09:30,short_sale_test,true,,,,\n{short}\n")
    result = replay(day, orders=orders, start=start)
    assert result.positions == {}
    assert str(result.reports[-1].working) == "8.01"
