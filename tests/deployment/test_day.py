"""A whole day in the real processes, beside the same day in one process."""

from arca.services.controller.client import Operator
from arca.services.embedded.script import ScriptRunner
from support.deployment import Deployment
from support.plain_client import Dealer, Subscriber
from support.simulation.bench import order

SYMBOLS = ("XYZ", "ABC")
START = "2016-09-01T03:00"
SETTINGS = "".join(f'[symbols.{symbol}]\nprior_close = "10.00"\n' for symbol in SYMBOLS)


def pair(id, price, **terms):
    sides = [(symbol, side) for symbol in SYMBOLS for side in ("buy", "sell")]
    return [order(f"{id}-{side}", side, price, symbol=symbol, **terms) for symbol, side in sides]


# At 11:00 a bid at XYZ's upper band makes a limit state, and the seller comes during the pause.
DAY = {
    "03:40": pair("early", "10.00"),
    "09:00": pair("open", "10.00", kind="loo"),
    "11:00": [order("up", price="11.00")],
    "11:02": [order("down", "sell", "11.00")],
    "15:30": pair("close", "10.40", kind="loc"),
    "20:30": [],
}


def in_one_process(day, start, rules):
    runner = ScriptRunner()
    runner.submit({"type": "config", "time": start, **rules})
    for symbol in SYMBOLS:
        runner.submit({"type": "symbol", "symbol": symbol, "prior_close": "10.00"})
    events = []
    for time, orders in day.items():
        for command in [{"type": "clock", "time": time}, *orders]:
            events += [event.to_dict() for event in runner.submit(command)]
    return events


def topic(events, kind, symbol):
    return [event for event in events if (event["type"], event["symbol"]) == (kind, symbol)]


def until_closed(feed):
    seen = []
    while sum(event.get("state") == "closed" for event in seen) < len(SYMBOLS):
        seen += feed.until(lambda event: event.get("state") == "closed")
    return seen


def test_a_day_that_the_operator_steps_through_gives_the_very_same_feed(tmp_path):
    with (
        Deployment(tmp_path / "x", "--at", START, "--speed", 0, config=SETTINGS) as exchange,
        Operator.in_directory(exchange.directory) as operator,
        Dealer(exchange) as client,
        Subscriber(exchange, "") as feed,
    ):
        for time, orders in DAY.items():
            operator.ask({"type": "clock", "time": time})
            client.exchange(*orders)
        seen = until_closed(feed)
    expected = in_one_process(DAY, START, {})
    kinds = {"status", "trade", "bands", "quote", "depth", "pbbo", "imbalance"}
    assert kinds <= {event["type"] for event in seen}
    assert "paused" in [event["state"] for event in topic(expected, "status", "XYZ")]
    for symbol in SYMBOLS:
        for kind in kinds:
            assert topic(seen, kind, symbol) == topic(expected, kind, symbol)


def test_a_day_on_a_fast_clock_gives_the_same_states_in_the_same_order(tmp_path):
    """All the orders go in before the open. Long pauses leave a slow machine hours of slack.

    XYZ's bid comes to stand at the upper band when that narrows at 09:45, and again after the
    reopening, so that a second pause lasts until the Closing Auction.
    """
    rules = {"luld_tier2_percent": 2, "luld_pause_s": 11_400}
    settings = SETTINGS + "[rules]\n" + "".join(f"{key} = {rules[key]}\n" for key in rules)
    abc = [each for each in DAY["09:00"] + DAY["15:30"] if each["symbol"] == "ABC"]
    orders = [*abc, order("up", price="10.20", sessions=["core"])]
    morning, flags = "2016-09-06T04:30", ("--at", "2016-09-02T21:00", "--speed", 6000)
    with (
        Deployment(tmp_path / "x", *flags, config=settings) as exchange,
        Operator.in_directory(exchange.directory) as operator,
        Dealer(exchange) as client,
        Subscriber(exchange, "status|", "trade|") as feed,
    ):
        operator.ask({"type": "clock", "time": morning})
        client.exchange(*orders)
        seen = until_closed(feed)
    day = {morning: orders, "20:30": []}
    expected = in_one_process(day, "2016-09-02T21:00", rules)
    for symbol in SYMBOLS:
        live, local = (
            [x["state"] for x in topic(each, "status", symbol)] for each in (seen, expected)
        )
        assert live == local
        assert topic(seen, "trade", symbol) == topic(expected, "trade", symbol)
    states = " ".join(event["state"] for event in topic(seen, "status", "XYZ"))
    assert "core paused auction core" in states
