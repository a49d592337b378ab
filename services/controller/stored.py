"""What the controller stores. An attribute may be renamed, and one added with a default."""

from typing import Any, Final

import msgspec
from msgspec import Struct, field

from arca.protocol.errors import ArcaError

FORMAT: Final = 1


class StoredSchedule(Struct):
    timekeeper: dict[str, Any] = field(name="timekeeper")
    # A checksum of the facts last sent for each symbol.
    listed: dict[str, int] = field(name="listed", default_factory=dict)
    symbols: list[str] = field(
        name="symbols", default_factory=list
    )  # in the order of their indexes


class StoredController(Struct):
    shards: int = field(name="shards")
    schedule: StoredSchedule = field(name="schedule")
    links: dict[str, Any] = field(name="links")  # each under its process's name
    ts: int = field(name="ts", default=0)
    simulated: bool = field(name="simulated", default=False)
    format: int = field(name="format", default=FORMAT)


def read_stored(state: dict[str, Any]) -> StoredController:
    if state["format"] > FORMAT:
        raise ArcaError("The controller's journal needs a newer release of Arca.")
    return msgspec.convert(state, StoredController)
