"""The one event that the client library makes. It is compiled because its base class is."""

from typing import Any, ClassVar

from mypy_extensions import mypyc_attr

from arca.protocol.events import Event


@mypyc_attr(acyclic=True)
class Snapshot(Event):
    """Some of a symbol's events are lost for good, and its book starts again from `events`."""

    type: ClassVar[str] = "snapshot"

    def __init__(self, symbol: str, events: list[Event]) -> None:
        self.symbol = symbol
        self.ts = max([event.ts for event in events], default=0)
        self.seq = 0
        self.events = events

    def __reduce__(self) -> tuple[object, ...]:
        return Snapshot, (self.symbol, self.events)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"events": [event.to_dict() for event in self.events]}
