"""Circuit breakers, the short sale price test and busts, on real processes."""

from decimal import Decimal

import pytest

from arca import ArcaError, Client, Feed
from arca.protocol.transport.addresses import shard_of
from arca.services.controller.client import Operator
from support.deployment import PATIENCE, Deployment, wait_for
from support.plain_client import Dealer
from support.shell import Shell

CONFIG = """
clock = {at = "2016-09-01 10:00", speed = 0}
exchange = {shards = 2, symbols = ["HELD", "SSR", "BUST", "MEAN"]}
symbols.XYZ = {prior_close = 10}
symbols.ABC = {prior_close = 10}
symbols.FAR = {listing = "nyse"}
"""


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("breakers") / ".arca", config=CONFIG) as running:
        yield running


@pytest.fixture
def operator(exchange):
    with Operator.in_directory(exchange.directory, timeout=PATIENCE, patient=True) as operator:
        yield lambda type, **fields: operator.ask({"type": type} | fields)


def advance(operator, seconds):
    """Returns once market data has all that the shards have made."""
    return operator("clock", time=operator("status")["ts"] + seconds * 10**9)["events"]


def trade(client, symbol, price):
    client.order(symbol=symbol, side="sell", qty=100, price=price)
    return client.order(symbol=symbol, side="buy", qty=100, price=price)[-1].trade_id


def catch_up(operator, feed):
    advance(operator, 0)
    feed.sync()
    return feed.receive(0)


def test_the_short_sale_test_holds_an_order_above_the_bid(exchange, operator):
    shell = Shell(exchange.directory.parent)
    assert "core, short sale price test on" in shell.text("arca-ctl short-sale-test SSR on")
    advance(operator, 0)
    with Feed(exchange.directory, symbols="SSR") as late:
        assert late.book("SSR").status.short_sale_test
    with Client(exchange.directory, user="sue") as sue:
        sue.order(symbol="SSR", side="buy", qty=200, price="10.00")
    told = shell.text("arca send sell short 100 SSR 10.00")
    assert "works at 10.01, displayed at 10.01, priority 2  [7.16P]" in told
    assert "sold short exempt 100" in shell.text("arca send sell short exempt 100 SSR 10.00")
    assert "sold short 100 at 10.00" in shell.text("arca-ctl short-sale-test SSR off")


def test_a_bust_reaches_an_absent_owner_and_is_no_feed_s_last_trade(exchange, operator):
    with Client(exchange.directory, user="bea") as bea:
        first, second, third = (trade(bea, "BUST", price) for price in ("10.00", "10.01", "10.02"))
        bea.receive()
    advance(operator, 0)
    with Feed(exchange.directory, symbols="BUST") as early:
        assert exchange.ctl("bust", "BUST", third)["events"][0]["type"] == "busted"
        [bust] = [event for event in catch_up(operator, early) if event.type == "trade_bust"]
        assert (bust.trade_id, early.book("BUST").trade.trade_id) == (third, second)
    exchange.stop()
    exchange.start()
    operator("bust", symbol="BUST", trade_id=second)
    advance(operator, 0)
    with Feed(exchange.directory, symbols="BUST") as late:
        assert late.book("BUST").trade.trade_id == first
    with Client(exchange.directory, user="bea", after=bea.seqs) as back:
        back.sync()
        told = [(report.type, report.trade_id) for report in back.receive()]
    assert told == [("busted", third)] * 2 + [("busted", second)] * 2
    with pytest.raises(ArcaError, match="has been busted already"):
        operator("bust", symbol="BUST", trade_id=third)


def test_a_busted_trade_leaves_the_luld_mean(exchange, operator):
    with (
        Client(exchange.directory, user="max") as client,
        Feed(exchange.directory, symbols="MEAN") as feed,
    ):
        trade(client, "MEAN", "10.00")
        wrong = trade(client, "MEAN", "10.40")
        references = []
        for _ in range(2):
            advance(operator, 31)
            catch_up(operator, feed)
            references.append(feed.book("MEAN").bands.reference)
            if len(references) == 1:
                operator("bust", symbol="MEAN", trade_id=wrong)
    assert references == [Decimal("10.20"), Decimal("10.00")]


@pytest.mark.parametrize(
    "command",
    [
        {"type": "bust", "symbol": "XYZ", "trade_id": 1},
        {"type": "short_sale_test", "symbol": "XYZ", "on": True},
        {"type": "index", "value": 1, "prior_close": 2000},
    ],
)
def test_a_trader_may_send_none_of_them(exchange, command):
    with Dealer(exchange) as trader:
        [refusal] = [line for line in trader.exchange(command) if line["type"] == "error"]
    assert command["type"] in refusal["text"]


def test_a_breaker_halts_and_reopens_two_shards_through_a_crash(exchange, operator):
    def expect(breaker, stopped):
        wanted = breaker, dict.fromkeys(stopped, "halted")
        wait_for(lambda: ((s := operator("status"))["circuit_breaker"], s["stopped"]) == wanted)

    assert [shard_of(symbol, 2) for symbol in ("ABC", "XYZ")] == [0, 1]
    operator("halt", symbol="HELD", reason="news")
    with pytest.raises(ArcaError, match='needs its "prior_close"'):
        operator("index", value="1860")
    assert exchange.ctl("index", "1860.01", "--prior-close", "2000")["events"] == []
    halt = exchange.ctl("index", "1860")
    reasons = {e["symbol"]: e["reason"] for e in halt["events"] if e["type"] == "status"}
    assert set(reasons.values()) == {"circuit_breaker_level_1"}
    assert {"ABC", "XYZ", "FAR", "HELD"} <= set(reasons)
    end = halt["ts"] + 900 * 10**9
    advance(operator, 300)
    exchange.kill("shard-0")
    operator("symbol", symbol="NEW", prior_close="10")
    with Client(exchange.directory, user="ann") as ann:
        for symbol in ("ABC", "XYZ", "NEW", "HELD"):
            for side in ("buy", "sell"):
                ann.order(symbol=symbol, side=side, qty=100, price="10.00")
        exchange.kill_all()
        exchange.start()
        assert operator("resume", symbol="XYZ")["events"] == []
        operator("clock", time=end - 1)
        expect({"level": 1, "until": end}, [*reasons, "NEW"])
        assert "Level 1 halt until 10:" in Shell(exchange.directory.parent).text("arca-ctl status")
        prints = [event for event in advance(operator, 1) if event["type"] == "trade"]
        assert sorted((e["symbol"], e["kind"], e["ts"]) for e in prints) == [
            (symbol, "halt", end) for symbol in ("ABC", "NEW", "XYZ")
        ]
        expect(None, ["HELD", "FAR"])
        ann.sync()
        assert len([report for report in ann.receive() if report.type == "fill"]) == 6
    assert operator("index", value="1850")["events"] == []  # Level 1 is used up
    operator("index", value="1600")
    expect({"level": 3, "until": None}, [*reasons, "NEW"])
    operator("clock", time="2016-09-02T09:30:01")
    expect(None, ["HELD", "FAR"])
