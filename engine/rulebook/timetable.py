"""When each step of one trading day falls: Rule 7.34P, and the windows of Rule 7.35P."""

from typing import Final

from arca.protocol import states
from arca.protocol.rules import Rules
from arca.protocol.times import SECOND

MARKS: Final = (
    "pre_open",
    "early_freeze",
    "early_open",
    "core_imbalance",
    "core_lock",
    "core_freeze",
    "core_open",
    "primary_return",
    "close_imbalance",
    "primary_send",
    "close_freeze",
    "core_close",
    "late_close",
)
_BEFORE_THE_CLOSE: Final = ("close_imbalance", "primary_send", "close_freeze", "core_close")
_PHASE_FROM: Final = {
    "pre_open": states.PRE_OPEN,
    "early_open": states.EARLY,
    "core_open": states.CORE,
    "core_close": states.LATE,
    "late_close": states.CLOSED,
}


def phase_after(marks: list[str]) -> str:
    """The state of a day that has reached these marks, halts and auctions aside."""
    phases = [phase for mark, phase in _PHASE_FROM.items() if mark in marks]
    return phases[-1] if phases else states.CLOSED


class Timetable:
    """The time of each mark of one day.

    `midnight` is twelve hours before noon, so that a change of clocks at night moves nothing.
    """

    def __init__(self, rules: Rules, date: str, midnight: int, half_day: bool) -> None:
        self.date = date
        self.midnight = midnight
        self.half_day = half_day
        times = {mark: midnight + rules.time(mark) for mark in MARKS}
        if half_day:
            shortened = rules.time("core_close") - rules.time("half_day_core_close")
            for mark in _BEFORE_THE_CLOSE:
                times[mark] = max(times[mark] - shortened, times["core_open"])
            times["late_close"] = midnight + rules.time("half_day_late_close")
        first, last = times["pre_open"], times["late_close"]
        self._times = {mark: max(first, min(ts, last)) for mark, ts in times.items()}
        in_order = sorted([(self._times[mark], place) for place, mark in enumerate(MARKS)])
        self.schedule = [(ts, MARKS[place]) for ts, place in in_order]
        self._last_reopening = (
            self.at("core_close") - rules.luld_last_reopen_before_close_s * SECOND
        )

    def at(self, mark: str) -> int:
        return self._times[mark]

    def is_too_late_to_reopen(self, ts: int) -> bool:
        """Whether a LULD pause that would end at `ts` ends in the Closing Auction instead."""
        return ts > self._last_reopening

    def reached(self, mark: str) -> list[str]:
        """The day's marks up to and including this one."""
        marks = [name for _, name in self.schedule]
        return marks[: marks.index(mark) + 1]
