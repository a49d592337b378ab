"""Our copy of the other venues' protected quotes, for one side of one symbol."""

from mypy_extensions import mypyc_attr

from arca.engine.book.signed import HIGH, LOW


@mypyc_attr(acyclic=True)
class VenueQuote:
    """A venue's latest price, and as much of its size as we have not routed to."""

    def __init__(self, venue: str) -> None:
        self.venue = venue
        self.price = LOW
        self.qty = 0
        self.number = 0  # of the message that brought it


def _age(quote: VenueQuote) -> int:
    return quote.number


class AwaySide:
    def __init__(self) -> None:
        self.quotes: list[VenueQuote] = []
        self.band = HIGH  # a bid above the upper band is non-executable, and left out
        self.best = LOW
        self.best_qty = 0
        self.best_venues = 0
        self.best_is_new = False

    def of(self, venue: str) -> VenueQuote | None:
        for quote in self.quotes:
            if quote.venue == venue:
                return quote
        return None

    def set(self, venue: str, price: int, qty: int, number: int) -> bool:
        """Sets a venue's quote, and says whether that is a change."""
        quote = self.of(venue)
        if quote is None:
            quote = VenueQuote(venue)
            self.quotes.append(quote)
        quote.number = number
        if quote.price == price and quote.qty == qty:
            return False
        matters = max(quote.price, price) >= self.best
        quote.price = price
        quote.qty = qty
        if matters:
            self._consolidate()
        return True

    def set_band(self, band: int) -> bool:
        """Sets the band, and says whether that changes the best quote."""
        best = self.best
        self.band = band
        self._consolidate()
        return self.best != best

    def take(self, quote: VenueQuote, qty: int) -> None:
        """Takes shares that we route off the venue's quote, until it quotes again."""
        quote.qty -= qty
        self._consolidate()

    def withdraw_all(self) -> None:
        self.quotes.clear()
        self._consolidate()

    def shows(self, price: int) -> bool:
        return any(quote.price == price for quote in self.quotes)

    def at_best(self) -> list[VenueQuote]:
        """The quotes at the best price, the oldest first."""
        return sorted([quote for quote in self.quotes if quote.price == self.best], key=_age)

    def _consolidate(self) -> None:
        best, qty, venues = LOW, 0, 0
        for quote in self.quotes:
            if quote.qty == 0 or quote.price > self.band:
                continue
            if quote.price > best:
                best, qty, venues = quote.price, quote.qty, 1
            elif quote.price == best:
                qty += quote.qty
                venues += 1
        self.best = best
        self.best_qty = qty
        self.best_venues = venues
        self.best_is_new = True
