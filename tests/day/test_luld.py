"""Computed bands, limit states and pauses, as a user of the exchange sees them."""

import pytest

from arca import Exchange
from arca.protocol.times import new_york


class Day:
    def __init__(self, start="10:00", settings=None, **facts):
        self.exchange = Exchange(time=start, **settings or {})
        self.events = self.exchange.symbol("XYZ", **{"prior_close": "10.00"} | facts)

    def do(self, method, time=None, **fields):
        self.events += getattr(self.exchange, method)(symbol="XYZ", time=time, **fields)

    def print(self, price, time=None, qty=100):
        self.do("away_trade", time, venue="Q", price=price, qty=qty)

    def order(self, side, price, time=None, **terms):
        terms = {"id": str(len(self.events)), "qty": 100} | terms
        self.do("order", time, side=side, price=price, **terms)

    def until(self, time):
        """The bands and states since the last call."""
        events, self.events = self.events + self.exchange.clock(time), []
        return [
            f"{new_york(e.ts):%T} " + (e.state if e.type == "status" else f"{e.lower} {e.upper}")
            for e in events
            if e.type in ("bands", "status") and e.reason != "short_sale_test"
        ]


def banded(start="10:00", **options):
    """A symbol with bands of 9.00 and 11.00, and nothing to tell yet."""
    day = Day(start, **options)
    day.print("10.00")
    assert day.until(start)[-1].endswith("9.00 11.00")
    return day


@pytest.mark.parametrize(
    ("prior_close", "tier", "reference", "normal", "doubled"),
    [
        ("10.00", 1, "10.00", "9.50 10.50", "9.00 11.00"),
        ("10.00", 2, "10.00", "9.00 11.00", "8.00 12.00"),
        ("3.01", 1, "2.00", "1.90 2.10", "1.80 2.20"),
        ("3.00", 1, "4.00", "3.20 4.80", "2.40 5.60"),
        ("0.75", 2, "1.01", "0.808 1.21", "0.606 1.41"),
        ("0.7499", 1, "0.50", "0.35 0.65", "0.20 0.80"),
        ("0.10", 2, "0.1001", "0.025 0.1752", "0.0001 0.2503"),
        ("10.00", 1, "10.13", "9.62 10.64", "9.12 11.14"),
        (None, 1, "2.00", "1.60 2.40", "1.20 2.80"),
    ],
)
def test_the_width(prior_close, tier, reference, normal, doubled):
    day = Day("09:31", prior_close=prior_close, luld_tier=tier)
    day.print(reference)
    assert day.until("15:59")[1:] == [
        f"09:31:00 {doubled}",
        f"09:45:00 {normal}",
        f"15:35:00 {doubled}",
    ]


def test_a_half_day_doubles_the_width_before_its_own_close():
    assert banded("2016-11-25T12:00").until("12:59") == ["12:35:00 8.00 12.00"]


def test_without_a_prior_close_the_first_reference_keeps_picking_the_width():
    day = Day(prior_close=None, luld_tier=1)
    day.print("2.90")
    day.print("4.00", "10:10")
    assert day.until("10:11")[-1] == "10:10:00 3.20 4.80"


def test_bands_apply_in_core_only_and_start_afresh_each_day():
    day = Day("09:00", listing="nyse")
    day.print("20.00", "09:29:59")
    day.print("10.00", "10:00")
    day.print("30.00", "16:00")
    day.print("12.00", "2016-09-02T10:00")
    assert [line for line in day.until("10:01") if not line.split()[1].islower()] == [
        "10:00:00 9.00 11.00",
        "15:35:00 8.00 12.00",
        "16:00:00 None None",
        "10:00:00 10.80 13.20",
    ]


def test_an_open_that_does_not_trade_takes_the_prior_close():
    day = Day("09:00")
    day.print("10.50")
    assert "09:30:00 8.00 12.00" in day.until("09:31")


@pytest.mark.parametrize(
    ("price", "moved"),
    [("10.20", "9.09 11.11"), ("10.1999", None), ("9.80", "8.91 10.89"), ("9.8001", None)],
)
def test_the_reference_moves_for_one_percent_of_the_plain_mean(price, moved):
    day = banded()
    day.print(price, "10:01", qty=5000)
    assert day.until("10:02") == ([f"10:01:00 {moved}"] if moved else [])


def test_a_reference_stands_for_thirty_seconds_and_is_tested_on_whole_seconds():
    day = banded("10:00:00.5")
    day.print("10.40", "10:00:10")
    assert day.until("10:01") == ["10:00:31 9.18 11.22"]


def test_an_odd_lot_is_not_in_the_mean_but_causes_a_test():
    day = banded("10:00:00.5")
    day.print("10.40", "10:00:10")
    day.print("10.90", "10:00:30.5", qty=99)
    assert day.until("10:01") == ["10:00:30 9.18 11.22"]


def test_the_mean_moves_as_a_trade_leaves_it_and_stands_when_none_is_left():
    day = banded()
    day.print("10.10", "10:02")
    assert day.until("12:00") == ["10:05:00 9.09 11.11"]


def test_an_odd_lot_sets_no_first_reference():
    day = Day()
    day.print("10.50", qty=99)
    day.print("10.00", "10:01")
    assert day.until("10:02")[1:] == ["10:01:00 9.00 11.00"]


def test_a_trade_that_leaves_a_limit_state_behind_it_does_not_move_the_bands():
    day = banded()
    day.order("sell", "11.00", "10:01")
    day.order("buy", "11.00", qty=200)
    assert day.until("10:01:14") == []


def test_a_trade_that_ends_a_limit_state_moves_them_at_once():
    day = banded()
    day.order("buy", "11.00", "10:01")
    day.order("sell", "11.00", "10:01:05.5")
    assert day.until("10:01:05.5") == ["10:01:05 9.45 11.55"]


def test_a_busted_trade_leaves_the_mean():
    day = banded()
    day.order("sell", "10.40", "10:01")
    day.order("buy", "10.40")
    day.do("bust", "10:02:00.5", trade_id=1)
    assert day.until("10:02:00.5") == ["10:01:00 9.18 11.22", "10:02:00 9.00 11.00"]


def test_our_own_trades_count():
    day = banded()
    day.order("sell", "10.40", "10:01")
    day.order("buy", "10.40")
    assert day.until("10:02") == ["10:01:00 9.18 11.22"]


def test_the_mean_starts_again_at_an_auction_print():
    day = banded()
    day.do("halt")
    day.order("buy", "10.50")
    day.order("sell", "10.50")
    day.do("resume", "10:01")
    assert [line for line in day.until("10:10") if "." in line] == ["10:01:00 9.45 11.55"]


@pytest.mark.parametrize(("side", "band"), [("buy", "11.00"), ("sell", "9.00")])
def test_fifteen_seconds_at_a_band_pause_for_five_minutes(side, band):
    day = banded()
    day.order(side, band, "10:01")
    states = [line for line in day.until("10:06:16") if "." not in line]
    assert states == ["10:01:15 paused", "10:06:15 auction", "10:06:15 core"]


@pytest.mark.parametrize(
    ("side", "price", "qty"), [("buy", "10.99", 100), ("sell", "11.00", 100), ("buy", "11.00", 99)]
)
def test_what_is_no_limit_state(side, price, qty):
    day = banded()
    day.order(side, price, qty=qty)
    assert day.until("11:00") == []


def test_a_crossed_market_is_no_limit_state_and_a_locked_one_is():
    day = banded()
    day.do("away_quote", venue="Z", ask="10.90", ask_qty=100)
    day.do("away_quote", venue="Q", bid="11.00", bid_qty=100)
    day.do("away_quote", "10:01", venue="Z", ask="11.00", ask_qty=100)
    assert day.until("10:02") == ["10:01:15 paused"]


def test_an_away_quote_makes_a_limit_state_and_each_one_has_its_own_fifteen_seconds():
    day = banded()
    for time, bid in [("10:00", "11.00"), ("10:00:14", "10.99"), ("10:00:14", "11.00")]:
        day.do("away_quote", time, venue="Q", bid=bid, bid_qty=100)
    day.do("away_quote", "10:00:20", venue="Z", bid="11.00", bid_qty=100)
    assert day.until("10:01") == ["10:00:29 paused"]


def test_a_symbol_listed_elsewhere_is_not_paused_and_its_bands_stay_frozen():
    day = banded("15:30", listing="nyse")
    day.order("buy", "11.00", id="A")
    day.print("10.80", "15:34")
    assert day.until("15:36") == []
    day.do("cancel", id="A")
    assert day.until("15:37") == ["15:36:00 8.00 12.00", "15:36:01 8.64 12.96"]


def test_a_late_pause_ends_in_the_closing_auction():
    day = Day("15:46")
    day.print("10.00")
    day.order("buy", "12.00")
    day.order("sell", "10.20", "15:47")
    day.do("book", "16:01")
    assert [(e.kind, e.qty) for e in day.events if e.type == "trade"] == [("close", 100)]
    states = [line for line in day.until("16:01") if line.split()[1].islower()]
    assert states[1:] == ["15:46:15 paused", "16:00:00 auction", "16:00:00 late"]


def test_a_halt_in_a_limit_state_calls_off_the_pause():
    day = banded()
    day.order("buy", "11.00")
    day.do("halt", "10:00:10")
    assert day.until("11:00") == ["10:00:10 halted"]


def test_the_end_of_a_pause_does_not_end_a_halt_that_came_in_it():
    day = banded()
    day.order("buy", "11.00")
    day.do("halt", "10:01")
    assert day.until("11:00") == ["10:00:15 paused", "10:01:00 halted"]


def test_given_bands_never_move_and_make_no_limit_state():
    day = Day(settings={"luld": "given"})
    day.do("bands", lower="9.50", upper="10.50")
    day.order("buy", "10.50")
    day.print("10.40", "10:01")
    assert day.until("15:59")[1:] == ["10:00:00 9.50 10.50"]


def test_an_operators_bands_hold_until_the_computed_ones_change():
    day = banded()
    day.do("bands", lower="9.90", upper="10.10")
    day.print("10.01", "10:01")
    assert day.until("15:59") == ["10:00:00 9.90 10.10", "15:35:00 8.00 12.00"]


def test_a_split_moves_the_reference_and_older_trades_do_not_move_it_back():
    day = banded()
    day.do("corporate_action", "10:01", split=[2, 1])
    assert [line for line in day.until("10:30") if "." in line] == ["10:01:00 4.50 5.50"]


def test_every_figure_is_a_setting():
    settings = {
        "luld_tier2_percent": 2,
        "luld_move_percent": 0.1,
        "luld_reference_age_s": 5,
        "luld_limit_state_s": 2,
        "luld_pause_s": 60,
    }
    day = Day(settings=settings)
    day.print("10.00")
    day.print("10.02")
    day.order("buy", "10.21", "10:00:06")
    assert day.until("10:01:08")[1:5] == [
        "10:00:00 9.80 10.20",
        "10:00:05 9.81 10.21",
        "10:00:08 paused",
        "10:01:08 auction",
    ]


def test_clearing_the_bands_starts_the_mean_again():
    day = banded()
    day.do("bands", "10:00:01")
    day.print("5.00", "10:00:02")
    assert day.until("10:01") == ["10:00:01 None None", "10:00:30 4.50 5.50"]
