"""Recorded executions that no arriving order caused, and the crossed books before them."""

import pytest

from arca import Replay, replay
from support.recordings import Itch, mbo

BIDS = ["1 A B 10 100 1", "1 A B 9.99 100 2"]
CROSSING = "2 A A 9.90 50 3"
CROSS = ["30 F B 10 50 1", "30 C B 10 50 1", "30 F A 10 50 3", "30 C A 9.90 50 3"]


def execution(second, side, price, size, id):
    return [
        f"{second} T N {price} {size} 0",
        *[f"{second} {a} {side} {price} {size} {id}" for a in "FC"],
    ]


def played(path, **options):
    """The executions, those reproduced and those apart, and every print."""
    events = []
    result = replay(path, on_events=events.extend, **options)
    tape = [(e.qty, str(e.price)) for e in events if e.type in ("trade", "away_trade")]
    return (result.executions, result.reproduced, result.apart), tape


def test_an_execution_at_another_price_prints_there(tmp_path):
    itch = Itch().add("XYZ", 1, "B", 100, 100_000).execute_at("XYZ", 1, 30, 100_100, "Y")
    itch.execute_at("XYZ", 1, 70, 100_000, "Y")
    assert played(itch.save(tmp_path)) == ((1, 1, 1), [(30, "10.01"), (70, "10.00")])


@pytest.mark.parametrize(("price", "filled"), [("10.00", 0), ("10.01", 30)])
def test_it_meets_your_order_only_if_that_is_as_good_as_the_trade(tmp_path, price, filled):
    itch = Itch().add("XYZ", 1, "B", 100, 100_000).execute_at("XYZ", 1, 30, 100_100, "Y")
    order = {"time": "10:00:00", "id": "A", "side": "buy", "qty": 100, "price": price}
    assert replay(itch.save(tmp_path), orders=[order]).orders[0].filled == filled


def test_an_auctions_shares_print_once_at_its_price(tmp_path):
    rows = ["1 A B 10.05 100 1", "2 T N 10 5000 0", "2 F B 10 100 1", "2 C B 10.05 100 1"]
    assert played(mbo(tmp_path, *rows)) == ((0, 0, 1), [(100, "10.00"), (4900, "10.00")])


def test_a_fill_without_its_trade_is_part_of_a_cross_that_prints_later(tmp_path):
    rows = [
        *BIDS,
        *execution(2, "B", 10, 40, 1),
        "3 F B 10 60 1",
        "3 C B 10 60 1",
        "3 T N 10 500 0",
    ]
    counts, tape = played(mbo(tmp_path, *rows, *execution(4, "B", 9.99, 100, 2)))
    assert (counts, tape) == ((2, 2, 0), [(40, "10.00"), (500, "10.00"), (100, "9.99")])


@pytest.mark.parametrize("first", [True, False])
def test_crossing_orders_are_held_until_the_cross(tmp_path, first):
    cross = ["30 T N 10 50 0", *CROSS] if first else [*CROSS, "30 T N 10 50 0"]
    later = [*execution(31, "B", 10, 50, 1), *execution(32, "B", 9.99, 100, 2)]
    path = mbo(tmp_path, *BIDS, CROSSING, *cross, *later)
    counts, tape = played(path)
    assert (counts[:2], tape) == ((2, 2), [(50, "10.00"), (50, "10.00"), (100, "9.99")])
    halted = Replay(path)
    halted.advance("10:00:10")
    result = halted.fork().result()
    assert (result.reproduced, result.stale) == (2, 0)
    assert "XYZ at 2016-09-01 10:00:02.000 became crossed" in result.notes[0]
    assert halted.result().to_dict() == result.to_dict()


def test_the_second_side_of_a_cross_does_not_trade_with_you(tmp_path):
    order = {"time": "10:00:01", "id": "A", "side": "buy", "qty": 100, "price": "9.95"}
    assert not replay(mbo(tmp_path, "1 A B 10 50 1", CROSSING, *CROSS), orders=[order]).fills


def test_a_book_that_trades_on_while_crossed_had_a_stale_order(tmp_path):
    rows = ["1 A B 10 100 1", CROSSING, *execution(3, "A", 9.9, 10, 3)]
    result = replay(mbo(tmp_path, *rows, *execution(9, "A", 9.9, 40, 3)))
    assert (result.apart, result.stale, result.executions, result.reproduced) == (1, 1, 1, 1)


def test_an_order_between_a_resumption_and_its_cross_is_held_too(tmp_path):
    itch = Itch().action("XYZ", "H").add("XYZ", 1, "B", 60, 100_000).add("XYZ", 2, "S", 60, 99_000)
    itch.action("XYZ", "T").add("XYZ", 3, "B", 100, 98_000)
    itch.execute_at("XYZ", 1, 60, 99_500, "N").execute_at("XYZ", 2, 60, 99_500, "N")
    itch.cross("XYZ", 60, 99_500).execute("XYZ", 3, 100)
    assert played(itch.save(tmp_path)) == ((1, 1, 0), [(60, "9.95"), (100, "9.80")])
