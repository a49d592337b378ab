"""What is known of one symbol's market, gathered from its inputs and events."""

from arca.engine.book.signed import unsigned
from arca.engine.book.state import Book
from arca.protocol import states
from arca.protocol.commands import AwayQuote, Command
from arca.protocol.events import Event
from arca.protocol.prices import NO_PRICE
from arca.protocol.public import Pbbo, Status
from arca.protocol.reports import Routed
from arca.research.explain.words import Side


class Scene:
    """A symbol's state, PBBO and away quotes, after the latest input and before it."""

    def __init__(self) -> None:
        self.state = self.state_before = states.CLOSED
        self.pbbo = self.pbbo_before = (NO_PRICE, NO_PRICE)
        # By venue, oldest quote first: its price and size for each sign of the side that takes it.
        self._away: dict[str, dict[int, tuple[int, int]]] = {}

    def take_up(self, book: Book) -> None:
        """Begins from a book as it stands."""
        self.state = self.state_before = book.state()
        streams = book.streams
        self.pbbo = self.pbbo_before = unsigned(streams.buys.pbb), unsigned(streams.sells.pbb)
        quotes = [(quote, -1) for quote in book.bids.away.quotes]
        quotes += [(quote, 1) for quote in book.asks.away.quotes]
        for quote, sign in sorted(quotes, key=lambda each: each[0].number):
            sides = self._away.setdefault(quote.venue, {-1: (NO_PRICE, 0), 1: (NO_PRICE, 0)})
            sides[sign] = unsigned(quote.price), quote.qty

    def advance(self, command: Command, events: list[Event]) -> None:
        self.state_before, self.pbbo_before = self.state, self.pbbo
        if isinstance(command, AwayQuote):
            self._away.pop(command.venue, None)
            bid, ask = (command.bid, command.bid_qty), (command.ask, command.ask_qty)
            self._away[command.venue] = {-1: bid, 1: ask}
        for event in events:
            if isinstance(event, Pbbo):
                self.pbbo = event.bid_units, event.ask_units
            elif isinstance(event, Status):
                self.state = event.state
            elif isinstance(event, Routed):
                self._take(event)

    def _take(self, route: Routed) -> None:
        """Routing takes its size off our copy of the venue's quote."""
        sides = self._away.get(route.venue, {})
        for sign, (price, qty) in sides.items():
            if price == route.price_units:
                sides[sign] = price, qty - route.qty

    def near(self, side: Side) -> int:
        return self.pbbo[0 if side.sign > 0 else 1]

    def far(self, side: Side) -> int:
        return self.pbbo[1 if side.sign > 0 else 0]

    def away_far(self, side: Side) -> tuple[int, list[str]]:
        """The best away price that this side could take, and the venues that quote it."""
        quotes = {venue: sides[side.sign] for venue, sides in self._away.items()}
        prices = {venue: price for venue, (price, qty) in quotes.items() if price and qty > 0}
        best = min(prices.values(), key=lambda price: side.sign * price, default=NO_PRICE)
        return best, [venue for venue, price in prices.items() if price == best]

    def flaw(self) -> str:
        """Why the PBBO is not sound, if it is not."""
        bid, ask = self.pbbo
        if not bid or not ask:
            return "the PBBO lacked " + ("an offer" if bid else "a bid" if ask else "both sides")
        return "" if bid < ask else "the PBBO was " + ("locked" if bid == ask else "crossed")
