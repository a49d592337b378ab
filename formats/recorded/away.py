"""Recorded files as an away market."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from arca.formats.recorded.recording import Recording
from arca.formats.recorded.records import CommandRecord
from arca.formats.recorded.selection import Selection
from arca.formats.text.source import FilePath
from arca.formats.text.symbology import usual_symbol
from arca.protocol.commands import AwayQuote, AwayTrade, ListSymbol
from arca.protocol.errors import ArcaError


def read_away(
    paths: Iterable[FilePath],
    symbol: str | None = None,
    listings: Sequence[ListSymbol] = (),
    tell: Callable[[str], None] | None = None,
) -> Iterator[tuple[int, AwayQuote | AwayTrade]]:
    """The other venues' quotes and trades with their times, of one symbol or of all.

    `listings` give a symbol its spelling and round lot, and `tell` gets the readers' notes.
    """
    listed = {usual_symbol(each.symbol): each for each in listings if each.symbol.isupper()}
    choice = Selection([symbol] if symbol else [])
    choice.round_lots.update({name: s.round_lot for name, s in listed.items() if s.round_lot})
    found, told = False, 0
    with Recording(paths, choice) as recording:
        for batch in recording.batches():
            if tell is not None and len(notes := recording.notes()) > told:
                told = len(notes)
                tell(" ".join(notes))
            for record in batch:
                command = record.command if isinstance(record, CommandRecord) else None
                if isinstance(command, AwayQuote | AwayTrade):
                    found = True
                    if command.symbol in listed:
                        command.symbol = listed[command.symbol].symbol
                    yield record.ts, command
    if not found:
        of_symbol = f" of {symbol}" if symbol else ""
        raise ArcaError(f"There is no away quote or trade{of_symbol} in {recording.name}.")
