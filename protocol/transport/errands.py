"""An operator's request to one process, by way of the controller.

Every packet of their link repeats the request, or its answer, until the controller has that answer.
So neither is lost, and neither is stored. A request names the life that it is for, and is served
once.
"""

from collections.abc import Callable
from typing import Final

import msgspec

from arca.protocol.errors import CommandError
from arca.protocol.transport.answers import Fields
from arca.protocol.transport.faults import Faults
from arca.protocol.transport.link import Link
from arca.protocol.transport.messages import pack


class Errand(msgspec.Struct):
    number: tuple[int, int]  # the controller's life, and a count
    to_life: int
    fields: Fields


read_errand: Final = msgspec.msgpack.Decoder(Errand).decode


class Errands:
    """A process's end. It may add to `servers`, which are by the request's type."""

    def __init__(self, controller: Link, life: int) -> None:
        self.faults = Faults()
        self.servers: dict[str, Callable[[Fields], Fields]] = {
            "fault": self.faults.add,
            "faults": self.faults.show,
            "clear_faults": self.faults.clear,
        }
        self._link = controller
        self._life = life
        self._served = (0, 0)
        self._answer = b""

    def serve(self, now: int) -> None:
        """Follows each packet from the controller, of which there is one a second at least."""
        self.faults.expire(now)
        link = self._link
        link.errand = b""
        if not link.peer_errand:
            return
        errand = read_errand(link.peer_errand)
        life, count = errand.number
        if errand.to_life == self._life and (life != self._served[0] or count > self._served[1]):
            self._served = errand.number
            self._answer = pack(Errand(errand.number, life, self._answer_to(errand.fields)))
            link.nudge()
        link.errand = self._answer

    def _answer_to(self, request: Fields) -> Fields:
        try:
            return self.servers[request["type"]](request)
        except CommandError as error:
            return {"error": str(error)}
