"""Events as CSV and as a DataFrame."""

import csv
import io
import sys

import pandas
import pytest

from arca import ArcaError, Exchange, to_dataframe
from arca.protocol.event_fields import EVENT_FIELDS
from arca.research.table_files import CsvWriter
from support.shared import ROOT


def a_trade(id="B"):
    exchange = Exchange(time="09:45:00.000000007")
    return [
        *exchange.order(symbol="XYZ", id="S", side="sell", qty=300, price="10.10"),
        *exchange.order(symbol="XYZ", id=id, side="buy", qty=100, price="10.10"),
        *exchange.book("XYZ"),
    ]


def rows_of(events, **dialect):
    file = io.StringIO(newline="")
    writer = CsvWriter(file, EVENT_FIELDS)
    for event in events:
        writer.write(event.to_dict())
    file.seek(0)
    return list(csv.reader(file, **dialect) if dialect else csv.DictReader(file))


def test_a_row_has_its_events_fields_and_leaves_the_others_empty():
    events = a_trade()
    rows = rows_of(events)
    assert [row["type"] for row in rows] == [event.type for event in events]
    (trade,) = (row for row in rows if row["type"] == "trade")
    assert {key: value for key, value in trade.items() if value} == {
        "time": "2016-09-01T09:45:00.000000007-04:00",
        "ts": "1472737500000000007",
        "seq": "1",
        "type": "trade",
        "symbol": "XYZ",
        "qty": "100",
        "price": "10.10",
        "kind": "continuous",
        "trade_id": "1",
        "aggressor": "buy",
        "iso": "False",
    }


@pytest.mark.parametrize("id", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =A1", "a;=A1", '"=A1'])
@pytest.mark.parametrize("delimiter", [",", ";"])
def test_no_cell_starts_a_formula_however_a_spreadsheet_splits_the_line(id, delimiter):
    cells = [cell for row in rows_of(a_trade(id), delimiter=delimiter) for cell in row]
    assert any(id.strip('" ')[-2:] in cell for cell in cells)
    assert [cell for cell in cells if cell.strip().startswith(("=", "+", "-", "@"))] == []


@pytest.mark.parametrize("id", ["a-1", 'say "hi", twice', "Zoë", "x=1"])
def test_harmless_text_is_written_as_it_is(id):
    assert id in {row["id"] for row in rows_of(a_trade(id))}


def test_a_dataframe_keeps_nanoseconds_whole_numbers_and_text():
    frame = to_dataframe(a_trade("=007"))
    fills = frame[frame["type"] == "fill"].sort_values("id")
    assert fills[["id", "qty", "price", "leaves"]].values.tolist() == [
        ["=007", 100, 10.10, 0],
        ["S", 100, 10.10, 200],
    ]
    assert set(frame["time"]) == {
        pandas.Timestamp("2016-09-01 09:45:00.000000007", tz="America/New_York")
    }


def test_a_dataframe_of_nothing_has_the_same_columns():
    assert to_dataframe([]).dtypes.equals(to_dataframe(a_trade()).dtypes)


def test_the_manuals_example_runs(capsys):
    page = (ROOT / "docs/report.md").read_text()
    exec(page.split("```python\n")[1].split("```")[0], {})
    assert capsys.readouterr().out.count("10.05") == 2


def test_without_pandas_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ArcaError, match=r"\[pandas\]"):
        to_dataframe([])
