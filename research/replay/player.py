"""Plays records on the exchange. An execution goes in as the arriving order that caused it."""

from collections.abc import Callable

from arca.formats.recorded.records import (
    ADD,
    CLEAR,
    DELETE,
    EXECUTE,
    MODIFY,
    REDUCE,
    CommandRecord,
    OrderRecord,
    Record,
)
from arca.protocol.commands import AwayQuote, Command, Halt, NewOrder, Resume
from arca.protocol.events import Event
from arca.protocol.prices import NO_PRICE
from arca.protocol.reports import Fill
from arca.research.replay.agenda import Agenda
from arca.research.replay.book import RecordedBook, RecordedOrder
from arca.research.replay.exchange import ReplayExchange
from arca.research.replay.users import RECORDED

# An arriving order, and the name, price and size of the fill that the recording shows for it.
Expectation = Callable[[NewOrder, str, int, int], None]


class Player:
    def __init__(self, exchange: ReplayExchange, agenda: Agenda) -> None:
        self.executions = 0
        self.reproduced = 0
        self.unknown = 0  # executions of orders that the recording never added
        self.stale = 0  # orders that were crossed, so that they must have left unrecorded
        self.expect: Expectation | None = None
        self._exchange = exchange
        self._agenda = agenda

    def play(self, records: list[Record]) -> None:
        """Plays the records and the agenda in time order. On a tie the record comes first."""
        for record in records:
            if self._agenda.next_at < record.ts:
                self._agenda.run_before(record.ts)
            if not record.symbol:
                self._missing(record)
                continue
            book = self._exchange.book(record.symbol, record.ts)
            book.in_recording = True
            if isinstance(record, OrderRecord):
                self._change(book, record)
            elif isinstance(record, CommandRecord):
                self._pass_on(book, record.command, record.ts)
            if book.holds_orders and not book.halted and not book.is_crossed():
                self._release(book, record.ts)

    def _pass_on(self, book: RecordedBook, command: Command, ts: int) -> None:
        if isinstance(command, AwayQuote):
            book.has_away_quotes = True
        elif isinstance(command, Halt):
            book.halted = book.holds_orders = True
        elif isinstance(command, Resume):
            if not book.halted:
                return
            book.halted = False
        self._exchange.send(command, ts)

    def _change(self, book: RecordedBook, record: OrderRecord) -> None:
        action, ts = record.action, record.ts
        order = book.orders.get(record.id)
        if action == CLEAR:
            for order in list(book.orders.values()):
                self._delete(book, order, ts)
        elif action == ADD or (action == MODIFY and not _only_shrinks(order, record)):
            new = RecordedOrder(record.id, record.buy, record.qty, record.price)
            if order is not None:
                self._delete(book, order, ts)
                self._exchange.rename(new)
            self._add(book, new, ts)
        elif order is None or order.qty == 0:
            self._missing(record)
        elif action == DELETE:
            self._delete(book, order, ts)
        elif action == EXECUTE:
            self._execute(book, order, record)
        elif action in (REDUCE, MODIFY):
            self._reduce(
                book, order, record.qty if action == REDUCE else order.qty - record.qty, ts
            )
        else:
            self._delete(book, order, ts)
            new_id, buy = record.new_id, order.buy
            self._change(
                book, OrderRecord(ADD, ts, book.symbol, new_id, buy, record.qty, record.price)
            )

    def _missing(self, record: Record) -> None:
        if isinstance(record, OrderRecord) and record.action == EXECUTE:
            self.executions += 1
            self.unknown += 1

    def _add(self, book: RecordedBook, order: RecordedOrder, ts: int) -> None:
        if order.qty == 0:
            return
        if book.holds_orders and not book.halted:
            self._release(book, ts)
        if book.holds_orders:
            book.add(order)
            return
        # An order that rested did not trade, so whatever it crosses was no longer there.
        while (gone := book.first_crossed_by(order)) is not None:
            self.stale += 1
            self._delete(book, gone, ts)
        book.add(order)
        self._exchange.enter(book, order, order.qty, ts)

    def _release(self, book: RecordedBook, ts: int) -> None:
        """Enters the orders that the recorded venue took in a halt, now that they are uncrossed."""
        book.holds_orders = False
        for order in list(book.orders.values()):
            if not order.entered:
                self._exchange.enter(book, order, order.qty, ts)

    def _delete(self, book: RecordedBook, order: RecordedOrder, ts: int) -> None:
        self._exchange.reduce(book, order, order.exchange_qty, ts)
        book.take(order, order.qty)

    def _reduce(self, book: RecordedBook, order: RecordedOrder, shares: int, ts: int) -> None:
        self._exchange.reduce(book, order, shares if shares < order.qty else order.exchange_qty, ts)
        book.take(order, shares)

    def _execute(self, book: RecordedBook, order: RecordedOrder, record: OrderRecord) -> None:
        self.executions += 1
        shares, ts = min(record.qty, order.qty), record.ts
        if book.holds_orders or not order.entered or shares == 0:
            self._reduce(book, order, shares, ts)
            return
        price = order.price if record.price == NO_PRICE else record.price
        arrival = self._exchange.arrival(book, order, shares)
        if self.expect is not None:
            self.expect(arrival, order.exchange_id, price, record.qty)
        fills = _resting_fills(self._exchange.send(arrival, ts), arrival)
        if len(fills) == 1 and fills[0].user == RECORDED and fills[0].id == order.exchange_id:
            self.reproduced += fills[0].qty == record.qty and fills[0].price_units == price
            missed = fills[0].qty < shares
        else:
            missed = True
        # Where only other people's orders changed the outcome, that is the outcome.
        if missed and order.qty > 0 and not (book.has_unrecorded_orders and book.is_first(order)):
            self._repair(book, order, shares, fills, ts)
        book.take(order, shares)

    def _repair(
        self, book: RecordedBook, order: RecordedOrder, shares: int, fills: list[Fill], ts: int
    ) -> None:
        """Moves the shares to the order that really traded, so that a miss causes no other."""
        owed: dict[str, int] = {}
        firsts: dict[int, RecordedOrder] = {}
        for fill in fills:
            other = book.by_exchange_id(fill.id) if fill.user == RECORDED else None
            if other is None or other is order or other.qty == 0:
                shares -= fill.qty
            elif other.price in book.unrecorded_display_prices.values():
                return  # to rebuild that queue would put your order at its head
            else:
                owed[other.id] = owed.get(other.id, 0) + fill.qty
                firsts.setdefault(other.price, other)
        self._exchange.reduce(book, order, shares, ts)
        # Shares cannot be given back in place, so everyone from the first loser on queues again.
        for first in firsts.values():
            queue = book.queue_of(first)
            for each in queue[queue.index(first) :]:
                size = each.exchange_qty + owed.get(each.id, 0)
                self._exchange.reduce(book, each, each.exchange_qty, ts)
                if size:
                    self._exchange.enter(book, each, size, ts)


def _only_shrinks(order: RecordedOrder | None, record: OrderRecord) -> bool:
    if order is None or order.qty == 0:
        return False
    return order.price == record.price and order.buy == record.buy and record.qty <= order.qty


def _resting_fills(events: list[Event], arrival: NewOrder) -> list[Fill]:
    """The fills of the orders that `arrival` traded with. Timers may have caused others."""
    own: list[int | None] = []
    others: list[Fill] = []
    for event in events:
        if isinstance(event, Fill) and event.symbol == arrival.symbol:
            if event.id == arrival.id and event.user == RECORDED:
                own.append(event.trade_id)
            else:
                others.append(event)
    return [fill for fill in others if fill.trade_id in own]
