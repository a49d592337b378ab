"""Position and P&L through time, in bounded memory."""

from copy import copy
from typing import Final, NamedTuple, Self

MOST_POINTS: Final = 50_000


class Point(NamedTuple):
    """One symbol's holding at `ts`. `total_pnl` is of all symbols."""

    ts: int
    symbol: str
    position: int
    mark: int
    cash: int
    fees: int
    pnl: int
    total_pnl: int


class Equity:
    """Keeps each symbol's last point in each slice of time.

    A slice is one nanosecond wide at first, and doubles whenever there are too many points.
    """

    def __init__(self, most: int = MOST_POINTS) -> None:
        self.width = 1
        self._most = most
        self._points: dict[tuple[int, str], Point] = {}

    @property
    def points(self) -> list[Point]:
        return list(self._points.values())

    def add(self, point: Point) -> None:
        self._keep(point)
        if len(self._points) > self._most:
            self._thin()

    def _keep(self, point: Point) -> None:
        key = point.ts // self.width, point.symbol
        self._points.pop(key, None)  # so that the points stay in the order of time
        self._points[key] = point

    def _thin(self) -> None:
        points = self.points
        self._most = max(self._most, 4 * len({point.symbol for point in points}))
        while len({(p.ts // self.width, p.symbol) for p in points}) > self._most * 3 // 4:
            self.width *= 2
        self._points = {}
        for point in points:
            self._keep(point)

    def __deepcopy__(self, memo: object) -> Self:
        """Points never change, so a fork shares them."""
        twin = copy(self)
        twin._points = dict(self._points)
        return twin
