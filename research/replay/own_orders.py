"""Your commands from a file or a list. All are checked before the replay starts."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import date
from typing import Any

from arca.formats.recorded.selection import midnight_of
from arca.formats.text.frames import Frame, is_frame, read_dicts, read_frame
from arca.formats.text.orders import Line, read_commands
from arca.formats.text.source import FilePath
from arca.formats.text.symbology import usual_symbol
from arca.protocol.commands import Command, ListSymbol, Request, Transition
from arca.protocol.errors import ArcaError, CommandError
from arca.protocol.parsing import FIELDS, parse_command
from arca.protocol.times import DEFAULT_DATE, new_york, parse_time, stamp_text, time_of_day
from arca.protocol.values import Fields
from arca.research.replay.moments import parse_moment
from arca.research.replay.users import MARKET_USERS

Orders = FilePath | Iterable[Mapping[str, Any]] | Frame


def own_command(fields: Fields, symbol: str) -> Command:
    """Parses one of your commands, with its symbol spelt as recordings have it.

    A command that names no symbol is for `symbol`.
    """
    name, given = fields.get("type"), fields.get("symbol")
    if isinstance(given, str):
        fields = fields | {"symbol": usual_symbol(given)}
    elif given is None and "symbol" in FIELDS.get(str(name), ()) and not fields.get("all"):
        fields = fields | {"symbol": symbol}
    command = parse_command(fields)
    if isinstance(command, Request) and command.user in MARKET_USERS:
        raise CommandError(f"The user {command.user!r} stands for the market: choose another.")
    if isinstance(command, Transition) or name == "config":
        raise CommandError(f"A {name} command cannot be sent in the course of a replay.")
    return command


class OwnOrders:
    def __init__(self, orders: Orders | None) -> None:
        self.file = os.fspath(orders) if isinstance(orders, str | os.PathLike) else None
        self._counted = "Row" if is_frame(orders) else "Command"
        self.settings: Fields = {}
        self.guessed_day: date | None = None  # of times that are all without a date
        self._lines: list[tuple[int, Fields]] = []
        for number, fields in _numbered(orders):
            if isinstance(fields, CommandError):
                raise self._fault(number, fields)
            if fields.get("type") == "config" and not self._lines and not self.settings:
                self.settings = {k: v for k, v in fields.items() if k not in ("type", "time")}
            else:
                self._lines.append((number, {"type": "order"} | fields))
        if self.file is not None and not self._lines and not self.settings:
            raise ArcaError(f"{self.file} holds no command.")

    def lack_symbols(self) -> bool:
        return any(
            fields.get("type") == "order" and not fields.get("symbol") for _, fields in self._lines
        )

    def first_symbol(self) -> str | None:
        names = (fields.get("symbol") for _, fields in self._lines)
        return next((usual_symbol(name) for name in names if isinstance(name, str)), None)

    def round_lots(self) -> dict[str, int]:
        """Those that your `symbol` commands give. One that names no symbol is under ""."""
        return {
            usual_symbol(str(fields.get("symbol", ""))): lot
            for _, fields in reversed(self._lines)
            if fields["type"] == "symbol"
            and type(lot := fields.get("round_lot")) is int
            and lot > 0
        }

    def prior_closes(self, symbol: str) -> dict[str, int]:
        """The first that your `symbol` commands give. One that names no symbol is for `symbol`."""
        found: dict[str, int] = {}
        for _, fields in self._lines:
            with suppress(CommandError):  # which `schedule` reports
                command = own_command(fields, symbol) if fields["type"] == "symbol" else None
                if isinstance(command, ListSymbol) and command.prior_close:
                    found.setdefault(command.symbol, command.prior_close)
        return found

    def first_day(self) -> date:
        for number, fields in self._lines:
            time = fields.get("time")
            if time is not None and not _is_time_of_day(time):
                try:
                    return new_york(parse_time(time, midnight_of(DEFAULT_DATE))).date()
                except CommandError as error:
                    raise self._fault(number, error) from None
        return DEFAULT_DATE

    def schedule(self, first: int, start: int, symbol: str) -> list[tuple[int, Command]]:
        """Each command with its time, in a recording that begins at `first`.

        One without a time goes with the one before it, and the first at `start`.
        """
        timed: list[tuple[int, Command]] = []
        now, least = start, midnight_of(new_york(start).date())
        for number, fields in self._lines:
            try:
                if fields.get("time") is not None:
                    now = parse_moment(fields["time"], now, first)
                    _check_time(now, least, start, first=not timed)
                    least = now
                timed.append((now, own_command(fields, symbol)))
            except CommandError as error:
                raise self._fault(number, error) from None
        times = [fields["time"] for _, fields in self._lines if fields.get("time") is not None]
        if times and all(map(_is_time_of_day, times)):
            self.guessed_day = new_york(now).date()
        # Leading commands without a time stay ahead of one that is before the recording starts.
        for place in range(len(timed) - 2, -1, -1):
            timed[place] = (min(timed[place][0], timed[place + 1][0]), timed[place][1])
        return timed

    def _fault(self, number: int, error: CommandError) -> ArcaError:
        place = f"{self._counted} {number}" if self.file is None else f"{self.file}, line {number}"
        return CommandError(f"{place}: {error}")


def _is_time_of_day(time: object) -> bool:
    return isinstance(time, str) and time_of_day(time) is not None


def _check_time(ts: int, least: int, start: int, first: bool) -> None:
    if ts < least:
        earlier = "the recording starts at" if first else "the command before is at"
        bound = start if first else least
        raise CommandError(f'"time" is {stamp_text(ts)}, and {earlier} {stamp_text(bound)}.')


def _numbered(orders: Orders | None) -> Iterator[Line]:
    if isinstance(orders, str | os.PathLike):
        yield from read_commands(orders)
    elif is_frame(orders):
        yield from read_frame(orders)
    elif orders is not None:
        yield from read_dicts(orders)
