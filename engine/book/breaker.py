"""The state of the market-wide circuit breakers."""

from arca.protocol.prices import NO_PRICE


class Breaker:
    def __init__(self) -> None:
        self.prior_close = NO_PRICE  # the index's
        self.used_level = 0  # the highest that has acted
        self.date_ends = 0  # when those two lapse
        self.halting = False
        self.halted_for_day = ""  # the date on which Level 3 acted, until its halt ends
