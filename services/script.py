"""Commands as users write them, each with an optional `time`, run in one process."""

from typing import Final

from arca.protocol.commands import Command, Configure, Transition
from arca.protocol.errors import CommandError
from arca.protocol.events import Event
from arca.protocol.parsing import Fields, parse_cancel, parse_command, parse_order
from arca.protocol.rules import Rules
from arca.protocol.times import DEFAULT_DATE, HOUR, NEVER, parse_time, stamp_on, stamp_text
from arca.services.local import LocalExchange

DEFAULT_START: Final = stamp_on(DEFAULT_DATE, 10 * HOUR)


class ScriptRunner:
    """The clock starts with the first command. What is no command changes nothing at all."""

    def __init__(self) -> None:
        self._rules: Rules | None = None
        self._exchange: LocalExchange | None = None

    @property
    def now(self) -> int:
        return DEFAULT_START if self._exchange is None else self._exchange.now

    def submit(self, fields: Fields) -> list[Event]:
        command = parse_command(fields)
        if isinstance(command, Configure):
            self._configure(command.rules, fields.get("time"))
            return []
        if isinstance(command, Transition):
            raise CommandError('Sessions change with the clock: send a "clock" command instead.')
        return self._run(command, fields)

    def call(self, name: str, fields: Fields) -> list[Event]:
        """A command whose type is given apart from its fields."""
        _refuse_type(fields)
        fields["type"] = name
        return self.submit(fields)

    def order(self, fields: Fields) -> list[Event]:
        _refuse_type(fields)
        return self._run(parse_order(fields), fields)

    def cancel(self, fields: Fields) -> list[Event]:
        _refuse_type(fields)
        return self._run(parse_cancel(fields), fields)

    def finish(self) -> list[Event]:
        return [] if self._exchange is None else self._exchange.finish()

    def _configure(self, rules: Rules, time: object) -> None:
        if self._rules is not None or self._exchange is not None:
            raise CommandError("The config command must come first, and only once.")
        if time is not None:
            self._exchange = LocalExchange(rules, parse_time(time, DEFAULT_START))
        self._rules = rules

    def _run(self, command: Command, fields: Fields) -> list[Event]:
        time: object = fields.get("time")
        exchange = self._exchange
        if exchange is None:
            return self._start(command, time)
        return exchange.apply(command, exchange.now if time is None else _later(time, exchange.now))

    def _start(self, command: Command, time: object) -> list[Event]:
        start = DEFAULT_START if time is None else parse_time(time, DEFAULT_START)
        exchange = LocalExchange(self._rules or Rules(), start)
        events = exchange.apply(command, start)
        self._exchange = exchange
        return events


def _refuse_type(fields: Fields) -> None:
    if "type" in fields:
        raise CommandError('The method names the command, so it takes no "type"; see "kind".')


def _later(time: object, now: int) -> int:
    if isinstance(time, int) and now <= time < NEVER:
        return time
    ts = parse_time(time, now)
    if ts < now:
        raise CommandError(
            f'"time" goes back: it is {stamp_text(ts)}, and the clock shows {stamp_text(now)}.'
        )
    return ts
