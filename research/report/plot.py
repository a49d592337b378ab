"""An SVG panel with time across and a quantity up: its scales, axes and shapes."""

from collections.abc import Callable, Iterable, Iterator
from itertools import count, groupby

from arca.protocol.times import HOUR, MINUTE, SECOND, clock_text, new_york
from arca.research.report.markup import Markup, tag
from arca.research.report.timeline import Column, Timeline

WIDTH = 1100
LEFT = 72
RIGHT = WIDTH - 12
TOP = 8
AXIS_HEIGHT = 24
_FIRST = LEFT + 8  # so that a mark at the start is whole

_DAY = 24 * HOUR
_CLOCK_STEPS = (
    *(unit * step for unit in (SECOND, MINUTE) for step in (1, 2, 5, 10, 15, 30)),
    *(HOUR * step for step in (1, 2, 3, 6, 12)),
)

# Left and right edges in the picture, and the column whose values stand between them.
Span = tuple[float, float, Column]


def round_step(at_least: float) -> int:
    """The smallest of 1, 2, 5, 10, 20, 50, ... that is large enough."""
    steps = (digit * 10**power for power in count() for digit in (1, 2, 5))
    return int(next(step for step in steps if step >= at_least))


class TimeAxis:
    def __init__(self, timeline: Timeline, run_end: int) -> None:
        self.by_event = run_end == timeline.start or timeline.now == timeline.start
        self._start = timeline.start
        length = timeline.columns[-1].start + timeline.width - self._start
        if timeline.columns[-1].halt and not self.by_event:
            length = max(length, run_end - self._start)
        self._length = length + length // 50  # so that the last state can be seen
        self.column_width = (RIGHT - _FIRST) * timeline.width / self._length
        edges = [self.x(column.start) for column in timeline.columns]
        self.spans: list[Span] = list(
            zip(edges, [*edges[1:], RIGHT], timeline.columns, strict=True)
        )

    def x(self, ts: int) -> float:
        return _FIRST + (RIGHT - _FIRST) * (ts - self._start) / self._length

    def ticks(self) -> Iterator[tuple[float, str]]:
        wanted = self._length / 8
        if self.by_event:
            for step in range(0, self._length, round_step(wanted)):
                yield self.x(self._start + step), f"step {step + 1}"
            return
        step = _clock_step(wanted)
        offset = new_york(self._start).utcoffset()
        local = self._start + (int(offset.total_seconds()) * SECOND if offset else 0)
        for ts in range(self._start + -local % step, self._start + self._length, step):
            yield self.x(ts), self._label(ts, step)

    def _label(self, ts: int, step: int) -> str:
        if step < SECOND:
            return clock_text(ts)
        day = "%b %d " if self._length > _DAY * 0.75 else ""
        return f"{new_york(ts):{day}{'%H:%M:%S' if step < MINUTE else '%H:%M'}}"


def _clock_step(at_least: float) -> int:
    if at_least <= SECOND / 2:
        return round_step(at_least)
    days = _DAY * round_step(at_least / _DAY)
    return next((step for step in _CLOCK_STEPS if step >= at_least), days)


class Plot:
    """A chart over time, whose height spans `low` to `high`. What lies beyond is cut off."""

    def __init__(self, axis: TimeAxis, height: int, low: float, high: float) -> None:
        self.axis = axis
        self.height = height
        self.low = low
        self.high = high

    def y(self, value: float) -> float:
        share = (self.high - value) / (self.high - self.low)
        return TOP + self.height * max(-0.05, min(share, 1.05))

    def line(self, value: Callable[[Column], int], style: str, gap: int | None = 0) -> Markup:
        """Steps, left out wherever the value is `gap`."""
        path, drawing = [], False
        for left, right, level in _runs(self.axis.spans, value):
            if level != gap:
                y = self.y(level)
                path.append(f"V{y:.1f}" if drawing else f"M{left:.1f} {y:.1f}")
                path.append(f"H{right:.1f}")
            drawing = level != gap
        return tag("path", d="".join(path), class_=style)

    def area(self, boxes: Iterable[tuple[float, float, float, float]], style: str) -> Markup:
        """Draws filled boxes. Each is a left and a right edge in the picture, and two values."""
        path = (
            f"M{left:.1f} {self.y(one):.1f}H{right:.1f}V{self.y(other):.1f}H{left:.1f}z"
            for left, right, one, other in boxes
            if one != other
        )
        return tag("path", d="".join(path), class_=style)

    def halts(self) -> Iterator[Markup]:
        pieces: list[tuple[float, float, str]] = []
        for left, right, column in self.axis.spans:
            middle = right if column.halt else min(right, left + self.axis.column_width)
            pieces += [(left, middle, column.any_halt), (middle, right, column.halt)]
        for halt, run in groupby(pieces, key=lambda piece: piece[2]):
            edges = [edge for piece in run for edge in piece[:2]]
            if halt:
                box = {"x": edges[0], "y": TOP, "width": max(2, edges[-1] - edges[0])}
                yield tag("rect", tag("title", halt), height=self.height, class_="halt", **box)

    def svg(
        self, name: str, label: Callable[[int], str], least_step: int, *shapes: Markup
    ) -> Markup:
        box = f"{LEFT} {TOP} {RIGHT - LEFT} {self.height}"
        size = {"x": LEFT, "y": TOP, "width": RIGHT - LEFT, "height": self.height}
        return tag(
            "svg",
            *self._grid(label, least_step),
            tag("svg", *self.halts(), *shapes, viewBox=box, **size),
            viewBox=f"0 0 {WIDTH} {TOP + self.height + AXIS_HEIGHT}",
            role="img",
            aria_label=name,
        )

    def _grid(self, label: Callable[[int], str], least_step: int) -> Iterator[Markup]:
        bottom = TOP + self.height
        step = round_step(max(least_step, (self.high - self.low) * 26 / self.height))
        for value in range(-int(-self.low // step) * step, int(self.high) + 1, step):
            y = self.y(value)
            yield tag("line", x1=LEFT, x2=RIGHT, y1=y, y2=y, class_="grid")
            yield tag("text", label(value), x=LEFT - 8, y=y + 4, text_anchor="end")
        for x, text in self.axis.ticks():
            yield tag("line", x1=x, x2=x, y1=TOP, y2=bottom, class_="grid")
            anchor = "end" if x > RIGHT - 40 else "middle"
            yield tag("text", text, x=x, y=bottom + 17, text_anchor=anchor)


def _runs(spans: list[Span], value: Callable[[Column], int]) -> Iterator[tuple[float, float, int]]:
    for level, group in groupby(spans, key=lambda span: value(span[2])):
        run = list(group)
        yield run[0][0], run[-1][1], level
