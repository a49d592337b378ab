"""Away data, applied as `protection` requires, to a book that is at hand."""

from collections.abc import Callable

from arca.engine.book.signed import HIGH
from arca.engine.book.state import Book
from arca.marketdata.protection import ProtectedQuotes, ProtectedSide
from arca.marketdata.simulated.users import AWAY_USER
from arca.protocol import states
from arca.protocol.commands import AwayQuote, AwayTrade, Command, NewOrder
from arca.protocol.events import Event
from arca.protocol.prices import NO_PRICE
from arca.protocol.reports import Fill

Send = Callable[[Command], list[Event]]


class Sweeps:
    """Only the book itself knows what it displays at the instant of a quote or a trade."""

    def __init__(self) -> None:
        # By symbol, for the bids and the offers: each venue's quote that has come to take.
        self.answered: dict[str, list[dict[str, tuple[int, int]]]] = {}

    def apply(self, book: Book, away: AwayQuote | AwayTrade, send: Send) -> list[Event]:
        """Sends the orders that must come first, and `away`. A trade prints only what is left."""
        events: list[Event] = []
        while orders := self._orders_before(book, away):
            caused = [event for order in orders for event in send(order)]
            events += caused
            taken = sum([e.qty for e in caused if isinstance(e, Fill) and e.user == AWAY_USER])
            if not taken or isinstance(away, AwayQuote):
                break
            if taken >= away.qty:
                return events
            away = AwayTrade(away.symbol, away.venue, away.price, away.qty - taken)
        return events + send(away)

    def _orders_before(self, book: Book, away: AwayQuote | AwayTrade) -> list[NewOrder]:
        if book.state() not in states.SESSIONS:
            return []
        reaches = (away.ask, away.bid) if isinstance(away, AwayQuote) else (away.price, away.price)
        answered = self.answered.setdefault(book.symbol, [{}, {}])
        sides = ProtectedSide(1, "sell"), ProtectedSide(-1, "buy")
        for place, ours in enumerate((book.bids, book.asks)):
            sides[place].answered = answered[place]
            if reaches[place] != NO_PRICE:
                for level in ours.ladder.between(ours.signed(reaches[place]), HIGH):
                    if level.displayed_qty:
                        sides[place].levels[level.price] = level.displayed_qty
        # Numbered by the book, so that no restart or other symbol has a say in an id.
        account = book.accounts.get(AWAY_USER)
        protected = ProtectedQuotes(AWAY_USER, sent=0 if account is None else len(account.used))
        protected.sides[book.symbol] = sides
        return protected.before(away)
