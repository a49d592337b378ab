"""What the controller sends, and when: the marks of each trading day and the ends of halts."""

from datetime import date, timedelta
from typing import Any, Final

from arca.engine.book.alarms import Alarms
from arca.engine.rulebook.timetable import Timetable
from arca.protocol.commands import Command, Configure, Halt, Resume, Transition
from arca.protocol.errors import ArcaError
from arca.protocol.rules import Rules, parse_rules
from arca.protocol.times import HOUR, NEVER, SECOND, new_york, stamp_on
from arca.services.controller.calendar import is_half_day, last_trading_day, next_trading_day

FORMAT: Final = 1


def timetable_of(rules: Rules, day: date) -> Timetable:
    midnight = stamp_on(day, 12 * HOUR) - 12 * HOUR
    return Timetable(rules, day.isoformat(), midnight, is_half_day(day))


def _day_in_force(rules: Rules, now: int) -> Timetable:
    """The latest trading day that has begun by `now`."""
    day = last_trading_day(new_york(now).date())
    timetable = timetable_of(rules, day)
    if timetable.at("pre_open") <= now:
        return timetable
    return timetable_of(rules, last_trading_day(day - timedelta(days=1)))


class Timekeeper:
    """Reads no clock. The first thing due is the last mark at or before `start`."""

    def __init__(self, rules: Rules, start: int) -> None:
        self.rules = rules
        self._not_before = start
        self._day = _day_in_force(rules, start)
        marks = [mark for _, mark in self._day.schedule]
        passed = len([ts for ts, _ in self._day.schedule if ts <= start])
        self._unsent = marks[passed - 1 :]
        self._halts = Alarms()
        self._pauses = Alarms()
        self._tomorrow: Timetable | None = None

    def wake_at(self) -> int:
        return min(self.next_mark_at(), self._halts.next_at, self._pauses.next_at)

    def next_mark_at(self) -> int:
        ts = self._day.at(self._unsent[0]) if self._unsent else self._next_day().at("pre_open")
        return min(max(ts, self._not_before), NEVER)

    def next_mark(self) -> str:
        return self._unsent[0] if self._unsent else "pre_open"

    def due(self, now: int) -> list[tuple[int, Command]]:
        """All that falls by `now`, each with its own time. On a tie a mark comes first."""
        commands: list[tuple[int, Command]] = []
        while (ts := self.wake_at()) <= now and ts < NEVER:
            if ts == self.next_mark_at():
                commands.append((ts, self._take_mark()))
            elif ts == self._pauses.next_at:
                commands.append((ts, Resume(self._pauses.pop(), "", True)))
            else:
                symbol = self._halts.pop()
                self._pauses.set(symbol, NEVER)
                commands.append((ts, Resume(symbol)))
        return commands

    def note(self, command: Command, now: int) -> None:
        """Takes every Halt, Resume and Configure that is sent. The latest halt sets the end."""
        if isinstance(command, Halt):
            if command.luld:
                self._pauses.set(command.symbol, self._pause_end(command, now))
            else:
                seconds = command.seconds
                end = NEVER if seconds is None else now + seconds * SECOND
                self._halts.set(command.symbol, end)
        elif isinstance(command, Resume):
            self._pauses.set(command.symbol, NEVER)
            if not command.luld:
                self._halts.set(command.symbol, NEVER)
        elif isinstance(command, Configure):
            self._configure(command.rules, now)

    def dump(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "rules": self.rules.to_dict(),
            "not_before": self._not_before,
            "day": [self._day.date, self._day.midnight, self._day.half_day],
            "unsent": list(self._unsent),
            "halts": self._halts.dump(),
            "pauses": self._pauses.dump(),
        }

    @staticmethod
    def load(data: dict[str, Any]) -> "Timekeeper":
        if data["format"] > FORMAT:
            raise ArcaError("The stored calendar state was written by a later release of Arca.")
        keeper = Timekeeper(parse_rules(data["rules"]), data["not_before"])
        day, midnight, half_day = data["day"]
        keeper._day = Timetable(keeper.rules, day, midnight, half_day)
        keeper._unsent = list(data["unsent"])
        keeper._halts.restore(data["halts"])
        keeper._pauses.restore(data["pauses"])
        return keeper

    def _next_day(self) -> Timetable:
        if self._tomorrow is None:
            day = next_trading_day(date.fromisoformat(self._day.date))
            self._tomorrow = timetable_of(self.rules, day)
        return self._tomorrow

    def _take_mark(self) -> Transition:
        if not self._unsent:
            self._day, self._tomorrow = self._next_day(), None
            self._unsent = [mark for _, mark in self._day.schedule]
        return Transition(
            self._unsent.pop(0), self._day.date, self._day.midnight, self._day.half_day
        )

    def _pause_end(self, pause: Halt, now: int) -> int:
        """NEVER for a pause that the Closing Auction ends."""
        end = now + (pause.seconds or self.rules.luld_pause_s) * SECOND
        before_close = now < self._day.at("core_close")
        return NEVER if before_close and self._day.is_too_late_to_reopen(end) else end

    def _configure(self, rules: Rules, now: int) -> None:
        """No mark is sent twice, and one that the new times put in the past is due at once."""
        self.rules = rules
        self._not_before = max(self._not_before, now)
        self._day = Timetable(rules, self._day.date, self._day.midnight, self._day.half_day)
        self._unsent = [mark for _, mark in self._day.schedule if mark in self._unsent]
        self._tomorrow = None
