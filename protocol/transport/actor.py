"""The shape of every process: messages in, messages out, and no I/O or clock inside."""

from typing import Any, Final, Protocol

from arca.protocol.times import NEVER
from arca.protocol.transport.keys import Peer
from arca.protocol.transport.links import Links, Outgoing

# A ZeroMQ socket's channel is its offset from the first port. These are the other channels.
TCP_CLIENTS: Final = 100
WORKERS: Final = 101
DATAGRAMS: Final = 102


class Actor(Protocol):
    """A turn is any number of `receive`, then `work`, then `speak`. `now` is monotonic."""

    links: Links

    def receive(self, channel: int, route: bytes, data: bytes, peer: Peer | None, now: int) -> None:
        """Takes one frame. `route` names its sender, on a channel that has several."""

    def work(self, now: int) -> bytes | None:
        """Acts on what has come, and gives any record to store. The links commit once it is."""

    def speak(self, now: int) -> list[Outgoing]:
        """What may leave now. It is asked on a full disk too, when `links.problem` says so."""

    def wake_at(self) -> int:
        """When it needs a turn though nothing arrives."""

    def held_channel(self, now: int) -> int:
        """The channel that is not to be read for now, or -1."""

    def lost(self, route: bytes, gone: bool) -> None:
        """Frames for `route` were dropped, because its peer has `gone` or does not read them."""


class Pacing:
    """What an actor and its port for clients tell each other of those who send too fast."""

    def __init__(self) -> None:
        self.ahead: set[bytes] = set()  # the routes that the actor wants slowed
        self.slowed: list[bytes] = []  # those that the port keeps from being heard, or just has
        self.others_sent_at = NEVER  # when one that is not ahead last sent, if the port can tell


class TcpActor(Actor, Protocol):
    """Has TCP clients, on the channel TCP_CLIENTS. It closes one by sending an empty frame."""

    def connected(self, route: bytes, address: str, now: int) -> None: ...

    def wants_input(self, route: bytes) -> bool:
        """Whether to read from that client now. If not, TCP holds the client back."""

    def set_room(self, route: bytes, has_room: bool) -> None:
        """Says whether that client may be sent more, which at first it may."""

    def stopping(self, now: int) -> None:
        """The next turn is the last."""


class StoredActor(Actor, Protocol):
    def restore(self, state: Any) -> None: ...

    def replay(self, record: bytes) -> None: ...

    def start(self, now: int, after_loss: bool) -> None:
        """Ends recovery. `after_loss`, its last records are gone, and it is to go on without."""

    def dump(self) -> Any: ...

    def last_record(self, now: int) -> bytes | None:
        """What is still to be stored before a snapshot or a clean stop."""

    def wants_snapshot(self, snapshot_bytes: int) -> bool:
        """Whether one is due. The size of the last is the measure of what the next will cost."""

    def took_snapshot(self) -> None: ...


class Poisoned(Exception):
    """An input broke the actor. Once `record` is stored, its next life passes over that input."""

    def __init__(self, record: bytes) -> None:
        super().__init__("A command broke the engine: it will be refused after the restart.")
        self.record = record
