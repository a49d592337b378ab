"""The recorded venue's trades. Each goes in as the arriving order that caused it, or as a print."""

from collections.abc import Callable

from mypy_extensions import mypyc_attr

from arca.formats.recorded.records import OrderRecord
from arca.protocol.commands import AwayTrade, NewOrder
from arca.protocol.events import Event
from arca.protocol.prices import NO_PRICE
from arca.protocol.reports import Fill
from arca.research.replay import places
from arca.research.replay.book import IN_TURN, RecordedBook, RecordedOrder
from arca.research.replay.exchange import ReplayExchange
from arca.research.replay.users import RECORDED

# An arriving order, and the name, price and size of the fill that the recording shows for it.
Expectation = Callable[[NewOrder, str, int, int], None]


@mypyc_attr(serializable=True)
class Trades:
    def __init__(self, exchange: ReplayExchange) -> None:
        self._exchange = exchange

    def execute(
        self,
        book: RecordedBook,
        order: RecordedOrder,
        record: OrderRecord,
        expect: Expectation | None,
    ) -> bool:
        """Plays a displayed order's execution, and says whether the engine reproduced it."""
        exchange, shares, ts = self._exchange, min(record.qty, order.qty), record.ts
        if not order.entered or shares == 0:
            exchange.reduce(book, order, shares, ts)
            return False
        price = order.price
        if book.has_unrecorded_orders:
            if far := self.meet_far_prices(book, order.buy, order.price, shares, ts):
                self._trim(book, order, far, ts)
                shares -= far
                if shares == 0:
                    return False
            if self._is_out_of_turn(book, order):
                yours = self._meet_yours(book, order.buy, order.price, order.place, shares, ts)
                self._put_on_tape(book, price, shares - yours, ts)
                exchange.reduce(book, order, shares, ts)
                return False
        arrival = exchange.arrival(book, not order.buy, shares, order.price)
        if expect is not None:
            expect(arrival, order.exchange_id, price, record.qty)
        fills = _resting_fills(exchange.send(arrival, ts), arrival)
        alone = len(fills) == 1 and fills[0].user == RECORDED and fills[0].id == order.exchange_id
        missed = not alone or fills[0].qty < shares
        # Where only other people's orders changed the outcome, that is the outcome.
        if missed and order.qty > 0 and not (book.has_unrecorded_orders and book.is_first(order)):
            self._repair(book, order, shares, fills, ts)
        self._trim(book, order, shares, ts)
        return alone and fills[0].qty == record.qty and fills[0].price_units == price

    def execute_apart(self, book: RecordedBook, order: RecordedOrder, record: OrderRecord) -> None:
        """Plays an execution that no arriving order could reproduce, as a print at its price."""
        self._exchange.reduce(book, order, record.qty, record.ts)
        if record.printed:
            yours = self.meet_better_prices(book, record, IN_TURN)
            self._put_on_tape(book, record.price or order.price, record.qty - yours, record.ts)

    def print(self, book: RecordedBook, record: OrderRecord) -> None:
        """A hidden execution or a cross. What you do not get of it goes on the tape."""
        yours = self.meet_better_prices(book, record, IN_TURN)
        self._put_on_tape(book, record.price, record.qty - yours, record.ts)

    def meet_better_prices(self, book: RecordedBook, record: OrderRecord, place: int) -> int:
        """Gives a trade with an order that is not in the book to those of yours that outrank it.

        It had a buyer and a seller at its price, so it can meet either side, and files do not
        agree on which one rested. It did pass over the recorded orders, and so over yours at
        their prices.
        """
        if not book.has_unrecorded_orders or book.holds_orders or record.price == NO_PRICE:
            return 0
        for buy in (True, False):
            best, price, before = book.best_price(buy), record.price, place
            if best != NO_PRICE and (best >= price if buy else best <= price):
                price, before = best, 0
            if yours := self._meet_yours(book, buy, price, before, record.qty, record.ts):
                return yours
        return 0

    def meet_far_prices(
        self, book: RecordedBook, buy: bool, price: int, shares: int, ts: int
    ) -> int:
        """Gives shares to a quote of yours so good that an order at `price` would be rejected."""
        engine, met = self._exchange.engine_book(book), 0
        while met < shares and (best := places.quote_out_of_reach(engine, buy, price)):
            more = self._meet_yours(book, buy, best, IN_TURN, shares - met, ts)
            if more == 0:
                break
            met += more
        return met

    def _trim(self, book: RecordedBook, order: RecordedOrder, shares: int, ts: int) -> None:
        """Executed shares leave an order, as in the recording, even if you got them instead."""
        self._exchange.withdraw(book, order, order.exchange_qty - (order.qty - shares), ts)
        book.take(order, shares)

    def _is_out_of_turn(self, book: RecordedBook, order: RecordedOrder) -> bool:
        """Whether the engine would give the shares to the wrong order, while you have any open.

        A repair would then move you up a queue, and could re-price you.
        """
        first = book.is_first(order) and order.place == IN_TURN
        if first and not (book.has_away_quotes and order.exchange_qty):
            return False
        engine = self._exchange.engine_book(book)
        repriced = places.working_time(engine, order) == 0  # by an away quote
        return (repriced or not first) and places.has_your_orders(engine)

    def _meet_yours(
        self, book: RecordedBook, buy: bool, price: int, before: int, shares: int, ts: int
    ) -> int:
        """Sends an order for only those of your shares that are first in line. Gives its fills."""
        exchange = self._exchange
        shares, limit = places.first_in_line(exchange.engine_book(book), buy, price, before, shares)
        if shares == 0:
            return 0
        arrival = exchange.arrival(book, not buy, shares, limit)
        return sum([fill.qty for fill in _resting_fills(exchange.send(arrival, ts), arrival)])

    def _put_on_tape(self, book: RecordedBook, price: int, shares: int, ts: int) -> None:
        if shares > 0 and price != NO_PRICE:
            self._exchange.send(AwayTrade(book.symbol, RECORDED, price, shares), ts)

    def _repair(
        self, book: RecordedBook, order: RecordedOrder, shares: int, fills: list[Fill], ts: int
    ) -> None:
        """Moves the shares to the order that really traded, so that a miss causes no other."""
        owed: dict[str, int] = {}
        firsts: dict[int, RecordedOrder] = {}
        for fill in fills:
            other = book.by_exchange_id(fill.id) if fill.user == RECORDED else None
            if other is None or other is order:
                shares -= fill.qty
            else:
                owed[other.id] = owed.get(other.id, 0) + fill.qty
                firsts.setdefault(other.price, other)
        self._exchange.withdraw(book, order, shares, ts)
        # Shares cannot be given back in place, so everyone from the first loser on queues again.
        for first in firsts.values():
            queue = book.queue_of(first)
            for each in queue[queue.index(first) :]:
                size = each.exchange_qty + owed.get(each.id, 0)
                self._exchange.withdraw(book, each, each.exchange_qty, ts)
                if size:
                    self._exchange.enter(book, each, size, ts)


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
