"""Your commands on their way to the exchange."""

from collections.abc import Callable, Iterator
from functools import partial

from arca.protocol.commands import Command, NewOrder
from arca.protocol.times import NEVER, stamp_text
from arca.research.replay.agenda import Agenda
from arca.research.replay.latency import Channel
from arca.research.replay.open_orders import OpenOrders

Delivery = tuple[int, int, Command]  # when it was sent, when it arrived, and what


class Sender:
    def __init__(self, agenda: Agenda, channel: Channel, deliver: Callable[[Command, int], None]):
        self.channel = channel
        self.orders = OpenOrders()
        self.delivered: list[Delivery] = []
        self.sends_until = self.delivers_until = NEVER
        self._agenda = agenda
        self._deliver = deliver
        self._dropped = 0

    def send(self, command: Command, ts: int) -> None:
        """Sends a command now, which is `ts`."""
        self._agenda.add(self._leave(command, ts), partial(self.arrive, command, ts))

    def send_later(self, command: Command, ts: int) -> None:
        latency = self.channel.fixed
        if latency is None:  # drawn in the order of sending, so that none overtakes
            self._agenda.add(ts, partial(self.send, command))
            return
        if latency:
            self._agenda.add(ts, partial(self._leave, command))
        # Of commands that arrive together, the one that was decided on first comes first.
        self._agenda.add(ts + latency, partial(self.arrive, command, ts))

    def repeat(self, command: Command, sent: int, ts: int) -> None:
        """Has a command arrive as it did in an earlier replay."""
        self._agenda.add(ts, partial(self.arrive, command, sent))

    def _leave(self, command: Command, ts: int) -> int:
        if ts > self.sends_until:
            return ts
        if isinstance(command, NewOrder):
            self.orders.note_sent(command)
        return self.channel.arrival(ts)

    def arrive(self, command: Command, sent: int, ts: int) -> None:
        if sent > self.sends_until or ts > self.delivers_until:
            self._dropped += 1
        else:
            self.delivered.append((sent, ts, command))
            self._deliver(command, ts)

    def notes(self, end: int) -> Iterator[str]:
        if late := sum(ts > end for _, ts, _ in self.delivered):
            yield (
                f"{late:,} of your commands came after the recording had ended, at "
                f"{stamp_text(end)}."
            )
        if self._dropped:
            yield (
                f"{self._dropped:,} of your commands had not reached the exchange when the replay "
                "was ended, and were left out."
            )
