"""How a strategy sees the market and its own state, and sends orders, in a replay."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any, cast

from arca.client.money.fees import dollars
from arca.formats.text.symbology import usual_symbol
from arca.protocol.commands import CancelAll
from arca.protocol.errors import ArcaError, CommandError
from arca.protocol.events import Event
from arca.protocol.parsing import DEFAULT_USER, refuse_type
from arca.protocol.times import stamp_text
from arca.research.replay.desk import Desk, Timer
from arca.research.replay.displayed import Levels
from arca.research.replay.latency import Duration, parse_period
from arca.research.replay.open_orders import OpenOrder
from arca.research.replay.own_orders import own_command
from arca.services.embedded.keywords import Time


class Trader:
    """Your side of a replay. It shows only what has reached you, after the latencies.

    `symbol` may be left out where the replay has only one. In a call of the strategy it defaults
    to the event's, and in a timer to that of the event at which the timer was set.

    The commands take the fields of `Exchange`'s methods. One reaches the exchange an entry latency
    after `now`, or after its own `time`, and its reports come later.
    """

    def __init__(self, desk: Desk) -> None:
        self._desk = desk

    @property
    def now(self) -> int:
        """The time, in nanoseconds since the epoch."""
        return self._desk.now

    def order(self, **fields: Any) -> str:
        """Takes `side`, `qty` and `price`, and `id`, `kind`, `tif` and modifiers if wanted.

        Returns the order's id.
        """
        id = self._new_id(fields.get("id"))
        self._submit("order", fields | {"id": id})
        return id

    def cancel(self, id: str | None = None, **fields: Any) -> None:
        self._submit("cancel", fields | {"id": id})

    def reduce(self, id: str | None = None, **fields: Any) -> None:
        """Takes `by` shares off an order, which keeps its place."""
        self._submit("reduce", fields | {"id": id})

    def replace(self, id: str | None = None, **fields: Any) -> str:
        """Takes `qty` (the new total), `price` or both, and `new_id` if wanted. Returns that id."""
        new_id = self._new_id(fields.get("new_id"))
        self._submit("replace", fields | {"id": id, "new_id": new_id})
        return new_id

    def cancel_all(self, symbol: str | None = None) -> None:
        """Cancels all your orders, or those in `symbol`, with those that are still on their way."""
        desk = self._desk
        name = "" if symbol is None else self._symbol(symbol)
        for user in desk.sender.orders.users or [DEFAULT_USER]:
            desk.send(CancelAll(name, user, "requested"), desk.now)

    def position(self, symbol: str | None = None) -> int:
        """The shares bought, less those sold."""
        return self._desk.ledger.position(self._symbol(symbol))

    def cash(self) -> Decimal:
        """What your sales brought in, less your purchases and fees."""
        return dollars(self._desk.ledger.cash)

    def open_orders(self, symbol: str | None = None) -> list[OpenOrder]:
        """Your orders, or those in `symbol`, from their sending until you hear of their end."""
        name = None if symbol is None else self._symbol(symbol)
        return [
            each.shown() for each in self._desk.sender.orders.all() if name in (None, each.symbol)
        ]

    def book(self, symbol: str | None = None, levels: int | None = None) -> Levels:
        """The displayed `bids` and `asks` of others: `price`, `qty` and `orders`, best first."""
        if isinstance(symbol, int) and levels is None:
            symbol, levels = None, symbol
        if levels is not None and not (hasattr(levels, "__index__") and levels > 0):
            raise ArcaError(f"levels must be a whole number above zero: it is {levels!r:.40}.")
        return self._desk.book.levels(self._symbol(symbol), levels)

    def queue_ahead(self, id: str, symbol: str | None = None) -> int | None:
        """The displayed shares that rank before an order of yours at its price.

        None if it is in no queue that you know of: not yet accepted, ended, waiting for a session,
        or a hidden order that follows the PBBO.
        """
        name = self._symbol(symbol or self._symbol_of(str(id)))
        for order in self._desk.sender.orders.accepted.values():
            if order.id == str(id) and order.symbol == name:
                return self._desk.book.ahead_of(order)
        return None

    def every(self, period: Duration, function: Callable[["Trader"], object]) -> Timer:
        """Calls `function(trader)` after each `period`, such as "1s", until its `cancel()`."""
        nanoseconds = parse_period(period, "trader.every")
        return self._desk.set_timer(self.now + nanoseconds, nanoseconds, function)

    def at(self, time: Time, function: Callable[["Trader"], object]) -> Timer:
        """Calls `function(trader)` once, at a time such as "09:45", unless it is cancelled."""
        return self._desk.set_timer(self._desk.moment(time), 0, function)

    def stop(self) -> None:
        """Ends the replay with a result, once the commands sent so far have arrived."""
        self._desk.stop()

    def _new_id(self, given: Any) -> str:
        if given is not None:
            return cast(str, _text(given))
        self._desk.ids_given += 1
        return f"auto{self._desk.ids_given}"

    def _submit(self, name: str, fields: dict[str, Any]) -> None:
        desk = self._desk
        refuse_type(fields)
        ts = desk.now if fields.get("time") is None else desk.moment(fields["time"])
        if ts < desk.now:
            raise CommandError(f'"time" is {stamp_text(ts)}, and it is now {stamp_text(desk.now)}.')
        fields.update(type=name, id=_text(fields["id"]))
        symbol = ""
        if fields.get("symbol") is None:
            symbol = self._symbol(None if name == "order" else self._symbol_of(fields["id"]))
        desk.send(own_command(fields, symbol), ts)

    def _symbol_of(self, id: str) -> str | None:
        """That of your one open order with this id, where nothing else gives a symbol."""
        desk = self._desk
        if desk.symbol or len(desk.known_symbols()) == 1:
            return None
        symbols = {order.symbol for order in desk.sender.orders.all() if order.id == id}
        return symbols.pop() if len(symbols) == 1 else None

    def _symbol(self, given: str | None) -> str:
        desk = self._desk
        if given is not None:
            desk.named.add(name := usual_symbol(str(given)))
            return name
        if desk.symbol:
            return desk.symbol
        symbols = desk.known_symbols()
        if len(symbols) != 1:
            raise ArcaError(f"The replay has {len(symbols):,} symbols: name one, with symbol=.")
        desk.assumed_symbol = symbols.pop()
        return desk.assumed_symbol


def _text(id: Any) -> Any:
    """An id that is a whole number, as text. All else is left for the parser to judge."""
    return str(id) if hasattr(id, "__index__") and not isinstance(id, bool) else id


Strategy = Callable[[Event, Trader], object]
