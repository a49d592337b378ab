"""A US stock exchange that anyone can run. The names in `__all__` are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from arca import events as events
    from arca import testing as testing
    from arca.client.client import AsyncClient, Client
    from arca.client.feed import AsyncFeed, Feed
    from arca.protocol.errors import ArcaError, CommandError
    from arca.protocol.events import Event
    from arca.research.export import to_dataframe
    from arca.research.replay.result import ReplayResult
    from arca.research.replay.run import Replay, replay
    from arca.research.replay.trader import Trader
    from arca.research.sweep import CaseError, sweep
    from arca.services.embedded.exchange import Exchange

__all__ = [
    "ArcaError",
    "AsyncClient",
    "AsyncFeed",
    "CaseError",
    "Client",
    "CommandError",
    "Event",
    "Exchange",
    "Feed",
    "Replay",
    "ReplayResult",
    "Trader",
    "replay",
    "sweep",
    "to_dataframe",
]

# Imported on first use, so that a command line loads only what it runs.
_HOMES = {
    "ArcaError": "arca.protocol.errors",
    "AsyncClient": "arca.client.client",
    "AsyncFeed": "arca.client.feed",
    "CaseError": "arca.research.sweep",
    "Client": "arca.client.client",
    "CommandError": "arca.protocol.errors",
    "Event": "arca.protocol.events",
    "Exchange": "arca.services.embedded.exchange",
    "Feed": "arca.client.feed",
    "Replay": "arca.research.replay.run",
    "ReplayResult": "arca.research.replay.result",
    "Trader": "arca.research.replay.trader",
    "replay": "arca.research.replay.run",
    "sweep": "arca.research.sweep",
    "to_dataframe": "arca.research.export",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in ("events", "testing"):
            return import_module(f"arca.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'arca' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return __all__
