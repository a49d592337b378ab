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
    earlier_rules_note,
    read_history,
    shard_directories,
    verify_history,
)

_LINES_TRIED = 100


@dataclass(slots=True)
class Step:
    """One input with its events. `market` is as it left it, until the next step is asked for."""

    market: Market
    ts: int
    command: Command
    events: list[Event]
    line: int | None = None


def directory_history(directory: Path, note: Callable[[str], None]) -> Iterator[Step]:
    """The steps of each shard's journal in turn.

    A symbol is in one shard, so each order's steps are in order. `note` is told of a journal that
    was written under earlier rules, whose steps follow those.
    """
    shards = shard_directories(directory)
    if not shards:
        raise ArcaError(f"{directory} holds no exchange: name a file of commands, or give --dir.")
    for shard in shards:
        verify_history(shard)  # with other results, the story would not be what happened
        if text := earlier_rules_note(shard):
            note(f"{shard.name}: {text}")
        market = Market(Rules())
        for ts, command in read_history(shard):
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
        yield from _drain(market, journal, number)
    runner.finish()
    yield from _drain(market, journal, None)


def _drain(market: Market, journal: list[tuple[int, Command]], line: int | None) -> Iterator[Step]:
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
