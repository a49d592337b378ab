"""Commands as users write them, each with an optional `time`, run in one process."""

from dataclasses import asdict
from typing import Any, Final

from arca.marketdata.simulated.market import Cast
from arca.protocol.commands import Command, Configure, Transition
from arca.protocol.errors import CommandError
from arca.protocol.events import Event
from arca.protocol.parsing import parse_command
from arca.protocol.rules import Rules, parse_rules
from arca.protocol.times import (
    DEFAULT_DATE,
    HOUR,
    NEVER,
    new_york,
    parse_time,
    stamp_on,
    stamp_text,
    time_of_day,
)
from arca.protocol.values import Fields
from arca.services.embedded.others import CAST_KEYS, parse_cast
from arca.services.embedded.wiring import Journal, LocalExchange

DEFAULT_START: Final = stamp_on(DEFAULT_DATE, 10 * HOUR)
_DAY: Final = 24 * HOUR


class ScriptRunner:
    """Parses commands and runs each at its `time`, on a clock that starts with the first.

    What is no command changes nothing at all.
    """

    def __init__(self, journal: Journal | None = None) -> None:
        self._journal = journal
        self._rules: Rules | None = None
        self._cast: Cast | None = None
        self._exchange: LocalExchange | None = None
        # The start of a day on which New York's clocks do not change, to read times of day quickly.
        self._midnight = 0

    @property
    def now(self) -> int:
        return DEFAULT_START if self._exchange is None else self._exchange.now

    def submit(self, fields: Fields) -> list[Event]:
        cast: Cast | None = None
        if fields.get("type") == "config":
            cast = parse_cast(fields)
            fields = {key: value for key, value in fields.items() if key not in CAST_KEYS}
        command = parse_command(fields)
        if isinstance(command, Configure):
            self._configure(command.rules, cast, fields.get("time"))
            return []
        if isinstance(command, Transition):
            raise CommandError('Sessions change with the clock: send a "clock" command instead.')
        return self.run(command, fields.get("time"))

    def run(self, command: Command, time: object) -> list[Event]:
        exchange = self._exchange
        if exchange is None:
            return self._start(command, time)
        now = exchange.now
        return exchange.apply(command, now if time is None else self._later(time, now))

    def finish(self) -> list[Event]:
        return [] if self._exchange is None else self._exchange.finish()

    def dump(self) -> dict[str, Any]:
        return {
            "rules": None if self._rules is None else self._rules.to_dict(),
            "cast": None if self._cast is None else asdict(self._cast),
            "exchange": None if self._exchange is None else self._exchange.dump(),
        }

    @staticmethod
    def load(data: dict[str, Any]) -> "ScriptRunner":
        runner = ScriptRunner()
        if data["rules"] is not None:
            runner._rules = parse_rules(data["rules"])
        if data.get("cast") is not None:
            runner._cast = Cast(**data["cast"])
        if data["exchange"] is not None:
            runner._exchange = LocalExchange.load(data["exchange"])
        return runner

    def _configure(self, rules: Rules, cast: Cast | None, time: object) -> None:
        if self._rules is not None or self._exchange is not None:
            raise CommandError("The config command must come first, and only once.")
        if time is not None:
            start = parse_time(time, DEFAULT_START)
            self._exchange = LocalExchange(rules, start, self._journal, cast)
        self._rules, self._cast = rules, cast

    def _start(self, command: Command, time: object) -> list[Event]:
        start = DEFAULT_START if time is None else parse_time(time, DEFAULT_START)
        exchange = LocalExchange(self._rules or Rules(), start, self._journal, self._cast)
        events = exchange.apply(command, start)
        self._exchange = exchange
        return events

    def _later(self, time: object, now: int) -> int:
        ts = time if isinstance(time, int) else 0
        return ts if now <= ts < NEVER else self._read_later(time, now)

    def _read_later(self, time: object, now: int) -> int:
        since_midnight = time_of_day(time) if isinstance(time, str) else None
        if since_midnight is not None and self._knows_midnight(now):
            ts = self._midnight + since_midnight
        else:
            ts = parse_time(time, now)
        if ts < now:
            raise CommandError(
                f'"time" goes back: it is {stamp_text(ts)}, and the clock shows {stamp_text(now)}.'
            )
        return ts

    def _knows_midnight(self, now: int) -> bool:
        if now >= self._midnight + _DAY:
            day = new_york(now).date()
            midnight = stamp_on(day, 0)
            if stamp_on(day, _DAY) != midnight + _DAY or midnight + _DAY > NEVER:
                return False
            self._midnight = midnight
        return True
