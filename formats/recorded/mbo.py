"""What Databento's market-by-order messages mean, in CSV and in DBN alike."""

from typing import Final

from arca.formats.recorded.reader import Reader, Venue
from arca.formats.recorded.records import (
    ADD,
    CLEAR,
    EXECUTE,
    MODIFY,
    PRINT,
    REDUCE,
    CommandRecord,
    GapRecord,
    OrderRecord,
    Record,
)
from arca.protocol.commands import AwayQuote, AwayTrade
from arca.protocol.errors import CommandError
from arca.protocol.prices import DOLLAR, MAX_PRICE, NO_PRICE, SUB_PENNY

NANODOLLAR: Final = 1_000_000_000 // DOLLAR
UNDEFINED_PRICE: Final = 2**63 - 1

_LAST_OF_EVENT: Final = 128
_TOP_OF_BOOK: Final = 64
_SNAPSHOT: Final = 32
_PRICE_LEVEL: Final = 16
_BAD_TIME: Final = 8
_GAP: Final = 4


def from_nanodollars(price: int) -> int:
    if price == UNDEFINED_PRICE:
        return NO_PRICE
    if price % NANODOLLAR or not 0 <= price < MAX_PRICE * NANODOLLAR:
        raise CommandError(f"{price} billionths of a dollar is no price of a US stock.")
    return price // NANODOLLAR


class Publisher:
    """One venue's messages in one symbol: order by order, or only its best quote."""

    def __init__(self, symbol: str, number: int, reader: Reader) -> None:
        self.prints_fills = False  # whether a fill has been seen to follow its trade
        self.gap: GapRecord | None = None  # that the last message was flagged with
        self._symbol = symbol
        self._number = number
        self._venue = f"publisher-{number}"
        self._reader = reader
        self._book = ""
        self._cleared_at = 0  # while a snapshot follows the clear
        self._cleared_first_at = 0  # before there was a book
        self._filled: dict[int, int] = {}
        self._quote: AwayQuote | None = None

    def translate(
        self, ts: int, action: str, side: str, price: int, size: int, id: int, flags: int
    ) -> Record | None:
        if len(action) != 1 or action not in "ACMRTFN":
            raise CommandError(f'"action" must be one of A, C, M, R, T, F, N, not {action!r}.')
        if action in "ACM" and side != "A" and side != "B":
            raise CommandError(f'"side" must be A or B, not {side!r}.')
        if flags & (_GAP | _BAD_TIME):
            self._note_flags(ts, action, flags)
        if flags & _TOP_OF_BOOK or self._quote is not None:
            return self._away(ts, action, side, price, size, flags)
        if flags & _PRICE_LEVEL and action in "ACM":
            raise CommandError("This message is a whole price level, and no single order.")
        if action == "T":
            if id and not self._book:  # only the top-of-book publishers number their trades
                return self._away_trade(ts, price, size)
            return OrderRecord(PRINT, ts, self._book_name(), "", False, size, price)
        if action == "N":
            return None
        if action == "R" and not self._book:
            self._cleared_at = self._cleared_first_at = ts
            return None
        if action == "A" and flags & _SNAPSHOT:
            ts = self._cleared_at or ts  # a snapshot is one instant, however long it took to send
            self._cleared_at = 0 if flags & _LAST_OF_EVENT else self._cleared_at
        else:
            self._cleared_at = ts if action == "R" else 0
        if action in "AM" and price == NO_PRICE:
            raise CommandError('"price" is missing.')
        record = OrderRecord(ADD, ts, self._book_name(), str(id), side == "B", size, price)
        record.may_cross = True  # the schema has no halts
        return record if action == "A" else self._change(record, action, id)

    def _note_flags(self, ts: int, action: str, flags: int) -> None:
        if flags & _GAP:
            self.gap = GapRecord(ts, self._book) if self._book else None
            self._reader.note(
                "The flag for a gap in the feed (F_MAYBE_BAD_BOOK) is on {count} of its messages: "
                "the book may be wrong after the first."
            )
        if flags & _BAD_TIME and not flags & _SNAPSHOT and action != "R":
            self._reader.note(
                "The flag for an inaccurate time (F_BAD_TS_RECV) is on {count} of its messages."
            )

    def _change(self, record: OrderRecord, action: str, id: int) -> OrderRecord | None:
        """A fill is followed by a cancel or a modify for the same shares, gone by then."""
        filled = self._filled.pop(id, 0)
        if action == "F":
            record.action = EXECUTE
            self._filled[id] = filled + record.qty
        elif action == "C":
            record.action = REDUCE
            record.qty -= filled
            if record.qty < 0:
                self._filled[id] = -record.qty
            if record.qty <= 0:
                return None
        elif action == "M":
            record.action = MODIFY
        else:
            record.action = CLEAR
            self._filled.clear()
        return record

    def _book_name(self) -> str:
        """The symbol for a venue's book. Two would cross, so each after the first gets its own."""
        if not self._book:
            venues, symbol = self._reader.venues, self._symbol
            self._book = f"{symbol}@{self._number}" if symbol in venues else symbol
            venues[self._book] = Venue(symbol, self._number, self._cleared_first_at)
        return self._book

    def _away_trade(self, ts: int, price: int, size: int) -> Record | None:
        trade = AwayTrade(self._symbol, self._venue, price, size)
        return CommandRecord(ts, trade) if price and size else None

    def _away(
        self, ts: int, action: str, side: str, price: int, size: int, flags: int
    ) -> Record | None:
        venue, old = self._venue, self._quote
        if old is None or action == "R":
            old = self._quote = AwayQuote(self._symbol, venue, NO_PRICE, 0, NO_PRICE, 0)
        if action == "T":
            return self._away_trade(ts, price, size)
        if action not in "ACM":
            return CommandRecord(ts, old) if action == "R" else None
        if action == "C" or not price or not size:
            price, size = NO_PRICE, 0
        if price % SUB_PENNY:
            raise CommandError("A quoted price has more than four decimals.")
        if side == "B":
            quote = AwayQuote(self._symbol, venue, price, size, old.ask, old.ask_qty)
        else:
            quote = AwayQuote(self._symbol, venue, old.bid, old.bid_qty, price, size)
        self._quote = quote
        # A quote comes as its bid and then its offer, and half of it could cross the other half.
        return CommandRecord(ts, quote) if side == "A" or flags & _LAST_OF_EVENT else None


def _fills(record: OrderRecord, trade: OrderRecord) -> bool:
    return record.action == EXECUTE and (record.ts == trade.ts or record.price == trade.price)


class Publishers:
    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._known: dict[tuple[str, int], Publisher] = {}
        self._trades: dict[Publisher, OrderRecord] = {}  # whose fills may still follow
        self._trades_at = 0

    def add(self, publisher: Publisher, record: Record | None, records: list[Record]) -> None:
        """Adds a message's record. A trade is a print only for what its fills do not cover."""
        if publisher.gap is not None:
            records.append(publisher.gap)
            publisher.gap = None
        if record is None:
            return
        action = record.action if isinstance(record, OrderRecord) else 0
        if action == EXECUTE and isinstance(record, OrderRecord):
            self._mark_if_in_a_cross(publisher, record)
        if self._trades:
            trade = self._trades.get(publisher)
            if trade is not None and isinstance(record, OrderRecord) and _fills(record, trade):
                trade.qty -= record.qty
                trade.ts = self._trades_at = record.ts
            elif record.ts != self._trades_at:
                records.extend(self.last_prints())
            elif trade is not None and action != MODIFY and action != REDUCE:
                del self._trades[publisher]
                if trade.qty > 0:
                    records.append(trade)
        if isinstance(record, OrderRecord) and action == PRINT:
            self._trades[publisher] = record
            self._trades_at = record.ts
        else:
            records.append(record)

    def _mark_if_in_a_cross(self, publisher: Publisher, fill: OrderRecord) -> None:
        """A fill with no trade before it is not printable, unless the file leaves trades out."""
        trade = self._trades.get(publisher)
        if trade is not None and trade.qty > 0 and _fills(fill, trade):
            publisher.prints_fills = True
        elif publisher.prints_fills:
            fill.action = REDUCE
        else:
            fill.printed = False

    def last_prints(self) -> list[Record]:
        trades, self._trades = self._trades, {}
        return [trade for trade in trades.values() if trade.qty > 0]

    def of(self, symbol: str, number: int) -> Publisher:
        key = (symbol, number)
        publisher = self._known.get(key)
        if publisher is None:
            publisher = self._known[key] = Publisher(symbol, number, self._reader)
        return publisher
