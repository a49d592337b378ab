"""The exchange that a replay runs on, and what its events mean for the recorded orders."""

from collections.abc import Callable
from typing import Final

from arca.protocol.commands import Cancel, Command, ListSymbol, NewOrder, Reduce
from arca.protocol.events import Event
from arca.protocol.modifiers import UNMODIFIED, Modifiers
from arca.protocol.public import Trade
from arca.protocol.reports import Cancelled, Fill, Priced, Rejected, Replaced, Report
from arca.research.replay.book import RENAMED, RecordedBook, RecordedOrder
from arca.research.replay.users import RECORDED
from arca.services.embedded.wiring import LocalExchange

Listener = Callable[[Command, list[Event]], object]

# The recording has no auctions to replay, and its venue's name says nothing of the listing.
_LISTING: Final = "primary"

# The recorded venue has already dealt with the away quotes, so they must not act a second time.
_SWEEP: Final = Modifiers()
_SWEEP.iso = True


class ReplayExchange:
    """Sends commands to the embedded exchange, and keeps the recorded books in step with it.

    Each listener gets every command, with all the events since the one before.
    """

    def __init__(self, local: LocalExchange) -> None:
        self.local = local
        self.books: dict[str, RecordedBook] = {}
        self.listeners: list[Listener] = []
        self.trades = 0
        self.volume = 0
        self.entered = 0
        self.refused = 0
        self.first_refusal: Rejected | None = None
        self._serial = 0
        self._being_reduced = ""

    def book(self, symbol: str, ts: int) -> RecordedBook:
        """The symbol's recorded book. The first call lists the symbol."""
        book = self.books.get(symbol)
        if book is None:
            book = self.books[symbol] = RecordedBook(symbol)
            self.send(ListSymbol(symbol, _LISTING, auctions=False), ts)
        return book

    def send(self, command: Command, ts: int) -> list[Event]:
        events = self.local.apply(command, ts)
        for event in events:
            if isinstance(event, Trade):
                self.trades += 1
                self.volume += event.qty
            elif isinstance(event, Report):
                if event.user != RECORDED:
                    self._note_unrecorded_order(event)
                elif isinstance(event, (Fill, Cancelled)):
                    self._note_fill_or_cancel(event)
        for listener in self.listeners:
            listener(command, events)
        return events

    def enter(self, book: RecordedBook, order: RecordedOrder, shares: int, ts: int) -> None:
        if order.entered:
            self.rename(order)
        order.exchange_qty = shares
        order.entered = True
        command = self._order(book, order.exchange_id, order.buy, shares, order.price, "day")
        for event in self.send(command, ts):
            if isinstance(event, Rejected) and event.user == RECORDED:
                if event.reason == "duplicate_id":  # the recording uses an id again
                    self.enter(book, order, shares, ts)
                else:
                    order.exchange_qty, order.entered = 0, False
                    self.refused += 1
                    self.first_refusal = self.first_refusal or event
                return
        self.entered += 1

    def rename(self, order: RecordedOrder) -> None:
        self._serial += 1
        order.exchange_id = f"{order.id}{RENAMED}{self._serial}"

    def arrival(self, book: RecordedBook, against: RecordedOrder, shares: int) -> NewOrder:
        """The IOC order that would cause a recorded execution of `against`."""
        self._serial += 1
        return self._order(book, f"x{self._serial}", not against.buy, shares, against.price, "ioc")

    def reduce(self, book: RecordedBook, order: RecordedOrder, shares: int, ts: int) -> None:
        """Takes that many shares off the order at the exchange, or as many as are left."""
        if order.exchange_qty == 0 or shares <= 0:
            return
        order.exchange_qty = max(0, order.exchange_qty - shares)
        self._being_reduced = order.exchange_id
        if order.exchange_qty:
            self.send(Reduce(book.symbol, RECORDED, order.exchange_id, shares), ts)
        else:
            self.send(Cancel(book.symbol, RECORDED, order.exchange_id), ts)
        self._being_reduced = ""

    def _order(
        self, book: RecordedBook, name: str, buy: bool, shares: int, price: int, tif: str
    ) -> NewOrder:
        terms = _SWEEP if book.has_away_quotes else UNMODIFIED
        side = "buy" if buy else "sell"
        return NewOrder(book.symbol, RECORDED, name, side, shares, price, "limit", tif, terms)

    def _note_fill_or_cancel(self, report: Fill | Cancelled) -> None:
        if report.id == self._being_reduced:
            return
        book = self.books[report.symbol]
        order = book.by_exchange_id(report.id)
        if order is not None:
            order.exchange_qty = report.leaves
            expired = isinstance(report, Cancelled) and report.leaves == 0
            book.take(order, order.qty if expired else 0)

    def _note_unrecorded_order(self, report: Report) -> None:
        book = self.books[report.symbol]
        book.has_unrecorded_orders = True
        if isinstance(report, Priced):
            book.unrecorded_display_prices[report.user, report.id] = report.display_units
        elif isinstance(report, Replaced) or (
            isinstance(report, (Fill, Cancelled)) and report.leaves == 0
        ):
            book.unrecorded_display_prices.pop((report.user, report.id), None)
