"""The away process among the real actors, in the seeded simulation."""

from random import Random

import pytest

from arca.protocol.times import MINUTE, SECOND, parse_time
from arca.protocol.transport.addresses import AWAY, OPERATOR
from support.living import trade_throughs, write_files, write_tape
from support.simulation.bench import order
from support.simulation.clients import Trader, Wire
from support.simulation.fix_client import FixTrader
from support.simulation.fix_process import FixProcess
from support.simulation.living import LivingBench

GENERATED = "generate = true\ntraders = 10"
_OF_THE_WALL_CLOCK = (10, 52)


def at(time):
    return parse_time(f"2016-09-01T{time}", 0)


def streams(bench):
    """The feed by topic, but for heartbeats and the listings, which may precede market data."""
    topics = {topic.decode() for topic, _ in bench.published if b"heartbeat" not in topic}
    return {t: [each for each in bench.feed(t) if each.get("reason") != "listed"] for t in topics}


def run_script(away, shards, seed):
    """Through the opening auction, a halt and its auction, as a client and over FIX."""
    bench = LivingBench(away, "09:29:45", shards=shards, seed=seed)
    ann, kim = Trader(bench, "ann"), FixTrader(FixProcess(bench), "kim")
    bench.run_until(lambda: kim.is_caught_up)
    script = Random(5)
    for number, time in enumerate(["29:50", "30:00", "30:02.5", "30:05", "30:06", "30:09"]):
        side, price = script.choice([("buy", "24.99"), ("buy", "25.02"), ("sell", "25.00")])
        ann.submit([order(f"A{number}", side, price, 300) | {"ref": str(number)}])
        bench.run_until(lambda: not ann.unanswered)
        kim.send("D", f"11=K{number} 55=ABC 54={1 + number % 2} 38=200 40=2 44=25.00")
        bench.run_until(lambda: any(each[11] == f"K{number}" for each in kim.reports))  # noqa: B023
        if number in (3, 4):
            bench.operate({"type": "halt" if number == 3 else "resume", "symbol": "XYZ"})
        bench.advance(f"09:{time}")
    bench.run(SECOND)
    fix = [
        {tag: v for tag, v in each.items() if tag not in _OF_THE_WALL_CLOCK} for each in kim.reports
    ]
    return ann.reports, fix, streams(bench)


@pytest.mark.parametrize(("source", "runs"), [("file", 10), ("generated", 3), ("none", 3)])
def test_one_script_gives_the_same_reports_whatever_the_delays_and_shards(tmp_path, source, runs):
    tape = write_tape(tmp_path, "09:29:40", 30, ["XYZ", "ABC"])
    away = {"file": f"files = {tape}", "generated": "generate = true", "none": ""}[source]
    first, *others = [run_script(f"{away}\ntraders = 5", 1 + n % 3, n) for n in range(runs)]
    reports, fix, feed = first
    assert sum(report["type"] == "fill" for report in reports.values()) >= 3
    assert sum(report[150] in "12" for report in fix) >= 3
    assert {"core_open", "halt"} <= {trade["kind"] for trade in feed["trade|XYZ|"]}
    for other in others:
        assert other == first


def test_a_pause_and_its_auction_come_at_the_same_times_in_every_run():
    def run(seed):
        rules = "traders = 2\n[rules]\nluld_pause_s = 20\nluld_limit_state_s = 5"
        bench = LivingBench(rules, "09:44:55", shards=1 + seed % 2, seed=seed)
        bench.advance("09:45:02")  # when the bands have narrowed
        bench.operate({"type": "bands", "symbol": "XYZ", "lower": "20.00", "upper": "25.20"})
        bench.client().exchange(order("C", price="25.20", qty=10**5))
        bench.advance("09:45:30")
        return streams(bench)

    first, *others = map(run, range(4))
    assert [each["state"] for each in first["status|XYZ|"]] == ["paused", "auction", "core"]
    assert all(other == first for other in others)


def test_a_long_advance_leaps_and_yet_a_pause_comes_on_time_and_every_run_is_the_same(tmp_path):
    quotes = ["10:00:00,XYZ,Q,24.90,1,25.10,1", "10:01:23.5,XYZ,Q,25.20,1,25.30,1"]
    trades = [f"10:{n // 60:02}:{n % 60:02},ABC,Q,25.00,100" for n in range(600)]
    tape = write_files(tmp_path, quotes, trades)

    def run(seed):
        away = f"files = {tape}\n[rules]\nluld_pause_s = 900"
        bench = LivingBench(away, shards=1 + seed % 2, seed=seed)
        bench.operate({"type": "bands", "symbol": "XYZ", "lower": "20.00", "upper": "25.20"})
        bench.advance("10:10")
        assert bench.actor("shard-0")._batches < 600  # by the second it would take twice that
        return streams(bench)

    first, second = run(0), run(1)
    assert first == second and first["status|XYZ|"][-1]["ts"] == at("10:01:38.5")
    assert [each["ts"] - at("10:00") for each in first["away_trade|ABC|"]][-599:] == [
        n * SECOND for n in range(1, 600)
    ]


def test_an_advance_goes_on_after_market_data_has_refused_a_frame(monkeypatch):
    bench = LivingBench("traders = 2")
    with monkeypatch.context() as patch:
        patch.setattr(bench.actor("marketdata"), "_frame_bytes", 100)
        Wire(bench, OPERATOR).send({"type": "clock", "time": "10:00:05"})
        bench.run(SECOND)
        assert bench.status()["ts"] < at("10:00:05")
    bench.advance("10:00:10")
    assert bench.feed("trade|XYZ")


def test_each_record_acts_at_its_own_time_and_takes_our_quote_before_going_through_it(tmp_path):
    quotes = ["10:00:00,XYZ,Q,24.90,1,25.10,1", "10:20:00,XYZ,Q,24.90,1,25.00,1"]
    trades = ["10:00:01.25,XYZ,Q,24.90,100", "10:30:00,XYZ,Q,24.90,400"]
    tape = write_files(tmp_path, quotes, trades)
    bench = LivingBench(f"files = {tape}")
    assert bench.feed("pbbo|XYZ")[-1]["ask"] == "25.10"
    ann = Trader(bench, "ann")
    ann.submit([order("A", price="25.00", qty=300) | {"ref": "1"}])
    bench.run_until(lambda: not ann.unanswered)
    bench.advance("10:30")
    assert [(each["ts"], each["qty"]) for each in bench.feed("trade|")] == [
        (at(time), 100) for time in ("10:00:01.25", "10:20", "10:30")
    ]
    assert [(each["ts"], each["qty"]) for each in bench.feed("away_trade|")] == [(at("10:30"), 300)]


@pytest.mark.parametrize("speed", [20, 200])
def test_on_a_running_clock_the_traders_trade_and_nobody_seems_to_trade_through_our_quote(speed):
    bench = LivingBench(GENERATED, speed=speed)
    bench.run(30 * SECOND // speed)
    assert len(bench.feed("trade|ABC")) > 20 and len(bench.feed("away_trade|ABC")) > 10
    as_published = [each for each in bench.feed("") if each["symbol"] == "ABC"]
    by_time = sorted(bench.feed("quote|ABC") + bench.feed("away_trade|ABC"), key=lambda e: e["ts"])
    assert not trade_throughs(as_published) and not trade_throughs(by_time)


def test_a_jump_of_a_running_clock_has_an_auction_but_skips_the_hours_before_it():
    bench = LivingBench("traders = 2", "14:00", speed=1)
    bench.advance("16:00:01")
    trades = bench.feed("trade|XYZ")
    assert "close" in {trade["kind"] for trade in trades}
    assert not [each for each in trades if at("14:01") < each["ts"] < at("14:58")]


@pytest.mark.parametrize("names", [["away"], ["marketdata"], ["controller"], ["shard-1"], []])
def test_after_a_restart_the_traders_go_on_with_no_stale_order_and_no_used_id(names):
    bench = LivingBench("traders = 2")
    for _ in range(2):  # the second time, they have already acted at this instant
        before = set(bench.resting())
        bench.restart(*names)
        bench.advance("10:00")
        if "away" in names or not names:
            assert not before & set(bench.resting())
        assert len(bench.resting()) == 6
    trades = len(bench.feed("trade|XYZ"))
    victim = bench.processes[(names or ["away"])[0]]
    bench.after(SECOND // 20, lambda: victim.crash(SECOND))
    ask = Wire(bench, OPERATOR)
    ask.send({"type": "clock", "time": "10:00:20"})
    bench.run(2 * SECOND)
    bench.advance("10:00:21")
    assert len(bench.feed("trade|XYZ")) > trades and 0 < len(bench.resting()) <= 6


def test_the_traders_follow_quotes_that_a_client_sends():
    bench = LivingBench("traders = 5")
    quote = {"type": "away_quote", "symbol": "XYZ", "venue": "Q", "bid_qty": 100, "ask_qty": 100}
    Wire(bench, AWAY).exchange(quote | {"bid": "25.50", "ask": "25.52"})
    bench.advance(at("10:00") + MINUTE // 4)
    assert 25.45 < float(bench.feed("quote|XYZ")[-1]["bid"]) <= 25.5


def test_only_the_follower_may_play_and_only_what_the_away_market_sends():
    bench = LivingBench("traders = 1")
    wire, halt = Wire(bench, AWAY), {"type": "halt", "symbol": "XYZ", "at": 0}
    assert wire.exchange({"type": "play", "session": 0, "commands": [halt]}) == []
    bench.processes["away"].crash()
    session = wire.ask({"type": "follow"})[0]["id"]
    [answer] = wire.exchange({"type": "play", "session": session, "commands": [halt]})
    assert "must be of the types" in answer["text"] and not bench.status()["stopped"]


@pytest.mark.parametrize("seed", range(6))
def test_on_a_running_clock_the_traders_heed_a_quote_that_stood_at_the_start(tmp_path, seed):
    tape = write_files(tmp_path, ["09:59:00,XYZ,Q,40.00,1,40.02,1"], ["15:00:00,XYZ,Q,40.00,100"])
    bench = LivingBench(f"files = {tape}\ntraders = 1", speed=1, seed=seed)
    bench.run(SECOND)
    assert [each["bid"] for each in bench.feed("quote|XYZ")][-1:] == ["40.00"]
