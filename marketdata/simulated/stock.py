"""What the simulated participants know of one symbol. Its value is kept here, and nowhere else."""

import math
from abc import ABC, abstractmethod
from random import Random
from typing import Final

from arca.protocol import states
from arca.protocol.commands import OUR_VENUE, AwayQuote, Command
from arca.protocol.events import Event
from arca.protocol.prices import DOLLAR, MAX_PRICE, NO_PRICE, SUB_PENNY, tick_at, tick_down, tick_up
from arca.protocol.public import Bands, Pbbo, Quote, Status, TapeTrade, Trade
from arca.protocol.times import HOUR, NEVER, SECOND

BUY: Final = 1
SELL: Final = -1
SIDE_NAMES: Final = {BUY: "buy", SELL: "sell"}
DEFAULT_PRICE: Final = 25 * DOLLAR

_VOLATILITY: Final = 0.00005  # in a second of Core, which makes about 0.8% in the session
_CALM: Final = 10  # outside Core all is this much slower
_PULL_OF_A_LOT: Final = 0.01  # towards the price of a trade of ours
_MOST_PULL: Final = 0.5
_WIDEST_SPREAD: Final = 0.1  # of the price. A wider quote says nothing of the value
_STEPS_IN_A_PRICE: Final = 2500
_LOTS: Final = (1, 1, 1, 1, 2, 2, 3, 5, 10)

Prices = dict[int, int]  # by side


def _is_informative(prices: Prices) -> bool:
    bid, ask = prices[BUY], prices[SELL]
    return NO_PRICE < bid <= ask <= bid * (1 + _WIDEST_SPREAD)


class Stock:
    """The value walks at random, unless it `follows` the away quotes: it is then their midpoint.

    Events of different types may come in any order, so `watch` draws no random number.
    """

    def __init__(self, symbol: str, random: Random) -> None:
        self.symbol = symbol
        self.random = random
        self.value = 0.0  # until it is first needed
        self.follows = False
        self.is_quoted = False  # whether away quotes have ever given it
        self.state = states.CLOSED
        self.state_since = self.core_open = self.core_close = 0
        self.round_lot = 100
        self.has_auctions = True
        self.lower = self.upper = NO_PRICE
        self.away_quotes: dict[str, AwayQuote] = {}
        self.away = self.ours = self.protected = {BUY: NO_PRICE, SELL: NO_PRICE}
        self._prior_close = self._last_sale = NO_PRICE
        self._walked_at = 0

    @property
    def calm(self) -> int:
        return 1 if self.state == states.CORE or self.state in states.STOPPED else _CALM

    def watch(self, event: Event) -> None:
        if isinstance(event, Pbbo):
            self.protected = {BUY: event.bid_units, SELL: event.ask_units}
        elif isinstance(event, Quote):
            self.ours = {BUY: event.bid_units, SELL: event.ask_units}
        elif isinstance(event, Trade):
            self._watch_trade(event)
        elif isinstance(event, TapeTrade):
            self._last_sale = self._last_sale or event.price_units
        elif isinstance(event, Bands):
            self.lower, self.upper = event.lower_units, event.upper_units
            if event.reason == "corporate_action" and event.reference_units:
                self.value = event.reference_units
        elif isinstance(event, Status):
            self._watch_status(event)

    def _watch_trade(self, trade: Trade) -> None:
        self._last_sale = trade.price_units
        if self.value and not self.follows:
            pull = min(_PULL_OF_A_LOT * trade.qty / self.round_lot, _MOST_PULL)
            is_auction = trade.kind not in ("continuous", "cross")
            self.value += (1.0 if is_auction else pull) * (trade.price_units - self.value)

    def _watch_status(self, status: Status) -> None:
        if status.state != self.state:
            self.state, self.state_since = status.state, status.ts
        self.round_lot, self._prior_close = status.round_lot, status.prior_close_units
        self.core_open, self.core_close = status.core_open, status.core_close
        self.has_auctions = status.listing == OUR_VENUE
        if status.state in (states.CLOSED, states.PRE_OPEN):
            self.away_quotes, self.away = {}, {BUY: NO_PRICE, SELL: NO_PRICE}
            self.value = self._prior_close or self.value

    def see(self, quote: AwayQuote) -> bool:
        """Notes another venue's quote, and says whether the best away prices have changed."""
        self.away_quotes[quote.venue] = quote
        quotes, was = self.away_quotes.values(), self.away
        self.away = {
            BUY: max([each.bid for each in quotes]),
            SELL: min([each.ask for each in quotes if each.ask], default=NO_PRICE),
        }
        if self.follows and _is_informative(self.away):
            self.value, self.is_quoted = sum(self.away.values()) / 2, True
        return self.away != was

    def walk(self, now: int) -> None:
        """Brings the value to `now`, within the bands."""
        if not self.value:
            midpoint = sum(self.protected.values()) // 2 if _is_informative(self.protected) else 0
            self.value = midpoint or self._last_sale or self._prior_close or DEFAULT_PRICE
        elif not self.follows and now > self._walked_at:
            seconds = min(now - self._walked_at, HOUR) / SECOND / self.calm
            self.value *= math.exp(self.random.gauss(0, _VOLATILITY * math.sqrt(seconds)))
        self._walked_at = now
        self.value = max(self.lower, SUB_PENNY, min(self.value, (self.upper or MAX_PRICE // 2) - 1))

    def inside(self) -> Prices:
        """The ticks on either side of the value."""
        bid = tick_down(int(self.value))
        return {BUY: bid, SELL: bid + tick_at(bid)}

    def touch(self, side: int) -> int:
        """The best price to quote: that of the other venues, or else the value's."""
        return (self.away if _is_informative(self.away) else self.inside())[side]

    def step(self) -> int:
        """What a trader counts prices in: a tick, or more in a dear stock."""
        tick = tick_at(int(self.value))
        return tick * max(1, int(self.value) // _STEPS_IN_A_PRICE // tick)

    def behind(self, side: int, price: int, steps: int) -> int:
        """A valid price so many steps less eager than `price`, and not beyond the bands."""
        price = max(SUB_PENNY, price - side * steps * self.step())
        if side == BUY:
            return min(tick_down(price), self.upper or MAX_PRICE)
        return max(tick_up(price), self.lower)

    def draw_size(self) -> int:
        return self.random.choice(_LOTS) * self.round_lot

    def draw_wait(self, mean: float) -> int:
        return 1 + int(self.random.expovariate(1 / mean) * self.calm)


class Participant(ABC):
    """It acts in one symbol: at each change of state, and then as it asks."""

    reaction = NEVER  # how soon it also acts on a change of the best away prices

    def __init__(self, stock: Stock) -> None:
        self.stock = stock
        self.wake_at = NEVER

    @abstractmethod
    def act(self, now: int, out: list[Command]) -> int:
        """Adds its commands to `out`, and gives the time until it next acts, or NEVER."""
