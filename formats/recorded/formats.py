"""Tells a file's format from its content."""

from arca.formats.pillar.capture import is_capture
from arca.formats.recorded import (
    dbn,
    itch,
    lobster,
    mbo_csv,
    mbo_json,
    neighbours,
    nyse_csv,
    nyse_mapping,
    taq,
)
from arca.formats.recorded.nyse_pcap import NysePcapReader
from arca.formats.recorded.reader import Reader
from arca.formats.recorded.selection import Selection
from arca.formats.text.source import Source
from arca.formats.text.symbols import gives_round_lots
from arca.formats.text.table import MOST_TITLE_LINES, Table, splits
from arca.formats.text.text import Lines
from arca.protocol.errors import ArcaError, CommandError

_FORMATS = (
    "LOBSTER messages, ITCH 5.0, NYSE's Integrated Feed, TAQ quotes or trades, or Databento MBO"
)
_LONGEST_LINE = 10_000


def open_reader(source: Source, choice: Selection) -> Reader:
    head = source.peek(16)
    if not head:
        raise ArcaError(f"{source.name} is empty.")
    if is_capture(head):
        return NysePcapReader(source, choice)
    if dbn.is_dbn(head):
        return dbn.DbnReader(source, choice)
    if itch.is_itch(head) or itch.lacks_lengths(source):
        return itch.ItchReader(source, choice)
    if itch.is_version_4(head):
        raise ArcaError(
            f"{source.name} is ITCH 4, such as 4.1, whose messages differ from those of ITCH 5.0: "
            "get the day in 5.0, or convert it to LOBSTER's columns."
        )
    lines = Lines(source)
    try:
        reader = _table_reader(lines, choice)
    except CommandError as error:
        raise ArcaError(f"{source.name}, line {lines.number}: {error}") from None
    if reader is None:
        raise ArcaError(f"{source.name} is not {_FORMATS}.")
    return reader


def _table_reader(lines: Lines, choice: Selection) -> Reader | None:
    above: list[str] = []
    while (line := lines.take()) is not None:
        if lines.number > MOST_TITLE_LINES or len(line) > _LONGEST_LINE or "\0" in line:
            break
        if line.lstrip().startswith("{"):
            return _json_reader(lines, line, choice)
        if nyse_mapping.is_row(line):
            lines.put_back()
            return nyse_mapping.MappingReader(lines)
        ways = splits(line)
        for separator, cells in ways:
            if reader := _reader_at(lines, separator, cells, above, choice):
                return reader
        if any(lobster.is_damaged_row(cells) for _, cells in ways):
            neighbours.refuse_order_book(ways[0][1], lines.name)
            raise CommandError(
                "This is no LOBSTER message (time, type, order id, size, price, direction), and "
                "no header of TAQ or Databento MBO is above it."
            )
        above = ways[0][1] if ways else above
    return None


def _json_reader(lines: Lines, first: str, choice: Selection) -> Reader:
    keys = mbo_csv.known(list(mbo_json.fields_of(first)))
    if not mbo_csv.is_header(keys):
        raise CommandError(
            "This is JSON, and no Databento record on one line: commands go to `arca run`, or "
            "after --orders."
        )
    lines.put_back()
    return mbo_csv.MboCsvReader(mbo_json.JsonTable(lines, keys), choice)


def _reader_at(
    lines: Lines, separator: str, cells: list[str], above: list[str], choice: Selection
) -> Reader | None:
    if nyse_csv.is_message(cells):
        lines.put_back()
        return nyse_csv.NyseCsvReader(lines, separator, choice)
    if mbo_csv.is_header(cells):
        return mbo_csv.MboCsvReader(Table(lines, separator, cells), choice)
    if lobster.by_header(cells):
        return lobster.LobsterReader(lines, separator, cells, choice)
    if header := lobster.header_for(cells, above):
        lines.put_back()
        return lobster.LobsterReader(lines, separator, header, choice)
    neighbours.refuse_by_header(cells)
    reader = taq.reader_for(lines, separator, cells, choice)
    if reader is None and gives_round_lots(cells):
        return neighbours.SymbolListReader(Table(lines, separator, cells, ragged=True), choice)
    return reader
