"""Recorded files as an away market."""

from collections.abc import Iterable, Iterator
from itertools import chain

from arca.formats.recorded.recording import Recording
from arca.formats.recorded.records import CommandRecord
from arca.formats.recorded.selection import Selection
from arca.formats.text.source import FilePath
from arca.protocol.commands import AwayQuote, AwayTrade
from arca.protocol.errors import ArcaError


def read_away(
    paths: Iterable[FilePath], symbol: str | None = None
) -> Iterator[tuple[int, AwayQuote | AwayTrade]]:
    """The other venues' quotes and trades with their times, of one symbol or of all."""
    found = False
    with Recording(paths, Selection([symbol] if symbol else [])) as recording:
        for record in chain.from_iterable(recording.batches()):
            command = record.command if isinstance(record, CommandRecord) else None
            if isinstance(command, AwayQuote | AwayTrade):
                found = True
                yield record.ts, command
    if not found:
        of_symbol = f" of {symbol}" if symbol else ""
        raise ArcaError(f"There is no away quote or trade{of_symbol} in {recording.name}.")
