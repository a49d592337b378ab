"""The orders that a venue takes while it does not trade, which may cross until its auction."""

from functools import partial
from typing import Final

from arca.protocol.times import NEVER, SECOND, stamp_text
from arca.research.replay.agenda import Agenda
from arca.research.replay.book import RecordedBook, RecordedOrder
from arca.research.replay.exchange import ReplayExchange

_LONGEST_CROSS: Final = 5 * SECOND


class Holding:
    """New orders stay out of the engine from a halt, or a crossing order, until none crosses.

    A book that is still crossed well after its auction has `stale` orders instead.
    """

    def __init__(self, exchange: ReplayExchange, agenda: Agenda) -> None:
        self.stale = 0
        self._exchange = exchange
        self._agenda = agenda
        self._crossings = 0
        self._first_crossing = ""

    def begin_crossed(self, book: RecordedBook, ts: int) -> None:
        book.holds_orders = True
        self._crossings += 1
        self._first_crossing = self._first_crossing or f"{book.symbol} at {stamp_text(ts)}"

    def see_trading(self, book: RecordedBook, ts: int) -> None:
        """An execution, or the end of a halt, shows that the auction is under way."""
        if not book.halted:
            book.uncross_by = min(book.uncross_by, ts + _LONGEST_CROSS)
            if ts > book.uncross_by:
                self.release(book, ts)

    def release_after(self, book: RecordedBook, ts: int) -> None:
        """One side's executions uncross a book, and the other's may follow in that instant."""
        self._agenda.add_first(ts, partial(self.release, book))

    def release(self, book: RecordedBook, ts: int) -> None:
        """Enters the held orders, if the time for it has come."""
        if not book.holds_orders or book.halted or (book.is_crossed() and ts <= book.uncross_by):
            return
        for order in _crossed_by_later_ones(book):
            self.stale += 1
            self._exchange.reduce(book, order, order.qty, ts)
        book.holds_orders, book.uncross_by = False, NEVER
        for order in list(book.orders.values()):
            if not order.entered:
                self._exchange.enter(book, order, order.qty, ts)
        if book.has_unrecorded_orders:
            self._exchange.measure(book, ts)

    def notes(self) -> list[str]:
        if not self._crossings:
            return []
        return [
            f"The recorded book of {self._first_crossing} became crossed, as in a halt or before "
            f"an auction ({self._crossings:,} such in all). New orders were held until it "
            "uncrossed. The recording tells of no halt, so yours could still trade."
        ]


def _crossed_by_later_ones(book: RecordedBook) -> list[RecordedOrder]:
    crossed = []
    best: dict[bool, int] = {}  # the rank of the later orders, by side
    for order in reversed(book.orders.values()):
        contra = best.get(not order.buy)
        if contra is not None and contra <= -order.rank:
            crossed.append(order)
        else:
            best[order.buy] = min(order.rank, best.get(order.buy, order.rank))
    return crossed
