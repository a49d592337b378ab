"""The likely cause of each execution that is not reproduced."""

import pytest

from arca import replay
from support.recordings import lobster, mbo
from support.shell import Shell

BOOK = ["add 1 buy 100 10.00", "add 2 buy 100 10.00", "add 3 buy 100 9.99"]
CASES = [
    ("execute 1 buy 100 10.00", {}),
    ("execute 2 buy 100 10.00", {"queue": 1}),
    ("execute 2 buy 40 10.00", {"queue": 1}),
    ("execute 3 buy 100 9.99", {"better_price": 1}),
    ("execute 9 buy 100 10.00", {"unknown_order": 1}),
    ("execute 1 buy 101 10.00", {"too_large": 1}),
    ("execute 4 buy 100 10.0001", {"refused": 1}),
]


@pytest.mark.parametrize(("row", "misses"), CASES)
def test_the_recorded_book_shows_the_cause(tmp_path, row, misses):
    refused = ["add 4 buy 100 10.0001"] if "refused" in misses else []
    assert replay(lobster(tmp_path, *BOOK, *refused, row)).misses == misses


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ({"type": "order", "id": "A", "side": "buy", "qty": 100, "price": "10.01"}, "your_orders"),
        ({"type": "halt"}, "not_trading"),
    ],
)
def test_your_commands_can_be_the_cause(tmp_path, command, cause):
    path = lobster(tmp_path, *BOOK, CASES[0][0])
    assert replay(path, orders=[command | {"time": "10:00:03.5"}]).misses == {cause: 1}


def test_a_gap_that_databento_flags_is_a_cause(tmp_path):
    rows = ["1 A B 10 100 1", "2 A B 10 100 2", "3 F B 10 5 2", "4 N N - 0 0 4", "5 F B 10 5 2"]
    assert replay(mbo(tmp_path, *rows)).misses == {"queue": 1, "gap": 1}


def test_the_misses_are_in_the_summary_and_count_from_the_start(tmp_path):
    rows = ["execute 9 buy 1 10.00", "execute 3 buy 1 9.99", *["execute 2 buy 1 10.00"] * 2]
    path = lobster(tmp_path, *BOOK, *rows)
    shell = Shell(tmp_path)
    assert shell.text(f"arca replay {path}").splitlines()[5:8] == [
        "           4 missed, by likely cause:",
        "               2 an order ahead in the queue was passed over",
        "               1 the order is from before the recording, or left out of it",
    ]
    (summary,) = shell.json(f"arca replay {path} --start 10:00:05")
    assert summary["misses"] == {"queue": 2, "better_price": 1}
