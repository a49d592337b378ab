"""How a strategy sees events and sends orders in a replay."""

from collections.abc import Callable
from typing import Any

from arca.protocol.commands import Command
from arca.protocol.errors import CommandError
from arca.protocol.events import Event
from arca.protocol.parsing import refuse_type
from arca.protocol.reports import Report
from arca.protocol.times import parse_time, stamp_text
from arca.research.replay.own_orders import own_command
from arca.research.replay.users import MARKET_USERS


class Trader:
    """What a strategy sends its orders with. `now` is the time of the event that it was given.

    The methods take the fields of `Exchange`'s, and `symbol` defaults to the event's. They return
    nothing: a command reaches the exchange one latency after `now`, or after its own `time`, and
    the strategy then gets its reports.
    """

    def __init__(self, strategy: "Strategy", send: Callable[[int, Command], None]) -> None:
        self.now = 0
        self._symbol = ""
        self._strategy = strategy
        self._send = send

    def order(self, **fields: Any) -> None:
        """Takes `id`, `side`, `qty` and `price`, and `kind`, `tif` and modifiers if wanted."""
        self._submit("order", fields)

    def cancel(self, **fields: Any) -> None:
        """Takes `id`."""
        self._submit("cancel", fields)

    def reduce(self, **fields: Any) -> None:
        """Takes `id`, and `by`: the shares to take off."""
        self._submit("reduce", fields)

    def replace(self, **fields: Any) -> None:
        """Takes `id`, `new_id`, and `qty` (the new total), `price` or both."""
        self._submit("replace", fields)

    def _submit(self, name: str, fields: dict[str, Any]) -> None:
        refuse_type(fields)
        ts = self.now if fields.get("time") is None else parse_time(fields["time"], self.now)
        if ts < self.now:
            raise CommandError(f'"time" is {stamp_text(ts)}, and it is now {stamp_text(self.now)}.')
        self._send(ts, own_command(fields | {"type": name}, self._symbol))


Strategy = Callable[[Event, Trader], object]


def call_strategy(trader: Trader, command: Command, events: list[Event]) -> None:
    """Shows the strategy what a trader could see: the public events, and its own reports."""
    for event in events:
        if not (isinstance(event, Report) and event.user in MARKET_USERS):
            trader.now, trader._symbol = event.ts, event.symbol
            trader._strategy(event, trader)
