"""What all the books of a market share: the rules, the time of day, and the outgoing events."""

from typing import Final

from arca.engine.book.alarms import Alarms
from arca.engine.book.breaker import Breaker
from arca.engine.book.order import OpenOrderCount
from arca.engine.rulebook import kinds
from arca.engine.rulebook.percent import TieredPercent
from arca.engine.rulebook.timetable import Timetable, phase_after
from arca.protocol import states
from arca.protocol.events import Event
from arca.protocol.rules import Rules
from arca.protocol.times import NEVER

# Read from the end: the last row whose mark the day has reached is in force.
_FREEZES: Final = (
    ("early_freeze", kinds.EARLY_OPEN),
    ("early_open", kinds.NO_AUCTION),
    ("core_freeze", kinds.CORE_OPEN),
    ("core_open", kinds.NO_AUCTION),
    ("close_freeze", kinds.CLOSE),
    ("core_close", kinds.NO_AUCTION),
)
_IMBALANCES: Final = (
    ("pre_open", kinds.EARLY_OPEN),
    ("early_open", kinds.NO_AUCTION),
    ("core_imbalance", kinds.CORE_OPEN),
    ("core_open", kinds.NO_AUCTION),
    ("close_imbalance", kinds.CLOSE),
    ("core_close", kinds.NO_AUCTION),
)


class Context:
    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.max_order_qty = rules.max_order_qty
        self.guideline = TieredPercent(rules.price_tiers, rules.guideline_percent)
        self.now = 0
        self.events: list[Event] = []
        self.alarms = Alarms()
        self.open_order_counts: dict[str, OpenOrderCount] = {}
        self.halted = False  # market-wide
        self.breaker = Breaker()
        self.earlier_rules = False  # see `rulebook.revisions`
        # Off, every input is followed by all of settling. A test holds that to the same events.
        self.shortcuts = True
        self.few = 16  # a search that passes over more than this many makes an index

        self.timetable: Timetable | None = None
        self.reached: list[str] = []  # the timetable's marks so far
        self.next_mark_at = NEVER
        self.phase = states.CLOSED
        self.freeze = kinds.NO_AUCTION
        self.imbalances = kinds.NO_AUCTION
        self.symbols_by_index: dict[int, str] = {}

    def configure(self, rules: Rules) -> None:
        self.rules = rules
        self.max_order_qty = rules.max_order_qty
        self.guideline = TieredPercent(rules.price_tiers, rules.guideline_percent)
        day = self.timetable
        if day is not None:
            self.set_day(Timetable(rules, day.date, day.midnight, day.half_day), self.reached)

    def set_day(self, timetable: Timetable, reached: list[str]) -> None:
        self.timetable = timetable
        self.reached = reached
        to_come = [ts for ts, mark in timetable.schedule if mark not in reached]
        self.next_mark_at = to_come[0] if to_come else NEVER
        self.phase = phase_after(reached)
        self.freeze = self._in_force(list(_FREEZES), kinds.NO_AUCTION)
        self.imbalances = self._in_force(list(_IMBALANCES), kinds.NO_AUCTION)

    def _in_force(self, rows: list[tuple[str, str]], default: str) -> str:
        for mark, value in reversed(rows):
            if mark in self.reached:
                return value
        return default

    def date(self) -> str:
        return "" if self.timetable is None else self.timetable.date

    def time_of(self, mark: str) -> int:
        return 0 if self.timetable is None else self.timetable.at(mark)

    def open_order_count_of(self, user: str) -> OpenOrderCount:
        count = self.open_order_counts.get(user)
        if count is None:
            count = self.open_order_counts[user] = OpenOrderCount()
        return count
