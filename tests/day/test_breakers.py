"""Market-wide circuit breakers, Rule 7.12."""

import copy

import pytest

from arca import CommandError, Exchange
from arca.protocol.times import SECOND, new_york
from arca.protocol.transport.messages import Commands
from arca.services.shard.books import Books


def market(time="10:00", **settings):
    exchange = Exchange(time=time, **settings)
    exchange.symbol("XYZ", prior_close="10.00")
    exchange.symbol("ELSE", prior_close="10.00", listing="nyse")
    exchange.index(2000, prior_close=2000)
    return exchange


def states(events, symbol="XYZ"):
    changes = [each for each in events if each.type == "status" and each.symbol == symbol]
    return [f"{new_york(each.ts):%T} {each.state}" for each in changes]


def state(exchange, symbol="XYZ", time=None):
    return exchange.book(symbol, time=time)[-1].state


@pytest.mark.parametrize(
    ("value", "level"),
    [("1860.000001", None), (1860, 1), ("1740.01", 1), (1740, 2), ("1600.01", 2), (1600, 3)],
)
def test_a_fall_acts_as_the_highest_level_that_it_reaches(value, level):
    reasons = [each.reason for each in market().index(value) if each.type == "status"]
    assert reasons == ([f"circuit_breaker_level_{level}"] * 2 if level else [])


def test_a_symbol_listed_here_reopens_after_fifteen_minutes_and_another_at_its_resume():
    exchange = market()
    exchange.index(1860)
    events = copy.deepcopy(exchange).clock("11:00")
    assert states(events) == ["10:15:00 auction", "10:15:00 core"]
    assert states(events, "ELSE") == []
    assert states(exchange.resume("ELSE", time="11:00"), "ELSE") == ["11:00:00 core"]


def test_a_level_uses_up_those_below_it_for_the_day():
    exchange = market()
    exchange.index(1740)
    exchange.index(1800, time="10:30")
    assert state(copy.deepcopy(exchange)) == "core"
    exchange.index(1800, prior_close=2000, time="2016-09-02T10:00")
    assert state(exchange) == "halted"


def test_a_higher_level_sets_a_new_end_and_is_published():
    exchange = market()
    exchange.index(1860)
    assert states(exchange.index(1740, time="10:10")) == ["10:10:00 halted"]
    assert states(exchange.clock("11:00"))[0] == "10:25:00 auction"


@pytest.mark.parametrize(
    ("time", "value", "expected"),
    [
        ("09:29:59", 1500, "early"),
        ("15:25:00", 1740, "halted"),
        ("15:25:00.001", 1740, "core"),
        ("15:59:59", 1600, "halted"),
        ("16:00:01", 1500, "late"),
        ("2016-11-25T12:25:00", 1860, "halted"),
        ("2016-11-25T12:25:01", 1860, "core"),
    ],
)
def test_when_a_level_acts(time, value, expected):
    exchange = market(time)
    exchange.index(value)
    assert state(exchange) == expected


def test_level_three_lasts_to_the_next_open_which_is_a_halt_auction():
    exchange = market("2016-09-02T15:00")
    exchange.index(1860)
    exchange.index(1600, time="15:05")
    events = exchange.clock("2016-09-06T09:00")
    assert {each.state for each in events if each.type == "status"} == {"halted", "closed"}
    exchange = copy.deepcopy(exchange)
    for side in ("buy", "sell"):
        exchange.order(symbol="XYZ", id=side, side=side, qty=100, kind="moo")
    trades = [each for each in exchange.clock("09:31") if each.type == "trade"]
    assert [(each.kind, f"{new_york(each.ts):%T}") for each in trades] == [("halt", "09:30:00")]
    assert (state(exchange), state(exchange, "ELSE")) == ("core", "halted")


@pytest.mark.parametrize("symbol", ["XYZ", "ELSE"])
@pytest.mark.parametrize(
    ("commands", "after"), [("halt resume", "core"), ("resume halt", "halted"), ("resume", "core")]
)
def test_the_last_halt_or_resume_before_the_end_decides(symbol, commands, after):
    exchange = market()
    exchange.index(1860)
    for command in commands.split():
        getattr(exchange, command)(symbol)
    assert state(exchange, symbol, "10:14:59") == "halted"
    assert state(exchange, symbol, "10:15:01") == after


def test_a_symbol_that_was_halted_stays_so_and_one_that_joins_is_halted():
    exchange = market()
    exchange.halt("XYZ")
    exchange.index(1860)
    exchange.symbol("NEW")
    exchange.symbol("AWAY", listing="nasdaq")
    assert state(exchange, "NEW") == "halted"
    after = [state(exchange, symbol, "10:16") for symbol in ("XYZ", "NEW", "AWAY")]
    assert after == ["halted", "core", "halted"]
    exchange.resume(all=True)
    assert [state(exchange, symbol) for symbol in ("XYZ", "AWAY")] == ["halted", "core"]


def test_the_halt_replaces_a_pause_for_good():
    exchange = market(breaker_halt_s=60)
    exchange.away_trade(symbol="XYZ", venue="Q", price="10.00", qty=100)
    exchange.order(symbol="XYZ", id="A", side="buy", qty=100, price="11.00")
    assert state(exchange, time="10:00:15") == "paused"
    exchange.cancel(symbol="XYZ", id="A")
    events = exchange.index(1860) + exchange.clock("10:10")
    assert states(events) == ["10:00:15 halted", "10:01:15 auction", "10:01:15 core"]


def test_the_prior_close_is_remembered_for_its_date_alone():
    exchange = market()
    with pytest.raises(CommandError, match="prior_close"):
        exchange.index(1500, time="2016-09-02T01:00")
    exchange.index(1500, prior_close=1600)
    exchange.index(1500, time="10:00")
    assert state(exchange) == "core"
    exchange.index(1488)
    assert state(exchange) == "halted"


def test_a_shard_whose_clock_is_ahead_goes_by_the_controllers_time():
    exchange, books = market("15:25"), Books()
    given_at, books.market = exchange.now, exchange._runner._exchange.market
    item = Commands(given_at, [b'{"type": "index", "value": "1860"}'])
    books.take_commands(item, given_at + SECOND, [], 1000, None)
    assert books.market.state("XYZ") == "halted"
    assert books.market.context.alarms.at("") == given_at + 900 * SECOND
