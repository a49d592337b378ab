"""One symbol's market through time, in a bounded number of columns."""

from dataclasses import dataclass, field
from heapq import nlargest, nsmallest
from typing import NamedTuple

from arca.protocol import states
from arca.protocol.prices import NO_PRICE
from arca.protocol.public import Bands, Depth, Pbbo, Status, TapeTrade, Trade, TradeBust
from arca.protocol.reports import Busted, Fill

MAX_COLUMNS = 1024
LADDER_LEVELS = 10
NEAR_LEVELS = 5

Levels = list[tuple[int, int]]


@dataclass(slots=True)
class Traded:
    """A sum of trades or fills. `first` is the earliest of the fills."""

    count: int = 0
    qty: int = 0
    value: int = 0
    first: Fill | None = None
    last_trade_id: int = 0

    @property
    def price(self) -> int:
        return round(self.value / self.qty) if self.qty else NO_PRICE

    def add(self, qty: int, price: int) -> None:
        """A negative `qty` takes one out again."""
        self.count += (qty > 0) - (qty < 0)
        self.qty += qty
        self.value += qty * price

    def __add__(self, other: "Traded") -> "Traded":
        count, qty = self.count + other.count, self.qty + other.qty
        last_id = max(self.last_trade_id, other.last_trade_id)
        return Traded(count, qty, self.value + other.value, self.first or other.first, last_id)


class Course(NamedTuple):
    """Where a quantity stood at the end of a column, and how far it went within it."""

    last: int = 0
    low: int = 0
    high: int = 0

    def then(self, later: "Course") -> "Course":
        return Course(later.last, min(self.low, later.low), max(self.high, later.high))

    @staticmethod
    def at(value: int) -> "Course":
        return Course(value, value, value)


@dataclass(slots=True)
class Column:
    """A slice of time: how the market stood at its end, and what happened within it."""

    start: int
    bid: int = NO_PRICE
    ask: int = NO_PRICE
    lower: int = NO_PRICE
    upper: int = NO_PRICE
    halt: str = ""
    bid_depth: tuple[int, int] = (0, 0)  # shares at the best price, and at the best NEAR_LEVELS
    ask_depth: tuple[int, int] = (0, 0)

    low: int = NO_PRICE  # the lowest bid and the highest offer
    high: int = NO_PRICE
    any_halt: str = ""
    here: Traded = field(default_factory=Traded)
    away: Traded = field(default_factory=Traded)
    bought: Traded = field(default_factory=Traded)
    sold: Traded = field(default_factory=Traded)
    position: Course = field(default_factory=Course)
    pnl: Course = field(default_factory=Course)

    def carried_to(self, start: int) -> "Column":
        """A later column, in which nothing has happened yet."""
        standing = (self.bid, self.ask, self.lower, self.upper, self.halt)
        later = Column(start, *standing, self.bid_depth, self.ask_depth, any_halt=self.halt)
        later.position, later.pnl = Course.at(self.position.last), Course.at(self.pnl.last)
        return later

    def widen(self, bid: int, ask: int) -> None:
        if bid and (bid < self.low or not self.low):
            self.low = bid
        self.high = max(self.high, ask)

    def absorb(self, earlier: "Column") -> None:
        self.widen(earlier.low, earlier.high)
        self.any_halt = earlier.any_halt or self.any_halt
        self.here = earlier.here + self.here
        self.away = earlier.away + self.away
        self.bought = earlier.bought + self.bought
        self.sold = earlier.sold + self.sold
        self.position = earlier.position.then(self.position)
        self.pnl = earlier.pnl.then(self.pnl)


@dataclass(slots=True)
class Ladder:
    ts: int
    bids: Levels
    asks: Levels


class DisplayedBook:
    """The displayed orders, rebuilt from `depth` events."""

    def __init__(self) -> None:
        self._orders: dict[int, tuple[int, int]] = {}  # price and shares
        self._bids: dict[int, int] = {}
        self._asks: dict[int, int] = {}

    def update(self, event: Depth) -> None:
        levels = self._bids if event.side == "buy" else self._asks
        old = self._orders.pop(event.order_id, None)
        if old:
            price, qty = old
            levels[price] -= qty
            if not levels[price]:
                del levels[price]
        if event.qty:
            self._orders[event.order_id] = event.price_units, event.qty
            levels[event.price_units] = levels.get(event.price_units, 0) + event.qty

    def ladder(self, ts: int, levels: int = LADDER_LEVELS) -> Ladder:
        bids = nlargest(levels, self._bids.items())
        return Ladder(ts, bids, nsmallest(levels, self._asks.items()))


class Timeline:
    """A symbol's events, summed in columns of equal time.

    Columns start one nanosecond wide, and merge in pairs whenever there would be too many.
    Events of one instant are set a nanosecond apart, so that a run whose clock never moves still
    has a picture: one step for each event.
    """

    def __init__(self, start: int) -> None:
        self.start = start
        self.now = start
        self.position = start - 1
        self.width = 1
        self.columns = [Column(start)]
        self.ladder: Ladder | None = None
        self._book = DisplayedBook()

    def quote(self, event: Pbbo) -> None:
        column = self._column(event.ts)
        column.bid, column.ask = event.bid_units, event.ask_units
        column.widen(column.bid, column.ask)

    def bands(self, event: Bands) -> None:
        column = self._column(event.ts)
        column.lower, column.upper = event.lower_units, event.upper_units

    def status(self, event: Status) -> None:
        halt = halt_text(event)
        if halt != self.columns[-1].halt:
            column = self._column(event.ts)
            column.halt = halt
            column.any_halt = column.any_halt or halt

    def depth(self, event: Depth) -> None:
        self._column(event.ts)
        self._book.update(event)

    def trade(self, event: Trade | TapeTrade) -> None:
        column = self._column(event.ts)
        if isinstance(event, Trade):
            column.here.add(event.qty, event.price_units)
            column.here.last_trade_id = event.trade_id
        else:
            column.away.add(event.qty, event.price_units)

    def fill(self, event: Fill) -> None:
        column = self._column(event.ts)
        side = column.bought if event.side == "buy" else column.sold
        side.add(event.qty, event.price_units)
        side.first = side.first or event
        side.last_trade_id = event.trade_id or side.last_trade_id

    def bust(self, event: Busted | TradeBust) -> None:
        """Takes the trade or the fill out of the column that it is in."""
        name = (
            "here" if isinstance(event, TradeBust) else "bought" if event.side == "buy" else "sold"
        )
        left = event.qty
        for column in self.columns:
            traded: Traded = getattr(column, name)
            if left and traded.qty and traded.last_trade_id >= event.trade_id:
                shares = min(left, traded.qty)  # an auction's fills may be in several columns
                traded.add(-shares, event.price_units)
                left -= shares
                if traded.first and traded.first.trade_id == event.trade_id:
                    traded.first = None

    def hold(self, ts: int, position: int, pnl: int) -> None:
        column = self.columns[-1] if ts == self.now else self._column(ts)
        column.position = column.position.then(Course.at(position))
        column.pnl = column.pnl.then(Course.at(pnl))

    def close_column(self) -> None:
        """Measures the book. Doing so once a column, not once an event, keeps depth cheap."""
        ladder = self._book.ladder(self.now)
        self.columns[-1].bid_depth = _near_shares(ladder.bids)
        self.columns[-1].ask_depth = _near_shares(ladder.asks)
        if ladder.bids or ladder.asks:
            self.ladder = ladder

    def _column(self, ts: int) -> Column:
        self.position = max(ts, self.position + 1)
        if self.position >= self.columns[-1].start + self.width:
            self.close_column()
            while self.position - self.start >= MAX_COLUMNS * self.width:
                self._halve()
            start = self._column_start(self.position)
            if start != self.columns[-1].start:
                self.columns.append(self.columns[-1].carried_to(start))
        self.now = ts
        return self.columns[-1]

    def _column_start(self, position: int) -> int:
        return position - (position - self.start) % self.width

    def _halve(self) -> None:
        self.width *= 2
        merged: list[Column] = []
        for column in self.columns:
            column.start = self._column_start(column.start)
            if merged and merged[-1].start == column.start:
                column.absorb(merged.pop())
            merged.append(column)
        self.columns = merged


def halt_text(status: Status) -> str:
    """The halt or pause with its reason, or nothing if trading is not stopped."""
    if status.state not in states.STOPPED:
        return ""
    return f"{status.state}: {status.reason}" if status.reason else status.state


def _near_shares(levels: Levels) -> tuple[int, int]:
    return sum(qty for _, qty in levels[:1]), sum(qty for _, qty in levels[:NEAR_LEVELS])
