"""When each step of one trading day falls: Rule 7.34P, and the windows of Rule 7.35P."""

from typing import Final

from arca.protocol.rules import Rules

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


class Timetable:
    """`midnight` is twelve hours before noon, so that a change of clocks at night moves nothing."""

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

    def at(self, mark: str) -> int:
        return self._times[mark]

    def reached(self, mark: str) -> list[str]:
        """The day's marks up to and including this one."""
        marks = [name for _, name in self.schedule]
        return marks[: marks.index(mark) + 1]
