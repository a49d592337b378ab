"""The engine's door: a command and its time go in, and events come out."""

from typing import Any

from arca.engine.auction.imbalance import publish_imbalance
from arca.engine.book import view
from arca.engine.book.context import Context
from arca.engine.book.order import Order
from arca.engine.book.short_sale_test import turn_test
from arca.engine.book.signed import LOW
from arca.engine.book.state import Book
from arca.engine.day import breakers, halts, symbols
from arca.engine.day import sessions as day
from arca.engine.day.bands import receive_bands
from arca.engine.day.busts import bust
from arca.engine.day.corporate import take_effect
from arca.engine.day.restating import publish_again
from arca.engine.day.revising import revise
from arca.engine.entry.arrival import submit
from arca.engine.entry.instructions import cancel_all, instruct, successor_of
from arca.engine.entry.route_reports import answer_route
from arca.engine.matching import reporting
from arca.engine.matching.reporting import Refusal
from arca.engine.order_types.table import KINDS
from arca.engine.rulebook.revisions import REVISION
from arca.engine.rulebook.timetable import MARKS, Timetable
from arca.engine.settling.settle import settle_and_publish
from arca.protocol import commands
from arca.protocol.commands import (
    BY_BREAKER,
    BY_LISTING_VENUE,
    BY_LULD,
    BY_MARKET,
    BY_OPERATOR,
    Command,
    Request,
)
from arca.protocol.errors import CommandError
from arca.protocol.events import Event
from arca.protocol.reports import Rejected
from arca.protocol.rules import Rules
from arca.protocol.times import NEVER


class Market:
    """The books of any number of symbols. It is closed until its first Transition."""

    def __init__(self, rules: Rules) -> None:
        self.books: dict[str, Book] = {}  # first, as `__del__` runs even if the rest fails
        self.context = Context(rules)
        self._last_book: Book | None = None

    def __del__(self) -> None:
        for book in self.books.values():
            book.dismantle()

    @property
    def now(self) -> int:
        return self.context.now

    @property
    def rules(self) -> Rules:
        return self.context.rules

    def wake_at(self) -> int:
        """When the next of its own timers is due."""
        return self.context.alarms.next_at

    def next_mark_at(self) -> int:
        return self.context.next_mark_at

    def apply(self, command: Command, ts: int) -> list[Event]:
        """Applies a command, after any timers that are due. An earlier `ts` counts as now.

        After a CommandError nothing has changed, though time may have passed.
        """
        context, book = self.context, self._last_book
        if book is None or book.symbol != command.symbol:
            book = self._last_book = self.books.get(command.symbol)
        if book is None:
            self._apply_without_book(command, ts)
        else:
            self._pass_time(ts)
            _apply_to_book(book, command)
        if context.alarms.next_at <= context.now:
            self._ring_alarms(context.now)
        return self._take_events()

    def refuse(self, request: Request, ts: int, reason: str, text: str) -> list[Event]:
        """Rejects a request for a cause that is not the engine's, such as a user's limit."""
        book = self.books.get(request.symbol)
        if book is None:
            return self.apply(request, ts)
        self._pass_time(ts)
        reporting.rejected(book, request, Refusal(reason, text))
        return self._take_events()

    def restate(self, symbol: str, event_type: str, seq: int) -> list[Event]:
        """Makes a public stream go on after `seq`, and says again how things now stand."""
        book = self.books[symbol]
        book.streams.sequences()[event_type].last = seq
        publish_again(book, event_type)
        return self._take_events()

    def last_seq(self, symbol: str, event_type: str) -> int:
        """The seq of the last event in a public stream."""
        return self.books[symbol].streams.sequences()[event_type].last

    def lists(self, symbol: str) -> bool:
        return symbol in self.books

    def symbols(self) -> list[str]:
        return list(self.books)

    def state(self, symbol: str) -> str:
        return self.books[symbol].state()

    def last_sale(self, symbol: str) -> int:
        return self.books[symbol].last_sale()

    def unstable_side(self, symbol: str) -> str:
        """The side whose protected quote is found unstable: "buy", "sell", or empty for none."""
        book = self.books[symbol]
        for side in (book.bids, book.asks):
            if side.unstable_bid == side.pbb() != LOW:
                return side.name
        return ""

    def has_id(self, symbol: str, user: str, id: str) -> bool:
        book = self.books.get(symbol)
        account = None if book is None else book.accounts.get(user)
        return account is not None and id in account.used

    def open_order(self, symbol: str, user: str, id: str) -> dict[str, Any] | None:
        order = self._order(symbol, user, id)
        return None if order is None else view.describe(self.books[symbol], order)

    def open_orders(self, user: str) -> list[dict[str, Any]]:
        return [row for book in self.books.values() for row in view.open_orders_of(book, user)]

    def open_count(self, user: str) -> int:
        open_orders = self.context.open_order_counts.get(user)
        return 0 if open_orders is None else open_orders.count

    def repriced_singly(self, symbol: str, user: str) -> int:
        """How many of a user's open orders in a symbol a quote may have to visit one by one."""
        book = self.books.get(symbol)
        account = None if book is None else book.accounts.get(user)
        return 0 if account is None else account.repriced_singly

    def all_repriced_singly(self, symbol: str) -> int:
        book = self.books.get(symbol)
        return 0 if book is None else book.bids.repriced_singly + book.asks.repriced_singly

    def adds_one_repriced_singly(self, request: Request) -> bool:
        """Whether it is for such an order, or would make one of an order that is not."""
        if isinstance(request, commands.NewOrder):
            kind = KINDS.get(request.kind)
            return kind is not None and kind.is_repriced_singly(request.side, request.modifiers)
        order = self._order(request.symbol, request.user, request.id)
        if order is None or order.kind.is_repriced_singly(order.side_name, order.terms):
            return False
        if isinstance(request, commands.Replace):
            book = self.books[request.symbol]
            return self.adds_one_repriced_singly(successor_of(book, order, request))
        side = request.side if isinstance(request, commands.Reduce) else None
        return side is not None and order.kind.is_repriced_singly(side, order.terms)

    def _order(self, symbol: str, user: str, id: str) -> Order | None:
        book = self.books.get(symbol)
        account = None if book is None else book.accounts.get(user)
        return None if account is None else account.orders.get(id)

    def _take_events(self) -> list[Event]:
        events = self.context.events
        self.context.events = []
        return events

    def _pass_time(self, ts: int) -> None:
        context = self.context
        if context.alarms.next_at <= ts:
            self._ring_alarms(ts)
        if ts > context.now:
            context.now = ts

    def _ring_alarms(self, until: int) -> None:
        context = self.context
        while context.alarms.next_at <= until and context.alarms.next_at != NEVER:
            context.now = max(context.now, context.alarms.next_at)
            if symbol := context.alarms.pop():
                _wake(self.books[symbol])
            else:
                breakers.end_breaker_halt(context, list(self.books.values()))

    def _apply_without_book(self, command: Command, ts: int) -> None:
        symbol, context = command.symbol, self.context
        text = f"{symbol} is not listed on this exchange."
        if symbol and not isinstance(command, (Request, commands.ListSymbol)):
            raise CommandError(text)
        if isinstance(command, commands.Transition) and command.mark not in MARKS:
            raise CommandError(f"The trading day has no mark named {command.mark!r}.")
        self._pass_time(ts)
        if isinstance(command, Request):
            user, id, name = command.user, command.id, command.type
            context.events.append(
                Rejected(symbol, context.now, 0, user, id, name, "unknown_symbol", text, None)
            )
        elif isinstance(command, commands.ListSymbol):
            symbols.check_index(context, command)
            _apply_to_book(self._open_book(symbol), command)
        elif isinstance(command, commands.Transition):
            self._reach(command)
        elif isinstance(command, commands.Configure):
            context.configure(command.rules)
            for book in self.books.values():
                book.note_new_rules()
        elif isinstance(command, commands.Index):
            breakers.receive_index(context, list(self.books.values()), command)
        elif isinstance(command, commands.Revise):
            context.earlier_rules = command.revision < REVISION
            for book in self.books.values():
                revise(book)
                settle_and_publish(book)
        elif not isinstance(command, commands.Clock):
            if isinstance(command, (commands.Halt, commands.Resume)):
                context.halted = isinstance(command, commands.Halt)
            for book in self.books.values():
                _apply_to_book(book, command)

    def _open_book(self, symbol: str) -> Book:
        book = self.books[symbol] = Book(symbol, self.context)
        book.phase = self.context.phase
        book.halts = BY_MARKET if self.context.halted else 0
        if self.context.breaker.halting:
            book.halts |= BY_BREAKER
        return book

    def _reach(self, transition: commands.Transition) -> None:
        context, mark = self.context, transition.mark
        timetable = context.timetable
        if timetable is not None and timetable.date == transition.date:
            if mark in context.reached:
                return
            context.set_day(timetable, [*context.reached, mark])
        elif transition.date > context.date():
            for book in self.books.values():
                day.begin_day(book)
            date, midnight = transition.date, transition.midnight
            timetable = Timetable(context.rules, date, midnight, transition.half_day)
            context.set_day(timetable, timetable.reached(mark))
        else:
            return
        for book in self.books.values():
            day.reach_mark(book, mark)
        if breakers.is_due_to_end_at_open(context):
            breakers.end_breaker_halt(context, list(self.books.values()))


def _apply_to_book(book: Book, command: Command) -> None:
    if isinstance(command, commands.NewOrder):
        submit(book, command)
    elif isinstance(command, (commands.Cancel, commands.Reduce, commands.Replace)):
        instruct(book, command)
    elif isinstance(command, commands.AwayQuote):
        symbols.receive_quote(book, command)
    elif isinstance(command, commands.RouteReport):
        answer_route(book, command)
    elif isinstance(command, commands.AwayTrade):
        symbols.receive_trade(book, command)
    elif isinstance(command, commands.SetBands):
        receive_bands(book, command)
    elif isinstance(command, commands.ShowBook):
        book.context.events.append(view.book_event(book))
        return
    elif isinstance(command, commands.CancelAll):
        cancel_all(book, command)
    elif isinstance(command, commands.Halt):
        cause = BY_LULD if command.luld else BY_OPERATOR if command.symbol else BY_MARKET
        halts.halt(book, cause, command.reason or "halt")
    elif isinstance(command, commands.Resume):
        causes = BY_LISTING_VENUE | (BY_OPERATOR | BY_LULD if command.symbol else BY_MARKET)
        halts.resume(book, BY_LULD if command.luld else causes, command.reason or "resume")
    elif isinstance(command, commands.ShortSaleTest):
        turn_test(book, command.on)
    elif isinstance(command, commands.Bust):
        bust(book, command.trade_id)
    elif isinstance(command, commands.CorporateAction):
        take_effect(book, command)
    elif isinstance(command, commands.ListSymbol):
        symbols.check_index(book.context, command)
        symbols.set_facts(book, command)
    settle_and_publish(book)


def _wake(book: Book) -> None:
    now = book.context.now
    if book.crumbling.holds_until <= now:
        book.end_instability()
        settle_and_publish(book)
    if book.auction_ends <= now:
        day.finish_auction(book)
    if book.imbalance_due <= now:
        book.imbalance_due = NEVER
        publish_imbalance(book)
    book.set_alarm()
