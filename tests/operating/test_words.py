"""What is typed in a shell."""

import pytest

from arca.cli.console import common_options_first
from arca.cli.durations import parse_duration
from arca.cli.words import parse_words
from arca.protocol.errors import ArcaError

BUY = {"type": "order", "side": "buy", "qty": 1000, "symbol": "XYZ", "price": "10.05"}


@pytest.mark.parametrize(
    "typed",
    [
        "buy 1000 XYZ 10.05",
        "BUY XYZ 1,000 at $10.05",
        "XYZ buy 1000@10.05",
        "order buy @ 10.05 1000 XYZ",
        "buy XYZ 10.05 qty=1000",
        "symbol=XYZ side=Buy qty=1000 price=10.05",
    ],
)
def test_an_order_can_be_typed_in_several_ways(typed):
    assert parse_words(typed.split()) == BUY


@pytest.mark.parametrize(
    ("typed", "fields"),
    [
        (
            "buy 1000 XYZ 10.05 MPL-ALO ioc iso",
            BUY | {"kind": "mpl_alo", "tif": "ioc", "iso": True},
        ),
        ("buy 1000 XYZ 10.05 sessions=core,late", BUY | {"sessions": ["core", "late"]}),
        ("short 1000 NOW 10.05 now", BUY | {"side": "sell_short", "symbol": "NOW", "tif": "now"}),
        ("sell short 1000 SHORT 10.05", BUY | {"side": "sell_short", "symbol": "SHORT"}),
        ("sell short exempt 1000 XYZ 10.05", BUY | {"side": "sell_short_exempt"}),
        ("short-exempt 1000 XYZ 10.05", BUY | {"side": "sell_short_exempt"}),
        ("cancel XYZ 007", {"type": "cancel", "symbol": "XYZ", "id": "007"}),
        ("reduce XYZ A 50", {"type": "reduce", "symbol": "XYZ", "id": "A", "by": 50}),
        ("replace XYZ A price=9", {"type": "replace", "symbol": "XYZ", "id": "A", "price": "9"}),
    ],
)
def test_terms_and_other_requests(typed, fields):
    assert parse_words(typed.split()) == fields


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("buy XYZ 10.05 100", "whole number of shares"),
        ("buy 1,00 XYZ 10", "whole number of shares"),
        ("buy 100 XYZ 10 11", '"price" is given twice'),
        ("buy 100 XYZ 10 ioc tif=day", '"tif" is given twice'),
        ("cancel XYZ A B", "cancel SYMBOL ID"),
    ],
)
def test_what_could_be_misread_is_refused(typed, message):
    with pytest.raises(ArcaError, match=message):
        parse_words(typed.split())


def test_lengths_of_time():
    texts = ["5m", "90", "1h30m", "1.5 Hours", "250ms"]
    assert [parse_duration(text) / 1e9 for text in texts] == [300, 90, 5400, 5400, 0.25]


@pytest.mark.parametrize("text", ["", "0", "-5m", "5 months", "1h30", "m", "5:00", "²"])
def test_what_is_no_length_of_time_is_refused(text):
    with pytest.raises(ArcaError, match="such as 30s"):
        parse_duration(text)


def test_common_options_move_ahead_of_the_command_but_values_stay():
    words = [
        "halt",
        "--all",
        "--json",
        "--reason",
        "--dir",
        "--dir=a",
        "--key",
        "k",
        "--",
        "--json",
    ]
    assert " ".join(common_options_first(words)) == (
        "--json --dir=a --key k halt --all --reason --dir -- --json"
    )
