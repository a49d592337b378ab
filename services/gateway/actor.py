"""The base of every optional process. It reports to the controller, and so shows in `status`."""

from abc import ABC, abstractmethod

from arca.protocol.transport.addresses import CONTROLLER_LINK
from arca.protocol.transport.errands import Errands
from arca.protocol.transport.keys import Peer
from arca.protocol.transport.links import CONTROLLER, Links, Outgoing
from arca.protocol.transport.messages import Health, pack


class Gateway(ABC):
    """An `Actor`. What it puts in `outgoing` leaves once that turn's record, if any, is stored."""

    def __init__(self, links: Links) -> None:
        self.links = links
        self.controller = links.add(CONTROLLER, CONTROLLER_LINK, False)
        self.errands = Errands(self.controller, links.life)
        self.faults = self.errands.faults
        self.outgoing: list[Outgoing] = []

    @abstractmethod
    def take(self, channel: int, route: bytes, data: bytes, now: int) -> None:
        """Takes a frame from anyone but the controller."""

    @abstractmethod
    def work(self, now: int) -> bytes | None: ...

    @abstractmethod
    def metrics(self) -> dict[str, int]:
        """Its own figures for `status`."""

    def health(self) -> Health:
        return self.links.health(True, self.metrics())

    def receive(self, channel: int, route: bytes, data: bytes, peer: Peer | None, now: int) -> None:
        if channel == CONTROLLER_LINK:
            self.links.receive(channel, route, data, now)
            self.errands.serve(now)
        else:
            self.take(channel, route, data, now)

    def speak(self, now: int) -> list[Outgoing]:
        out: list[Outgoing] = []
        if not self.links.problem:
            out, self.outgoing = self.outgoing, out
        if self.controller.speak_at() <= now:
            self.controller.note = pack(self.health())
        self.links.speak(now, out)
        return out

    def wake_at(self) -> int:
        return self.links.speak_at()

    def held_channel(self, now: int) -> int:
        return -1

    def lost(self, route: bytes, gone: bool) -> None:  # noqa: B027
        """Only a gateway that has clients, or sends orders, can lose anyone."""
