"""The monitor sleeps until something can change. A plain model that never sleeps checks it."""

from fractions import Fraction
from random import Random

import msgspec
import pytest

from arca.marketdata.luld import LuldMonitor
from arca.protocol.errors import ArcaError
from arca.protocol.prices import CENT, NO_PRICE
from arca.protocol.public import Bands, Pbbo, Status, TapeTrade
from arca.protocol.rules import Rules
from arca.protocol.times import DEFAULT_DATE, HOUR, MINUTE, NEVER, SECOND, stamp_on

OPEN = stamp_on(DEFAULT_DATE, 9 * HOUR + 30 * MINUTE)
CLOSE = OPEN + HOUR


def status(symbol="XYZ", listing="nyse"):
    return Status(symbol, OPEN, 1, "core", "", listing, 1000 * CENT, 100, 2, OPEN, CLOSE)


class Model:
    """A Tier 2 symbol above $3 that is listed elsewhere."""

    def __init__(self):
        self.now, self.trades, self.history = OPEN, [], []
        self.reference = self.since = self.bid = self.lower = self.upper = 0

    def frozen(self):
        return self.bid != NO_PRICE and self.bid == self.upper

    def pass_time(self, until):
        for self.now in range(self.now - self.now % SECOND + SECOND, until + 1, SECOND):  # noqa: B020
            self.test()
        self.now = until

    def trade(self, price, qty):
        self.trades += [(self.now, price)] if qty >= 100 else []
        if not self.reference and qty >= 100:
            self.reference, self.since = price, self.now
        self.test()

    def quote(self, bid):
        self.bid = bid
        self.publish()

    def test(self):
        prices = [price for ts, price in self.trades if ts > self.now - 5 * MINUTE]
        if prices and not self.frozen() and self.now - self.since >= 30 * SECOND:
            mean = Fraction(sum(prices), len(prices))
            if abs(mean - self.reference) * 100 >= self.reference:
                self.reference, self.since = int(mean), self.now
        self.publish()

    def publish(self):
        if self.reference and not self.frozen():
            tenths = 1 if OPEN + 15 * MINUTE <= self.now < CLOSE - 25 * MINUTE else 2
            self.lower, self.upper = (
                (self.reference * (10 + sign * tenths) + 5 * CENT) // (10 * CENT) * CENT
                for sign in (-1, 1)
            )
            bands = (self.lower, self.upper, self.reference)
            if not self.history or self.history[-1][1:] != bands:
                self.history.append((self.now, *bands))


class Harness:
    """Plays the shard, which answers new bands with an event, and stores the monitor often."""

    def __init__(self):
        self.monitor, self.history = LuldMonitor(Rules()), []
        self.monitor.observe([status()])

    def obey(self, commands, now):
        for each in commands:
            bands = (each.lower, each.upper, each.reference)
            self.history.append((now, *bands))
            self.obey(self.monitor.observe([Bands("XYZ", now, 1, *bands, "update")]), now)

    def pass_time(self, until):
        while (now := self.monitor.wake_at()) <= until:
            self.obey(self.monitor.due(now), now)

    def see(self, event):
        self.obey(self.monitor.observe([event]), event.ts)
        stored = msgspec.msgpack.encode(self.monitor.dump())
        self.monitor = LuldMonitor.load(msgspec.msgpack.decode(stored))
        self.pass_time(event.ts)


@pytest.mark.parametrize("seed", range(20))
def test_the_monitor_agrees_with_a_test_of_every_second(seed):
    random, model, harness = Random(seed), Model(), Harness()
    now, price = OPEN, 1000 * CENT
    while (now := now + random.choice((0, 1, 2, 9, 40, 60, 120, 900)) * SECOND // 4) < CLOSE:
        model.pass_time(now)
        harness.pass_time(now)
        if random.random() < 0.8:
            price = max(price + random.randint(-30, 30) * CENT, 400 * CENT)
            qty = random.choice((50, 100, 100, 700))
            model.trade(price, qty)
            harness.see(TapeTrade("XYZ", now, 1, "Q", price, qty))
        else:
            bid = model.upper if random.random() < 0.3 else NO_PRICE
            model.quote(bid)
            harness.see(Pbbo("XYZ", now, 1, bid, 100, NO_PRICE, 0, 1, 0))
    assert len(model.history) > 5
    assert harness.history == model.history


def test_idle_symbols_never_wake_it():
    monitor = LuldMonitor(Rules())
    assert monitor.observe([status(f"S{number}") for number in range(100)]) == []
    assert monitor.wake_at() == NEVER


def test_a_pause_that_was_due_is_not_lost_when_the_next_event_comes_first():
    monitor = LuldMonitor(Rules())
    bands = Bands("XYZ", OPEN, 1, 800 * CENT, 1200 * CENT, 1000 * CENT, "auction")
    at_the_band = Pbbo("XYZ", OPEN, 1, 1200 * CENT, 100, NO_PRICE, 0, 1, 0)
    assert monitor.observe([status(listing="arca"), bands, at_the_band]) == []
    assert monitor.wake_at() == OPEN + 15 * SECOND
    [pause] = monitor.observe([Pbbo("XYZ", OPEN + 16 * SECOND, 2, NO_PRICE, 0, NO_PRICE, 0, 0, 0)])
    assert (pause.type, pause.symbol, pause.luld) == ("halt", "XYZ", True)


def test_state_from_a_later_release_is_refused():
    with pytest.raises(ArcaError, match="later release"):
        LuldMonitor.load(LuldMonitor(Rules()).dump() | {"format": 99})
