"""A made-up away market: venues that quote and trade around a value that walks at random.

It is lifelike enough to exercise the rules, and is no model of a real market. Venues leave a price
one after another, so a quote crumbles before it moves, and the market is never locked or crossed.
"""

import math
from collections import deque
from collections.abc import Sequence
from random import Random
from typing import Final

from arca.protocol import states
from arca.protocol.commands import AwayQuote, AwayTrade
from arca.protocol.events import Event
from arca.protocol.prices import DOLLAR, MAX_PRICE, NO_PRICE, SUB_PENNY, tick_at, tick_down, tick_up
from arca.protocol.public import Bands, Status, Trade
from arca.protocol.times import NEVER, SECOND

DEFAULT_VENUES: Final = ("nasdaq", "nyse", "bats", "edgx", "iex")
DEFAULT_RATE: Final = 5.0
DEFAULT_PRICE: Final = 25 * DOLLAR
MAX_TOTAL_RATE: Final = 2000.0
MAX_STEPS_AT_ONCE: Final = 500

_SILENT_STATES: Final = (states.CLOSED, states.PRE_OPEN, *states.STOPPED)
_VOLATILITY: Final = 0.0001  # in a second, which makes about 1.5% in a Core session
_TRADE_CHANCE: Final = 0.12
_PULL_OF_OUR_TRADES: Final = 0.1
_VENUE_LAG: Final = 200_000  # nanoseconds between venues that answer the same move
_TICKS_BEHIND: Final = (0, 0, 0, 0, 1, 1, 2)
_LOTS: Final = (1, 1, 1, 2, 2, 3, 5, 10)

Away = AwayQuote | AwayTrade


class _Stock:
    def __init__(self, symbol: str, price: int) -> None:
        self.symbol = symbol
        self.value = float(price)
        self.round_lot = 100
        self.lower = self.upper = NO_PRICE
        self.quotes: dict[str, AwayQuote] = {}

    def inside(self) -> tuple[int, int]:
        """The best bid and offer that the value allows, after holding it within the bands."""
        least, most = max(self.lower, SUB_PENNY), self.upper or MAX_PRICE // 2
        self.value = max(least, min(self.value, most - 1))
        bid = tick_down(int(self.value))
        return bid, bid + tick_at(bid)


class AwayGenerator:
    """The same seed, symbols and watched events give the same commands. It reads no clock."""

    def __init__(
        self,
        start: int,
        *,
        seed: int = 1,
        venues: Sequence[str] = DEFAULT_VENUES,
        rate: float = DEFAULT_RATE,
    ) -> None:
        """`rate` is the mean number of changes in each symbol in a second."""
        self._random = Random(seed)
        self._venues = list(venues)
        self._rate = rate
        self._stocks: dict[str, _Stock] = {}
        self._open: list[_Stock] = []
        self._places: dict[str, int] = {}
        self._ready: deque[tuple[int, Away]] = deque()
        self._latest = start
        self._next_step = start

    @property
    def next_at(self) -> int:
        if self._ready:
            return self._ready[0][0]
        return self._next_step if self._open else NEVER

    def add(self, symbol: str, price: int = NO_PRICE) -> None:
        if symbol not in self._stocks:
            self._stocks[symbol] = _Stock(symbol, price or DEFAULT_PRICE)
            self._start(self._stocks[symbol])

    def watch(self, event: Event) -> None:
        """Follow the exchange's own states, bands and trades."""
        if isinstance(event, Status):
            self._watch_status(event)
        elif (stock := self._stocks.get(event.symbol)) is None:
            return
        elif isinstance(event, Bands):
            stock.lower, stock.upper = event.lower_units, event.upper_units
        elif isinstance(event, Trade):
            pull = _PULL_OF_OUR_TRADES if event.kind in ("continuous", "cross") else 1.0
            stock.value += pull * (event.price_units - stock.value)

    def due(self, now: int) -> list[tuple[int, Away]]:
        """All that happens up to `now`. After a jump of the clock, only the last of it."""
        if self._open:
            backlog = int(MAX_STEPS_AT_ONCE * SECOND / self._total_rate())
            self._next_step = max(self._next_step, now - backlog)
        while self._open and self._next_step <= now:
            self._latest = max(self._latest, self._next_step)
            self._step(self._random.choice(self._open))
            self._next_step += 1 + int(self._random.expovariate(self._total_rate()) * SECOND)
        commands = []
        while self._ready and self._ready[0][0] <= now:
            commands.append(self._ready.popleft())
        return commands

    def _total_rate(self) -> float:
        return min(self._rate * len(self._open), MAX_TOTAL_RATE)

    def _watch_status(self, status: Status) -> None:
        self.add(status.symbol, status.prior_close_units)
        stock = self._stocks[status.symbol]
        stock.round_lot = status.round_lot
        if not self._ready:
            self._latest = max(self._latest, status.ts)
        if status.state in _SILENT_STATES:
            self._stop(stock)
        elif status.state != states.AUCTION:
            self._start(stock)
        if status.state in (states.CLOSED, states.PRE_OPEN) and status.prior_close_units:
            stock.value = status.prior_close_units

    def _start(self, stock: _Stock) -> None:
        if not self._open:
            self._next_step = self._latest
        if stock.symbol not in self._places:
            self._places[stock.symbol] = len(self._open)
            self._open.append(stock)

    def _stop(self, stock: _Stock) -> None:
        place = self._places.pop(stock.symbol, None)
        if place is None:
            return
        last = self._open.pop()
        if last is not stock:
            self._open[place], self._places[last.symbol] = last, place
        for venue in stock.quotes:
            withdrawal = AwayQuote(stock.symbol, venue, NO_PRICE, 0, NO_PRICE, 0)
            self._ready.append((self._latest, withdrawal))
        stock.quotes.clear()

    def _step(self, stock: _Stock) -> None:
        seconds = len(self._open) / self._total_rate()
        stock.value *= math.exp(self._random.gauss(0, _VOLATILITY * math.sqrt(min(seconds, 3600))))
        bid, ask = stock.inside()
        stale = [v for v, quote in stock.quotes.items() if quote.bid > bid or quote.ask < ask]
        if stale:
            self._retreat(stock, stale, bid, ask)
        elif not stock.quotes:
            for venue in self._venues:
                self._quote(stock, venue, bid, ask)
        elif self._random.random() < _TRADE_CHANCE:
            self._trade(stock)
        else:
            self._quote(stock, self._random.choice(self._venues), bid, ask)

    def _retreat(self, stock: _Stock, venues: list[str], bid: int, ask: int) -> None:
        """Each backs off on the side that is wrong, and does not yet follow on the other."""
        self._random.shuffle(venues)
        for venue in venues:
            old = stock.quotes[venue]
            self._quote(stock, venue, min(bid, old.bid), max(ask, old.ask))

    def _quote(self, stock: _Stock, venue: str, best_bid: int, best_ask: int) -> None:
        choose = self._random.choice
        bid = max(SUB_PENNY, tick_down(best_bid - choose(_TICKS_BEHIND) * tick_at(best_bid)))
        ask = tick_up(best_ask + choose(_TICKS_BEHIND) * tick_at(best_ask))
        bid_qty, ask_qty = choose(_LOTS) * stock.round_lot, choose(_LOTS) * stock.round_lot
        stock.quotes[venue] = AwayQuote(stock.symbol, venue, bid, bid_qty, ask, ask_qty)
        self._emit(stock.quotes[venue])

    def _trade(self, stock: _Stock) -> None:
        if self._random.random() < 0.5:
            best = max(stock.quotes.values(), key=lambda quote: quote.bid)
            price, shown = best.bid, best.bid_qty
        else:
            best = min(stock.quotes.values(), key=lambda quote: quote.ask)
            price, shown = best.ask, best.ask_qty
        if stock.lower <= price <= (stock.upper or price):
            qty = min(shown, self._random.choice(_LOTS) * stock.round_lot)
            self._emit(AwayTrade(stock.symbol, best.venue, price, qty))

    def _emit(self, command: Away) -> None:
        self._ready.append((self._latest, command))
        self._latest += self._random.randrange(1, min(_VENUE_LAG, self._room()))

    def _room(self) -> int:
        """A lag so short that a step's commands never fall ever further behind the steps."""
        return 2 + int(SECOND / self._total_rate() / len(self._venues))
