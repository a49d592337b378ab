"""A made-up away market: venues that quote and trade around a symbol's value.

It is lifelike enough to exercise the rules, and is no model of a real market. Venues leave a price
one after another, so a quote crumbles before it moves, and they never lock or cross each other.
"""

from collections.abc import Sequence
from typing import Final

from arca.marketdata.simulated.stock import BUY, SELL, Participant, Prices, Stock
from arca.protocol import states
from arca.protocol.commands import AwayQuote, AwayTrade, Command
from arca.protocol.prices import NO_PRICE, SUB_PENNY, tick_at, tick_down, tick_up
from arca.protocol.times import NEVER, SECOND

DEFAULT_VENUES: Final = ("nasdaq", "nyse", "bats", "edgx", "iex")
DEFAULT_RATE: Final = 5.0

_TRADE_CHANCE: Final = 0.3
_TAKE_CHANCE: Final = 0.5  # that a venue whose quote would lock ours takes it, and does not wait
_VENUE_LAG: Final = 200_000  # nanoseconds between venues that answer the same move
_TICKS_BEHIND: Final = (0, 0, 0, 0, 1, 1, 2)


class Venues(Participant):
    def __init__(self, stock: Stock, names: Sequence[str], rate: float) -> None:
        """`rate` is the mean number of changes in a second of Core."""
        super().__init__(stock)
        self._names = names
        self._mean_wait = SECOND / rate
        self._quotes: dict[str, AwayQuote] = {}

    def act(self, now: int, out: list[Command]) -> int:
        stock, random = self.stock, self.stock.random
        if stock.state not in states.SESSIONS:
            if stock.state != states.AUCTION:
                out += [AwayQuote(stock.symbol, v, NO_PRICE, 0, NO_PRICE, 0) for v in self._quotes]
                self._quotes.clear()
            return NEVER
        inside = stock.inside()
        stale = [q for q in self._quotes.values() if q.bid > inside[BUY] or q.ask < inside[SELL]]
        if stale:
            # It backs off on the side that is wrong, and does not yet follow on the other.
            old = random.choice(stale)
            best = {BUY: min(inside[BUY], old.bid), SELL: max(inside[SELL], old.ask)}
            out.append(self._quote(old.venue, best))
            if len(stale) > 1:
                return random.randrange(1, _VENUE_LAG)
        elif not self._quotes:
            out += [self._quote(venue, inside) for venue in self._names]
        elif random.random() < _TRADE_CHANCE:
            out += self._trade()
        else:
            out.append(self._quote(random.choice(self._names), inside))
        return stock.draw_wait(self._mean_wait)

    def _quote(self, venue: str, best: Prices) -> AwayQuote:
        stock, random = self.stock, self.stock.random
        bid = best[BUY] - random.choice(_TICKS_BEHIND) * tick_at(best[BUY])
        ask = best[SELL] + random.choice(_TICKS_BEHIND) * tick_at(best[SELL])
        if random.random() > _TAKE_CHANCE:
            bid, ask = min(bid, (stock.ours[SELL] or ask) - 1), max(ask, stock.ours[BUY] + 1)
        bid, ask = max(SUB_PENNY, tick_down(bid)), tick_up(ask)
        quote = AwayQuote(stock.symbol, venue, bid, stock.draw_size(), ask, stock.draw_size())
        self._quotes[venue] = quote
        return quote

    def _trade(self) -> list[AwayTrade]:
        stock = self.stock
        if stock.random.random() < 0.5:
            best = max(self._quotes.values(), key=lambda quote: quote.bid)
            price, shown = best.bid, best.bid_qty
        else:
            best = min(self._quotes.values(), key=lambda quote: quote.ask)
            price, shown = best.ask, best.ask_qty
        if not stock.lower <= price <= (stock.upper or price):
            return []
        return [AwayTrade(stock.symbol, best.venue, price, min(shown, stock.draw_size()))]
