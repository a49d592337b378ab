"""What a user's session keeps between connections: sequence numbers and sent reports."""

from typing import NamedTuple

from msgspec import Struct, field

from arca.services.fix.wire import Fields
from arca.services.gateway.tables import Table


class Reply(NamedTuple):
    """A message without its standard header. Any routing fields come first."""

    type: str
    fields: Fields
    for_pillar_client: bool = False


class Sent(Struct, omit_defaults=True):
    """A numbered reply. As in `orders`, its stored names and its defaults may not change."""

    type: str = field(name="type")
    text: str = field(name="text")  # the fields as on the wire: a tenth of the memory of a list
    time: int = field(name="time")
    for_pillar_client: bool = field(name="for_pillar_client", default=False)
    written: bool = field(name="written", default=False)  # whether it has ever left


class MessageStore:
    def __init__(self, kept: int, days_kept: int | None = None) -> None:
        self.kept = kept
        self._days_kept = days_kept
        self.numbers = Table(str, int)
        self.sent = Table(int, Sent)
        self.day_ends = Table(int, int)  # by midnight, `next_out` after each day with a report

    @property
    def next_in(self) -> int:
        return self.numbers.rows.get("in", 1)

    @next_in.setter
    def next_in(self, seq: int) -> None:
        self.numbers["in"] = seq

    @property
    def next_out(self) -> int:
        return self.numbers.rows.get("out", 1)

    @property
    def must_reset(self) -> bool:
        return "must_reset" in self.numbers.rows

    def require_reset(self) -> None:
        """Lost records took numbers both ways, so the session cannot go on from the stored ones."""
        self.numbers["must_reset"] = 1

    def take_number(self) -> int:
        seq = self.next_out
        self.numbers["out"] = seq + 1
        if seq - self.kept in self.sent.rows:
            self.sent.pop(seq - self.kept)
        return seq

    def keep(self, report: Sent) -> int:
        while self._days_kept and len(self.day_ends.rows) >= self._days_kept:
            self._drop_oldest_day()
        seq = self.take_number()
        self.sent[seq] = report
        return seq

    def start_day(self, midnight: int) -> None:
        """A restart tells of the same day again."""
        before, ends = self.numbers.rows.get("day", 0), self.day_ends.rows
        if self._days_kept and midnight > before:
            self.numbers["day"] = midnight
            if before and max(self.sent.rows, default=0) >= max(ends.values(), default=1):
                self.day_ends[midnight] = self.next_out

    def _drop_oldest_day(self) -> None:
        """A report that has never left stays until it has."""
        end = self.day_ends.pop(min(self.day_ends.rows))
        for seq in [seq for seq, each in self.sent.rows.items() if seq < end and each.written]:
            self.sent.pop(seq)

    def reset(self) -> list[Sent]:
        """Starts both directions at 1. Returns the reports that never left, to be sent anew."""
        reports = [self.sent.pop(seq) for seq in sorted(self.sent.rows)]
        self.numbers["in"] = self.numbers["out"] = 1
        for midnight in list(self.day_ends.rows):
            self.day_ends.pop(midnight)
        if self.must_reset:
            self.numbers.pop("must_reset")
        return [report for report in reports if not report.written]
