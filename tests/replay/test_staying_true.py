"""Whatever your orders do, the recorded ones follow their records. All is seen from the events."""

import random

import pytest

from arca import Replay
from arca.protocol.times import SECOND, parse_time
from support.invariants.scenarios import seeds
from support.recordings import Itch, mbo

TEN = parse_time("2016-09-01T10:00", 0)
SYMBOLS = ("XYZ", "ABC")
SECONDS = 250
TERMS = [
    *[{}] * 6,
    {"tif": "ioc"},
    {"kind": "market", "price": None},
    {"display_qty": 100, "qty": 400},
    {"kind": "discretionary", "discretion": "0.02"},
    {"kind": "mpl", "min_qty": 100, "qty": 300},
    *[{"kind": kind} for kind in ("alo", "non_displayed", "mpl", "primary_peg", "market_peg")],
    *[{"kind": kind, "qty": 200} for kind in ("discretionary_peg", "tracking", "mpl_alo")],
]


class Venue:
    """Writes a record a second, as ITCH and as MBO, and keeps its book after each second."""

    def __init__(self, draw, format):
        self.draw, self.format = draw, format
        self.itch, self.rows, self.books = Itch(), [], []
        self.orders = {}  # by symbol and id: buy, cents and size, in order of time
        self.halted = set()
        self.disorderly = {}  # the symbol of each second with a snapshot, or a trade out of turn
        for self.second in range(1, SECONDS + 1):
            self.step(draw.choice(SYMBOLS) if self.second > 2 else SYMBOLS[self.second - 1])
            self.books.append(dict(self.orders))

    def save(self, folder):
        return self.itch.save(folder) if self.format == "itch" else mbo(folder, *self.rows)

    def step(self, symbol):
        own = [key for key in self.orders if key[0] == symbol]
        steps = [self.add] * 4 + [self.execute] * 3 + [self.reduce, self.move, self.hide]
        steps += [self.halt] if self.format == "itch" else [self.restate, self.quote]
        if len(own) < 4:
            self.add((symbol, 0))
        elif symbol in self.halted:
            self.draw.choice([self.add, self.reduce, self.halt])(self.draw.choice(own))
        else:
            self.draw.choice(steps)(self.draw.choice(own))

    def row(self, action, key, order, flags=0, publisher=2):
        side = "B" if order[0] else "A"
        cells = [self.second, action, side, order[1] / 100, order[2], key[1], flags, key[0]]
        self.rows.append(" ".join(map(str, [*cells, publisher])))

    def new_order(self, buy):
        ticks = self.draw.randint(1, 3)
        return buy, 1000 - ticks if buy else 1000 + ticks, self.draw.choice([30, 100, 100, 250])

    def add(self, key):
        key = (key[0], self.second)
        buy, cents, size = self.orders[key] = self.new_order(self.draw.random() < 0.5)
        self.itch.add(*key, "B" if buy else "S", size, cents * 100)
        self.row("A", key, self.orders[key])

    def take(self, key):
        buy, cents, size = self.orders[key]
        shares = self.draw.choice([size, self.draw.randint(1, size)])
        self.orders[key] = buy, cents, size - shares
        if shares == size:
            del self.orders[key]
        return buy, cents, shares

    def execute(self, key):
        buy = self.orders[key][0]
        side = [each for each in self.orders if (each[0], self.orders[each][0]) == (key[0], buy)]
        first = min(side, key=lambda each: abs(self.orders[each][1] - 1000))
        if self.draw.random() < 0.7:
            key = first
        elif key != first:
            self.disorderly[self.second] = key[0]
        part = self.take(key)
        self.itch.execute(*key, part[2])
        for action in "TFC":
            self.row(action, key, part)

    def reduce(self, key):
        part = self.take(key)
        self.itch.cancel(*key, part[2])
        self.row("C", key, part)

    def move(self, key):
        old = self.orders[key]
        new, new_key = self.new_order(old[0]), key
        if self.format == "itch":
            new_key = (key[0], self.second)
        if new_key != key or new[1] != old[1] or new[2] > old[2]:
            del self.orders[key]
        self.orders[new_key] = new
        self.itch.replace(*key, new_key[1], new[2], new[1] * 100)
        self.row("M", key, new)

    def hide(self, key):
        cents = 1000 + self.draw.choice([-1, -0.5, 0, 0.5, 1])
        self.itch.hidden(key[0], 150, int(cents * 100))
        self.row("T", key, (True, cents, 150))

    def halt(self, key):
        self.halted ^= {key[0]}
        self.itch.action(key[0], "H" if key[0] in self.halted else "T")

    def restate(self, key):
        self.disorderly[self.second] = key[0]
        self.row("R", key, self.orders.pop(key), 32)
        for each, order in list(self.orders.items()):
            if each[0] == key[0]:
                grown = self.orders[each] = (*order[:2], order[2] + self.draw.choice([0, 0, 0, 9]))
                self.row("A", each, grown, 32)
                if grown != order:  # it has lost its place
                    self.orders[each] = self.orders.pop(each)

    def quote(self, key):
        for buy, flags in ((True, 64), (False, 192)):
            cents = 1000 + self.draw.randint(0, 4) * (-1 if buy else 1)
            self.row("A", key, (buy, cents, 100), flags, 41)


class Watcher:
    """The recorded orders that the exchange has, by symbol and id."""

    def __init__(self):
        self.leaves, self.refusals = {}, []

    def __call__(self, events):
        for event in events:
            if getattr(event, "user", "") != "recorded":
                continue
            key = (event.symbol, event.id)
            if event.type == "accepted":
                self.leaves[key] = event.qty
            elif event.type == "rejected" and event.reason != "duplicate_id":
                self.refusals.append(event)
            elif hasattr(event, "leaves"):
                self.leaves[key] = event.leaves

    def resting(self):
        self.leaves = {key: qty for key, qty in self.leaves.items() if qty}
        found = {(s, int(id.partition("~")[0])): qty for (s, id), qty in self.leaves.items()}
        assert len(found) == len(self.leaves)
        return found


def interfere(draw, trader):
    open_orders = trader.open_orders()
    if open_orders and draw.random() < 0.4:
        order = draw.choice(open_orders)
        name = {"id": order.id, "symbol": order.symbol}
        draw.choice(
            [
                lambda: trader.cancel(**name),
                lambda: trader.reduce(**name, by=40),
                lambda: trader.replace(**name, price=f"{draw.randint(997, 1003) / 100:.2f}"),
            ]
        )()
    elif draw.random() < 0.5:
        sign = draw.choice([1, -1])
        terms = {"side": "buy" if sign > 0 else "sell", "qty": draw.choice([40, 100, 300])}
        terms["price"] = f"{10 + sign * draw.randint(-3, 1) / 100:.2f}"
        trader.order(symbol=draw.choice(SYMBOLS), **terms | draw.choice(TERMS))


def best_prices(book, keys, symbol):
    orders = [book[key] for key in keys if key[0] == symbol]
    bids, asks = ([cents for buy, cents, _ in orders if buy == side] for side in (True, False))
    return max(bids, default=None), min(asks, default=None)


@pytest.mark.parametrize("format", ["itch", "mbo"])
@pytest.mark.parametrize("seed", seeds(6))
def test_no_recorded_order_outlives_or_outgrows_its_record(tmp_path, seed, format):
    draw, watcher = random.Random(seed), Watcher()
    venue = Venue(draw, format)
    replay = Replay(venue.save(tmp_path), on_events=watcher)
    before, left = {}, {}
    for second, book in enumerate(venue.books[:-1], 1):
        replay.advance(TEN + second * SECOND)
        for key, qty in watcher.resting().items():
            assert qty <= book.get(key, (0, 0, 0))[2], (second, key)
            if key in left and before[key][1] == book[key][1]:  # what was taken does not come back
                assert qty - left[key] <= max(0, book[key][2] - before[key][2]), (second, key)
        if second > 2:
            interfere(draw, replay.trader)
        replay.advance("500ms")
        before, left = book, watcher.resting()
    assert not watcher.refusals
    assert len(replay.result().fills) > 10


@pytest.mark.parametrize("format", ["itch", "mbo"])
@pytest.mark.parametrize("seed", seeds(3))
def test_a_miss_or_a_snapshot_takes_nothing_from_those_ahead_of_you(tmp_path, seed, format):
    draw, events, checked = random.Random(seed), [], 0
    venue = Venue(draw, format)
    replay = Replay(venue.save(tmp_path), on_events=events.extend)
    for second in range(4, SECONDS):
        interfere(draw, replay.trader)
        replay.advance(TEN + second * SECOND - 1)
        symbol = venue.disorderly.get(second)
        had_orders = symbol and replay.trader.open_orders(symbol)
        events.clear()
        replay.advance("1ns")
        reports = [event for event in events if hasattr(event, "leaves")]
        if had_orders and all(each.user == "recorded" for each in reports):
            before, after = venue.books[second - 2 : second]
            changed = {str(key[1]) for key in before if before[key] != after.get(key)}
            assert {each.id.partition("~")[0] for each in reports} <= changed, second
            checked += 1
    assert checked


@pytest.mark.parametrize("seed", seeds(4))
def test_drift_is_the_time_in_which_the_best_prices_differ(tmp_path, seed, monkeypatch):
    monkeypatch.setattr(Venue, "quote", Venue.hide)
    draw, watcher = random.Random(seed), Watcher()
    venue = Venue(draw, "mbo")
    replay = Replay(venue.save(tmp_path), on_events=watcher)
    differed = dict.fromkeys(SYMBOLS, 0)
    for second, book in enumerate(venue.books[:-1], 1):
        replay.advance(TEN + second * SECOND)
        if second > 2:
            interfere(draw, replay.trader)
        replay.advance("500ms")
        for symbol in SYMBOLS:
            here = best_prices(book, watcher.resting(), symbol)
            differed[symbol] += here != best_prices(book, book, symbol)
    assert 0 < replay.result().drift == max(differed.values()) / (SECONDS - 1)


@pytest.mark.parametrize("format", ["itch", "mbo"])
def test_a_fork_carries_on_alike(tmp_path, format):
    draw = random.Random(1)
    replay, forks = Replay(Venue(draw, format).save(tmp_path)), []
    for second in range(3, SECONDS // 2):
        replay.advance(TEN + second * SECOND)
        interfere(draw, replay.trader)
    for _ in range(5):
        forks.append(replay.fork())
        replay.advance("7s")
    assert [fork.result().to_dict() for fork in forks] == [replay.result().to_dict()] * 5
