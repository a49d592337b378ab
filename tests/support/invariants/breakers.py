"""The market-wide circuit breakers of Rule 7.12, worked out from the commands."""

from fractions import Fraction

from arca.protocol.prices import parse_price
from arca.protocol.times import SECOND, stamp_text


class Breaker:
    def __init__(self, picture):
        self.picture = picture
        self.prior_closes = {}  # by date
        self.levels = {}  # the highest that has acted, by date
        self.level = self.began = None  # of the halt that is running
        self.stays_halted = False  # once that halt ends
        self.acted = self.ended = self.refuses = False  # in this input

    @property
    def ends(self):
        """None with no halt, and after Level 3 until the next day's timetable is published."""
        if self.level == 3:
            opens = self.picture.at("core_open")
            return opens if opens > self.began else None
        return self.level and self.began + self.picture.rules.breaker_halt_s * SECOND

    def begin(self, command, ts):
        self.acted = self.refuses = False
        self.ended = ts == self.ends
        if self.ended:
            self.level = None
        if command["type"] == "index":
            self._judge(command, ts)
        elif command["type"] in ("halt", "resume") and self.level:
            self.stays_halted = command["type"] == "halt"

    def _judge(self, index, ts):
        picture, date = self.picture, stamp_text(ts)[:10]
        prior_close = self.prior_closes[date] = index.get(
            "prior_close", self.prior_closes.get(date)
        )
        self.refuses = prior_close is None
        if self.refuses or picture.session != "core":
            return
        fall = 100 - Fraction(100 * parse_price(index["value"]), prior_close)
        level = sum(fall >= Fraction(str(percent)) for percent in picture.rules.breaker_percent)
        last = picture.at("core_close") - picture.rules.breaker_last_before_close_s * SECOND
        if level > self.levels.get(date, 0) and (level == 3 or ts <= last):
            own_halt = self.stays_halted if self.level else picture.state == "halted"
            self.stays_halted = own_halt or picture.facts["listing"] != "arca"
            self.level = self.levels[date] = level
            self.began, self.acted = ts, True


def an_index_halts_only_at_a_new_level(picture):
    breaker = picture.breaker
    if picture.command["type"] == "index":
        assert picture.refused == breaker.refuses
        reasons = [event["reason"] for event in picture.events if event["type"] == "status"]
        assert reasons == [f"circuit_breaker_level_{breaker.level}"] * breaker.acted
        assert breaker.acted or not picture.events


def nothing_resumes_before_a_breaker_ends(picture):
    if picture.breaker.level:
        states = {event["state"] for event in picture.events if event["type"] == "status"}
        assert states | {picture.state} <= {"halted", "closed"}


def the_last_halt_or_resume_decides_as_a_breaker_ends(picture):
    if picture.breaker.ended:
        assert (picture.state == "halted") == picture.breaker.stays_halted
