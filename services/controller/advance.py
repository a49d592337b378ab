"""Moves a simulated clock, stopping wherever something is due, so that effects follow causes.

Each step brings the shards to one instant, and learns when they and market data next have
something to do. So a limit state becomes a pause, and an auction ends, when it would have. Between
two steps the away market plays what falls between them. That is slow, so far from any
change of state it may leap over the timers of the shards and of LULD, which then run in passing.
"""

from typing import Final

from arca.protocol.times import MINUTE
from arca.protocol.transport.messages import Barrier, Cue, Health
from arca.services.controller.broadcast import Broadcast, PendingChange

NEAR: Final = MINUTE  # to the start or end of an advance, or to a change of state


class Advance:
    def __init__(self, start: int, target: int, change: PendingChange | None) -> None:
        self.target = target
        self.change = change
        self.ts = self.changed_at = start
        self.question: Barrier | None = None  # to market data, once the shards have answered
        self.cue: Cue | None = None  # to the away market, once market data has
        self._sent_at_step = -1

    def begin_step(self, ts: int, broadcast: Broadcast) -> None:
        """Notes a step whose commands have been sent."""
        self.ts = ts
        self.question = self.cue = None
        self._sent_at_step = broadcast.sent

    def leap_until(self, next_change: int, clock_runs: bool) -> int:
        """How far the away market may leap from here, or 0."""
        if clock_runs:  # it then plays only what is NEAR the next change
            return next_change if next_change < self.target else 0
        return next_change - NEAR if self.changed_at + NEAR <= self.ts < next_change - NEAR else 0

    def must_ask_market_data(self, broadcast: Broadcast) -> bool:
        return self.question is None and broadcast.is_answered()

    def has_market_data_answered(self, market_data: Health) -> bool:
        return self.question is not None and market_data.barrier_passed == self.question.number

    def has_away_market_answered(self, away: Health) -> bool:
        return self.cue is not None and away.barrier_passed == self.cue.number

    def caused_more(self, broadcast: Broadcast) -> bool:
        """Whether the step led to a pause, or another command that market data has yet to see."""
        return broadcast.sent != self._sent_at_step
