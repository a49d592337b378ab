"""`arca.Feed` and `arca.AsyncFeed`. They differ only in how they wait."""

from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import suppress
from typing import Self

from arca.client.endpoint import Endpoint
from arca.client.follower import TYPES, Follower
from arca.client.io_thread import Closed, IoThread, Timeout
from arca.client.location import Location, Place
from arca.client.view import SymbolView
from arca.protocol.errors import ArcaError
from arca.protocol.events import Event
from arca.protocol.transport.addresses import DEFAULT_DIRECTORY, FEED, RECOVERY
from arca.protocol.transport.keys import OPERATOR, Key


def _names(given: str | Iterable[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(dict.fromkeys(given))


class _Feed(Endpoint):
    def __init__(
        self,
        exchange: Place = DEFAULT_DIRECTORY,
        *,
        symbols: str | Iterable[str] | None = None,
        types: str | Iterable[str] | None = None,
        key: Place | Key | None = None,
        timeout: float = 30.0,
    ) -> None:
        """Connects to `exchange`: its directory, or an address such as "tcp://127.0.0.1:7400".

        It follows every symbol and every type of event unless `symbols` or `types` name some.
        `key` is the path of a key file. Joining and `sync` raise ArcaError when the exchange has
        kept them waiting for `timeout` seconds.
        """
        wanted = TYPES if types is None else _names(types)
        for name in wanted:
            if name not in TYPES:
                raise ArcaError(f"The feed has no type {name!r}: it has {', '.join(TYPES)}.")
        location = Location(exchange, key, OPERATOR)
        named = None if symbols is None else _names(symbols)
        self._follower = Follower(named, wanted, location.addresses.exchange)
        ports = [(RECOVERY, None), (FEED, self._follower.topics())]
        super().__init__(IoThread(self._follower, location, ports), timeout)

    @property
    def symbols(self) -> list[str]:
        """Those that it follows, in alphabetical order."""
        with self._io.lock:
            return sorted(self._follower.views)

    def book(self, symbol: str) -> SymbolView:
        """The symbol's book and latest events. It changes only as events are received."""
        if symbol not in self._follower.views:
            raise ArcaError(f"This feed does not follow {symbol!r}.")
        return self._follower.views[symbol]


class Feed(_Feed):
    """The public feed of a running exchange, from now on, with no gap and no duplicate."""

    def _opened(self) -> None:
        self._io.open(self._follower.start(), self._timeout)

    def receive(self, timeout: float | None = None) -> list[Event]:
        """All events not yet received, or [] if none comes within `timeout` seconds."""
        with suppress(Timeout):
            return self._io.run(self._follower.receive(), timeout)
        return []

    def __iter__(self) -> Iterator[Event]:
        """Receives events one at a time, until the feed is closed."""
        with suppress(Closed):
            while True:
                yield from self._io.run(self._follower.receive(1), None)

    def sync(self) -> None:
        """Waits until all that has been published so far can be received."""
        self._io.run(self._follower.sync(), self._timeout)

    def close(self) -> None:
        self._release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._release()


class AsyncFeed(_Feed):
    """`Feed` for asyncio. It joins at `async with`, or else at the first call."""

    async def receive(self, timeout: float | None = None) -> list[Event]:
        with suppress(Timeout):
            return await self._io.run_async(self._follower.receive(), timeout)
        return []

    async def __aiter__(self) -> AsyncIterator[Event]:
        with suppress(Closed):
            while True:
                yield (await self._io.run_async(self._follower.receive(1), None))[0]

    async def sync(self) -> None:
        await self._io.run_async(self._follower.sync(), self._timeout)

    async def close(self) -> None:
        self._release()

    async def __aenter__(self) -> Self:
        await self._io.open_async(self._follower.start(), self._timeout)
        return self

    async def __aexit__(self, *_: object) -> None:
        self._release()
