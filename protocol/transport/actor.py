"""The shape of every process: messages in, messages out, and no I/O or clock inside."""

from typing import Any, Protocol

from arca.protocol.transport.keys import Peer
from arca.protocol.transport.links import Links, Outgoing


class Actor(Protocol):
    """A turn is any number of `receive`, then `work`, then `speak`. `now` is monotonic."""

    links: Links

    def receive(self, channel: int, route: bytes, data: bytes, peer: Peer | None, now: int) -> None:
        """`channel` is the socket's offset from the first port."""

    def work(self, now: int) -> bytes | None:
        """A record to store, if any. The links are committed once it is."""

    def speak(self, now: int) -> list[Outgoing]: ...

    def wake_at(self) -> int:
        """When it needs a turn though nothing arrives."""

    def held_channel(self, now: int) -> int:
        """The channel that is not to be read for now, or -1."""

    def lost(self, route: bytes, gone: bool) -> None:
        """A client's answers were dropped, because it has gone or does not read them."""


class StoredActor(Actor, Protocol):
    def restore(self, state: Any) -> None: ...

    def replay(self, record: bytes) -> None: ...

    def start(self, now: int, torn: bool) -> None:
        """After recovery, which dropped the last record if that was `torn`."""

    def dump(self) -> Any: ...

    def last_record(self, now: int) -> bytes | None:
        """What is still to be stored before a snapshot or a clean stop."""

    def wants_snapshot(self, snapshot_bytes: int) -> bool:
        """Given the size of the last one, which is the measure of what the next will cost."""

    def took_snapshot(self) -> None: ...


class Poisoned(Exception):
    """An input broke the actor. Once `record` is stored, its next life passes over that input."""

    def __init__(self, record: bytes) -> None:
        super().__init__("A command broke the engine: it will be refused after the restart.")
        self.record = record
