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
        self.held = Table(int, Sent)  # the reports that have no number yet, oldest first
        self._today = 0  # its midnight, once that is known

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

    @property
    def is_new_day(self) -> bool:
        """Whether the exchange's date is later than at the last Logon."""
        return self._today > self.numbers.rows.get("logon_day", 0)

    def note_logon(self) -> None:
        self.numbers["logon_day"] = self._today
        self._lower("renumbered")

    @property
    def is_holding(self) -> bool:
        """Whether a new report must wait: after new numbers, the first is for a Logon's answer."""
        return bool(self.held.rows) or "renumbered" in self.numbers.rows

    def hold(self, report: Sent) -> None:
        place = self.numbers["held"] = self.numbers.rows.get("held", 0) + 1
        self.held[place] = report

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
        self._today = midnight
        if self.numbers.rows.get("logon_day") == 0:  # it came before the date was known
            self.numbers["logon_day"] = midnight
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

    def renumber(self, next_in: int | None, next_out: int | None) -> None:
        """Sets either number. The reports that never left are held, to be sent as new ones."""
        if next_in is not None:
            self.next_in = next_in
        if next_out is not None:
            unsent = [seq for seq, report in sorted(self.sent.rows.items()) if not report.written]
            later = [self.held.pop(place) for place in list(self.held.rows)]
            for report in [self.sent.pop(seq) for seq in unsent] + later:
                self.hold(report)
            for seq in [seq for seq in self.sent.rows if not 0 < next_out - seq <= self.kept]:
                self.sent.pop(seq)
            for midnight in [day for day, end in self.day_ends.rows.items() if end >= next_out]:
                self.day_ends.pop(midnight)
            self.numbers["out"], self.numbers["renumbered"] = next_out, 1
        if next_in is not None and next_out is not None:
            self._lower("must_reset")

    def _lower(self, flag: str) -> None:
        if flag in self.numbers.rows:
            self.numbers.pop(flag)
