"""The flows of orders. Each is made by running it once, so that it cancels only what is open."""

from collections.abc import Iterator
from datetime import date
from functools import cache
from itertools import islice
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

from arca import Exchange
from arca.protocol.commands import AwayQuote
from arca.protocol.prices import CENT, price_text
from arca.protocol.reports import Cancelled, Fill, Rejected
from arca.protocol.times import DEFAULT_DATE, HOUR, MILLISECOND, MINUTE, SECOND, stamp_on

SYMBOL = "XYZ"
START = stamp_on(DEFAULT_DATE, 10 * HOUR)
AAPL_HOUR = "lobster/AAPL_2012-06-21_34200000_37800000_message_50.csv"
AAPL_ROWS = 92_000
TAQ_QUOTES = "taq/XXX_2018-01-02_quotes.csv.gz"
RESTING = 3_000
ORDERS_PER_QUOTE = 4
_HIDDEN, _PEGGED = ("non_displayed", "mpl"), ("primary_peg", "market_peg", "discretionary_peg")
_SPECIAL_KINDS = (*["alo"] * 6, *_HIDDEN * 3, *["reserve"] * 6, *_PEGGED * 2)  # a quarter each


class Step(NamedTuple):
    """One operation. `action` is add, ioc, cancel, replace, reserve, quote or a kind of order."""

    action: str
    time: int
    id: str = ""
    side: str = ""
    qty: int = 0  # of a replace: what is to be open afterwards
    price: int = 0
    old_id: str = ""
    filled: int = 0  # of a replace: what the old order had traded
    quote: dict[str, Any] | None = None  # not an AwayQuote, which if compiled cannot be pickled

    def command(self, symbol: str = SYMBOL) -> dict[str, Any]:
        if self.quote is not None:
            return self.quote | {"symbol": symbol}
        if self.action == "cancel":
            return {"type": "cancel", "symbol": symbol, "id": self.id}
        terms = {"symbol": symbol, "qty": self.qty + self.filled, "price": price_text(self.price)}
        if self.action == "replace":
            return {"type": "replace", "id": self.old_id, "new_id": self.id} | terms
        extras: dict[str, dict[str, Any]] = {
            "add": {},
            "ioc": {"tif": "ioc"},
            "reserve": {"display_qty": 100},
        }
        extra = extras.get(self.action, {"kind": self.action})
        return {"type": "order", "id": self.id, "side": self.side} | terms | extra


class Flow:
    """The steps, and what came of them here: each step's fills of resting orders, and the sum."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.steps: list[Step] = []
        self.fills: dict[int, list[tuple[str, int, int]]] = {}
        self.volume = 0


class _Recorder:
    def __init__(self, name: str) -> None:
        self.flow = Flow(name)
        self.open: dict[str, Step] = {}
        self.leaves: dict[str, int] = {}
        self._exchange = Exchange()

    def take(self, step: Step) -> None:
        if step.old_id:
            self._leave(step.old_id, 0)
        if step.qty:
            self.open[step.id], self.leaves[step.id] = step, step.qty
        for event in self._exchange.submit(step.command() | {"time": step.time}):
            if isinstance(event, Fill | Cancelled):
                self._leave(event.id, event.leaves)
            elif isinstance(event, Rejected):
                self._leave(step.id, 0)
            if isinstance(event, Fill) and event.liquidity == "added":
                self.flow.volume += event.qty
                fill = (event.id, event.qty, event.price_units)
                self.flow.fills.setdefault(len(self.flow.steps), []).append(fill)
        self.flow.steps.append(step)

    def replace(self, old_id: str, time: int, id: str, qty: int, price: int) -> None:
        old = self.open[old_id]
        filled = old.filled + old.qty - self.leaves[old_id]
        self.take(Step("replace", time, id, old.side, qty, price, old_id, filled))

    def _leave(self, id: str, leaves: int) -> None:
        if leaves:
            self.leaves[id] = leaves
        elif id in self.open:
            del self.open[id], self.leaves[id]


class _Traders:
    """48% adds, 44% cancels, 3% replaces and 5% IOC orders, around a price that is given."""

    def __init__(self, recorder: _Recorder, special_share: float, seed: int) -> None:
        self._recorder = recorder
        self._special_share = special_share
        self._random = Random(seed)
        self._ids: list[str] = []

    def act(self, time: int, bid: int, ask: int) -> None:
        recorder, random = self._recorder, self._random
        id, draw = str(len(recorder.flow.steps) + 1), random.random()
        side = random.choice(("buy", "sell"))
        # A slight lean toward adds or cancels holds the book near its size.
        lean = max(-0.3, min(0.3, (RESTING - len(recorder.open)) / RESTING))
        if draw < 0.05:
            reach = ask + CENT if side == "buy" else bid - CENT
            recorder.take(Step("ioc", time, id, side, random.choice((100, 100, 200)), reach))
        elif draw < 0.53 + lean or not recorder.open:
            self._ids.append(id)
            special = random.random() < self._special_share
            action = random.choice(_SPECIAL_KINDS) if special else "add"
            price = self._price(side, bid, ask)
            if action == "mpl" or action.endswith("_peg"):  # a limit that leaves room to move
                price += 10 * CENT if side == "buy" else -10 * CENT
            recorder.take(Step(action, time, id, side, self._size(), price))
        elif draw < 0.97:
            recorder.take(Step("cancel", time, self._pick_open()))
        else:
            old_id = self._pick_open()
            self._ids.append(id)
            price = self._price(recorder.open[old_id].side, bid, ask)
            recorder.replace(old_id, time, id, self._size(), price)

    def _size(self) -> int:
        return 100 * self._random.choice((1, 1, 1, 1, 2, 2, 3, 5, 10))

    def _price(self, side: str, bid: int, ask: int) -> int:
        behind = int(self._random.expovariate(1 / 12)) * CENT
        return bid - behind if side == "buy" else ask + behind

    def _pick_open(self) -> str:
        ids = self._ids
        while True:
            place = self._random.randrange(len(ids))
            ids[place], ids[-1] = ids[-1], ids[place]
            if (id := ids.pop()) in self._recorder.open:
                return id


def _wandering_bids(seed: int) -> Iterator[int]:
    random, offset = Random(seed), 0
    while True:
        if random.random() < 0.001:
            offset += 1 if random.random() < 0.5 - offset / 200 else -1
        yield (10_000 + offset) * CENT


@cache
def generated(count: int, seed: int = 1) -> Flow:
    recorder = _Recorder("generated")
    traders = _Traders(recorder, 0, seed)
    for number, bid in enumerate(islice(_wandering_bids(seed), count)):
        traders.act(START + number * MILLISECOND, bid, bid + CENT)
    return recorder.flow


def mixed(count: int, quotes: Path) -> Flow:
    """A third of the adds are ALO, hidden, reserve or pegged, between a real day's quotes."""
    from arca.formats.recorded.away import read_away

    recorder = _Recorder("mixed")
    traders = _Traders(recorder, 1 / 3, seed=2)
    core_open = stamp_on(date(2018, 1, 2), 9 * HOUR + 31 * MINUTE)
    core_close = stamp_on(date(2018, 1, 2), 16 * HOUR)
    latest: dict[str, AwayQuote] = {}
    for time, quote in read_away([quotes]):
        if len(recorder.flow.steps) >= count or time >= core_close:
            break
        if time < core_open or not isinstance(quote, AwayQuote):
            continue
        latest[quote.venue] = quote
        recorder.take(Step("quote", time, quote=quote.to_dict()))
        bid = max(each.bid for each in latest.values())
        ask = min((each.ask for each in latest.values() if each.ask), default=0)
        for _ in range(ORDERS_PER_QUOTE if bid and ask else 0):
            traders.act(time, bid, ask)
    return recorder.flow


def aapl_hour(path: Path, count: int) -> Flow:
    """An execution arrives as an IOC order. No peer reduces in place, so a reduce is a replace."""
    recorder = _Recorder("AAPL hour")
    midnight = stamp_on(date(2012, 6, 21), 0)
    ids: dict[str, str] = {}
    for number, line in enumerate(path.read_text().splitlines()[:count], 1):
        seconds, kind, reference, size, price_field, direction = line.split(",")
        time, id = midnight + round(float(seconds) * SECOND), str(number)
        qty, price, known = int(size), int(price_field) * 100, ids.get(reference, "")
        side, other = ("buy", "sell") if direction == "1" else ("sell", "buy")
        if kind == "1":
            ids[reference] = id
            recorder.take(Step("add", time, id, side, qty, price))
        elif kind == "4":
            recorder.take(Step("ioc", time, id, other, qty, price))
        elif kind == "2" and recorder.leaves.get(known, 0) > qty:
            ids[reference] = id
            recorder.replace(known, time, id, recorder.leaves[known] - qty, price)
        elif kind in ("2", "3") and known in recorder.open:
            recorder.take(Step("cancel", time, known))
    return recorder.flow
