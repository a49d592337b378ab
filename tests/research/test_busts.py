"""A busted trade leaves the money, the orders, the tables and the report as if it never was."""

from decimal import Decimal
from xml.etree import ElementTree

import pytest

from arca import Exchange, ReplayResult, replay
from arca.client.money.performance import Performance
from arca.events import Fill, Report
from arca.protocol.times import SECOND
from arca.research.outputs import Outputs
from arca.research.report import outcomes
from support.recordings import lobster

RATES = {"added": -2000}


def day(second_trade, wait):
    """We sell 100 at 10.05, and perhaps 200 at 10.06, which is busted `wait` seconds later."""
    exchange = Exchange()
    events = exchange.away_quote(symbol="X", venue="N", bid=10, bid_qty=1, ask=10.1, ask_qty=1)
    hidden = {"symbol": "X", "kind": "non_displayed"}
    events += exchange.order(id="A", side="sell_short_exempt", qty=100, price=10.05, **hidden)
    events += exchange.order(id="B", side="sell", qty=200, price=10.06, **hidden)
    taker = {"symbol": "X", "user": "market", "side": "buy", "price": 10.06}
    events += exchange.order(id="1", qty=100, time="10:00:01", **taker)
    if second_trade:
        events += exchange.order(id="2", qty=200, **taker)
    events += exchange.away_trade(symbol="X", venue="N", price=10.01, qty=100)
    events += exchange.away_quote(
        symbol="X", venue="N", bid=9.9, bid_qty=1, ask=10.1, ask_qty=1, time="10:00:03"
    )
    if second_trade:
        events += exchange.bust("X", trade_id=2, time=exchange.now + wait * SECOND)
    return [each for each in events if getattr(each, "user", "") != "market"]


def test_the_money():
    busted, never = Performance(RATES), Performance(RATES)
    for performance, events in ((busted, day(True, 0)), (never, day(False, 0))):
        for event in events:
            performance.add(event)
    assert (busted.ledger.positions, busted.ledger.fees) == ({"X": -100}, -200_000)
    assert busted.pnl == never.pnl == 5_200_000
    assert busted.shortfalls() == never.shortfalls()
    assert busted.shortfalls()[0].vwap == Decimal("10.03")


def test_the_orders_and_fills():
    reports = [each for each in day(True, 0) if isinstance(each, Report)]
    result = ReplayResult(reports=reports)
    assert sum(isinstance(each, Fill) for each in reports) == 2
    assert [fill.id for fill in result.fills] == list(result.to_dataframe("fills").id) == ["A"]
    ends = [(each.status, each.filled, each.busted, each.average_price) for each in result.orders]
    assert ends == [("filled", 100, 0, Decimal("10.05")), ("busted", 0, 200, None)]


def test_a_bust_among_your_commands_in_a_replay(tmp_path):
    recording = lobster(tmp_path, "add 1 buy 500 10", "add 2 sell 500 10.04", "add 3 buy 1 9")
    buy = {"time": "10:00:02", "side": "buy", "qty": 100, "price": "10.04"}
    orders = [buy | {"id": "A"}, buy | {"id": "B"}, {"type": "bust", "trade_id": 1}]
    result = replay(recording, orders=orders, fees={"removed": "0.003"})
    assert (result.positions, str(result.fees), str(result.pnl)) == ({"XYZ": 100}, "0.30", "-2.30")
    assert [order.status for order in result.orders] == ["busted", "filled"]


def page(path, events):
    with Outputs(path, None, rates=RATES) as outputs:
        outputs.add(events)
        outputs.pass_time(events[0].ts + 60 * SECOND)
    text = path.read_text()
    return ElementTree.fromstring(text[text.index("<body>") : text.index("</html>")])


@pytest.mark.parametrize("wait", [0, 30])
def test_the_report(tmp_path, wait):
    busted, never = (page(tmp_path / "out.html", day(each, wait)) for each in (True, False))
    for name in ("kinds", "holdings", "shortfall"):
        one, other = (body.find(f".//table[@class='{name}']") for body in (busted, never))
        assert list(one.itertext()) == list(other.itertext())
    figures = [card.findtext("b") for card in busted.find("div[@class='figures']")]
    assert figures[-4:] == ["1", "100", "2", "100"]
    assert [title.text for title in busted.iter("title")] == [t.text for t in never.iter("title")]
    assert "filled, 200 busted" in "".join(busted.itertext())


def test_the_report_says_when_a_fill_was_too_old_to_take_out(tmp_path, monkeypatch):
    monkeypatch.setattr(outcomes, "MAX_BUSTABLE", 0)
    assert "still count 1 old fill" in "".join(page(tmp_path / "out.html", day(True, 0)).itertext())
