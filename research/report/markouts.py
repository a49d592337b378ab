"""The midpoint some time after fills."""

from collections import deque
from dataclasses import dataclass, field

from arca.protocol.prices import NO_PRICE
from arca.protocol.public import Pbbo
from arca.protocol.reports import Fill
from arca.protocol.times import SECOND
from arca.research.report.timeline import Traded

HORIZONS = (SECOND, 10 * SECOND)


@dataclass(slots=True, eq=False)
class Markout:
    """The midpoint some time after fills, weighted by shares. `gain` is in the order's favour."""

    midpoint: Traded = field(default_factory=Traded)
    gain: int = 0

    def add(self, qty: int, value: int, sign: int, midpoint: int) -> None:
        if midpoint != NO_PRICE:
            self.midpoint.add(qty, midpoint)
            self.gain += sign * (midpoint * qty - value)


Markouts = tuple[Markout, ...]  # one for each horizon


@dataclass(slots=True)
class Instant:
    """The fills of one time, by their markouts and sign, and the midpoints measured so far."""

    ts: int
    fills: dict[tuple[Markouts, int], Traded] = field(default_factory=dict)
    midpoints: list[int] = field(default_factory=list)

    def add(self, fill: Fill, qty: int, markouts: Markouts) -> None:
        """A negative `qty` takes a fill out again."""
        sign = 1 if fill.side == "buy" else -1
        self.fills.setdefault((markouts, sign), Traded()).add(qty, fill.price_units)
        for markout, midpoint in zip(markouts, self.midpoints, strict=False):
            markout.add(qty, qty * fill.price_units, sign, midpoint)


class PendingMarkouts:
    """One symbol's fills that wait to learn the midpoint at each horizon."""

    def __init__(self) -> None:
        self._midpoint = NO_PRICE
        self._waiting: list[deque[Instant]] = [deque() for _ in HORIZONS]

    def instant(self, ts: int) -> Instant:
        self.measure(ts - 1)
        if not self._waiting[0] or self._waiting[0][-1].ts != ts:
            instant = Instant(ts)
            for queue in self._waiting:
                queue.append(instant)
        return self._waiting[0][-1]

    def quote(self, event: Pbbo) -> None:
        self.measure(event.ts - 1)
        bid, ask = event.bid_units, event.ask_units
        self._midpoint = (bid + ask) // 2 if bid and ask else NO_PRICE

    def measure(self, known_until: int) -> None:
        """Records each markout whose horizon has passed by `known_until`."""
        for index, queue in enumerate(self._waiting):
            while queue and queue[0].ts + HORIZONS[index] <= known_until:
                instant = queue.popleft()
                instant.midpoints.append(self._midpoint)
                for (markouts, sign), filled in instant.fills.items():
                    markouts[index].add(filled.qty, filled.value, sign, self._midpoint)
