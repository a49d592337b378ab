"""Recordings that someone has joined, converted or mistaken for another."""

from datetime import date

import pytest

from arca import ArcaError, replay
from support.recordings import LOBSTER_NAME, lobster, noted, read, said

HEADER = "time,type,order_id,size,price,direction"


@pytest.fixture
def saved(tmp_path):
    def save(*lines, name=LOBSTER_NAME):
        (tmp_path / name).write_text("\n".join(lines))
        return tmp_path / name

    return save


def test_a_panel_has_its_rows_symbols_and_dates(saved):
    path = saved(
        f"ticker,date,{HEADER}",
        "AAA,2019-03-04,36000.1,1,1,100,100000,-1",
        "BRK B,2019-03-04,36000.2,1,1,100,500000,1",
        "AAA,20190305.0,36000.3,1,1,100,100000,-1",
    )
    assert read(path) == [
        ("2019-03-04 10:00:00.100", "add AAA 1 sell 100 10.00"),
        ("2019-03-04 10:00:00.200", "add BRK.B 1 buy 100 50.00"),
        ("2019-03-05 10:00:00.300", "add AAA 1 sell 100 10.00"),
    ]
    assert (said(path, symbols=["BRK.B"]), noted(path)) == (["add BRK.B 1 buy 100 50.00"], [])


@pytest.mark.parametrize(
    ("heading", "price", "expected", "note"),
    [
        ("price", "10.05", "10.05", "read as dollars"),
        ("price", "$100500", "10.05", None),
        ("price ($)", "100500", "100500.00", "by their heading"),
        ("price (USD)", "585.0", "585.00", None),
        ("price (times 10000)", "585.0", "0.0585", None),
        ("price", "585", "0.0585", "below $1.00"),
        ("price", "100500.0", "10.05", None),
    ],
)
def test_the_unit_of_a_price(saved, heading, price, expected, note):
    path = saved(HEADER.replace("price", heading), f"36000.1,1,1,100,{price},-1")
    assert said(path) == [f"add XYZ 1 sell 100 {expected}"]
    assert [note in each for each in noted(path)] == ([True] if note else [])


def test_a_whole_price_and_a_halt_among_dollars(saved):
    rows = ["36000.1,1,1,100,585.0,-1", "36001,7,0,0,-0.0001,-1", "36002,7,0,0,0.0001,-1"]
    assert said(saved(*rows, "36003,5,0,5,585.335,1")) == [
        "add XYZ 1 sell 100 585.00",
        "halt XYZ recorded",
        "resume XYZ",
        "print XYZ 5 585.335",
    ]


@pytest.mark.parametrize(
    ("heading", "time"), [("time", "0 days 10:00:00.1"), ("time_utc", "50400.1")]
)
def test_times_since_midnight(saved, heading, time):
    [(read_as, _)] = read(saved(HEADER.replace("time", heading), f"{time},1,1,100,100500,-1"))
    assert read_as == "2016-09-01 10:00:00.100"


@pytest.mark.parametrize(
    ("text", "choice", "note"),
    [
        ("36000.1,1,1,100,100500,-1", {}, "no date, so it is played on 2016-09-01"),
        ("2019-03-04 10:00,1,1,100,100500,-1", {"day": date(2019, 3, 5)}, "--date is passed over"),
        (f"date,{HEADER}\n20190304,2026-01-05 10:00,1,1,1,100500,1", {}, "'date' is passed over"),
        ("AAA,2019-03-04 10:00,1,1,100,100500,-1", {}, "passed over: 'column 1'."),
        (f"{HEADER},venue\n2019-03-04 10:00,1,1,100,100500,-1,N", {}, "passed over: 'venue'."),
    ],
)
def test_what_is_guessed_or_passed_over_is_noted(saved, text, choice, note):
    [only] = noted(saved(text, name="day.csv"), **choice)
    assert note in only


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{HEADER}\n36000.1,1,1,100,585.0,-1", "'585.0' could be dollars, or dollars times"),
        (HEADER.replace("size", "size (lots)"), "has a unit that is not read"),
        (HEADER.replace("time", "time (CET)"), "another time zone"),
        ("100500,200,100000,100,100600,1,99900,5", "LOBSTER's order book file"),
        ("0,10.05,200,10.00,100", "LOBSTER's order book file"),
        ("ask_price_1,ask_size_1,bid_price_1,bid_size_1", "LOBSTER's order book file"),
        ("DATE,TIME_M,SYM_ROOT,BEST_BID,BEST_BIDSIZESHARES,BEST_ASK", "national best bid"),
        ("Time|Exchange|Bid|Bid_Size|Offer|Offer_Size|Best_Bid_Price|Best_Offer_Price", "national"),
        ("Date,Open,High,Low,Close,Volume", "These are bars"),
    ],
)
def test_refusals(saved, text, cause):
    with pytest.raises(ArcaError, match=cause):
        read(saved(text))


def test_a_day_on_which_the_exchange_is_closed(tmp_path, saved):
    with pytest.raises(ArcaError, match="2010-12-24, a holiday"):
        replay(lobster(tmp_path, "add 1 buy 100 5.3167", name="XYZ_2010-12-24_message.csv"))
    quotes = saved("DT,EX,BID,BIDSIZ,ASK,ASKSIZ", "2016-09-03 10:00,N,10,1,11,1")
    assert "2016-09-03, a Saturday" in replay(quotes).notes[0]
