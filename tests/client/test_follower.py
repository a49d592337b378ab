"""The feed's protocol against a model of market data that loses messages."""

import json
import random
from collections import defaultdict

import pytest

from arca.client import follower as following
from arca.client.follower import TYPES, Follower
from arca.client.view import SymbolView
from arca.protocol.public import Trade, TradeBust


class MarketData:
    """Keeps the last `kept` events of each stream, and answers three at a time."""

    def __init__(self, dice, kept=10**6, name="E"):
        self.dice, self.kept, self.name = dice, kept, name
        self.streams = {"XYZ": defaultdict(list), "ABC": defaultdict(list)}
        self.now = 0

    def publish(self):
        self.now += 1
        symbol = self.dice.choice(list(self.streams))
        type = self.dice.choice(["depth", "depth", "trade"])
        stream = self.streams[symbol][type]
        event = {"type": type, "symbol": symbol, "ts": self.now, "seq": len(stream) + 1}
        event |= {"order_id": self.dice.randrange(8), "side": "buy", "trade_id": 1, "kind": "cross"}
        event |= {"price": f"10.0{self.dice.randrange(4)}", "qty": self.dice.choice([0, 100, 300])}
        stream.append(event)
        return event

    def seqs(self, symbol):
        return {type: len(events) for type, events in self.streams[symbol].items()}

    def heartbeats(self):
        return [{"type": "heartbeat", "symbol": s, "seqs": self.seqs(s)} for s in self.streams]

    def orders(self, symbol):
        last = {event["order_id"]: event for event in self.streams[symbol]["depth"]}
        return [event for event in last.values() if event["qty"]]

    def answer(self, ask):
        last = {"type": ask["type"], "ref": ask["ref"]}
        if ask["type"] == "symbols":
            return [last | {"exchange": self.name, "states": dict.fromkeys(self.streams, "core")}]
        symbol = ask["symbol"]
        if ask["type"] == "snapshot":
            return [last | {"seqs": self.seqs(symbol), "events": self.orders(symbol)}]
        later = self.streams[symbol][ask["stream"]][ask["after"] :]
        kept = later[-self.kept :]
        return [
            *kept[:3],
            last | {"type": "resent", "more": len(kept) > 3, "complete": kept == later},
        ]


def give(follower, lines):
    follower.take_frame("\n".join(map(json.dumps, lines)).encode())


def questions(follower):
    return [json.loads(line) for frame in follower.outgoing() for line in frame.splitlines()]


def settle(follower, source):
    while asked := questions(follower):
        for ask in asked:
            give(follower, source.answer(ask))


def receive(follower):
    if not follower.inbox:
        return []
    with pytest.raises(StopIteration) as end:
        next(follower.receive())
    return end.value.value


def joined(source):
    follower = Follower(None, TYPES)
    follower.connected()
    settle(follower, source)
    return follower


def stormy_run(seed, kept):
    """Answers come late, the feed loses runs of messages, and the connection breaks."""
    dice = random.Random(seed)
    source = MarketData(dice, kept)
    for _ in range(20):
        source.publish()
    follower, answers, received, deaf = joined(source), [], [], False
    start = {symbol: source.seqs(symbol) for symbol in source.streams}
    for step in range(400):
        if step == 200:
            source.streams["NEW"] = defaultdict(list)
        event = source.publish()
        deaf ^= dice.random() < 0.1
        if not deaf:
            give(follower, [event])
        answers += map(source.answer, questions(follower))
        while answers and dice.random() < 0.8:
            give(follower, answers.pop(0))
        if dice.random() < 0.01:
            answers.clear()
            follower.connected()
        received += receive(follower)
    for answer in [*answers, source.heartbeats()]:
        give(follower, answer)
    settle(follower, source)
    return source, follower, start, received + receive(follower)


def assert_same_books(follower, source):
    for symbol in source.streams:
        sizes = defaultdict(int)
        for order in source.orders(symbol):
            sizes[order["price"]] += order["qty"]
        levels = [(str(level.price), level.qty) for level in follower.views[symbol].bids]
        assert levels == sorted(sizes.items(), reverse=True)


@pytest.mark.parametrize("seed", range(15))
def test_every_event_after_the_snapshot_comes_once_and_in_order(seed):
    source, follower, start, received = stormy_run(seed, kept=10**6)
    for symbol, streams in source.streams.items():
        for type in ("depth", "trade"):
            got = [event.ts for event in received if (event.symbol, event.type) == (symbol, type)]
            assert got == [e["ts"] for e in streams[type][start.get(symbol, {}).get(type, 0) :]]
    assert "snapshot" not in {event.type for event in received}
    assert_same_books(follower, source)


@pytest.mark.parametrize("seed", range(15))
def test_a_gap_that_cannot_be_filled_is_announced_and_the_book_is_right(seed):
    source, follower, _, received = stormy_run(seed, kept=2)
    assert "snapshot" in {event.type for event in received}
    last = {}
    for event in received:
        if event.type == "snapshot":
            last.pop(event.symbol, None)
        else:
            seqs = last.setdefault(event.symbol, {})
            assert event.seq == seqs.get(event.type, event.seq - 1) + 1
            seqs[event.type] = event.seq
    assert_same_books(follower, source)


def test_another_exchange_at_the_address_replaces_every_book():
    old, new = MarketData(random.Random(1)), MarketData(random.Random(2), name="other")
    del new.streams["ABC"]
    for source, events in ((old, 50), (new, 10)):
        for _ in range(events):
            source.publish()
    follower = joined(old)
    follower.connected()
    settle(follower, new)
    give(follower, [event := new.publish()])
    assert [each.type for each in receive(follower)] == ["snapshot", "snapshot", event["type"]]
    assert follower.views["ABC"].bids == []
    assert_same_books(follower, new)


def test_a_caller_that_falls_behind_stops_the_reading(monkeypatch):
    monkeypatch.setattr(following, "INBOX_LIMIT", 10)
    source = MarketData(random.Random(1))
    follower = joined(source)
    give(follower, [source.publish() for _ in range(10)])
    assert follower.full
    receive(follower)
    assert not follower.full


def test_a_trade_that_is_fetched_after_its_bust_is_not_the_last():
    def trade(number):
        return Trade("XYZ", number, number, number, 10_000_000, 100, "continuous")

    view = SymbolView("XYZ")
    for event in (trade(1), TradeBust("XYZ", 3, 1, 2, 10_000_000, 100, 2), trade(2)):
        view._apply(event)
    assert view.trade.trade_id == 1
