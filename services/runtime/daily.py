"""A node that clears out once a day, for an exchange that keeps only so many days."""

from collections.abc import Callable

from arca.protocol.times import HOUR
from arca.protocol.transport.actor import StoredActor
from arca.services.runtime.node import Disk, StoredNode


class DailyNode(StoredNode):
    """Calls `forget` each night, and takes a snapshot, which lets the older records go."""

    def __init__(self, actor: StoredActor, disk: Disk, forget: Callable[[], None]) -> None:
        super().__init__(actor, disk)
        self._forget = forget
        self._day = 0

    def _tidy(self, now: int) -> None:
        day = (self.actor.links.clock.read(now) - 5 * HOUR) // (24 * HOUR)  # New York's in winter
        if day > self._day:
            if self._day:
                self._forget()
                self._owes_snapshot = True
            self._day = day
        super()._tidy(now)


def stored_node(
    actor: StoredActor,
    disk: Disk,
    keep_days: int | None,
    forget: Callable[[int], None] = lambda days: None,
) -> StoredNode:
    """`forget` is given the number of days to keep."""
    return (
        DailyNode(actor, disk, lambda: forget(keep_days)) if keep_days else StoredNode(actor, disk)
    )
