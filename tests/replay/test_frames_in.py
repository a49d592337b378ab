"""Orders from a DataFrame, and the times of pandas and NumPy."""

import datetime

import numpy
import pandas
import polars
import pytest

from arca import ArcaError, Exchange, replay
from support.recordings import lobster

TEN = 1_472_738_400_000_000_000  # 2016-09-01 10:00 in New York
TIMES = [TEN + 1_000_000_001, TEN + 1_500_000_999, TEN + 2_000_000_123, TEN + 2_999_999_999]
TABLE = {
    "type": ["order", None, "replace", "cancel"],
    "id": [1, 2, 1, 2],
    "new_id": [None, None, 3, None],
    "side": ["buy", "sell", None, None],
    "qty": [100, 300, 200, None],
    "price": [9.99, 10.05, None, None],
    "display_qty": [None, 100, None, None],
    "iso": [None, False, None, None],
}
BY_HAND = [
    {"time": TIMES[0], "id": "1", "side": "buy", "qty": 100, "price": "9.99"},
    {"time": TIMES[1], "id": "2", "side": "sell", "qty": 300, "price": "10.05", "display_qty": 100},
    {"time": TIMES[2], "type": "replace", "id": "1", "new_id": "3", "qty": 200},
    {"time": TIMES[3], "type": "cancel", "id": "2"},
]
UTC = pandas.to_datetime(TIMES, utc=True)
LOCAL = UTC.tz_convert("America/New_York").tz_localize(None)
POLARS_UTC = polars.Series(TIMES).cast(polars.Datetime("ns", "UTC"))
POLARS_LOCAL = POLARS_UTC.dt.convert_time_zone("America/New_York").dt.replace_time_zone(None)


def in_pandas(time=UTC):
    return pandas.DataFrame(TABLE | {"time": time})


def in_polars(time=POLARS_UTC):
    return polars.DataFrame(TABLE | {"time": time})


@pytest.fixture
def day(tmp_path):
    return lobster(tmp_path, "add 1 buy 100 10", "add 2 sell 100 10.04", "delete 1 buy 100 10")


FRAMES = {
    "pandas": in_pandas,
    "naive": lambda: in_pandas(LOCAL),
    "Tokyo": lambda: in_pandas(UTC.tz_convert("Asia/Tokyo")),
    "nanoseconds": lambda: in_pandas(TIMES),
    "nullable": lambda: in_pandas().convert_dtypes(),
    "arrow": lambda: in_pandas().convert_dtypes(dtype_backend="pyarrow"),
    "floats": lambda: in_pandas().astype({"id": float, "price": "float32", "side": "category"}),
    "noise": lambda: in_pandas().assign(price=lambda frame: frame.price * 3 / 3 + 2e-15),
    "index": lambda: in_pandas().set_index(["time", "id"]),
    "unnamed index": lambda: pandas.DataFrame(TABLE, index=UTC),
    "other names": lambda: in_pandas().rename(columns={"qty": "Size"}).assign(signal=1e30),
    "records": lambda: in_pandas().drop(columns="iso").to_dict("records"),
    "scalars": lambda: [dict(row) for _, row in in_pandas().convert_dtypes().iterrows()],
    "polars": in_polars,
    "polars naive": lambda: in_polars(POLARS_LOCAL),
    "polars time": lambda: in_polars(POLARS_LOCAL.dt.time()),
    "polars floats": lambda: in_polars().cast({"id": polars.Float64, "price": polars.Float32}),
    "polars NaN": lambda: in_polars().with_columns(polars.col("price").fill_null(float("nan"))),
    "polars lazy": lambda: in_polars().lazy(),
}


@pytest.mark.parametrize("form", FRAMES)
def test_a_frame_gives_what_the_commands_by_hand_give(day, form):
    reports = replay(day, orders=FRAMES[form]()).reports
    assert reports == replay(day, orders=BY_HAND).reports
    assert sorted({report.ts for report in reports}) == TIMES
    assert "rejected" not in {report.type for report in reports}


def test_a_blank_time_goes_with_the_row_before_and_ids_may_be_left_out(day):
    frame = pandas.DataFrame({"time": [UTC[1], pandas.NaT], "side": "buy", "qty": 1, "price": 9})
    accepted = [each for each in replay(day, orders=frame).reports if each.type == "accepted"]
    assert [(each.id, each.ts) for each in accepted] == [("1", TIMES[1]), ("2", TIMES[1])]


def test_a_frame_may_hold_other_commands_than_orders(day):
    rows = [
        {"type": "short_sale_test", "on": True, "time": "10:00:02"},
        {"type": "short_sale_test", "on": False},
        {"type": "index", "value": 2100.5, "prior_close": 2101},
        {"id": 1, "side": "sell_short", "qty": 100, "price": 10},
        {"type": "bust", "trade_id": 1},
    ]
    reports = replay(day, orders=pandas.DataFrame(rows)).reports
    assert [report.type for report in reports] == ["accepted", "fill", "busted"]


def test_an_empty_frame_sends_nothing(day):
    assert replay(day, orders=in_pandas()[:0]).reports == []
    assert replay(day, orders=polars.DataFrame()).reports == []


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda frame: frame.assign(time=numpy.array(TIMES, float)), 'Row 1: "time" is the float'),
        (lambda frame: frame.assign(id=2.0**53), 'Row 1: "id" is the float'),
        (lambda frame: frame.assign(qty=[100, 0.5, 1, 1]), 'Row 2: "qty" must be a whole number'),
        (lambda frame: frame.assign(time=UTC - UTC[0]), "is the duration"),
        (lambda frame: frame.rename(columns={"time": "when"}), "'when' has times"),
        (lambda frame: frame.rename(columns={"price": "pirce"}), '^The column.*mean "price"'),
        (lambda frame: frame[::-1], "Row 2: .* the command before"),
        (lambda frame: pandas.DataFrame(frame.values), "no column such as"),
        (lambda frame: frame.to_dict("list"), "not a dict"),
    ],
)
def test_a_frame_that_would_be_misread_is_refused(day, change, message):
    with pytest.raises(ArcaError, match=message):
        replay(day, orders=change(in_pandas()))


@pytest.mark.parametrize("time", [UTC[1], LOCAL[1], LOCAL.values[1], numpy.int64(TIMES[1])])
def test_a_time_keeps_its_nanoseconds(time):
    assert (
        Exchange(time=time).order(symbol="X", id="A", side="buy", qty=1, price=1)[0].ts == TIMES[1]
    )
    assert Exchange().book("X", time=time)[-1].ts == TIMES[1]


def test_a_time_of_day_may_be_pythons():
    assert Exchange().book("X", time=datetime.time(10, 0, 1, 5))[-1].ts == TEN + 1_000_005_000


@pytest.mark.parametrize("time", [pandas.NaT, numpy.datetime64("NaT", "ns")])
def test_a_missing_time_gets_one_sentence(time):
    with pytest.raises(ArcaError, match="NaT"):
        Exchange(time=time)
