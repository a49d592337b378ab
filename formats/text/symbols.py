"""Lists of symbols: the directories of Nasdaq Trader and NYSE, a table, or just the names."""

import re
from collections.abc import Iterator
from typing import Any, Final

from arca.formats.text import table as tables
from arca.formats.text.keywords import keyword
from arca.formats.text.numbers import quoted
from arca.formats.text.source import FilePath, Source
from arca.formats.text.symbology import usual_symbol
from arca.formats.text.table import Table, is_empty, read_flag, read_name
from arca.formats.text.text import Lines, lines_to_keep
from arca.protocol.commands import OUR_VENUE, ListSymbol
from arca.protocol.errors import ArcaError, CommandError
from arca.protocol.parsing import parse_command
from arca.protocol.values import Fields

_COLUMNS: Final = tables.spellings(
    {
        "symbol": "act_symbol ticker symbols tickers sym_root symbol_root",
        "suffix": "sym_suffix symbol_suffix",
        "listing": "exchange listing_exchange listed_market primary_exchange",
        "prior_close": "previous_close prev_close close close_price closing_price",
        "round_lot": "round_lot_size lot_size unit_of_trade lot board_lot",
        "luld_tier": "tier",
        "median_spread": "",
        "auctions": "",
        "test_issue": "test_symbol_flag",
        "market_category": "",
    }
)
LISTINGS: Final = {
    "p": OUR_VENUE,
    "xnys": "nyse",
    "xnas": "nasdaq",
    "n": "nyse",
    "a": "amex",
    "m": "chx",
    "q": "nasdaq",
    "t": "nasdaq",
    "v": "iex",
    "z": "bats",
}
_LISTING_HEADING: Final = (
    r"(primary|list(ed|ing))*(exch(ange)?|market|venue|mic|listing)(code|name)?|listedon"
)
# NYSE's symbol mapping has no header. These are its first columns.
_MAPPING_HEADER: Final = ["symbol", "cqs", "index", "market", "listing", "tape", "round_lot"]
_MAPPING_ROW: Final = re.compile(r"([^|]*\|){3}[a-z]\|[a-z]\|[a-z]\|.*", re.I)
_BARE_SYMBOL: Final = re.compile(r"[A-Za-z][A-Za-z0-9.$+=^/-]{0,13}( [A-Z]{1,4})?")
_FOOTER: Final = "file creation time"


def read_symbols(path: FilePath) -> list[ListSymbol]:
    """The symbols of a file in its order, without a directory's test issues."""
    source = Source(path)
    try:
        symbols = _read(Lines(source))
    finally:
        source.close()
    if not symbols:
        raise ArcaError(f"{source.name} lists no symbol.")
    return symbols


def _read(lines: Lines) -> list[ListSymbol]:
    above: list[tuple[int, str]] = []
    for line in lines_to_keep(lines):
        table = _table_at(line, lines) if lines.number <= tables.MOST_TITLE_LINES else None
        if table is not None:
            try:
                return listed_in(table)
            except CommandError as error:
                raise table.located(error) from None
        above.append((lines.number, line))
    return _bare_names(above, lines.name)


def _table_at(line: str, lines: Lines) -> Table | None:
    for separator, cells in [*tables.splits(line), (",", [line])]:
        row = [cell.strip() for cell in cells]
        names = tables.names_in(row, _COLUMNS)
        if "symbol" in names and not _is_note(row, names):
            return Table(lines, separator, cells, ragged=True)
        for index in (0, 1):
            if _MAPPING_ROW.fullmatch("|".join(row[index:])):
                lines.put_back()
                header = ["-"] * index + _MAPPING_HEADER
                return Table(lines, separator, header + ["-"] * (len(row) - len(header)), True)
    return None


def _is_note(row: list[str], names: set[str]) -> bool:
    """Whether a row is one of an export's details, such as `Symbols:,12`."""
    return len(names) == 1 and (row[0].endswith(":") or any(cell.isdigit() for cell in row))


def _rows(table: Table) -> Iterator[Fields]:
    columns = tables.find_columns(table.header, _COLUMNS)
    for place, heading in enumerate(table.header):
        if re.fullmatch(_LISTING_HEADING, tables.plain_name(heading)):
            columns.setdefault("listing", place)
    suffix = columns.pop("suffix", None)
    while (row := table.next_row()) is not None:
        if _is_footer(row):
            continue
        symbol = row[columns["symbol"]]
        if suffix is not None and not is_empty(row[suffix]):
            symbol = usual_symbol(f"{symbol} {row[suffix]}")
        fields: Fields = {"symbol": tables.read_symbol(symbol, as_written=True)}
        if fields["symbol"] == "TOTAL" and row[columns["symbol"]].strip() != "TOTAL":
            raise CommandError("This is a row of totals, and no symbol: remove it.")
        for name, place in columns.items():
            if name != "symbol" and not is_empty(row[place]):
                fields[name] = _value(table, name, row[place])
        if fields.pop("market_category", None):  # only Nasdaq's own listings have one
            fields.setdefault("listing", "nasdaq")
        if not fields.pop("test_issue", False):
            yield fields


def _is_footer(row: list[str]) -> bool:
    """Nasdaq Trader's last row, or Daily TAQ's, which has END and the date."""
    ends = re.fullmatch(r"END\|[0-9]{8}", "|".join(row[:2])) is not None
    return ends or any(cell.strip().lower().startswith(_FOOTER) for cell in row)


def _value(table: Table, name: str, cell: str) -> Any:
    if name in ("round_lot", "luld_tier"):
        return table.whole(re.sub(r"(?i)^\s*t(ier)?", "", cell), name)
    if name in ("prior_close", "median_spread"):
        return table.dollars(cell, name)
    if name in ("auctions", "test_issue"):
        return read_flag(cell, name)
    word = keyword(name, read_name(cell, name)).rstrip(".")
    return OUR_VENUE if re.search("arc[ax]", word) else LISTINGS.get(word, word)


def gives_round_lots(header: list[str]) -> bool:
    return tables.names_in(header, _COLUMNS) >= {"symbol", "round_lot"}


def listed_in(table: Table) -> list[ListSymbol]:
    found: dict[str, ListSymbol] = {}
    for fields in _rows(table):
        command = parse_command({"type": "symbol"} | fields)
        assert isinstance(command, ListSymbol)
        if found.setdefault(command.symbol, command).to_dict() != command.to_dict():
            raise CommandError(f"{command.symbol} is listed again, with other facts.")
    return list(found.values())


def _bare_names(lines: list[tuple[int, str]], file: str) -> list[ListSymbol]:
    names: list[str] = []
    for number, line in lines:
        cells = [cell.strip().strip('"') for cell in re.split(r"[,;\t|]", line.partition("#")[0])]
        for name in filter(None, cells):
            if not _BARE_SYMBOL.fullmatch(name):
                raise ArcaError(
                    f"{file}, line {number}: {quoted(name)} is no symbol, and no header above it "
                    'has a column "symbol".'
                )
            names.append(name.upper())
    return [ListSymbol(name) for name in dict.fromkeys(names)]
