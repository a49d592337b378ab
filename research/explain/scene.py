"""What is known of one symbol's market, from its events and its book."""

from arca.engine.book.away import AwaySide
from arca.engine.book.short_sale_test import permitted_price
from arca.engine.book.signed import HIGH, unsigned
from arca.engine.market import Market
from arca.protocol import states
from arca.protocol.commands import BY_BREAKER
from arca.protocol.events import Event
from arca.protocol.prices import NO_PRICE
from arca.protocol.public import Pbbo, Status
from arca.research.explain.words import Side
from arca.services.shard.breaker import breaker_halt


class Scene:
    """A symbol's state, PBBO and away quotes, after the latest input and before it."""

    def __init__(self, market: Market, symbol: str) -> None:
        self.state = self.state_before = states.CLOSED
        self.pbbo = self.pbbo_before = (NO_PRICE, NO_PRICE)
        self.short_sale_test = self.short_sale_test_before = False
        self.breaker = self.breaker_before = 0  # the level that halts it
        self._market = market
        self._symbol = symbol

    def take_up(self, market: Market) -> None:
        """Begins from a book as it stands."""
        book = market.books[self._symbol]
        self.state, self.short_sale_test = book.state(), book.asks.short_sale_test
        self.pbbo = unsigned(book.streams.buys.pbb), unsigned(book.streams.sells.pbb)
        self.advance(market, [])

    def advance(self, market: Market, events: list[Event]) -> None:
        self.state_before, self.pbbo_before = self.state, self.pbbo
        self.short_sale_test_before, self.breaker_before = self.short_sale_test, self.breaker
        self._market = market
        for event in events:
            if isinstance(event, Pbbo):
                self.pbbo = event.bid_units, event.ask_units
            elif isinstance(event, Status):
                self.state, self.short_sale_test = event.state, event.short_sale_test
        book = market.books.get(self._symbol)
        self.breaker = breaker_halt(market)[0] if book and book.halts & BY_BREAKER else 0

    def near(self, side: Side) -> int:
        return self.pbbo[0 if side.sign > 0 else 1]

    def far(self, side: Side) -> int:
        return self.pbbo[1 if side.sign > 0 else 0]

    def permitted_price(self) -> int:
        """The lowest that the short sale price test allows, if it bars any."""
        price = permitted_price(self._market.books[self._symbol])
        return NO_PRICE if price == HIGH else unsigned(price)

    def away_far(self, side: Side) -> tuple[int, list[str]]:
        """The best away price that this side could take, and the venues that quote it."""
        away = self._away(side)
        venues = [quote.venue for quote in away.at_best() if quote.qty]
        return unsigned(away.best) if venues else NO_PRICE, venues

    def non_executable(self, side: Side) -> list[tuple[int, str]]:
        """The prices and venues of the away quotes that the bands keep from this side."""
        away = self._away(side)
        return [(unsigned(q.price), q.venue) for q in away.quotes if q.qty and q.price > away.band]

    def _away(self, side: Side) -> AwaySide:
        book = self._market.books[self._symbol]
        return (book.asks if side.sign > 0 else book.bids).away

    def flaw(self) -> str:
        """Why the PBBO is not sound, if it is not."""
        bid, ask = self.pbbo
        if not bid or not ask:
            return "the PBBO lacked " + ("an offer" if bid else "a bid" if ask else "both sides")
        return "" if bid < ask else "the PBBO was " + ("locked" if bid == ask else "crossed")
