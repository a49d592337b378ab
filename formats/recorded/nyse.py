"""What the messages of NYSE's Integrated Feed mean, in a capture and in CSV alike."""

from collections.abc import Callable
from typing import Final

from arca.formats.recorded.records import (
    ADD,
    CLEAR,
    DELETE,
    EXECUTE,
    MODIFY,
    PRINT,
    REDUCE,
    REPLACE,
    CommandRecord,
    GapRecord,
    OrderRecord,
    Record,
)
from arca.protocol.commands import Command, Halt, ListSymbol, Resume, ShortSaleTest
from arca.protocol.errors import CommandError
from arca.protocol.numbering import ARCA_MARKET_ID
from arca.protocol.prices import NO_PRICE
from arca.protocol.times import MINUTE, stamp_text, start_of_day

FORMAT: Final = "NYSE Integrated Feed"

_NYSE_MARKET_ID: Final = 1
_MARKETS: Final = {
    _NYSE_MARKET_ID: "NYSE",
    ARCA_MARKET_ID: "NYSE Arca",
    9: "NYSE American",
    10: "NYSE National",
    11: "NYSE Texas",
}
_MOST_DISORDER: Final = MINUTE
_LARGEST_ROUND_LOT: Final = 1_000_000
_SESSIONS: Final = ("P", "B", "E", "O", "L", "X")
_NOT_HALTED: Final = ("~", "")

_GAP: Final = (
    "Gaps in a symbol's messages: {count}, the first in {first}. Such a book is unsure until the "
    "feed sends it again or the day ends."
)
_LATE_START: Final = (
    "Books that begin in mid-day, without the orders then resting: {count}, the first {first}."
)
_REPEATED: Final = "Repeated messages left out: {count}, the first in {first}."
_GROWN: Final = (
    "Orders that grew at one price: {count}, the first in {first}. NYSE says that they keep their "
    "places, and here they go to the back."
)
_TAKEN_BACK: Final = (
    "Trades that are later cancelled or corrected, and stand here: {count}, the first in {first}."
)
UNKNOWN_TYPE: Final = "Messages of an unknown type left out: {count}, the first of type {first}."


class Market:
    """What the symbols of one reader share."""

    def __init__(self, note: Callable[[str], None]) -> None:
        self.records: list[Record] = []
        self.latest = 0
        self.day_ends = 0
        self._id = 0
        self._note = note
        self._sentences: dict[str, str] = {}

    def take_records(self) -> list[Record]:
        records, self.records = self.records, []
        return records

    def identify(self, market_id: int) -> None:
        if market_id in (0, self._id):
            return
        if self._id:
            raise CommandError(
                f"There are symbols of both {_market_name(self._id)} and "
                f"{_market_name(market_id)}, whose books differ: keep those of one."
            )
        self._id = market_id
        if market_id != ARCA_MARKET_ID:
            parity = ", which allocates on parity and not by time" * (market_id == _NYSE_MARKET_ID)
            self._note(
                f"This is not NYSE Arca's feed, but that of {_market_name(market_id)}{parity}."
            )

    def advance(self, ts: int) -> None:
        if ts < self.latest - _MOST_DISORDER:
            raise CommandError(
                f"Time goes back from {stamp_text(self.latest)} to {stamp_text(ts)}: give each "
                "channel and each day as a file of its own."
            )
        if ts > self.latest:
            self.latest = ts
            if ts >= self.day_ends:
                self.day_ends = start_of_day(ts, days_later=1)

    def note(self, sentence: str, case: object, ts: int = 0) -> None:
        """Counts a case. The first of its kind is named where the sentence has "{first}"."""
        if sentence not in self._sentences:
            first = f"{case} at {stamp_text(ts)}" if ts else str(case)
            self._sentences[sentence] = sentence.replace("{first}", first)
        self._note(self._sentences[sentence])


def _market_name(market_id: int) -> str:
    return _MARKETS.get(market_id, f"market {market_id}")


class Stock:
    """One symbol's messages. `admit` comes first, and gives its time to the call that follows."""

    def __init__(self, symbol: str, market: Market) -> None:
        self.symbol = symbol
        self.seq = 0  # the last SymbolSeqNum
        self.is_whole = False  # whether the book has had every message since it was empty
        self._market = market
        self._ts = 0
        self._day_ends = 0
        self._restating = False  # from a clear to the next message with a new number
        self._refreshed_seq = 0
        self._counts_anew = False  # after a clear that gave no number
        self._facts: ListSymbol | None = None
        self._halted = False
        self._short_sale_test = False
        # Older messages give no side, and none says whether an order has grown.
        self._orders: dict[str, tuple[bool, int, int]] = {}

    def describe(self, round_lot: int, prior_close: int) -> None:
        """These facts come without a time, and so wait for the symbol's next message."""
        lot = round_lot if 0 < round_lot <= _LARGEST_ROUND_LOT else None
        self._facts = ListSymbol(self.symbol, prior_close=prior_close or None, round_lot=lot)

    def admit(self, ts: int, seq: int) -> bool:
        """Follows the symbol's numbers, unless 0. False for a message already in the book."""
        if self._has_had(ts, seq):
            if seq > self._refreshed_seq:
                self._market.note(_REPEATED, self.symbol, ts)
            return False
        self._move_to(ts)
        if seq not in (0, self.seq + 1) and not self._counts_anew:
            self.is_whole = False
            self._market.note(_GAP if self.seq else _LATE_START, self.symbol, ts)
            if self.seq:
                self._market.records.append(GapRecord(ts, self.symbol))
        elif not self.seq:
            self.is_whole = True
        self.seq, self._restating, self._counts_anew = seq or self.seq, False, False
        return True

    def goes_on_with(self, seq: int) -> bool:
        return seq == self.seq + 1 and not self._restating

    def pass_over(self, seq: int) -> None:
        """A message of an unknown type may take one of the symbol's numbers."""
        if seq == self.seq + 1:
            self.seq = seq

    def clear(self, ts: int, last_seq: int | None = None) -> None:
        """The whole state follows, at this instant, though its messages have their old times."""
        self._move_to(max(ts, self._market.latest))
        self._empty()
        self.is_whole = self._restating = True
        self.seq = self._refreshed_seq = last_seq or 0
        self._counts_anew = last_seq is None

    def restate(self, ts: int, seq: int, id: str, side: str, qty: int, price: int) -> None:
        """An Add Order Refresh. CSV files leave out the Symbol Clear before the first."""
        if not self._restating:
            self.clear(ts)
        self._counts_anew |= seq > self.seq  # NYSE does not say whether it takes a number
        self.add(id, side, qty, price)

    def status(self, ts: int, seq: int, status: str, condition: str, short_sales: str) -> None:
        is_restated = self._restating and (ts <= self._ts if self._counts_anew else seq <= self.seq)
        if not is_restated and (self._has_had(ts, seq) or not self.admit(ts, seq)):
            return
        if status in ("4", "6") or (status != "5" and condition not in _NOT_HALTED):
            if not self._halted:
                self._command(Halt(self.symbol, condition.strip("~") or "recorded"))
            self._halted = True
        elif self._halted and (status == "5" or status in _SESSIONS or is_restated):
            self._halted = False
            self._command(Resume(self.symbol))
        is_on = status in ("A", "C") or (short_sales == "E" and status != "D")
        if is_on or self._short_sale_test:  # said again, as the exchange ends it by itself
            self._short_sale_test = is_on
            self._command(ShortSaleTest(self.symbol, is_on))
        if status == "X":
            self._empty()

    def add(self, id: str, side: str, qty: int, price: int) -> None:
        if side not in ("B", "S"):
            raise CommandError(f"An order's side is {side!r:.20}, and neither B nor S.")
        self._orders[id] = (side == "B", qty, price)
        self._record(ADD, id, side == "B", qty, price)

    def modify(self, id: str, side: str, qty: int, price: int, loses_place: bool) -> None:
        if loses_place or id not in self._orders:
            self.replace(id, id, side, qty, price)
            return
        buy, old_qty, old_price = self._orders[id]
        if qty > old_qty and price == old_price:
            self._market.note(_GROWN, self.symbol, self._ts)
        self._orders[id] = (buy, qty, price)
        self._record(MODIFY, id, buy, qty, price)

    def replace(self, id: str, new_id: str, side: str, qty: int, price: int) -> None:
        old = self._orders.pop(id, None)
        if old is not None:
            self._orders[new_id] = (old[0], qty, price)
            self._record(REPLACE, id, old[0], qty, price).new_id = new_id
        elif side in ("B", "S"):  # of an order from before the recording, or lost in a gap
            self.add(new_id, side, qty, price)

    def delete(self, id: str) -> None:
        self._orders.pop(id, None)
        self._record(DELETE, id, False, 0, NO_PRICE)

    def execute(self, id: str, qty: int, price: int, printable: bool) -> None:
        """One that is not printable is part of an auction, which prints as one trade."""
        buy, left, limit = self._orders.pop(id, (False, 0, NO_PRICE))
        if left > qty:
            self._orders[id] = (buy, left - qty, limit)
        self._record(EXECUTE if printable else REDUCE, id, buy, qty, price)

    def print(self, qty: int, price: int) -> None:
        self._record(PRINT, "", False, qty, price)

    def take_back(self) -> None:
        self._market.note(_TAKEN_BACK, self.symbol, self._ts)

    def _has_had(self, ts: int, seq: int) -> bool:
        return 0 < seq <= self.seq and ts <= self._ts

    def _move_to(self, ts: int) -> None:
        self._market.advance(ts)
        self._ts = ts
        if ts >= self._day_ends:
            self._day_ends = self._market.day_ends
            self.seq, self._counts_anew, self._orders, self._halted = 0, False, {}, False
        if self._facts is not None:
            self._command(self._facts)
            self._facts = None

    def _empty(self) -> None:
        self._orders = {}
        self._record(CLEAR, "", False, 0, NO_PRICE)

    def _record(self, action: int, id: str, buy: bool, qty: int, price: int) -> OrderRecord:
        record = OrderRecord(action, self._ts, self.symbol, id, buy, qty, price)
        record.may_cross = self.is_whole  # so no order can have left unrecorded
        self._market.records.append(record)
        return record

    def _command(self, command: Command) -> None:
        self._market.records.append(CommandRecord(self._ts, command))
