"""The exchange that a replay runs on, and what its events mean for the recorded orders."""

from collections.abc import Callable
from typing import Final

from arca.protocol.commands import Cancel, Command, ListSymbol, NewOrder, Reduce
from arca.protocol.events import Event
from arca.protocol.modifiers import UNMODIFIED, Modifiers
from arca.protocol.public import Trade
from arca.protocol.reports import Cancelled, Fill, Priced, Rejected, Replaced, Report
from arca.research.replay.book import RENAMED, RecordedBook, Resting
from arca.research.replay.users import RECORDED
from arca.services.embedded.wiring import LocalExchange

Listener = Callable[[Command, list[Event]], object]

# The recording has no auctions to replay, and its venue's name says nothing of the listing.
_LISTING: Final = "primary"

# The recorded venue has already dealt with the away quotes, so they must not act a second time.
_SWEEP: Final = Modifiers()
_SWEEP.iso = True


class Stage:
    """Each listener gets every command, with all the events since the one before."""

    def __init__(self, exchange: LocalExchange) -> None:
        self.exchange = exchange
        self.books: dict[str, RecordedBook] = {}
        self.listeners: list[Listener] = []
        self.trades = 0
        self.volume = 0
        self.entered = 0
        self.refused = 0
        self.first_refusal: Rejected | None = None
        self._serial = 0
        self._being_cut = ""

    def book(self, symbol: str, ts: int) -> RecordedBook:
        book = self.books.get(symbol)
        if book is None:
            book = self.books[symbol] = RecordedBook(symbol)
            self.send(ListSymbol(symbol, _LISTING, auctions=False), ts)
        return book

    def send(self, command: Command, ts: int) -> list[Event]:
        events = self.exchange.apply(command, ts)
        for event in events:
            if isinstance(event, Trade):
                self.trades += 1
                self.volume += event.qty
            elif isinstance(event, Report):
                if event.user != RECORDED:
                    self._notice_intruder(event)
                elif isinstance(event, (Fill, Cancelled)):
                    self._notice_loss(event)
        for listener in self.listeners:
            listener(command, events)
        return events

    def enter(self, book: RecordedBook, order: Resting, shares: int, ts: int) -> None:
        if order.entered:
            self.rename(order)
        order.live = shares
        order.entered = True
        command = self._order(book, order.name, order.buy, shares, order.price, "day")
        for event in self.send(command, ts):
            if isinstance(event, Rejected) and event.user == RECORDED:
                if event.reason == "duplicate_id":  # the recording uses an id again
                    self.enter(book, order, shares, ts)
                else:
                    order.live, order.entered = 0, False
                    self.refused += 1
                    self.first_refusal = self.first_refusal or event
                return
        self.entered += 1

    def rename(self, order: Resting) -> None:
        self._serial += 1
        order.name = f"{order.id}{RENAMED}{self._serial}"

    def arrival(self, book: RecordedBook, against: Resting, shares: int) -> NewOrder:
        self._serial += 1
        return self._order(book, f"x{self._serial}", not against.buy, shares, against.price, "ioc")

    def cut(self, book: RecordedBook, order: Resting, shares: int, ts: int) -> None:
        """Takes that many shares off the order at the exchange, or as many as are left."""
        if order.live == 0 or shares <= 0:
            return
        order.live = max(0, order.live - shares)
        self._being_cut = order.name
        if order.live:
            self.send(Reduce(book.symbol, RECORDED, order.name, shares), ts)
        else:
            self.send(Cancel(book.symbol, RECORDED, order.name), ts)
        self._being_cut = ""

    def _order(
        self, book: RecordedBook, name: str, buy: bool, shares: int, price: int, tif: str
    ) -> NewOrder:
        terms = _SWEEP if book.has_away_quotes else UNMODIFIED
        side = "buy" if buy else "sell"
        return NewOrder(book.symbol, RECORDED, name, side, shares, price, "limit", tif, terms)

    def _notice_loss(self, report: Fill | Cancelled) -> None:
        if report.id == self._being_cut:
            return
        book = self.books[report.symbol]
        order = book.named(report.id)
        if order is not None:
            order.live = report.leaves
            expired = isinstance(report, Cancelled) and report.leaves == 0
            book.take(order, order.qty if expired else 0)

    def _notice_intruder(self, report: Report) -> None:
        book = self.books[report.symbol]
        book.has_intruders = True
        if isinstance(report, Priced):
            book.intruders_shown_at[report.user, report.id] = report.display_units
        elif isinstance(report, Replaced) or (
            isinstance(report, (Fill, Cancelled)) and report.leaves == 0
        ):
            book.intruders_shown_at.pop((report.user, report.id), None)
