"""Moves a simulated clock, stopping wherever something is due, so that effects follow causes.

Each step brings the shards to one instant, and then asks market data when it next has something
to do. So a limit state on the way becomes a pause, and the pause ends, as they would have.
"""

from arca.protocol.transport.messages import Health, Settle
from arca.services.controller.broadcast import Broadcast, Change


class Advance:
    def __init__(self, target: int, change: Change | None) -> None:
        self.target = target
        self.change = change
        self.ts = 0
        self.settle: Settle | None = None
        self._sent_at_step = -1

    def begin_step(self, ts: int, broadcast: Broadcast) -> None:
        """After the step's commands have been sent."""
        self.ts = ts
        self.settle = None
        self._sent_at_step = broadcast.sent

    def needs_settling(self, broadcast: Broadcast) -> bool:
        return self.settle is None and broadcast.is_answered()

    def is_settled(self, market_data: Health) -> bool:
        return self.settle is not None and market_data.settled == self.settle.number

    def caused_more(self, broadcast: Broadcast) -> bool:
        """Whether the step led to a pause, or another command that market data has yet to see."""
        return broadcast.sent != self._sent_at_step
