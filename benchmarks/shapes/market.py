"""A market to build a shape in, and the list of shapes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from arca import Exchange
from arca.protocol.prices import CENT, price_text
from arca.protocol.times import SECOND

Step = Callable[[], object]

SYMBOL = "XYZ"
BID, ASK = 100_000, 100_010  # in cents, with room for many prices within the guideline
_REPEATS = 10


@dataclass(frozen=True)
class Shape:
    name: str
    build: Callable[[int], Step]
    affects_all: bool


SHAPES: list[Shape] = []


def shape(*, affects_all: bool) -> Callable[[Callable[[int], Step]], None]:
    def add(build: Callable[[int], Step]) -> None:
        SHAPES.append(Shape(build.__name__.strip("_").replace("_", " "), build, affects_all))

    return add


def dollars(cents: int | None) -> str | None:
    return None if cents is None else price_text(cents * CENT)


class Market:
    def __init__(
        self, time: str = "10:00", bid: int | None = BID, ask: int = ASK, **facts: Any
    ) -> None:
        self.exchange = Exchange(time=time, luld="given")
        self.exchange.symbol(SYMBOL, prior_close=dollars(BID), **facts)
        self.quote(bid, ask)
        self._sent = 0

    def quote(self, bid: int | None, ask: int | None, qty: int = 100, venue: str = "Q") -> None:
        sides: dict[str, Any] = {"bid": dollars(bid), "ask": dollars(ask)}
        self.exchange.away_quote(symbol=SYMBOL, venue=venue, bid_qty=qty, ask_qty=qty, **sides)

    def order(self, side: str, qty: int, cents: int | None = None, **terms: Any) -> str:
        self._sent += 1
        id = str(self._sent)
        first = self.exchange.order(
            symbol=SYMBOL, id=id, side=side, qty=qty, price=dollars(cents), **terms
        )[0]
        if first.type == "rejected":
            raise ValueError(first)
        return id

    def rest(
        self, count: int, side: str, qty: int, cents: int | None, apart: int = 0, **terms: Any
    ) -> None:
        for number in range(count):
            self.order(side, qty, cents and cents + number * apart, **terms)

    def send(self, side: str, qty: int, cents: int | None = None, **terms: Any) -> Step:
        return lambda: [self.order(side, qty, cents, **terms) for _ in range(_REPEATS)]

    def add_and_cancel(self, side: str, cents: int | None, qty: int = 100, **terms: Any) -> Step:
        def cancel(id: str) -> object:
            return self.exchange.cancel(symbol=SYMBOL, id=id)

        return lambda: [cancel(self.order(side, qty, cents, **terms)) for _ in range(_REPEATS)]

    def move_bands(self) -> None:
        for cents in range(_REPEATS):
            self.exchange.bands(
                symbol=SYMBOL, lower=dollars(BID // 2), upper=dollars(2 * BID + cents)
            )

    def each_second(self, step: Step) -> Step:
        return lambda: (step(), self.exchange.clock(self.exchange.now + SECOND))

    def flicker(self, *quotes: tuple[int | None, int | None]) -> Step:
        def step() -> None:
            for bid, ask in quotes * _REPEATS:
                self.quote(bid, ask)

        return step


def pegs_with_many_offsets(count: int, limit: int) -> Market:
    market = Market(bid=BID // 2)
    for number in range(count):
        market.order("buy", 1, limit, kind="market_peg", offset=dollars(20 + number))
    return market


def warmed(step: Step) -> Step:
    """The first searches may be long, since they make an index for the later ones."""
    step()
    step()
    return step
