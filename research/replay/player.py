"""Plays records on the exchange, so that no recorded order outlives or outgrows its record."""

from typing import Final

from mypy_extensions import mypyc_attr

from arca.formats.recorded.records import (
    ADD,
    CLEAR,
    DELETE,
    EXECUTE,
    MODIFY,
    PRINT,
    REDUCE,
    CommandRecord,
    GapRecord,
    OrderRecord,
    Record,
    TradeWithoutLastSale,
)
from arca.protocol import states
from arca.protocol.commands import AwayQuote, AwayTrade, Command, Halt, Resume, ShortSaleTest
from arca.protocol.prices import NO_PRICE
from arca.protocol.times import NEVER, start_of_day
from arca.research.replay.agenda import Agenda
from arca.research.replay.book import RecordedBook, RecordedOrder
from arca.research.replay.exchange import ReplayExchange
from arca.research.replay.holding import Holding
from arca.research.replay.misses import cause_of_miss
from arca.research.replay.restating import Restating
from arca.research.replay.trades import Expectation, Trades

_LARGE_DRIFT: Final = 0.05
# A file is too shallow if it lacks this many orders, and one for each so many executions.
_FEWEST_LACKED: Final = 10
_EXECUTIONS_TO_ONE_LACKED: Final = 20


@mypyc_attr(serializable=True)
class Player:
    def __init__(
        self, exchange: ReplayExchange, agenda: Agenda, protect_quote: bool = True
    ) -> None:
        self.executions = 0
        self.reproduced = 0
        self.unknown = 0  # executions of orders that the recording never added
        self.apart = 0  # executions in an auction, or away from the order's price
        self.misses: dict[str, int] = {}  # by cause
        self.expect: Expectation | None = None
        self._exchange = exchange
        self._agenda = agenda
        self._protect_quote = protect_quote
        self._restating = Restating(exchange, agenda)
        self._holding = Holding(exchange, agenda)
        self._trades = Trades(exchange)
        self._stale = 0
        self._latest = 0
        self._day_ends = 0

    @property
    def stale(self) -> int:
        """The orders that were crossed, so that they must have left unrecorded."""
        return self._stale + self._holding.stale

    def play(self, records: list[Record]) -> None:
        """Plays the records and the agenda in time order. On a tie the record comes first."""
        for record in records:
            ts = record.ts
            if ts >= self._day_ends:
                self._begin_day(ts)
            if self._agenda.next_at < ts:
                self._agenda.run_before(ts)
            if ts > self._latest:
                self._latest = ts
            if not record.symbol:
                self._count_unknown(record, False)
                continue
            book = self._exchange.book(record.symbol, ts)
            book.in_recording = True
            if book.has_unrecorded_orders:
                self._exchange.catch_up(ts)
            if isinstance(record, OrderRecord):
                self._change(book, record)
            elif isinstance(record, CommandRecord):
                self._pass_on(book, record.command, ts)
            elif isinstance(record, TradeWithoutLastSale) and book.has_unrecorded_orders:
                self._precede(book, record.trade, ts)
            elif isinstance(record, GapRecord):
                book.unsure = True
            if book.holds_orders and not book.halted and not book.is_crossed():
                if isinstance(record, OrderRecord) and record.action in (EXECUTE, REDUCE):
                    self._holding.release_after(book, ts)
                else:
                    self._holding.release(book, ts)
            if book.has_unrecorded_orders:
                self._exchange.measure(book, self._latest)

    def drift(self, end: int) -> float:
        """That of the symbol that has drifted most."""
        return max(self._drifts(end).values(), default=0.0)

    def notes(self, end: int) -> list[str]:
        """The reasons not to trust the result so far."""
        notes = self._holding.notes()
        lacked = self.unknown + self.stale
        if lacked >= _FEWEST_LACKED and lacked * _EXECUTIONS_TO_ONE_LACKED > self.executions:
            notes.append(
                f"The recording is too shallow to trust for fills: {self.unknown:,} of its "
                f"{self.executions:,} executions are of orders that it never added, and "
                f"{self.stale:,} orders left unrecorded. Use one with more levels, or from earlier."
            )
        if self.drift(end) >= _LARGE_DRIFT:
            shares = self._drifts(end)
            symbol = max(shares, key=shares.__getitem__)
            notes.append(
                f"The drift is large: for {shares[symbol]:.0%} of the time the others' best prices "
                f"in {symbol} differ from the recording's, as they cannot react to what was taken. "
                "Do not trust the fills or the P&L."
            )
        return notes

    def _drifts(self, end: int) -> dict[str, float]:
        return self._exchange.drift.shares(end if end < self._day_ends else self._latest)

    def _begin_day(self, ts: int) -> None:
        self._agenda.run_before(self._latest + 1)
        self._exchange.drift.begin_day(self._latest, ts)
        self._agenda.run_before(ts)
        self._day_ends = start_of_day(ts, days_later=1)
        if self._latest:
            self._exchange.catch_up(ts)
            for book in self._exchange.books.values():
                if book.halted:  # a halt that goes on is recorded again
                    self._pass_on(book, Resume(book.symbol), ts)
                book.begin_day()
                self._exchange.measure(book, ts)

    def _pass_on(self, book: RecordedBook, command: Command, ts: int) -> None:
        if isinstance(command, AwayQuote):
            book.has_away_quotes = True
        elif isinstance(command, Halt):
            book.halted = book.holds_orders = True
            book.uncross_by = NEVER
        elif isinstance(command, Resume):
            if not book.halted:
                return
            book.halted = False
            self._holding.see_trading(book, ts)
        elif isinstance(command, ShortSaleTest):
            if not command.on and not book.short_sale_test:
                return  # it would end a test that you turned on
            book.short_sale_test = command.on
        if book.has_unrecorded_orders and isinstance(command, (AwayQuote, AwayTrade)):
            self._precede(book, command, ts)
        self._exchange.send(command, ts)

    def _precede(self, book: RecordedBook, away: AwayQuote | AwayTrade, ts: int) -> None:
        exchange = self._exchange
        if self._protect_quote and exchange.engine_book(book).state() in states.SESSIONS:
            for order in exchange.protected.before(away):
                exchange.send(order, ts)
        if book.routed_to and isinstance(away, AwayQuote):
            book.routed_to.pop((away.venue, True), None)
            book.routed_to.pop((away.venue, False), None)

    def _change(self, book: RecordedBook, record: OrderRecord) -> None:
        action, ts = record.action, record.ts
        if book.restating and action != ADD and action != CLEAR:
            self._restating.finish(book, ts)
        order = book.orders.get(record.id)
        if action == ADD or action == MODIFY:
            self._state(book, order, record)
        elif action == PRINT:
            self._trades.print(book, record)
        elif action == CLEAR:
            self._clear(book, ts)
        elif order is None:
            self._count_unknown(record, book.unsure)
            if action == EXECUTE and record.price != NO_PRICE:
                self._trades.meet_better_prices(book, record, 0)
        elif action == DELETE:
            self._exchange.reduce(book, order, order.qty, ts)
        elif action == EXECUTE:
            self._execute(book, order, record)
        elif action == REDUCE:
            self._exchange.reduce(book, order, record.qty, ts)
        else:
            new = RecordedOrder(record.new_id, order.buy, record.qty, record.price)
            self._add(book, new, self._remove_for(book, order, new, ts), record)

    def _execute(self, book: RecordedBook, order: RecordedOrder, record: OrderRecord) -> None:
        if book.holds_orders:
            self._holding.see_trading(book, record.ts)
        if book.holds_orders or (record.price != order.price and record.price != NO_PRICE):
            self.apart += 1
            self._trades.execute_apart(book, order, record)
        else:
            self.executions += 1
            left = order.qty
            if self._trades.execute(book, order, record, self.expect):
                self.reproduced += 1
            else:
                engine = self._exchange.engine_book(book)
                self._count_miss(cause_of_miss(book, engine, order, 0 < record.qty <= left))

    def _count_miss(self, cause: str) -> None:
        self.misses[cause] = self.misses.get(cause, 0) + 1

    def _count_unknown(self, record: Record, unsure: bool) -> None:
        if isinstance(record, OrderRecord) and record.action == EXECUTE:
            self.executions += 1
            self.unknown += 1
            self._count_miss("gap" if unsure else "unknown_order")

    def _clear(self, book: RecordedBook, ts: int) -> None:
        book.unsure = False
        if book.has_unrecorded_orders:
            self._restating.clear(book, ts)
            return
        for order in list(book.orders.values()):
            self._exchange.reduce(book, order, order.qty, ts)

    def _state(self, book: RecordedBook, old: RecordedOrder | None, record: OrderRecord) -> None:
        """An order that is stated again keeps its place if it has only shrunk."""
        if old is not None and _only_shrinks(old, record):
            self._restating.confirm(book, old)
            self._exchange.reduce(book, old, old.qty - record.qty, record.ts)
            return
        new = RecordedOrder(record.id, record.buy, record.qty, record.price)
        new.has_grown = old is not None and old.rank == new.rank and record.action == MODIFY
        missing = 0 if old is None else self._remove_for(book, old, new, record.ts)
        if book.has_unrecorded_orders and (book.restating or new.id in book.cleared):
            missing = self._restating.bring_back(book, new)
        self._add(book, new, missing, record)

    def _remove_for(
        self, book: RecordedBook, old: RecordedOrder, new: RecordedOrder, ts: int
    ) -> int:
        """Gives the shares that `new` is to enter without: at one price, taken shares stay gone."""
        missing = old.missing() if old.rank == new.rank else 0
        self._exchange.reduce(book, old, old.qty, ts)
        if new.id == old.id:
            self._exchange.rename(new)
        elif (namesake := book.orders.get(new.id)) is not None:
            self._exchange.reduce(book, namesake, namesake.qty, ts)
        return missing

    def _add(
        self, book: RecordedBook, order: RecordedOrder, missing: int, record: OrderRecord
    ) -> None:
        if order.qty == 0:
            return
        ts = record.ts
        if book.holds_orders:
            self._holding.release(book, ts)
        # An order that rested did not trade: what it crosses had left, or the venue had stopped.
        while not book.holds_orders and (gone := book.first_crossed_by(order)) is not None:
            if record.may_cross and gone.id not in book.unconfirmed:
                self._holding.begin_crossed(book, ts)
            else:
                self._stale += gone.id not in book.unconfirmed
                self._exchange.reduce(book, gone, gone.qty, ts)
        book.add(order)
        if book.holds_orders:
            return
        if book.has_unrecorded_orders:
            shares = order.qty - missing
            missing += self._trades.meet_far_prices(book, not order.buy, order.price, shares, ts)
        if missing < order.qty:
            self._exchange.enter(book, order, order.qty - missing, ts)
        else:
            order.entered = True


def _only_shrinks(order: RecordedOrder, record: OrderRecord) -> bool:
    if record.action == ADD and not order.entered:
        return False  # the exchange refused it before, and may not now
    return order.price == record.price and order.buy == record.buy and record.qty <= order.qty
