"""Databento's flags, and what its files may leave out."""

import json

import pytest

from arca import replay
from support.recordings import MBO_HEADER, mbo, said


@pytest.mark.parametrize(
    ("row", "flag"),
    [
        ("2 N N - 0 0 132", "(F_MAYBE_BAD_BOOK) is on 1 of"),
        ("2 A B 10 100 2 136", "(F_BAD_TS_RECV) is on 1 of"),
        ("2 A B 10 100 2 168", ""),
        ("2 R N - 0 0 8", ""),
    ],
)
def test_flags_that_cast_doubt_are_told_of(tmp_path, row, flag):
    notes = replay(mbo(tmp_path, "1 A B 10 100 1", row)).notes
    assert [flag in note for note in notes] == [True] * bool(flag)


def test_a_trade_that_comes_first_is_still_its_own_publishers(tmp_path):
    rows = ["1 A B 9 100 1", "2 T N 10 100 5 128 XYZ 40", "3 T N 10 7 0 128 XYZ 43"]
    assert said(mbo(tmp_path, *rows))[1:] == [
        "away_trade XYZ publisher-40 10.00 100",
        "print XYZ@43 7 10.00",
    ]


def test_json_may_have_other_keys_and_a_null_symbol(tmp_path):
    add = {"ts_recv": "2016-09-01T14:00:00Z", "action": "A", "side": "B", "price": 10.05, "size": 9}
    first = add | {"instrument_id": 1, "order_id": 1, "symbol": "XYZ", "remark": "mine"}
    second = add | {"instrument_id": 7, "order_id": 2, "symbol": None}
    (tmp_path / "day").write_text(f"{json.dumps(first)}\n\n{json.dumps(second)}\n")
    assert said(tmp_path / "day") == ["add XYZ 1 buy 9 10.05", "add 7 2 buy 9 10.05"]


@pytest.mark.parametrize(
    ("instruments", "chosen", "symbols"),
    [
        ([1, 1], None, ["ABC"]),
        ([1, 7], None, ["1", "7"]),
        ([1] * 2000 + [7], None, ["7", "ABC"]),
        ([1] * 2000 + [7], "7", ["7"]),
    ],
)
def test_instruments_without_symbols_are_named_by_id(tmp_path, instruments, chosen, symbols):
    rows = [
        f"2016-09-01T14:00:00Z,2,{each},A,B,10,100,{id},0" for id, each in enumerate(instruments)
    ]
    path = tmp_path / ("day.csv" if chosen else "ABC_2016-09-01.csv")
    path.write_text("\n".join([MBO_HEADER.removesuffix(",symbol"), *rows]))
    result = replay(path, symbol=chosen)
    assert (result.symbols, len(result.notes)) == (symbols, len(set(instruments)) - 1)
    assert len(said(path, symbols=[chosen] if chosen else [])) == (1 if chosen else len(rows))


def test_a_column_that_is_not_databentos_is_named(tmp_path):
    path = mbo(tmp_path, "1 A B 10 100 1")
    header, row = path.read_text().split()
    path.write_text(f"{header},rtype,ts_in_delta,hidden\n{row},160,0,1\n")
    assert replay(path).notes == ["mbo.csv: Unknown columns are passed over: 'hidden'."]
