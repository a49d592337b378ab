"""A clear and the snapshot that follows it, which must not move your orders up their queues."""

from functools import partial

from arca.research.replay import places
from arca.research.replay.agenda import Agenda
from arca.research.replay.book import IN_TURN, RecordedBook, RecordedOrder
from arca.research.replay.exchange import ReplayExchange


class Restating:
    """Cleared orders stay until the end of the instant, and those that it restates stay on.

    One that comes back later, or larger, has to join the back of the engine's queue. It gets a
    `place`, by which its executions still pass over the orders of yours that it was ahead of.
    """

    def __init__(self, exchange: ReplayExchange, agenda: Agenda) -> None:
        self._exchange = exchange
        self._agenda = agenda

    def clear(self, book: RecordedBook, ts: int) -> None:
        engine = self._exchange.engine_book(book)
        for order in book.orders.values():
            place = min(order.place, places.working_time(engine, order))
            book.cleared[order.id] = (order.rank, place, order.missing())
        book.restating = True
        book.unconfirmed = dict(book.orders)
        self._agenda.add_first(ts, partial(self.finish, book))

    def confirm(self, book: RecordedBook, order: RecordedOrder) -> None:
        book.cleared.pop(order.id, None)
        book.unconfirmed.pop(order.id, None)

    def bring_back(self, book: RecordedBook, order: RecordedOrder) -> int:
        """Gives an added order its `place`, and says how many of its shares are gone already."""
        rank, place, missing = book.cleared.pop(order.id, (0, IN_TURN, 0))
        if rank != order.rank:
            # One that only the snapshot tells of may be older than any of yours.
            place, missing = 0 if book.restating else IN_TURN, 0
        if places.has_your_orders(self._exchange.engine_book(book), order.price):
            order.place = place
        return missing

    def finish(self, book: RecordedBook, ts: int) -> None:
        for order in book.unconfirmed.values():
            self._exchange.reduce(book, order, order.qty, ts)
        book.unconfirmed = {}
        book.restating = False
        self._exchange.measure(book, ts)
