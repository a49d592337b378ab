"""The exchange that a replay runs on, and what its events mean for the recorded orders."""

from collections.abc import Callable
from typing import Final

from mypy_extensions import mypyc_attr

from arca.engine.book.state import Book
from arca.marketdata.protection import ProtectedQuotes
from arca.protocol.commands import (
    Cancel,
    Clock,
    Command,
    CorporateAction,
    ListSymbol,
    NewOrder,
    Reduce,
)
from arca.protocol.events import Event
from arca.protocol.modifiers import UNMODIFIED, Modifiers
from arca.protocol.public import Depth, Trade
from arca.protocol.reports import Accepted, Adjusted, Cancelled, Fill, Rejected, Report
from arca.research.replay.book import RENAMED, RecordedBook, RecordedOrder
from arca.research.replay.drift import Drift
from arca.research.replay.users import RECORDED
from arca.services.embedded.wiring import LocalExchange

Listener = Callable[[Command, list[Event]], object]

# The recording has no auctions to replay, and its venue's name says nothing of the listing.
_LISTING: Final = "primary"

# The recorded venue has already dealt with the away quotes, so they must not act a second time.
_SWEEP: Final = Modifiers()
_SWEEP.iso = True


@mypyc_attr(serializable=True)
class ReplayExchange:
    """Sends commands to the embedded exchange, and keeps the recorded books in step with it.

    Each listener gets every command, with all the events since the one before.
    """

    def __init__(self, local: LocalExchange) -> None:
        self.local = local
        self.books: dict[str, RecordedBook] = {}
        self.listeners: list[Listener] = []
        self.prior_closes: dict[str, int] = {}
        self.trades = 0
        self.volume = 0
        self.entered = 0
        self.refused = 0
        self.first_refusal: Rejected | None = None
        self.drift = Drift()
        self.protected = ProtectedQuotes(RECORDED)
        self._serial = 0
        self._last_book: RecordedBook | None = None
        self._has_unrecorded_orders = False

    def book(self, symbol: str, ts: int) -> RecordedBook:
        """The symbol's recorded book. The first call lists the symbol."""
        book = self._last_book
        if book is not None and book.symbol == symbol:
            return book
        book = self._last_book = self.books.get(symbol)
        if book is None:
            book = self.books[symbol] = RecordedBook(symbol)
            close = self.prior_closes.get(symbol)
            self.send(ListSymbol(symbol, _LISTING, close, auctions=False), ts)
        return book

    def engine_book(self, book: RecordedBook) -> Book:
        return self.local.market.books[book.symbol]

    def send(self, command: Command, ts: int) -> list[Event]:
        events = self.local.apply(command, ts)
        for event in events:
            if isinstance(event, Trade):
                self.trades += 1
                self.volume += event.qty
            elif isinstance(event, Report):
                if event.user != RECORDED:
                    self._has_unrecorded_orders = True
                elif isinstance(event, Fill):
                    self._note_loss(event, event.qty, False)
                elif isinstance(event, Cancelled) and event.reason != "requested":
                    self._note_loss(event, event.qty, event.reason == "expired")
        if self._has_unrecorded_orders:
            self._follow_unrecorded_orders(events)
        for listener in self.listeners:
            listener(command, events)
        if isinstance(command, CorporateAction):
            self._cancel_adjusted(events, ts)
        return events

    def catch_up(self, ts: int) -> None:
        """Lets sessions begin and end before the book is looked at."""
        if self.local.wake_at() <= ts:
            self.send(Clock(), ts)

    def measure(self, book: RecordedBook, ts: int) -> None:
        """Notes whether the others' best prices differ from the recording's."""
        differs = book.has_lost_its_best()
        for (_, buy), price in book.routed_to.items():
            side = self.engine_book(book).asks if buy else self.engine_book(book).bids
            differs = differs or side.signed(price) > side.away.best
        self.drift.note(book.symbol, differs, ts)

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

    def arrival(self, book: RecordedBook, buy: bool, shares: int, price: int) -> NewOrder:
        """An IOC order that stands for the one that caused a recorded trade."""
        self._serial += 1
        return self._order(book, f"x{self._serial}", buy, shares, price, "ioc")

    def reduce(self, book: RecordedBook, order: RecordedOrder, shares: int, ts: int) -> None:
        """Takes shares off an order's record, and as many as it has left off the order."""
        self.withdraw(book, order, shares, ts)
        book.take(order, shares)

    def withdraw(self, book: RecordedBook, order: RecordedOrder, shares: int, ts: int) -> None:
        """Takes that many shares off the order at the exchange, or as many as are left."""
        if order.exchange_qty == 0 or shares <= 0:
            return
        order.exchange_qty = max(0, order.exchange_qty - shares)
        if order.exchange_qty:
            self.send(Reduce(book.symbol, RECORDED, order.exchange_id, shares), ts)
        else:
            self.send(Cancel(book.symbol, RECORDED, order.exchange_id), ts)

    def _order(
        self, book: RecordedBook, name: str, buy: bool, shares: int, price: int, tif: str
    ) -> NewOrder:
        terms = _SWEEP if book.has_away_quotes else UNMODIFIED
        side = "buy" if buy else "sell"
        return NewOrder(book.symbol, RECORDED, name, side, shares, price, "limit", tif, terms)

    def _note_loss(self, report: Report, shares: int, expired: bool) -> None:
        book = self.books[report.symbol]
        order = book.by_exchange_id(report.id)
        if order is not None:
            order.exchange_qty = max(0, order.exchange_qty - shares)
            if expired:
                book.take(order, order.qty)

    def _follow_unrecorded_orders(self, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, Depth):
                if event.order_id in self.books[event.symbol].your_numbers:
                    self.protected.show(event)
            elif isinstance(event, Report) and event.user != RECORDED:
                book = self.books[event.symbol]
                book.has_unrecorded_orders = True
                if isinstance(event, Accepted) and event.tif != "ioc":
                    book.your_numbers.add(event.order_id)
                elif isinstance(event, Fill):
                    self._note_your_fill(book, event)

    def _note_your_fill(self, book: RecordedBook, fill: Fill) -> None:
        if self.engine_book(book).bids.away.of(fill.venue) is not None:
            book.routed_to[fill.venue, fill.side == "buy"] = fill.price_units
        self.measure(book, fill.ts)

    def _cancel_adjusted(self, events: list[Event], ts: int) -> None:
        """A corporate action of yours has made these orders other than their records."""
        for event in events:
            if isinstance(event, Adjusted) and event.user == RECORDED:
                book = self.books[event.symbol]
                order = book.by_exchange_id(event.id)
                if order is not None:
                    self.withdraw(book, order, order.qty, ts)
                    book.has_unrecorded_orders = True
                    self.measure(book, ts)
