"""A queue of hidden orders with one limit, in which sizes may keep a taker from some."""

from typing import Final

from mypy_extensions import mypyc_attr

from arca.engine.book.ladder import Level
from arca.engine.book.order import Entry
from arca.engine.book.signed import HIGH

NO_STEP: Final = 0
ANY_SIZE: Final = HIGH

_GAPS_KEPT: Final = 16


def suits(entry: Entry, qty: int) -> bool:
    """Whether a taker of `qty` meets its minimum size. A Tracking Order must also cover it."""
    if qty == ANY_SIZE:
        return True
    order = entry.order
    return order.min_qty <= qty and (not order.kind.last_resort or entry.qty >= qty)


@mypyc_attr(acyclic=True)
class Gap:
    """No entry behind `after`, up to and with `last`, suits a size from `least` to `most`."""

    def __init__(self, after: Entry | None, last: Entry | None, least: int, most: int) -> None:
        self.after = after
        self.last = last
        self.least = least
        self.most = most


def _reach(gap: Gap) -> int:
    return 0 if gap.last is None else gap.last.tie


@mypyc_attr(acyclic=True)
class Cohort(Level):
    """The members with one `price`. A member's `tie` is when it joined. `groups` explains it."""

    def __init__(self, price: int) -> None:
        super().__init__(price)
        self.left_at = NO_STEP  # its last move, while it does not follow
        self.split_at = NO_STEP
        # The latest long ones. They stay true, as every member joins at the back.
        self._gaps: list[Gap] | None = None

    def next_for(self, after: Entry | None, qty: int) -> Entry | None:
        """The first entry behind `after` that suits `qty`."""
        entry = self.after(after)
        if entry is None or suits(entry, qty):
            return entry
        return self.after(self.gap(after, qty).last)

    def gap(self, after: Entry | None, qty: int) -> Gap:
        """All that a taker of `qty` passes over, going on from `after`."""
        gaps = self._gaps or []
        fitting = [each for each in gaps if each.after is after and each.least <= qty <= each.most]
        known = max(fitting, key=_reach) if fitting else Gap(after, after, 0, ANY_SIZE - 1)
        gap, passed = Gap(after, known.last, known.least, known.most), 0
        while (entry := self.after(gap.last)) is not None and not suits(entry, qty):
            if entry.order.min_qty > qty:
                gap.most = min(gap.most, entry.order.min_qty - 1)
            else:
                gap.least = max(gap.least, entry.qty + 1)
            gap.last = entry
            passed += 1
        if fitting and gap.least == known.least and gap.most == known.most:
            known.last = gap.last
        elif gap.last is not None and passed > gap.last.order.side.context.few:
            self._gaps = [*gaps[-_GAPS_KEPT:], gap]
        return gap

    def unlink(self, entry: Entry) -> None:
        for gap in self._gaps or []:
            gap.after = entry.ahead if gap.after is entry else gap.after
            gap.last = entry.ahead if gap.last is entry else gap.last
        super().unlink(entry)
