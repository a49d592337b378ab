"""`arca explain` on short sales, circuit breakers, busts and quotes outside the bands."""

import pytest

from arca.research.explain.history import file_history
from arca.research.explain.layout import story_lines
from arca.research.explain.narrator import Narrator

HEADER = "type,symbol,id,side,qty,price,kind,time,on,value,prior_close,trade_id"
HEADER += ",venue,bid,bid_qty,ask,ask_qty,lower,upper,listing"
TEST_ON, TEST_OFF = ({"type": "short_sale_test", "on": on} for on in ("on", "off"))


def order(id, side, price, qty=100, kind=""):
    return {"type": "order", "id": id, "side": side, "qty": qty, "price": price, "kind": kind}


def away(bid, ask="10.10"):
    return {
        "type": "away_quote",
        "venue": "Q",
        "bid": bid,
        "ask": ask,
        "bid_qty": 100,
        "ask_qty": 100,
    }


@pytest.fixture
def expect(tmp_path):
    """Checks that the story of order A has the phrases, in that order."""

    def check(commands, *phrases):
        rows = [c if c["type"] in ("index", "clock") else c | {"symbol": "XYZ"} for c in commands]
        lines = [",".join(str(row.get(name, "")) for name in HEADER.split(",")) for row in rows]
        (tmp_path / "day.csv").write_text("\n".join([HEADER, *lines]))
        [story] = Narrator("A").tell(file_history(str(tmp_path / "day.csv"), pytest.fail))
        rest = text = " ".join(story_lines(story))
        for phrase in phrases:
            assert phrase in rest, text
            rest = rest.partition(phrase)[2]

    return check


def test_a_short_sale_is_held_above_the_bid_then_stands_then_is_freed(expect):
    expect(
        [
            away("10.00"),
            TEST_ON,
            order("A", "short", "9.90"),
            away("9.98"),
            away("10.00"),
            TEST_OFF,
        ],
        "so it could not route",
        "the Permitted Price, a tick above the NBB of 10.00.",
        "Rule 7.16P in short",
        "a tick above the NBB of 9.98.",
        "the short sale price test let it stay",
        "was turned off",
        "it was a plain sell",
    )


def test_a_hidden_peg_s_untold_price_is_the_permitted_price(expect):
    expect(
        [away("10.00"), order("A", "short", "9.90", kind="market_peg"), TEST_ON],
        "was turned on.",
        "worked at 10.01, which was the Permitted Price",
    )


def test_the_test_starts_after_the_trade_that_sets_it_off(expect):
    listing = {"type": "symbol", "prior_close": "11.20"}
    expect(
        [listing, order("A", "short", "10.00", 200), order("B", "buy", "10.01", kind="alo")],
        "set off the short sale price test.",
        "It sold 100 shares",
        "From then on it could not route",
    )


def test_a_bust_leaves_the_sum_and_a_special_fill_cites_its_paragraph(expect):
    offers = [order("B", "sell", "10.00"), order("C", "sell", "10.02")]
    expect(
        [*offers, order("A", "buy", "10.03", 200, "alo"), {"type": "bust", "trade_id": 1}],
        "which left 100 (Rule 7.31P(e)(2)(B)(ii)).",
        "The operator busted trade 1.",
        "did not return to it (Rule 7.10).",
        "In all it traded 100 shares at 10.02. That leaves out 100 shares in busted trades.",
    )


def test_a_breaker_is_named_at_its_start_and_its_end(expect):
    fall = {"type": "index", "value": 1740, "prior_close": 2000}
    expect(
        [order("A", "buy", "10.00"), fall, {"type": "clock", "time": "10:20"}],
        "1740.00, which set off the Level 2 circuit breaker",
        "could not trade",
        "10:15:00.000",
        "The halt of the Level 2 circuit breaker ended.",
    )


def test_a_halt_that_outlasts_a_breaker_is_named(expect):
    fall = {"type": "index", "value": 1740, "prior_close": 2000}
    expect(
        [order("A", "buy", "10.00"), fall, {"type": "halt"}, {"type": "clock", "time": "10:20"}],
        "circuit breaker ended, but the symbol itself stayed halted.",
    )


def test_a_quote_outside_the_bands_is_named_as_such(expect):
    bands = {"type": "bands", "lower": "9.50", "upper": "10.50"}
    expect(
        [bands, away("9.00", "9.40"), order("A", "buy", "10.00")],
        "The offer of 9.40 on Q was outside the bands",
        "It was first in the queue at 10.00.",
    )


def test_an_unpriced_order_routes_at_the_market(expect):
    listing = {"type": "symbol", "listing": "Q"}
    expect([listing, away("10.00"), order("A", "buy", "", kind="primary_only")], "Q at the market.")
