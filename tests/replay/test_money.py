"""Fees, positions, P&L and shortfall, against sums done by hand."""

import copy
from decimal import Decimal
from random import Random

import pytest

from arca import ArcaError, Exchange, Replay, replay
from arca.client.money.equity import Equity, Point
from arca.client.money.performance import Performance
from support.made_up import made_up
from support.recordings import Itch, lobster

FEES = {"added": "-0.00205", "removed": 0.003}
BOOK = ["add 1 buy 500 10", "add 2 sell 500 10.04"]


def mine(time, id, side, qty, price, **terms):
    return {"time": time, "id": id, "side": side, "qty": qty, "price": price} | terms


def restless(random):
    def act(trader):
        trader.cancel_all()
        book = trader.book(levels=1)
        if book.bids and book.asks:
            for side in ("buy", random.choice(["sell", "sell_short"])):
                takes = random.random() < 0.2
                level = (book.bids if (side == "buy") != takes else book.asks)[0]
                trader.order(side=side, qty=random.randrange(1, 300), price=level.price)

    return act


def test_the_money_is_a_sum_over_the_fills_at_every_moment(tmp_path):
    events = []
    run = Replay(made_up(tmp_path), fees=FEES, on_events=events.extend)
    run.trader.every("1s", restless(Random(1)))
    result = run.result()
    position = cash = fees = midpoint = 0
    by_hand = {}
    for event in events:
        if event.type == "fill" and event.user == "trader":
            bought = event.qty if event.side == "buy" else -event.qty
            fee = event.qty * Decimal(str(FEES[event.liquidity]))
            position, cash, fees = position + bought, cash - bought * event.price - fee, fees + fee
        elif event.type == "pbbo" and event.bid and event.ask:
            midpoint = (event.bid + event.ask) / 2
        by_hand[event.ts] = cash + position * midpoint
    assert position and {fill.liquidity for fill in result.fills} == set(FEES)
    assert (result.positions, result.cash, result.fees) == ({"XYZ": position}, cash, fees)
    assert result.pnl == cash + position * midpoint
    assert sum(order.fees for order in result.orders) == fees
    equity = result.to_dataframe("equity")
    assert len(equity) > 100
    assert list(equity.total_pnl) == [float(by_hand[ts]) for ts in equity.ts]
    drawn = dict(zip(equity.ts, equity.total_pnl, strict=True))
    last = 0
    for ts, pnl in by_hand.items():
        assert (last := drawn.get(ts, last)) == float(pnl)


def test_there_are_no_fees_unless_given_and_an_unnamed_liquidity_is_said(tmp_path):
    day, orders = lobster(tmp_path, *BOOK), [mine("10:00:02", "A", "buy", 100, "10.04")]
    free = replay(day, orders=orders)
    assert (free.fees, free.pnl, free.notes) == (0, Decimal(-2), [])
    (note,) = replay(day, orders=orders, fees={"added": "-0.002"}).notes
    assert 'liquidity "removed", so 100 shares' in note
    summary = replay(day, orders=orders, fees=FEES).to_dict()
    assert (summary["positions"], summary["fees"], summary["pnl"]) == (
        {"XYZ": 100},
        "0.30",
        "-2.30",
    )


@pytest.mark.parametrize(
    ("fees", "message"),
    [
        ({"add": "0.002"}, "'add', which is no liquidity: choose from added"),
        ({"added": "cheap"}, "dollars a share"),
        ({"added": "0.0000001"}, "six decimals"),
        ({"added": float("nan")}, "dollars a share"),
        ({"added": "--1"}, "dollars a share"),
        (0.003, "by liquidity"),
    ],
)
def test_bad_fees_are_refused(tmp_path, fees, message):
    with pytest.raises(ArcaError, match=message):
        replay(lobster(tmp_path, *BOOK), fees=fees)


@pytest.mark.parametrize(
    ("rows", "pnl", "note"),
    [
        ([*BOOK, "delete 1 buy 500 10"], -2, "10.02, the midpoint of a PBBO that lost a side at"),
        (["add 1 buy 500 1", BOOK[1]], -452, "5.52, the midpoint of a PBBO 9.04 wide"),
        ([BOOK[1], "add 3 sell 9 11", "hidden 0 buy 10 10.01"], -3, "10.01, the last sale"),
    ],
)
def test_a_doubtful_mark_is_said(tmp_path, rows, pnl, note):
    result = replay(lobster(tmp_path, *rows), orders=[mine("10:00:02", "A", "buy", 100, "10.04")])
    assert result.pnl == pnl
    assert [each for each in result.notes if f"100 XYZ is marked at {note}" in each]


def test_symbols_are_kept_apart_and_a_late_one_has_its_quote(tmp_path):
    day = Itch()
    for id, (symbol, bid) in enumerate([("AAA", 100_000), ("BBB", 200_000)]):
        day.add(symbol, 2 * id + 1, "B", 500, bid).add(symbol, 2 * id + 2, "S", 500, bid + 1000)
    orders = [
        mine("10:00:02", "A", "buy", 100, "10.10", symbol="AAA"),
        mine("10:00:04", "B", "sell_short", 300, "20.00", symbol="BBB"),
    ]
    result = replay(day.save(tmp_path), orders=orders)
    assert (result.positions, result.pnl) == ({"AAA": 100, "BBB": -300}, -20)
    equity = result.to_dataframe("equity")
    assert equity[["pnl", "total_pnl"]].values.tolist() == [[-5, -5], [-15, -20]]


def test_a_cross_order_is_both_sides_and_leaves_the_position_alone(tmp_path):
    cross = {"time": "10:00:02", "id": "X", "kind": "cross", "qty": 100, "price": "10.01"}
    result = replay(lobster(tmp_path, *BOOK), orders=[cross], fees={"cross": "0.001"})
    assert (result.positions, result.pnl, result.shortfall) == ({"XYZ": 0}, Decimal("-0.1"), [])


def test_shortfall_is_against_the_arrival_and_all_prints_up_to_the_last_fill(tmp_path):
    rows = [*BOOK, "hidden 0 buy 900 9", "hidden 0 buy 200 10.01", "add 3 sell 100 10.02"]
    rows += ["hidden 0 buy 900 11"]
    orders = [mine("10:00:03.5", "A", "buy", 100, "10.04"), mine("10:00:05", "B", "buy", 100, 11)]
    result = replay(lobster(tmp_path, *rows), orders=orders)
    assert result.to_dict()["shortfall"] == [
        {
            "symbol": "XYZ",
            "side": "buy",
            "filled": 200,
            "average_price": "10.03",
            "arrival_price": "10.02",
            "vwap": "10.02",  # 100 at 10.04, 200 at 10.01 and 100 at 10.02
            "against_arrival": "2.00",
            "against_vwap": "2.00",
        }
    ]
    assert [(str(each.arrival_price), each.against_arrival) for each in result.orders] == [
        ("10.02", 2),
        ("10.01", 1),
    ]


def test_a_sale_below_the_arrival_price_is_a_cost(tmp_path):
    orders = [mine("10:00:02", "A", "sell", 100, "10.00")]
    (sold,) = replay(lobster(tmp_path, *BOOK), orders=orders).shortfall
    assert (sold.side, sold.against_arrival, sold.against_vwap) == ("sell", 2, 0)


def test_a_position_held_through_a_split_is_said():
    exchange, performance = Exchange(), Performance()
    events = exchange.away_quote(symbol="X", venue="N", bid=10, bid_qty=100, ask=11, ask_qty=100)
    events += exchange.order(symbol="X", id="A", side="buy", qty=100, price=11)
    for event in events + exchange.corporate_action("X", split=[2, 1]):
        performance.add(event)
    assert "Positions and P&L leave out the dividend or split of X." in performance.notes()


def test_equity_stays_bounded_and_ends_where_each_symbol_did():
    equity = Equity(most=100)
    points = [Point(1000 * n, "AB"[n % 2], n, 0, 0, 0, 0, 0) for n in range(5000)]
    for point in points[:-1]:
        equity.add(point)
        assert len(equity.points) <= 100
    fork = copy.deepcopy(equity)
    equity.add(points[-1])
    assert equity.points[-2:] == points[-2:]
    assert fork.points[-1] == points[-2]
    assert len(equity.points) > 30 and equity.points == sorted(equity.points)


def test_a_mark_that_your_own_crossed_bid_holds_up_is_noted(tmp_path):
    rows = ["DATE,TIME_M,EX,BID,BIDSIZ,ASK,ASKSIZ,SYM_ROOT"]
    rows += ["20200108,10:00:00,T,200.00,4,200.05,5,XYZ", "20200108,10:00:04,T,198.95,4,199,1,XYZ"]
    (quotes := tmp_path / "quotes.csv").write_text("\n".join([*rows, ""]))
    bid = {"time": "10:00:01", "id": "A", "side": "buy", "qty": 1000, "price": "200.00"}
    assert replay(quotes, orders=[bid]).notes == [
        "The position of 100 XYZ is marked at 199.50, the midpoint of a PBBO crossed by 1.00."
    ]
