"""The simulated participants inside one process, and the market that they make."""

import copy
import json
import pickle
from collections import Counter
from decimal import Decimal
from itertools import pairwise

import pytest

import arca
from arca import Exchange
from arca.engine.market import Market
from arca.marketdata.generator import DEFAULT_VENUES
from arca.marketdata.simulated.market import MAX_TOTAL_RATE, Cast, SimulatedMarket
from arca.protocol.public import Status
from arca.protocol.rules import Rules
from arca.protocol.times import HOUR, SECOND
from arca.services.embedded.script import DEFAULT_START, ScriptRunner
from support.living import trade_throughs, write_tape
from support.shell import Shell

LIVING = {"traders": 10, "away": "generated"}


def of_type(events, *types):
    return [event for event in events if event.type in types]


def dicts(events):
    return [event.to_dict() for event in events]


def everything(start, *commands, price="25", **settings):
    """The events of a script with those that it is not shown: the simulated users' reports."""
    journal = []
    runner, market = ScriptRunner(journal), Market(Rules())
    runner.submit({"type": "config", "time": start} | settings)
    runner.submit({"type": "symbol", "symbol": "XYZ", "prior_close": price})
    for command in commands:
        runner.submit({"type": "clock", "time": command} if isinstance(command, str) else command)
    return [event for ts, command in journal for event in market.apply(command, ts)]


def refusals(events):
    """But for a cancel that crosses its order's fill, which is part of trading."""
    return {each.text for each in of_type(events, "rejected") if each.reason != "too_late"}


def test_an_order_at_the_best_bid_fills_within_a_minute_and_no_away_trade_goes_through_ours():
    filled = away_trades = 0
    for seed in range(1, 11):
        exchange = Exchange(seed=seed, **LIVING)
        events = exchange.symbol("XYZ") + exchange.clock("10:00:10")
        bid = of_type(events, "pbbo")[-1].bid
        events += exchange.order(symbol="XYZ", id="A", side="buy", qty=100, price=bid)
        events += exchange.clock("10:01:10")
        assert {event.user for event in of_type(events, "fill", "accepted")} == {"trader"}
        filled += sum(fill.qty for fill in of_type(events, "fill")) == 100
        away_trades += len(of_type(events, "away_trade"))
        assert not trade_throughs(dicts(events))
    assert filled >= 9 and away_trades > 500


@pytest.mark.parametrize("price", ["0.50", "1", "25", "700"])
@pytest.mark.parametrize("away", [None, "generated"])
def test_the_market_is_two_sided_tight_and_busy_and_the_exchange_refuses_nothing(price, away):
    events = everything("10:00", "10:02", price=price, traders=10, away=away)
    assert not refusals(events) and not trade_throughs(dicts(events))
    tight = sum(
        later.ts - quote.ts
        for quote, later in pairwise(of_type(events, "quote"))
        if quote.bid
        and quote.ask
        and quote.ask - quote.bid <= max(quote.bid / 400, Decimal("0.05"))
    )
    trades = of_type(events, "trade")
    assert tight > 110 * SECOND and 100 < len(trades) < 1000
    assert all(abs(trade.price / Decimal(price) - 1) < 0.05 for trade in trades)


def test_the_special_kinds_are_used_and_makers_keep_their_inventory_small():
    events = everything("10:00", "10:10", traders=10)
    kinds = {order.kind for order in of_type(events, "accepted")}
    assert kinds >= {"alo", "mpl", "primary_peg", "market_peg", "discretionary_peg", "market"}
    assert any(depth.refill for depth in of_type(events, "depth"))
    positions = Counter()
    for fill in of_type(events, "fill"):
        if "maker" in fill.user:
            positions[fill.user] += fill.qty if fill.side == "buy" else -fill.qty
            assert abs(positions[fill.user]) < 4000


@pytest.mark.parametrize("away", [None, "generated"])
def test_they_join_each_auction_and_respect_halts_and_sessions_from_day_to_day(away):
    halt = {"type": "halt", "symbol": "XYZ", "seconds": 300, "time": "15:52"}
    events = everything("15:51", halt, "16:01", traders=5, away=away)
    events += everything("19:59", "2016-09-02T04:01", traders=5, away=away)
    events += everything("09:25", "09:30:30", traders=5, away=away)
    assert not refusals(events)
    auctions = [trade for trade in of_type(events, "trade") if trade.kind != "continuous"]
    assert [trade.kind for trade in auctions] == ["halt", "close", "core_open"]
    assert all(trade.qty >= 500 and abs(trade.price - 25) < 0.25 for trade in auctions)
    halted, reopened = [each.ts for each in of_type(events, "status")[1:3]]
    assert not [e for e in of_type(events, "trade", "away_trade") if halted < e.ts < reopened]
    quotes = of_type(everything("19:59", "2016-09-02T04:01", traders=5, away=away), "quote")
    assert quotes[-1].bid and quotes[-1].ask and quotes[-1].ts > DEFAULT_START + 18 * HOUR


def test_a_large_buyer_moves_the_price_and_all_stays_within_the_bands():
    bands = {"type": "bands", "symbol": "XYZ", "lower": "24.90", "upper": "25.10"}
    buy = {
        "type": "order",
        "symbol": "XYZ",
        "side": "buy",
        "qty": 3000,
        "price": "25.09",
        "tif": "now",
    }
    buys = [buy | {"id": str(n), "time": f"10:00:{n:02}"} for n in range(1, 50)]
    events = everything("10:00", bands, *buys, luld="given", **LIVING)
    prices = [each.price for each in of_type(events, "trade", "away_trade")]
    assert prices[0] < 25.03 < 25.06 < prices[-1] and max(prices) <= Decimal("25.10")


def test_generated_venues_never_cross_each_other_and_withdraw_in_a_halt():
    exchange = Exchange(away="generated")
    events = exchange.symbol("XYZ") + exchange.clock("10:05")
    assert all(quote.bid < quote.ask for quote in of_type(events, "pbbo"))
    assert {trade.venue for trade in of_type(events, "away_trade")} == set(DEFAULT_VENUES)
    last = of_type(exchange.halt("XYZ") + exchange.clock("10:10"), "pbbo", "away_trade")[-1]
    assert (last.bid, last.ask) == (None, None)


def test_the_seed_decides_and_neither_the_steps_nor_other_symbols_nor_a_copy_matter():
    def flow(exchange, *times):
        events = [event for time in times for event in exchange.clock(time)]
        return dicts(event for event in events if event.symbol == "XYZ")

    def listed(*symbols, seed=1):
        exchange = Exchange(seed=seed, **LIVING)
        for symbol in symbols:
            exchange.symbol(symbol)
        exchange.clock("10:00:05")
        return exchange

    original = listed("XYZ")
    copies = [copy.deepcopy(original), pickle.loads(pickle.dumps(original)), listed("XYZ", "A")]
    expected = flow(original, "10:00:20")
    assert all(flow(each, "10:00:07.5", "10:00:20") == expected for each in copies)
    assert flow(listed("XYZ", seed=2), "10:00:20") != expected


def test_with_many_symbols_everyone_slows_down():
    market = SimulatedMarket(Cast(10, generated=True), 0)
    for number in range(1000):
        market.watch(Status(f"S{number}", 0, 1, "core", "", "arca", 0, 100, 2, 0, 6 * HOUR))
    commands = 0
    while market.next_at < SECOND:
        commands += len(market.step())
    assert 0 < commands < 2 * MAX_TOTAL_RATE


@pytest.mark.parametrize("wrong", [{"traders": 101}, {"traders": "5"}, {"away": "x"}, {"seed": -1}])
def test_a_wrong_setting_is_named(wrong):
    with pytest.raises(arca.CommandError, match=next(iter(wrong))):
        Exchange(**wrong)


def test_a_file_asks_for_traders_in_its_first_line(tmp_path):
    lines = [
        {"type": "config"} | LIVING,
        {"type": "order", "symbol": "XYZ", "id": "A", "side": "buy", "qty": 100, "price": "25.00"},
        {"type": "clock", "time": "10:00:30"},
    ]
    (tmp_path / "orders.jsonl").write_text("\n".join(map(json.dumps, lines)))
    [*_, fill] = [e for e in Shell(tmp_path).json("arca run orders.jsonl") if e["type"] == "fill"]
    assert (fill["id"], fill["leaves"], fill["liquidity"]) == ("A", 0, "added")
    assert "from sim-" in Shell(tmp_path).text("arca explain A orders.jsonl")


def buy_at_the_bid(trader):
    trader.cancel_all()
    trader.order(side="buy", qty=100, price=trader.book(levels=1).bids[0].price)


@pytest.mark.parametrize("away", ["none", "generated", "recorded"])
def test_a_backtest_needs_no_data_and_can_be_forked_and_explained(tmp_path, away):
    files = write_tape(tmp_path, "09:59:55", 40) if away == "recorded" else []
    events, source = [], {"away": away} if away == "generated" else {}
    replay = arca.Replay(
        files, traders=10, start="10:00", end="10:00:30", on_events=events.extend, **source
    )
    replay.trader.every("5s", buy_at_the_bid)
    replay.advance("12s")
    assert not trade_throughs(dicts(events))
    twin, result = replay.fork(), replay.result()
    assert result.positions["XYZ"] == sum(fill.qty for fill in result.fills) > 0
    assert abs(result.pnl) < 50 and twin.result().pnl == result.pnl and not result.notes
    story = pickle.loads(pickle.dumps(result)).explain(result.fills[0].id)
    assert "It bought" in story and " sent order " in story and "Time passed" not in story


def test_a_backtest_with_no_data_starts_at_your_prior_close():
    listing = {"type": "symbol", "prior_close": "140"}
    replay = arca.Replay(symbol="IBM", orders=[listing], end="10:00:01", **LIVING)
    assert 139 < replay.trader.book(levels=1).bids[0].price < 141


def test_traders_that_a_later_release_stored_are_refused():
    state = Exchange(time="10:00", traders=1).__getstate__()
    state["runner"]["exchange"]["others"][0] += 1
    with pytest.raises(arca.ArcaError, match="later release"):
        Exchange().__setstate__(state)


def test_traders_do_not_join_a_recording_that_has_its_own_orders(tmp_path):
    (tmp_path / "XYZ_2016-09-01_message.csv").write_text("36000,1,1,100,250000,1\n")
    with pytest.raises(arca.ArcaError, match="its own orders"):
        arca.replay(tmp_path / "XYZ_2016-09-01_message.csv", traders=1)
