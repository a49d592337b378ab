"""A result's tables, as frames and as files."""

import json
import subprocess
import sys

import pandas
import polars
import pytest

from arca import ArcaError, Replay, replay, to_dataframe
from arca.research import table_files
from arca.research.replay import snapshots
from support.deployment import ARCA
from support.recordings import lobster

TEN = 1_472_738_400_000_000_000
SECOND = 10**9
ROWS = ["add 1 buy 500 10", "add 2 sell 500 10.04", "add 3 buy 30 9.99", "delete 2 sell 500 10.04"]
ORDERS = [
    {"time": TEN + 2 * SECOND + 7, "id": "=1", "side": "buy", "qty": 100, "price": "10.04"},
    {"id": "B", "side": "buy", "qty": 0, "price": "10.04"},
]
TABLES = ["fills", "orders", "equity", "snapshots"]


@pytest.fixture
def day(tmp_path):
    return lobster(tmp_path, *ROWS)


@pytest.fixture
def result(day):
    return replay(day, orders=ORDERS, fees={"removed": "0.003"}, snapshots="1s", levels=2)


def test_the_tables_hold_what_happened(result):
    fills, orders, equity, book = (result.to_dataframe(name, "polars") for name in TABLES)
    assert fills.drop("time").rows() == [
        (
            TEN + 2 * SECOND + 7,
            "XYZ",
            "trader",
            "=1",
            "buy",
            100,
            10.04,
            0,
            "removed",
            "arca",
            1,
            0.3,
        )
    ]
    assert orders.select("id", "status", "filled", "fees", "against_arrival").rows() == [
        ("=1", "filled", 100, 0.3, 2.0),
        ("B", "rejected", 0, 0, None),
    ]
    assert equity.drop("time", "ts").rows() == [("XYZ", 100, 10.02, -1004.3, 0.3, -2.3, -2.3)]
    assert list(book["ts"]) == [TEN + second * SECOND for second in (1, 2, 3, 4)]
    assert book.drop("time", "ts", "symbol").rows() == [
        (10.0, 500, None, 0, None, 0, None, 0),
        (10.0, 500, 10.04, 500, None, 0, None, 0),
        (10.0, 500, 10.04, 400, 9.99, 30, None, 0),
        (10.0, 500, None, 0, 9.99, 30, None, 0),
    ]


@pytest.mark.parametrize("name", TABLES)
def test_pandas_polars_parquet_and_csv_agree(result, name, tmp_path):
    frame = result.to_dataframe(name, "polars")
    assert frame["time"].dtype == polars.Datetime("ns", "America/New_York")
    assert list(frame["time"].dt.epoch("ns")) == list(frame["ts"])
    assert polars.from_pandas(result.to_dataframe(name)).equals(frame)
    result.write(name, tmp_path / "out.PARQUET")
    assert polars.read_parquet(tmp_path / "out.PARQUET").equals(frame)
    for file, separator in (("out.csv", ","), ("out.tsv", "\t"), ("out.csv.gz", ",")):
        result.write(name, tmp_path / file)
        read = pandas.read_csv(tmp_path / file, sep=separator)
        assert list(read.columns) == frame.columns
        for column in frame.select(polars.selectors.numeric()):
            assert polars.Series(read[column.name]).cast(column.dtype).equals(column)


@pytest.mark.parametrize("name", TABLES[:3])
def test_an_empty_table_has_the_same_columns(day, result, name, tmp_path):
    empty = replay(day)
    assert empty.to_dataframe(name).dtypes.equals(result.to_dataframe(name).dtypes)
    empty.write(name, tmp_path / "out.parquet")
    assert polars.read_parquet(tmp_path / "out.parquet").schema == (
        result.to_dataframe(name, "polars").schema
    )


def test_snapshots_keep_to_the_start_and_end_and_survive_a_fork(day, result):
    run = Replay(day, orders=ORDERS, start="10:00:01.5", end="10:00:03", snapshots="1s", levels=2)
    run.advance("1s")
    for each in (run.fork(), run):
        part = each.result().to_dataframe("snapshots", "polars")
        assert part.equals(result.to_dataframe("snapshots", "polars")[1:3])


def test_snapshots_have_a_bound_and_say_so(day, monkeypatch):
    monkeypatch.setattr(snapshots, "MOST_NUMBERS", 12)
    result = replay(day, snapshots="1s", levels=1)
    assert len(result.to_dataframe("snapshots")) == 2
    assert "The snapshots stop before 2016-09-01 10:00:03" in result.notes[-1]


def test_events_go_to_parquet_if_the_name_says_so(day, tmp_path, monkeypatch):
    monkeypatch.setattr(table_files, "_ROWS_IN_A_GROUP", 7)
    events = []
    replay(day, orders=ORDERS, csv=tmp_path / "out.parquet", on_events=events.extend)
    frame = polars.read_parquet(tmp_path / "out.parquet")
    assert frame.equals(to_dataframe(events, "polars"))
    assert list(frame.filter(type="trade")["aggressor"]) == ["buy"]


@pytest.mark.parametrize(
    "output",
    [
        *({"report": name} for name in ("x.csv", "x.parquet", "x.pdf", "x.html.gz")),
        *({"csv": name} for name in ("x.html", "x.json", "x.XLSX", "x.csv.zst", "x.parquet.gz")),
    ],
)
def test_a_name_of_another_format_is_refused(day, tmp_path, monkeypatch, output):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ArcaError, match="Will not write x"):
        replay(day, **output)
    assert list(tmp_path.iterdir()) == [day]


def test_a_name_that_claims_no_format_gets_the_flags_own(day, tmp_path):
    replay(day, csv=tmp_path / "events.txt", report=tmp_path / "page")
    assert (tmp_path / "events.txt").read_text().startswith("time,ts,")
    assert (tmp_path / "page").read_text().startswith("<!doctype html>")


def test_mistakes_get_one_sentence(day, result, tmp_path, monkeypatch):
    for module in ("polars", "pyarrow"):
        monkeypatch.setitem(sys.modules, module, None)
    for mistake, message in [
        (lambda: result.to_dataframe("trades"), "choose from fills"),
        (lambda: result.to_dataframe("fills", "arrow"), '"pandas" or "polars"'),
        (lambda: result.to_dataframe("fills", "polars"), r"\[polars\]"),
        (lambda: result.write("fills", tmp_path / "x.parquet"), r"\[parquet\]"),
        (lambda: result.write("fills", tmp_path / "x.xlsx"), "can end in"),
        (lambda: replay(day).write("snapshots", tmp_path / "x.csv"), "took no snapshots"),
        (lambda: replay(day, snapshots=1), "with a unit"),
        (lambda: replay(day, snapshots="1s", levels=0), "levels must be"),
    ]:
        with pytest.raises(ArcaError, match=message):
            mistake()
    assert list(tmp_path.iterdir()) == [day]


def command(day, *flags):
    (day.parent / "orders.jsonl").write_text("\n".join(map(json.dumps, ORDERS)))
    arguments = [*ARCA, "replay", day.name, "--orders", "orders.jsonl", *flags]
    return subprocess.run(arguments, cwd=day.parent, capture_output=True, text=True)


def test_the_command_writes_the_same_tables(day, result, tmp_path):
    flags = [f"--table={name}={name}.parquet" for name in TABLES]
    assert command(day, *flags, "--fees=removed=0.003", "--levels=2").returncode == 0
    for name in TABLES:
        frame = polars.read_parquet(tmp_path / f"{name}.parquet")
        assert frame.equals(result.to_dataframe(name, "polars"))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--table fills.csv", "a name and a file"),
        ("--table fills=x.csv --csv x.csv", "cannot both be"),
        ("--table orders=XYZ_2016-09-01_34200000_57600000_message_10.csv", "being read"),
        ("--snapshots 1s", "need a file"),
    ],
)
def test_the_command_refuses_before_it_runs(day, flags, message):
    done = command(day, *flags.split())
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert message in done.stderr
