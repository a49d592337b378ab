"""Trade busts, Rule 7.10."""

import copy
from decimal import Decimal

import pytest

from arca import CommandError, Exchange


@pytest.fixture
def exchange():
    exchange = Exchange(luld="given")
    exchange.symbol("XYZ", prior_close="10.00")
    return exchange


def order(exchange, id, side, qty, price=None, **terms):
    return exchange.order(symbol="XYZ", id=id, side=side, qty=qty, price=price, **terms)


def trade(exchange, price, qty=100):
    """Makes a trade, and gives its id."""
    events = order(exchange, f"{price} {qty}", "buy", qty, price, kind="cross")
    return next(each.trade_id for each in events if each.type == "trade")


def away(exchange, price):
    exchange.away_trade(symbol="XYZ", venue="Q", price=price, qty=100)


def next_prior_close(exchange):
    events = copy.deepcopy(exchange).clock("2016-09-02T04:00")
    return str([each.prior_close for each in events if each.type == "status"][-1])


def test_each_side_is_told_under_the_id_that_traded_and_the_shares_do_not_return(exchange):
    order(exchange, "A", "sell_short", 300, "10.00", user="ann")
    traded_at = order(exchange, "B", "buy", 100, "10.00", user="bob")[-1].ts
    exchange.replace(symbol="XYZ", user="ann", id="A", new_id="A2", price="10.01")
    exchange = copy.deepcopy(exchange)
    *reports, public = exchange.bust("XYZ", 1, time="11:00")
    assert [(each.type, each.user, each.id, each.side, each.liquidity) for each in reports] == [
        ("busted", "bob", "B", "buy", "removed"),
        ("busted", "ann", "A", "sell_short", "added"),
    ]
    assert {(each.trade_id, each.qty, each.price) for each in [*reports, public]} == {(1, 100, 10)}
    assert (public.type, public.traded_at) == ("trade_bust", traded_at)
    replaced = exchange.replace(symbol="XYZ", user="ann", id="A2", new_id="A3", qty=300)[0]
    assert replaced.leaves == 200


def test_an_auction_is_busted_whole_in_its_own_period_and_the_close_follows(exchange):
    away(exchange, "10.05")
    order(exchange, "A", "buy", 300, "10.10", kind="loc")
    order(exchange, "B", "sell", 100, "10.10", kind="loc")
    order(exchange, "C", "sell", 200, "10.10", kind="loc")
    exchange.clock("16:00")
    assert next_prior_close(exchange) == "10.10"
    assert [each.qty for each in exchange.bust("XYZ", 1)] == [300, 100, 200, 300]
    assert next_prior_close(exchange) == "10.05"


def test_the_close_goes_back_through_the_sales_that_stand(exchange):
    first = trade(exchange, "10.01")
    away(exchange, "10.02")
    second, odd_lot, third = (
        trade(exchange, *each) for each in [("10.03",), ("10.04", 99), ("10.05",)]
    )
    exchange.clock("17:00")
    away(exchange, "10.06")
    late = trade(exchange, "10.07")
    closes = []
    for trade_id in (late, odd_lot, third, first, second):
        exchange.bust("XYZ", trade_id)
        closes.append(next_prior_close(exchange))
    assert closes == ["10.05", "10.05", "10.03", "10.03", "10.02"]


def test_an_earlier_sale_comes_back_as_a_split_has_left_it(exchange):
    trade(exchange, "10.20")
    exchange.corporate_action("XYZ", split=[2, 1])
    exchange.bust("XYZ", trade(exchange, "5.30"))
    assert next_prior_close(exchange) == "5.10"


def test_a_collar_follows_and_the_book_settles(exchange):
    trade_id = trade(exchange, "9.50")
    order(exchange, "S", "sell", 100, "10.60")
    assert order(exchange, "M", "buy", 100, kind="market")[-1].working == Decimal("10.44")
    trades = [each for each in exchange.bust("XYZ", trade_id) if each.type == "trade"]
    assert [each.price for each in trades] == [Decimal("10.60")]


def test_the_short_sale_test_that_it_started_stays(exchange):
    exchange.bust("XYZ", trade(exchange, "9.00"))
    assert exchange.halt("XYZ")[0].short_sale_test


def test_what_cannot_be_busted_is_told_why(exchange):
    exchange.bust("XYZ", trade(exchange, "10.01"))
    trade(exchange, "10.02")
    for trade_id, time, cause in [
        (1, None, "already"),
        (3, None, "no trade 3"),
        (2, "20:00", "closed"),
    ]:
        with pytest.raises(CommandError, match=cause):
            exchange.bust("XYZ", trade_id, time=time)
