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
    def __init__(self, kept: int) -> None:
        self.kept = kept
        self.numbers = Table(str, int)
        self.sent = Table(int, Sent)

    @property
    def next_in(self) -> int:
        return self.numbers.rows.get("in", 1)

    @next_in.setter
    def next_in(self, seq: int) -> None:
        self.numbers["in"] = seq

    @property
    def next_out(self) -> int:
        return self.numbers.rows.get("out", 1)

    def take_number(self) -> int:
        seq = self.next_out
        self.numbers["out"] = seq + 1
        if seq - self.kept in self.sent.rows:
            self.sent.pop(seq - self.kept)
        return seq

    def keep(self, report: Sent) -> int:
        seq = self.take_number()
        self.sent[seq] = report
        return seq

    def reset(self) -> list[Sent]:
        """Starts both directions at 1. Returns the reports that never left, to be sent anew."""
        reports = [self.sent.pop(seq) for seq in sorted(self.sent.rows)]
        self.numbers["in"] = self.numbers["out"] = 1
        return [report for report in reports if not report.written]
