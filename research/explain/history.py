"""An exchange's past, one input at a time, from a file of commands or from its journals."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from arca.engine.market import Market
from arca.formats.recorded.recording import Recording
from arca.formats.recorded.selection import Selection
from arca.formats.text.orders import read_commands
from arca.protocol.commands import Clock, Command
from arca.protocol.errors import ArcaError, CommandError
from arca.protocol.events import Event
from arca.protocol.parsing import parse_command
from arca.protocol.rules import Rules
from arca.services.embedded.script import ScriptRunner
from arca.services.shard.history import (
    dropped_days_note,
    earlier_rules_note,
    layouts,
    read_history,
    shard_at_start,
    verify_history,
)
from arca.services.storage.layout import check_not_moving

_LINES_TRIED = 100


@dataclass(slots=True)
class Step:
    """One input with its events. `market` is as it left it, until the next step is asked for."""

    market: Market
    ts: int
    command: Command
    events: list[Event]
    line: int | None = None
    is_start: bool = False  # no input: `market` is as a journal begins


def directory_history(directory: Path, note: Callable[[str], None]) -> Iterator[Step]:
    """The steps of each shard's journal in turn.

    A symbol is in one shard at a time, so each order's steps are in order. `note` is told of days
    that were dropped, and of a journal that was written under earlier rules, whose steps follow
    those.
    """
    check_not_moving(directory)
    found = layouts(directory)
    shards = [shard for layout in found for shard in layout]
    if not shards:
        raise ArcaError(f"{directory} holds no exchange: name a file of commands, or give --dir.")
    if text := dropped_days_note(found[0]):
        note(text)
    for shard in shards:
        verify_history(shard)  # with other results, the story would not be what happened
        if text := earlier_rules_note(shard):
            note(f"{shard.name}: {text}")
        at_start, position = shard_at_start(shard)
        market = at_start.books.market
        yield Step(market, market.now, Clock(), [], is_start=True)
        for ts, command in read_history(shard, position):
            yield from _steps(market, ts, command, None)


def is_recording(path: str) -> bool:
    """Whether a file is market data. Commands may have a header like LOBSTER's, and come first."""
    if path == "-" or not Path(path).is_file():  # a pipe can be read only once
        return False
    with suppress(ArcaError):
        for _, fields in islice(read_commands(path), _LINES_TRIED):
            with suppress(CommandError):
                if not isinstance(fields, CommandError) and parse_command(fields):
                    return False
    try:
        with Recording([path], Selection()):
            return True
    except ArcaError:
        return False


def file_history(path: str, fault: Callable[[int, str], None]) -> Iterator[Step]:
    """The steps of a file, as `arca run` runs it. A bad line goes to `fault`, and is skipped."""
    journal: list[tuple[int, Command]] = []
    runner, market = ScriptRunner(journal), Market(Rules())
    for number, fields in read_commands(path):
        try:
            if isinstance(fields, CommandError):
                raise fields
            runner.submit(fields)
        except CommandError as error:
            fault(number, str(error))
        yield from drain(market, journal, number)
    runner.finish()
    yield from drain(market, journal, None)


def drain(market: Market, journal: list[tuple[int, Command]], line: int | None) -> Iterator[Step]:
    """Empties the journal of another market into this one."""
    for ts, command in journal:
        # What fell due while the clock moved to the line's time is not that line's doing.
        yield from _steps(market, ts, command, line if ts == journal[-1][0] else None)
    journal.clear()


def _steps(market: Market, ts: int, command: Command, line: int | None) -> Iterator[Step]:
    """Applies one input. Timers due before it get steps of their own, so it is not blamed."""
    while (due := market.wake_at()) <= ts:
        yield Step(market, max(due, market.now), Clock(), market.apply(Clock(), due))
    events = market.apply(command, ts)
    yield Step(market, market.now, command, events, line)
