"""TAQ quotes and trades, as NYSE, WRDS and the R package highfrequency write them."""

from datetime import date
from typing import Final

from arca.formats.recorded.reader import TableReader, require
from arca.formats.recorded.records import CommandRecord, Record
from arca.formats.recorded.selection import Selection
from arca.formats.text import table as tables
from arca.formats.text.moments import Stamps, read_date
from arca.formats.text.table import Table, is_empty, read_name
from arca.formats.text.text import Lines
from arca.protocol.commands import AwayQuote, AwayTrade, Command
from arca.protocol.errors import CommandError
from arca.protocol.prices import NO_PRICE, SUB_PENNY
from arca.protocol.times import stamp_on
from arca.protocol.values import MAX_NAME_LENGTH, MAX_SHARES

_COLUMNS: Final = tables.spellings(
    {
        "time": "dt time_m datetime timestamp",
        "date": "",
        "ex": "exchange venue",
        "symbol": "sym_root ticker",
        "sym_suffix": "",
        "bid": "bid_price",
        "bidsiz": "bid_size bid_qty",
        "ask": "ofr offer offer_price ask_price",
        "asksiz": "ofrsiz offer_size ask_size ask_qty",
        "price": "trade_price",
        "size": "trade_volume volume qty",
        "cond": "qu_cond quote_condition tr_scond sale_condition",
        "corr": "tr_corr trade_correction_indicator",
    }
)
_ARCA: Final = "P"
_ROUND_LOT: Final = 100
_MOST_LOTS: Final = MAX_SHARES // _ROUND_LOT
_SIZES_IN_SHARES_FROM: Final = stamp_on(date(2025, 11, 3), 0)
_NOT_FIRM: Final = frozenset("CLN")  # closing, closed market maker, non-firm
# Late, averaged, contingent or specially settled trades, and official prices that repeat a trade.
_NO_LAST_SALE: Final = frozenset("479BCGHMNPQRUVWZ")
_TRAILER: Final = "END"


def reader_for(
    lines: Lines, separator: str, cells: list[str], choice: Selection
) -> "TaqReader | None":
    names = tables.names_in(cells, _COLUMNS)
    if len(names & {"ex", "bid", "bidsiz", "ask", "asksiz"}) >= 4:
        return QuoteReader(Table(lines, separator, cells), choice)
    if {"ex", "price", "size"} <= names:
        return TradeReader(Table(lines, separator, cells), choice)
    return None


class TaqReader(TableReader):
    def __init__(self, format: str, needed: str, table: Table, choice: Selection) -> None:
        super().__init__(format, False, table)
        self.columns = tables.find_columns(table.header, _COLUMNS)
        require(self.columns, f"time ex {needed}", format)
        table.trailer = _TRAILER
        self._cond = self.columns.get("cond", -1)
        self._time, self._venue = self.columns["time"], self.columns["ex"]
        self._date = self.columns.get("date", -1)
        self._root = self.columns.get("symbol", -1)
        self._suffix = self.columns.get("sym_suffix", -1)
        self._choice = choice
        self._stated_day = choice.stated_day(table.name)
        self._stamps = Stamps("time", choice.day_of(table.name))
        self._date_cell = "\n"
        self._symbols = {"\n": choice.symbol_of(table.name)}

    def read_row(self, row: list[str], records: list[Record]) -> None:
        symbol = self._symbol(row)
        if not self._choice.wants(symbol):
            return
        ts = self.in_order(self._stamp(row))
        venue = read_name(row[self._venue], "ex").upper()
        if not 0 < len(venue) <= MAX_NAME_LENGTH:
            raise CommandError(f'"ex" must have from 1 to {MAX_NAME_LENGTH} characters.')
        command = None if venue == _ARCA else self.command(row, ts, symbol, venue)
        if command is not None:
            records.append(CommandRecord(ts, command))

    def command(self, row: list[str], ts: int, symbol: str, venue: str) -> Command | None:
        raise NotImplementedError

    def conditions(self, row: list[str]) -> str:
        cell = "" if self._cond < 0 else row[self._cond]
        return "" if is_empty(cell) else read_name(cell, "cond").upper()

    def _symbol(self, row: list[str]) -> str:
        key = "\n" if self._root < 0 else row[self._root]
        if self._root >= 0 and self._suffix >= 0 and row[self._suffix]:
            key = (
                key if is_empty(row[self._suffix]) else f"{key.strip()} {row[self._suffix].strip()}"
            )
        if key not in self._symbols:
            self._symbols[key] = tables.read_symbol(key)
        return self._symbols[key]

    def _stamp(self, row: list[str]) -> int:
        if self._date >= 0 and row[self._date] != self._date_cell:
            self._date_cell = row[self._date]
            self._stamps = Stamps("time", read_date(self._date_cell, "date", self._stated_day))
        cell = row[self._time]
        if 14 <= len(cell) <= 15 and cell.isdigit():  # NYSE's HHMMSS and nine decimals
            cell = f"{cell[:-13]}:{cell[-13:-11]}:{cell[-11:-9]}.{cell[-9:]}"
        return self._stamps.read(cell)


class QuoteReader(TaqReader):
    def __init__(self, table: Table, choice: Selection) -> None:
        super().__init__("TAQ quotes", "bid bidsiz ask asksiz", table, choice)
        self._bid, self._bid_size = self.columns["bid"], self.columns["bidsiz"]
        self._ask, self._ask_size = self.columns["ask"], self.columns["asksiz"]

    def command(self, row: list[str], ts: int, symbol: str, venue: str) -> Command | None:
        if self.conditions(row) in _NOT_FIRM:
            return AwayQuote(symbol, venue, NO_PRICE, 0, NO_PRICE, 0)
        unit = _ROUND_LOT if ts < _SIZES_IN_SHARES_FROM else 1
        bid, bid_size = self._side(row[self._bid], row[self._bid_size], "bid", "bidsiz")
        ask, ask_size = self._side(row[self._ask], row[self._ask_size], "ask", "asksiz")
        return AwayQuote(symbol, venue, bid, bid_size * unit, ask, ask_size * unit)

    def _side(self, price_cell: str, size_cell: str, name: str, size_name: str) -> tuple[int, int]:
        size = self.table.count(size_cell, size_name, _MOST_LOTS) if size_cell or price_cell else 0
        price = self.table.price(price_cell, name) if size else NO_PRICE
        if price % SUB_PENNY:
            raise CommandError(f'"{name}" has more than four decimals.')
        return price, size if price else 0


class TradeReader(TaqReader):
    def __init__(self, table: Table, choice: Selection) -> None:
        super().__init__("TAQ trades", "price size", table, choice)
        self._price, self._size = self.columns["price"], self.columns["size"]
        self._corr = self.columns.get("corr", -1)

    def command(self, row: list[str], ts: int, symbol: str, venue: str) -> Command | None:
        price = self.table.price(row[self._price], "price")
        size = int(self.table.number(row[self._size], "size", True))  # a share may be split
        if not 0 <= size <= MAX_SHARES:
            raise CommandError(f'"size" must be from 0 to {MAX_SHARES:,}.')
        # 0 is a regular trade and 1 one that was corrected later; the others undo or repeat one.
        if self._corr >= 0 and self.table.whole(row[self._corr], "corr") > 1:
            return None
        if not price or not size or not _NO_LAST_SALE.isdisjoint(self.conditions(row)):
            return None
        return AwayTrade(symbol, venue, price, size)
