import orjson

from arca.marketdata.feed import Feed
from arca.protocol.times import SECOND
from arca.protocol.transport.addresses import AWAY, MARKET_DATA_LINK, RECOVERY
from support.simulation.bench import Bench, order, types
from support.simulation.clients import Wire


def trade(bench, *ids):
    orders = [order(f"{side}{id}", side) for id in ids for side in ("buy", "sell")]
    bench.client().exchange(*orders)


def missed_trades(bench, after):
    ask = {"type": "resend", "symbol": "XYZ", "stream": "trade", "after": after}
    return Wire(bench, RECOVERY).ask(ask, until="resent")


def test_a_late_joiner_gets_the_state_and_the_displayed_orders():
    bench = Bench()
    hidden = order("H", kind="non_displayed")
    bench.client().exchange(order("A"), order("B", price="9.99"), hidden, order("S", "sell"))
    bench.restart("marketdata")
    (snapshot,) = Wire(bench, RECOVERY).ask({"type": "snapshot", "symbol": "XYZ", "ref": "r"})
    latest = {event["type"]: event for event in snapshot["events"]}
    assert types(snapshot["events"]).count("depth") == 1
    assert (latest["depth"]["price"], latest["status"]["state"]) == ("9.99", "core")
    assert snapshot["seqs"]["depth"] == len(bench.feed("depth|XYZ|"))
    assert (latest["trade"], snapshot["ref"]) == (bench.feed("trade|")[0], "r")


def test_trades_made_while_market_data_was_down_are_a_gap_and_not_news():
    bench = Bench()
    trade(bench, 1)
    bench.processes["marketdata"].crash()
    trade(bench, 2, 3)
    bench.restart()
    trade(bench, 4)
    assert [event["seq"] for event in bench.feed("trade|")] == [1, 4]
    *events, end = missed_trades(bench, 1)
    assert ([event["seq"] for event in events], end["complete"]) == ([2, 3, 4], True)


def test_a_trade_is_news_as_soon_as_its_shard_has_connected_again():
    bench = Bench()
    bench.run(2 * SECOND + SECOND // 4 - bench.now % SECOND)  # between two beats
    market_data = bench.processes["marketdata"]
    market_data.crash()
    market_data.start()
    market_data.deliver(MARKET_DATA_LINK, b"shard-1", b"")  # ZeroMQ's probe
    bench.run(SECOND // 100)
    trade(bench, 1)
    assert len(bench.feed("trade|")) == 1


def test_a_heartbeat_gives_away_a_lost_last_message():
    bench = Bench()
    trade(bench, 1, 2)
    bench.run(SECOND)
    assert bench.feed("heartbeat|XYZ|")[-1]["seqs"]["trade"] == 2
    assert bench.feed("heartbeat||")[-1]["exchange"] == bench.status()["exchange"]


def test_the_history_is_bounded_and_says_when_it_is_incomplete():
    feed, padding = Feed(), "x" * 100_000
    for seq in range(1, 501):
        feed.add("trade", "XYZ", seq, orjson.dumps({"seq": seq, "pad": padding}) + b"\n")
    lines, more, complete = feed.resend("XYZ", "trade", 0)
    kept = [orjson.loads(line)["seq"] for line in lines.splitlines()]
    assert (more, complete) == (False, False)
    assert 1 < kept[0] < 500
    assert kept == list(range(kept[0], 501))
    assert feed.resend("XYZ", "trade", kept[0] - 1) == (lines, False, True)


def test_away_quotes_are_in_force_once_synced():
    bench = Bench()
    quote = {"type": "away_quote", "symbol": "XYZ", "venue": "Q", "ask": "10.00", "ask_qty": 100}
    (error,) = Wire(bench, AWAY).exchange(quote, quote | {"symbol": "NOPE"})
    assert "NOPE" in error["text"]
    assert bench.feed("pbbo|XYZ|")[-1]["ask"] == "10.00"
    assert "routed" in types(bench.client().exchange(order("A")))
