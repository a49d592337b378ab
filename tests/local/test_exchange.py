from datetime import UTC, datetime
from decimal import Decimal
from types import MappingProxyType
from typing import get_args, get_type_hints

import pytest

from arca import CommandError, Exchange
from arca.protocol.parsing import FIELDS
from arca.protocol.times import stamp_text
from support.flow import generate

SELL = {"symbol": "XYZ", "id": "A", "side": "sell", "qty": 100, "price": "10.05"}
BUY = SELL | {"id": "B", "side": "buy"}


def of(type, events):
    return [event for event in events if event.type == type]


@pytest.mark.parametrize("price", ["10.05", "10.050", 10.05, Decimal("10.05")])
def test_two_orders_trade_and_the_price_reads_as_a_decimal(price):
    exchange = Exchange()
    exchange.order(**SELL)
    events = exchange.order(**BUY | {"price": price, "tif": "ioc"})
    assert [(trade.qty, trade.price) for trade in of("trade", events)] == [(100, Decimal("10.05"))]
    assert {(fill.user, fill.id) for fill in of("fill", events)} == {("trader", id) for id in "AB"}


@pytest.mark.parametrize("seed", range(4))
def test_methods_and_lines_give_the_same_events(seed):
    by_line, by_method = Exchange(), Exchange()
    for line in generate(seed, 400, halts=True, bands="given", days=2, corporate_actions=True):
        fields = {key: value for key, value in line.items() if key != "type"}
        assert getattr(by_method, line["type"])(**fields) == by_line.submit(line)


def outcome(call):
    exchange = Exchange()
    exchange.order(**SELL)
    try:
        return call(exchange) + exchange.book("XYZ")
    except CommandError as error:
        return str(error)


ODD_VALUES = (
    *(None, True, 0, -1, 7, 10**40, 10.055, 1e-7, float("nan"), float("inf"), Decimal("NaN")),
    *("", "0", "-1", "arca", "10.00001", "x" * 129, "A|B", b"A", ["A"], {}),
)


@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("order", BUY | {"user": "trader", "kind": "limit", "tif": "day"}),
        ("cancel", {"id": "A", "user": "trader"}),
        ("reduce", {"id": "A", "user": "trader", "by": 50}),
        ("replace", {"id": "A", "user": "trader", "new_id": "B", "qty": 200, "price": "10.06"}),
        ("away_quote", {"venue": "Q", "bid": 10.0, "bid_qty": 100, "ask": 10.1, "ask_qty": 100}),
    ],
)
def test_the_quick_methods_treat_every_odd_value_as_a_line_would(name, fields):
    fields = fields | {"symbol": "XYZ", "time": "10:01"}
    changed = [fields | {key: value} for key in [*fields, "typo"] for value in ODD_VALUES]
    shortened = [{key: fields[key] for key in fields if key != absent} for absent in fields]
    for each in changed + shortened:
        by_method = outcome(lambda exchange, each=each: getattr(exchange, name)(**each))
        by_line = outcome(lambda exchange, each=each: exchange.submit({"type": name} | each))
        assert by_method == by_line, each


def test_numpy_numbers_are_numbers():
    numpy = pytest.importorskip("numpy")
    exchange = Exchange()
    exchange.order(**SELL)
    numbers = {"qty": numpy.int64(100), "price": numpy.float64(10.05)}
    events = exchange.order(**BUY | numbers)
    assert [(trade.qty, trade.price) for trade in of("trade", events)] == [(100, Decimal("10.05"))]


@pytest.mark.parametrize(
    ("time", "expected"),
    [
        ("10:30", "2016-09-01 10:30:00.000"),
        ("10:30:00.000000001", "2016-09-01 10:30:00.000000001"),
        ("2016-09-02T09:00", "2016-09-02 09:00:00.000"),
        ("2016-09-01T15:00:00Z", "2016-09-01 11:00:00.000"),
        (datetime(2016, 9, 1, 11), "2016-09-01 11:00:00.000"),
        (datetime(2016, 9, 1, 15, tzinfo=UTC), "2016-09-01 11:00:00.000"),
        (1_472_742_000 * 10**9, "2016-09-01 11:00:00.000"),
    ],
)
def test_spellings_of_a_time(time, expected):
    running = Exchange(time="10:00")
    running.clock(time)
    assert stamp_text(running.now) == stamp_text(Exchange(time=time).now) == expected


def test_a_time_of_day_is_on_the_clocks_date_even_when_the_clocks_change():
    exchange = Exchange(time="2016-03-11T23:00")
    for day in ("2016-03-12", "2016-03-13", "2016-03-14", "2016-11-06", "2016-11-07"):
        exchange.clock(f"{day}T00:00")
        for time in ("00:30", "09:00", "23:59"):
            exchange.clock(time)
            assert stamp_text(exchange.now) == f"{day} {time}:00.000"


def test_the_first_command_starts_the_clock_and_a_bad_one_does_not():
    exchange = Exchange()
    assert stamp_text(exchange.now) == "2016-09-01 10:00:00.000"
    with pytest.raises(CommandError):
        exchange.order(**SELL | {"symbol": "A|B", "time": "12:00"})
    assert exchange.book("XYZ", time="08:00")[-1].state == "early"


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ({"time": "09:59"}, "goes back"),
        ({"time": 5}, "between the years"),
        ({"time": "teatime"}, "neither a time of day"),
        ({"time": "20:00", "prise": 1}, 'did you mean "price"'),
        ({"time": "20:00", "qty": "100"}, "whole number"),
        ({"time": "20:00", "symbol": "A|B"}, "printable characters"),
        ({"type": "market"}, 'see "kind"'),
    ],
)
def test_what_is_no_command_raises_and_changes_nothing(fields, complaint):
    exchange = Exchange()
    exchange.order(**SELL)
    before = exchange.book("XYZ")
    with pytest.raises(CommandError, match=complaint):
        exchange.order(**BUY | fields)
    assert exchange.book("XYZ") == before


def test_what_is_scheduled_at_a_commands_time_comes_first():
    exchange = Exchange(time="19:00")
    exchange.order(**SELL)
    events = exchange.order(**BUY, time="20:00")
    reports = [(e.type, e.id) for e in events if hasattr(e, "user")]
    assert reports == [("cancelled", "A"), ("rejected", "B")]


def test_settings_reach_the_engine_and_come_only_first():
    exchange = Exchange(max_order_qty=99)
    assert of("rejected", exchange.order(**SELL))
    with pytest.raises(CommandError, match="must come first"):
        exchange.config(luld="given")
    with pytest.raises(CommandError, match="lulld"):
        Exchange(lulld="given")


def test_a_market_wide_halt_reaches_a_symbol_that_is_listed_in_it():
    exchange = Exchange()
    exchange.halt(all=True, seconds=60)
    assert exchange.book("XYZ")[-1].state == "halted"
    assert exchange.book("XYZ", time="10:01:01")[-1].state == "core"


def test_submit_takes_any_mapping_and_leaves_it_alone():
    assert of("accepted", Exchange().submit(MappingProxyType({"type": "order"} | SELL)))
    with pytest.raises(CommandError, match="is a dict"):
        Exchange().submit("order")
    transition = {"type": "transition", "mark": "core_open", "date": "2016-09-01", "midnight": 0}
    with pytest.raises(CommandError, match="change with the clock"):
        Exchange().submit(transition)


def test_a_subclass_can_change_a_method():
    class OnlyAnn(Exchange):
        def order(self, **fields):
            return super().order(**fields, user="ann")

    assert of("accepted", OnlyAnn().order(**SELL))[0].user == "ann"


@pytest.mark.parametrize("name", sorted(FIELDS.keys() - {"transition", "clock", "book"}))
def test_the_annotations_name_each_field_of_a_command(name):
    hints = get_type_hints(getattr(Exchange, name))
    [keywords] = get_args(hints.pop("fields"))
    declared = {*hints, *keywords.__annotations__} - {"return", "time"}
    assert declared == set(FIELDS[name]) - {"ref", "luld", "symbol_index"}
    assert getattr(Exchange, name).__doc__
