"""What the I/O-free halves of Client and Feed have in common."""

from abc import ABC, abstractmethod
from collections.abc import Generator
from typing import Any, Final, TypeVar

import orjson

T = TypeVar("T")
Line = dict[str, Any]

TAKEN_OVER: Final = "That exchange is no longer running: another one has its port."
LOST_RECORDS: Final = (
    "The exchange has lost records, so some of the orders and fills that it reported may never "
    "have happened: make a new Client, with no `after`, and ask for its open orders."
)

# An operation yields whenever it must wait for the exchange, so one text of it serves both the
# blocking and the asyncio caller. It yields a measure of its progress: a change renews its timeout.
Steps = Generator[object, None, T]


class Core(ABC):
    """One side of a protocol, without I/O: lines in, frames out. It reads no clock."""

    # Why it can never work again.
    failure: str | None = None
    # Its caller is far behind, so it should be given no more for now.
    full = False

    @abstractmethod
    def connected(self) -> None:
        """A new connection is up, and whatever was on its way before is lost."""

    @abstractmethod
    def take(self, line: Line) -> None: ...

    @abstractmethod
    def beat(self) -> None:
        """Called at a steady pace, of at least once a second, while connected."""

    @abstractmethod
    def outgoing(self) -> list[bytes]:
        """The frames to send now."""

    def take_frame(self, frame: bytes) -> None:
        for text in frame.splitlines():
            if text:
                self.take(orjson.loads(text))
