"""TAQ quotes and trades, as NYSE, WRDS and the R package highfrequency write them."""

from datetime import date
from typing import Final

from arca.formats.recorded import conditions
from arca.formats.recorded.columns import SYMBOL_AND_DATE, ColumnReader
from arca.formats.recorded.conditions import ASK, BID, BOTH, NEITHER
from arca.formats.recorded.records import CommandRecord, Record, TradeWithoutLastSale
from arca.formats.recorded.selection import Selection
from arca.formats.text import table as tables
from arca.formats.text.headings import UTC_NAMES, check_unit, says
from arca.formats.text.numbers import quoted
from arca.formats.text.table import Table, is_empty, read_name
from arca.formats.text.text import Lines
from arca.protocol.commands import AwayQuote, AwayTrade, ListSymbol
from arca.protocol.errors import CommandError
from arca.protocol.prices import DOLLAR, NO_PRICE, SUB_PENNY
from arca.protocol.times import stamp_on
from arca.protocol.values import MAX_NAME_LENGTH, MAX_SHARES

_SHARED_NAMES: Final = SYMBOL_AND_DATE | {
    "time": f"dt time_m datetime timestamp {UTC_NAMES}",
    "time_m_nano": "",
    "ex": "exchange venue",
    "cond": "qu_cond quote_condition tr_scond sale_condition condition",
    "source": "qu_source source_of_quote tr_source source_of_trade",
    "tape": "",
    "round_lot": "round_lot_size",
    "": "sequence_number qu_seqnum tr_seqnum qseq tseq participant_timestamp part_time "
    "part_time_nano bidex askex national_bbo_ind natbbo_ind nasdbbo_ind finra_bbo_indicator "
    "finra_bbo_ind finra_adf_mpid_indicator finra_adf_mpid retail_interest_indicator rpi "
    "sip_generated_message_identifier sip_message_id national_bbo_luld_indicator natl_bbo_luld "
    "finra_adf_timestamp finra_adf_time finra_adf_time_nano finra_adf_mpq_ind finra_adf_mquo_ind "
    "finra_adf_market_participant_quote_indicator trade_stop_stock_indicator tr_stopind "
    "tr_stop_ind trade_id tr_id trade_reporting_facility tr_rf trf_time trf_time_nano g127 "
    "trade_reporting_facility_trf_timestamp trade_through_exempt_indicator tte_ind",
}
_QUOTE_COLUMNS: Final = tables.spellings(
    _SHARED_NAMES
    | {
        "bid": "bid_price",
        "bidsiz": "bid_size bid_qty",
        "ask": "ofr offer offer_price ask_price",
        "asksiz": "ofrsiz offer_size ask_size ask_qty",
        "mode": "",
        "status": "security_status_indicator secstat_ind",
        "luld": "luld_bbo_indicator",
        "qu_cancel": "quote_cancel_correction",
        "ssr": "short_sale_restriction_indicator",
    }
)
_TRADE_COLUMNS: Final = tables.spellings(
    _SHARED_NAMES
    | {
        "price": "trade_price",
        "size": "trade_volume volume qty",
        "corr": "tr_corr trade_correction_indicator",
    }
)
_ARCA: Final = frozenset(("P", "ARCA", "ARCX", "NYSE ARCA"))
_ROUND_LOT: Final = 100
_PRICE_OF_SMALLER_LOTS: Final = 1000 * DOLLAR  # few cheaper shares had them
_SIZES_IN_SHARES_FROM: Final = stamp_on(date(2025, 11, 3), 0)
_TRAILER: Final = "END"


def reader_for(
    lines: Lines, separator: str, cells: list[str], choice: Selection
) -> "TaqReader | None":
    if len(tables.names_in(cells, _QUOTE_COLUMNS) & {"ex", "bid", "bidsiz", "ask", "asksiz"}) >= 4:
        return QuoteReader(Table(lines, separator, cells), choice)
    if {"ex", "price", "size"} <= tables.names_in(cells, _TRADE_COLUMNS):
        return TradeReader(Table(lines, separator, cells), choice)
    return None


def _code(row: list[str], place: int) -> str:
    if place < 0 or not row[place]:
        return ""
    cell = row[place]
    if len(cell) == 1 and "0" <= cell <= "Z":
        return cell
    # pandas makes floats of a column that has only digits and blanks.
    return "" if is_empty(cell) else cell.strip().upper().removesuffix(".0")


class TaqReader(ColumnReader):
    def __init__(
        self, format: str, table: Table, choice: Selection, known: dict[str, str], needed: str
    ) -> None:
        super().__init__(format, False, table, choice, known, f"time ex {needed}")
        table.trailer = _TRAILER
        self.cond, self._venue = self.place("cond"), self.place("ex")
        self._nanoseconds, self._lot = self.place("time_m_nano"), self.place("round_lot")
        self.round_lots: dict[str, int] = {}  # of the symbols so far, where it is known

    def read_row(self, row: list[str], records: list[Record]) -> None:
        symbol = self.symbol_of(row)
        if not self.choice.wants(symbol):
            return
        ts = self.time_of(row)
        if _code(row, self._nanoseconds):
            ts += self.table.count(row[self._nanoseconds], "time_m_nano", 999) - ts % 1000
        venue = read_name(row[self._venue], "ex").upper()
        if not 0 < len(venue) <= MAX_NAME_LENGTH:
            raise CommandError(f'"ex" must have from 1 to {MAX_NAME_LENGTH} characters.')
        lot = self.choice.round_lots.get(symbol) or self.choice.round_lots.get("", 0)
        if _code(row, self._lot):
            lot = self.table.count(row[self._lot], "round_lot")
        if lot and lot != self.round_lots.get(symbol):
            self.round_lots[symbol] = lot
            records.append(CommandRecord(ts, ListSymbol(symbol, round_lot=lot)))
        self.note_flags(row)
        record = None if venue in _ARCA else self.record(row, ts, symbol, venue)
        if record is not None:
            records.append(record)

    def note_flags(self, row: list[str]) -> None:
        """Notes what a row of any venue says of the symbol itself."""

    def record(self, row: list[str], ts: int, symbol: str, venue: str) -> Record | None:
        raise NotImplementedError

    def tape(self, row: list[str]) -> str:
        """Whose codes the row has: "CTA", "UTP", or "" if it does not say."""
        source, tape = _code(row, self.place("source")), _code(row, self.place("tape"))
        if source == "N" or tape == "C":
            return "UTP"
        return "CTA" if source == "C" or tape in ("A", "B") else ""

    def read_time(self, cell: str) -> int:
        """NYSE writes HHMMSS and 3, 6 or 9 decimals, and a spreadsheet drops the first zero."""
        if not (8 <= len(cell) <= 15 and len(cell) % 3 != 1 and cell.isdigit()):
            return self.stamps.read(cell)
        digits = cell
        if len(cell) % 3:
            if cell < "3":  # what begins with 19 or 20 is rather a date
                return self.stamps.read(cell)
            self.note("Times such as 93000115 are read as 9:30:00.115, and not as a count.")
            digits = "0" + cell
        if digits[:2] > "23" or digits[2] > "5" or digits[4] > "5":
            raise CommandError(
                f'"time" is {quoted(cell)}, which is not NYSE\'s HHMMSS and decimals: write a '
                "count since midnight as a time of day, such as 09:30:00.001."
            )
        return self.stamps.read(f"{digits[:2]}:{digits[2:4]}:{digits[4:6]}.{digits[6:]}")


class QuoteReader(TaqReader):
    def __init__(self, table: Table, choice: Selection) -> None:
        super().__init__("TAQ quotes", table, choice, _QUOTE_COLUMNS, "bid bidsiz ask asksiz")
        self._bid, self._bid_size = self.columns["bid"], self.columns["bidsiz"]
        self._ask, self._ask_size = self.columns["ask"], self.columns["asksiz"]
        self._mode, self._status = self.place("mode"), self.place("status")
        self._luld, self._cancel = self.place("luld"), self.place("qu_cancel")
        self._ssr = self.place("ssr")
        for name in ("bid", "bidsiz", "ask", "asksiz"):
            check_unit(self.heading(name), lots=True)
        sizes = f"{self.heading('bidsiz')} {self.heading('asksiz')}"
        self._in_shares, self._in_lots = says(sizes, "shares"), says(sizes, "lots")
        self._unit_is_checked = self._in_lots

    def note_flags(self, row: list[str]) -> None:
        if _code(row, self._status) in conditions.REGULATORY_HALTS:
            self.note(
                "Rows that give a halt ({count}) withdraw that venue's quote, and do not stop "
                'this exchange: for that, send "halt" and "resume".'
            )
        if _code(row, self._ssr) in conditions.SHORT_SALE_TEST_ON:
            self.note(
                "Rows that flag the short sale price test ({count}) do not turn it on: for that, "
                'send "short_sale_test".'
            )

    def record(self, row: list[str], ts: int, symbol: str, venue: str) -> Record | None:
        condition, status = _code(row, self.cond), _code(row, self._status)
        if (status or condition) in conditions.NO_QUOTE:
            return None
        sides = NEITHER if status else self._protected_sides(row, condition)
        if sides == NEITHER:
            return CommandRecord(ts, AwayQuote(symbol, venue, NO_PRICE, 0, NO_PRICE, 0))
        bid, bid_size = self._side(row[self._bid], row[self._bid_size], "bid", "bidsiz")
        ask, ask_size = self._side(row[self._ask], row[self._ask_size], "ask", "asksiz")
        if bid and ask and not (bid_size or ask_size or condition) and self.cond >= 0:
            return None  # bands or a range, in a file that was saved without its statuses
        if not (sides & BID and bid and bid_size):
            bid, bid_size = NO_PRICE, 0
        if not (sides & ASK and ask and ask_size):
            ask, ask_size = NO_PRICE, 0
        unit = self._unit(ts, symbol, bid)
        bid_size, ask_size = min(bid_size * unit, MAX_SHARES), min(ask_size * unit, MAX_SHARES)
        return CommandRecord(ts, AwayQuote(symbol, venue, bid, bid_size, ask, ask_size))

    def _protected_sides(self, row: list[str], condition: str) -> int:
        if _code(row, self._cancel) == "B":
            return NEITHER
        if _code(row, self._mode):
            mode = self.table.count(row[self._mode], "mode", 999)
            if mode in conditions.ABNORMAL_MODES:
                return NEITHER
            if mode not in conditions.REGULAR_MODES:
                self.note(f"Quotes of the mode {mode} ({{count}}) are taken to be firm.")
        if condition == "F" and self.tape(row) != "CTA":
            if not self.tape(row):
                self.note("Quotes of the condition F ({count}) name no tape, and so withdraw.")
            return NEITHER
        sides = conditions.PROTECTED_SIDES.get(condition)
        if sides is None:
            self.note(f"Quotes of the unknown condition {quoted(condition)} ({{count}}) withdraw.")
            return NEITHER
        return sides & conditions.EXECUTABLE_SIDES.get(_code(row, self._luld), BOTH)

    def _side(self, price_cell: str, size_cell: str, name: str, size_name: str) -> tuple[int, int]:
        most = MAX_SHARES // _ROUND_LOT
        size = self.table.count(size_cell, size_name, most) if size_cell or price_cell else 0
        price = self.table.price(price_cell, name) if size or not is_empty(price_cell) else NO_PRICE
        if size and price % SUB_PENNY:
            raise CommandError(f'"{name}" has more than four decimals.')
        return price, size

    def _unit(self, ts: int, symbol: str, bid: int) -> int:
        if self._in_shares or (ts >= _SIZES_IN_SHARES_FROM and not self._in_lots):
            return 1
        if not self._unit_is_checked:
            self._unit_is_checked = True
            self._doubt_lots()
        if bid >= _PRICE_OF_SMALLER_LOTS and symbol not in self.round_lots:
            self.note(
                "Sizes at $1,000 or more are taken as lots of 100, though such shares may have "
                "a smaller round lot: add a list of symbols with their round lots to the files."
            )
        return self.round_lots.get(symbol, _ROUND_LOT)

    def _doubt_lots(self) -> None:
        rows = [row for row in self.table.nearby_rows() if len(row) >= len(self.table.header)]
        cells = [_code(row, place) for row in rows for place in (self._bid_size, self._ask_size)]
        sizes = [cell for cell in cells if cell.isdigit() and cell != "0"]
        if sizes and all(size.endswith("00") for size in sizes):
            self.note(
                "Its sizes are read as round lots, but look like shares: if they are, add "
                f'"(shares)" to the heading {quoted(self.heading("bidsiz"))}.'
            )


class TradeReader(TaqReader):
    def __init__(self, table: Table, choice: Selection) -> None:
        super().__init__("TAQ trades", table, choice, _TRADE_COLUMNS, "price size")
        self._price, self._size = self.columns["price"], self.columns["size"]
        self._corr = self.place("corr")
        check_unit(self.heading("price"))
        check_unit(self.heading("size"))

    def record(self, row: list[str], ts: int, symbol: str, venue: str) -> Record | None:
        price = self.table.price(row[self._price], "price")
        size = int(self.table.number(row[self._size], "size", True))  # a share may be split
        if not 0 <= size <= MAX_SHARES:
            raise CommandError(f'"size" must be from 0 to {MAX_SHARES:,}.')
        # 0 is a regular trade and 1 one that was corrected later; the others undo or repeat one.
        if _code(row, self._corr) and self.table.whole(row[self._corr], "corr") > 1:
            return None
        codes = _code(row, self.cond)
        if not price or not size or not self._is_at_the_market(row, codes):
            return None
        trade = AwayTrade(symbol, venue, price, size)
        # The exchange itself knows that fewer shares than a round lot set no last sale.
        if "T" in codes or ("I" in codes and size >= self.round_lots.get(symbol, _ROUND_LOT)):
            return TradeWithoutLastSale(ts, trade)
        return CommandRecord(ts, trade)

    def _is_at_the_market(self, row: list[str], codes: str) -> bool:
        others = [code for code in codes if code not in conditions.AT_THE_MARKET]
        if others == ["B"] and "T" not in codes:
            # Only UTP writes @, for regular settlement, beside another condition.
            tape = self.tape(row) or ("UTP" if "@" in codes else "")
            if not tape:
                self.note("Trades of the condition B ({count}) name no tape, and so are left out.")
            return tape == "UTP"
        for code in others:
            if code not in conditions.OFF_THE_MARKET:
                self.note(f"Trades of the unknown condition {code!r} ({{count}}) are left out.")
        return not others
