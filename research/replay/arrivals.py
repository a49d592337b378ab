"""Seeded orders that arrive to trade, for a recording that has only other venues' quotes."""

from functools import partial
from random import Random
from typing import Final

from arca.protocol import states
from arca.protocol.commands import Clock, Command, NewOrder
from arca.protocol.events import Event
from arca.protocol.prices import NO_PRICE
from arca.protocol.public import Pbbo
from arca.protocol.times import MINUTE
from arca.research.replay.agenda import Agenda
from arca.research.replay.exchange import ReplayExchange
from arca.research.replay.users import GENERATED

_SIZES: Final = (100, 100, 100, 200, 200, 300, 500)
_MIDPOINT_SHARE: Final = 0.25


class Arrivals:
    """A Poisson stream for each symbol. Times, sides, sizes and kinds depend on the seed alone."""

    def __init__(
        self, exchange: ReplayExchange, agenda: Agenda, per_minute: float, seed: int
    ) -> None:
        self.stopped = False
        self._exchange = exchange
        self._agenda = agenda
        self._rate = per_minute / MINUTE
        self._seed = seed
        self._quotes: dict[str, Pbbo] = {}
        self._sent = 0

    def start(self, symbol: str, ts: int) -> None:
        self._plan(symbol, Random(f"{self._seed} {symbol}"), ts)

    def observe(self, command: Command, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, Pbbo):
                self._quotes[event.symbol] = event

    def _plan(self, symbol: str, random: Random, after: int) -> None:
        wait = 1 + int(random.expovariate(self._rate))
        self._agenda.add(after + wait, partial(self._arrive, symbol, random))

    def _arrive(self, symbol: str, random: Random, ts: int) -> None:
        if self.stopped:
            return
        buy, qty = random.random() < 0.5, random.choice(_SIZES)
        kind = "mpl" if random.random() < _MIDPOINT_SHARE else "limit"
        self._plan(symbol, random, ts)
        self._sent += 1
        self._exchange.send(Clock(), ts)  # a session may have begun or ended since the last record
        quote = self._quotes.get(symbol)
        if quote is None or self._exchange.local.market.state(symbol) != states.CORE:
            return
        # In a locked or crossed market too: an order left behind by the others must be hit.
        side, price = ("buy", quote.ask_units) if buy else ("sell", quote.bid_units)
        if price != NO_PRICE:
            order = NewOrder(symbol, GENERATED, f"g{self._sent}", side, qty, price, kind, "ioc")
            self._exchange.send(order, ts)
