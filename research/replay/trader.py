"""A strategy's hand in a replay."""

import re
from collections.abc import Callable
from datetime import timedelta
from decimal import Decimal
from typing import Any

from arca.protocol.commands import Command
from arca.protocol.errors import ArcaError, CommandError
from arca.protocol.events import Event
from arca.protocol.reports import Report
from arca.protocol.times import HOUR, MILLISECOND, SECOND, parse_time, stamp_text
from arca.research.replay.own_orders import own_command
from arca.research.replay.users import MARKET_USERS

_UNITS = {"ns": 1, "us": 1000, "\u00b5s": 1000, "\u03bcs": 1000, "ms": MILLISECOND, "s": SECOND}


def parse_latency(latency: str | timedelta | int) -> int:
    """Nanoseconds. A bare number other than 0 is refused, as its unit would be a guess."""
    match = re.fullmatch(r"([0-9]+\.?[0-9]*|\.[0-9]+) *(\w+)", str(latency).strip().lower())
    if isinstance(latency, timedelta):
        nanoseconds = latency // timedelta(microseconds=1) * 1000
    elif match is not None and match[2] in _UNITS:
        nanoseconds = round(Decimal(match[1]) * _UNITS[match[2]])
    else:
        nanoseconds = 0 if latency in (0, "0") else -1
    if not 0 <= nanoseconds <= HOUR:
        raise ArcaError(
            f"The latency must have a unit, as 250us or 1.5ms do, and be at most an hour: "
            f"it is {latency!r}."
        )
    return nanoseconds


class Trader:
    """What a strategy sends its orders with. `now` is the time of the event that it was given.

    The methods take the fields of `Exchange`'s, and `symbol` defaults to the event's. They return
    nothing: a command reaches the exchange one latency after `now`, or after its own `time`, and
    the strategy then gets its reports.
    """

    def __init__(self, strategy: "Strategy", send: Callable[[int, Command], None]) -> None:
        self.now = 0
        self._symbol = ""
        self._strategy = strategy
        self._send = send

    def order(self, **fields: Any) -> None:
        self._submit("order", fields)

    def cancel(self, **fields: Any) -> None:
        self._submit("cancel", fields)

    def reduce(self, **fields: Any) -> None:
        self._submit("reduce", fields)

    def replace(self, **fields: Any) -> None:
        self._submit("replace", fields)

    def _submit(self, name: str, fields: dict[str, Any]) -> None:
        if "type" in fields:
            raise CommandError('The method names the command, so it takes no "type"; see "kind".')
        ts = self.now if fields.get("time") is None else parse_time(fields["time"], self.now)
        if ts < self.now:
            raise CommandError(f'"time" is {stamp_text(ts)}, and it is now {stamp_text(self.now)}.')
        self._send(ts, own_command(fields | {"type": name}, self._symbol))


Strategy = Callable[[Event, Trader], object]


def consult(trader: Trader, command: Command, events: list[Event]) -> None:
    """Shows the strategy what a trader could see: the public events, and its own reports."""
    for event in events:
        if not (isinstance(event, Report) and event.user in MARKET_USERS):
            trader.now, trader._symbol = event.ts, event.symbol
            trader._strategy(event, trader)
