"""What one start of the controller asks for, as against what is stored."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from arca.protocol.commands import ListSymbol
from arca.protocol.rules import Rules
from arca.protocol.transport.messages import Settings


@dataclass(frozen=True)
class StartOptions:
    settings: Settings
    rules: Rules
    listings: list[ListSymbol]
    at: int | None  # None for the real clock
    speed: float
    wall: Callable[[int], int]  # the real time, at a monotonic time
    wanted: Collection[str] = ()  # the optional processes without which it is not healthy
    insecure: bool = False
    allows_faults: bool = False
