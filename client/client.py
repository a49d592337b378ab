"""`arca.Client` and `arca.AsyncClient`. They differ only in how they wait."""

from collections.abc import AsyncIterator, Iterable, Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from typing import Final, NamedTuple, Self

from arca.client.core import Line
from arca.client.endpoint import Endpoint
from arca.client.io_thread import Closed, IoThread, Timeout
from arca.client.location import Location, Place
from arca.client.requests import Request
from arca.client.session import Session
from arca.protocol.errors import ArcaError
from arca.protocol.order_fields import Price
from arca.protocol.parsing import DEFAULT_USER
from arca.protocol.reports import Report
from arca.protocol.transport.addresses import DEFAULT_DIRECTORY, ORDERS
from arca.protocol.transport.keys import Key

Commands = Iterable[Mapping[str, object]]

_DISCONNECT_SECONDS: Final = 5.0


class OpenOrder(NamedTuple):
    symbol: str
    id: str
    order_id: int
    side: str
    kind: str
    tif: str
    price: Decimal | None
    qty: int
    filled: int
    leaves: int


def _open_order(line: Line) -> OpenOrder:
    order = OpenOrder._make(line.get(name) for name in OpenOrder._fields)
    return order._replace(price=line["price"] and Decimal(line["price"]))


def _login_options(cancel_on_disconnect: bool | float | None) -> Line:
    if cancel_on_disconnect is None:
        return {}
    if cancel_on_disconnect is False:
        return {"cancel_on_disconnect": False}
    seconds = _DISCONNECT_SECONDS if cancel_on_disconnect is True else cancel_on_disconnect
    if not isinstance(seconds, int | float) or not 0.1 <= seconds <= 3600:
        raise ArcaError("cancel_on_disconnect must be True, False, or from 0.1 to 3600 seconds.")
    return {"cancel_on_disconnect": True, "timeout_ms": round(seconds * 1000)}


class _Client(Endpoint):
    def __init__(
        self,
        exchange: Place = DEFAULT_DIRECTORY,
        *,
        user: str | None = None,
        key: Place | Key | None = None,
        cancel_on_disconnect: bool | float | None = None,
        after: Mapping[str, int] | None = None,
        timeout: float = 30.0,
    ) -> None:
        """Connects to `exchange`: its directory, or an address such as "tcp://127.0.0.1:7400".

        `key` is the path of a key file, whose user is the default `user`. With
        `cancel_on_disconnect` (True for 5 seconds, or a number of seconds) the exchange cancels
        the user's orders once this client has been gone for that long. `after` is the `seqs` of
        an earlier client, to go on where that one stopped; {} gives every report that is kept.
        A call raises ArcaError when the exchange has kept it waiting for `timeout` seconds.
        """
        location = Location(exchange, key, user or DEFAULT_USER)
        login = _login_options(cancel_on_disconnect)
        user = user or (location.key.user if location.key else DEFAULT_USER)
        self._session = Session(user, login, after, location.addresses.exchange)
        beat = min(1.0, login.get("timeout_ms", 5000) / 5000)
        super().__init__(IoThread(self._session, location, [(ORDERS, None)], beat), timeout)

    @property
    def user(self) -> str:
        return self._session.user

    @property
    def seqs(self) -> dict[str, int]:
        """In each symbol, the `seq` of the user's last report that has been received."""
        with self._io.lock:
            return dict(self._session.seqs)

    @property
    def dropped(self) -> dict[str, int]:
        """In each symbol, the `seq` up to which reports were missed and are no longer kept."""
        with self._io.lock:
            return dict(self._session.dropped)

    def _requests(self, commands: Commands) -> list[Request]:
        user, new_name = self.user, self._session.names.new
        return [Request(command, user, new_name()) for command in commands]

    def _order(self, id: str | None, **fields: object) -> Commands:
        return [fields | {"type": "order", "id": self._session.names.new() if id is None else id}]

    def _replace(self, new_id: str | None, **fields: object) -> Commands:
        new_id = self._session.names.new() if new_id is None else new_id
        return [fields | {"type": "replace", "new_id": new_id}]


class Client(_Client):
    """A trader's connection to a running exchange.

    It reconnects by itself. Through any restart, each request is applied once, and each report is
    received once and in order. Threads may share it.
    """

    def _opened(self) -> None:
        self._io.open(self._session.start(), self._timeout)

    def order(
        self,
        *,
        symbol: str,
        side: str,
        qty: int,
        price: Price | None = None,
        id: str | None = None,
        **terms: object,
    ) -> list[Report]:
        """Enters an order, and returns the reports that it caused. Without `id` it gets a new one.

        `terms` are kind, tif, sessions and the modifiers. An order that the rules refuse gives a
        `rejected` report; a misspelt field raises CommandError.
        """
        return self.submit(self._order(id, symbol=symbol, side=side, qty=qty, price=price, **terms))

    def cancel(self, *, symbol: str, id: str) -> list[Report]:
        return self.submit([{"type": "cancel", "symbol": symbol, "id": id}])

    def reduce(self, *, symbol: str, id: str, by: int) -> list[Report]:
        """Takes `by` shares off an order, which keeps its place."""
        return self.submit([{"type": "reduce", "symbol": symbol, "id": id, "by": by}])

    def replace(
        self,
        *,
        symbol: str,
        id: str,
        new_id: str | None = None,
        qty: int | None = None,
        price: Price | None = None,
    ) -> list[Report]:
        """Gives an order a new total `qty`, a new `price` or both, under a new id."""
        return self.submit(self._replace(new_id, symbol=symbol, id=id, qty=qty, price=price))

    def submit(self, commands: Commands) -> list[Report]:
        """Sends a batch of dicts, each with a "type", and returns the reports of each in turn."""
        return self._io.run(self._session.submit(self._requests(commands)), self._timeout)

    def send(self, commands: Commands) -> None:
        """Sends a batch without waiting for its answers, unless very many are outstanding."""
        self._io.run(self._session.send(self._requests(commands)), self._timeout)

    def sync(self) -> None:
        """Waits until all that was sent is answered, and all reports so far can be received."""
        self._io.run(self._session.sync(), self._timeout)

    def open_orders(self) -> list[OpenOrder]:
        """The user's open orders in every symbol, whichever connection entered them."""
        return list(map(_open_order, self._io.run(self._session.open_orders(), self._timeout)))

    def receive(self, timeout: float | None = None) -> list[Report]:
        """All reports not yet received, or [] if none comes within `timeout` seconds.

        Those that `order` and the others returned are among them: this is the whole story.
        """
        with suppress(Timeout):
            return self._io.run(self._session.receive(), timeout)
        return []

    def __iter__(self) -> Iterator[Report]:
        """Receives reports one at a time, until the client is closed."""
        with suppress(Closed):
            while True:
                yield from self._io.run(self._session.receive(1), None)

    def close(self) -> None:
        """Waits for the answers to what `send` sent, and disconnects."""
        try:
            with suppress(Closed):
                self._io.run(self._session.drain(), self._timeout)
        finally:
            self._release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        if error is None:
            self.close()
        self._release()


class AsyncClient(_Client):
    """`Client` for asyncio. It connects at `async with`, or else at the first call."""

    async def order(
        self,
        *,
        symbol: str,
        side: str,
        qty: int,
        price: Price | None = None,
        id: str | None = None,
        **terms: object,
    ) -> list[Report]:
        order = self._order(id, symbol=symbol, side=side, qty=qty, price=price, **terms)
        return await self.submit(order)

    async def cancel(self, *, symbol: str, id: str) -> list[Report]:
        return await self.submit([{"type": "cancel", "symbol": symbol, "id": id}])

    async def reduce(self, *, symbol: str, id: str, by: int) -> list[Report]:
        return await self.submit([{"type": "reduce", "symbol": symbol, "id": id, "by": by}])

    async def replace(
        self,
        *,
        symbol: str,
        id: str,
        new_id: str | None = None,
        qty: int | None = None,
        price: Price | None = None,
    ) -> list[Report]:
        return await self.submit(self._replace(new_id, symbol=symbol, id=id, qty=qty, price=price))

    async def submit(self, commands: Commands) -> list[Report]:
        steps = self._session.submit(self._requests(commands))
        return await self._io.run_async(steps, self._timeout)

    async def send(self, commands: Commands) -> None:
        await self._io.run_async(self._session.send(self._requests(commands)), self._timeout)

    async def sync(self) -> None:
        await self._io.run_async(self._session.sync(), self._timeout)

    async def open_orders(self) -> list[OpenOrder]:
        lines = await self._io.run_async(self._session.open_orders(), self._timeout)
        return list(map(_open_order, lines))

    async def receive(self, timeout: float | None = None) -> list[Report]:
        with suppress(Timeout):
            return await self._io.run_async(self._session.receive(), timeout)
        return []

    async def __aiter__(self) -> AsyncIterator[Report]:
        with suppress(Closed):
            while True:
                yield (await self._io.run_async(self._session.receive(1), None))[0]

    async def close(self) -> None:
        try:
            with suppress(Closed):
                await self._io.run_async(self._session.drain(), self._timeout)
        finally:
            self._release()

    async def __aenter__(self) -> Self:
        await self._io.open_async(self._session.start(), self._timeout)
        return self

    async def __aexit__(self, error: object, *_: object) -> None:
        if error is None:
            await self.close()
        self._release()
