"""`arca.Exchange`. It stays uncompiled, so that it keeps its docstrings and can be subclassed.

Pickles name this module.
"""

from collections.abc import Callable, Mapping
from copy import deepcopy
from typing import Any, Final, Self, Unpack

from arca.protocol.errors import ArcaError, CommandError
from arca.protocol.events import Event
from arca.protocol.order_fields import MODIFIERS, Price
from arca.services.embedded import keywords as typed
from arca.services.embedded.fast_calls import FastCalls
from arca.services.embedded.script import ScriptRunner

_PICKLE_FORMAT: Final = 1


class Exchange:
    """A whole exchange inside this process, on a clock that you move.

    Each command is a method, and returns the list of events that it caused. A price may be a
    str, a Decimal or a float. An order that the rules refuse gives a `rejected` event; what is
    no command at all (a misspelt field, a time that goes back) raises CommandError.

    Every method takes `time`: "09:30:00.001" (New York time on the clock's date), an ISO 8601
    stamp, a datetime, or nanoseconds since the epoch. Whatever is scheduled by then happens
    first. The clock starts at the `time` given here or with the first command, or else at
    10:00 on 2016-09-01.

    `settings` are the rule parameters, such as luld="given", away_fills="manual",
    auction_processing_ms=1 and market_makers=["MM"]. With traders=10, simulated traders quote and
    take in each symbol as the clock moves, and with away="generated" so do other venues. `seed`
    decides what they do. You get the public events that they cause, and not their reports.

    It can be copied and pickled. A copy, shallow or deep, goes on as the original would, and
    shares no order with it.
    """

    def __init__(self, *, time: typed.Time | None = None, **settings: object) -> None:
        self._wire(ScriptRunner())
        if settings or time is not None:
            self.config(time=time, **settings)

    def _wire(self, runner: ScriptRunner) -> None:
        self._runner = runner
        self._calls = FastCalls(runner)
        # `call` takes a plain dict, which is what typed keyword arguments are.
        self._call: Callable[[str, Any], list[Event]] = self._calls.call
        for name, method in _BUSIEST.items():
            if getattr(type(self), name) is method:  # else a subclass has its own
                setattr(self, name, getattr(self._calls, name))

    @property
    def now(self) -> int:
        """The clock, in nanoseconds since the epoch."""
        return self._runner.now

    def submit(self, command: Mapping[str, object]) -> list[Event]:
        """Runs a command in the form of a line of a file: a dict with a "type"."""
        if not isinstance(command, dict):
            if not isinstance(command, Mapping):
                raise CommandError('A command is a dict with a "type".')
            command = dict(command)
        return self._runner.submit(command)

    def order(self, **fields: Unpack[typed.OrderFields]) -> list[Event]:
        """Enters an order: symbol, id, side, qty, price, and optionally user, kind and tif.

        It also takes the modifiers, such as display_qty for a Reserve Order.
        """
        return self._calls.order(**fields)

    def cancel(self, **fields: Unpack[typed.CancelFields]) -> list[Event]:
        """Cancels what is open of an order: symbol, id, and optionally user."""
        return self._calls.cancel(**fields)

    def reduce(self, **fields: Unpack[typed.ReduceFields]) -> list[Event]:
        """Takes `by` shares off an order (symbol, id, user), which keeps its place."""
        return self._calls.reduce(**fields)

    def replace(self, **fields: Unpack[typed.ReplaceFields]) -> list[Event]:
        """Replaces an order (symbol, id, user) by `new_id`, with a new total `qty` or `price`."""
        return self._calls.replace(**fields)

    def cancel_all(self, **fields: Unpack[typed.CancelAllFields]) -> list[Event]:
        """Cancels the open orders of a `user`, of a `symbol`, or of a user in a symbol."""
        return self._call("cancel_all", fields)

    def away_quote(self, **fields: Unpack[typed.AwayQuoteFields]) -> list[Event]:
        """Sets another market's whole quote: symbol, venue, bid, bid_qty, ask, ask_qty."""
        return self._calls.away_quote(**fields)

    def away_trade(self, **fields: Unpack[typed.AwayTradeFields]) -> list[Event]:
        """Reports a trade at another market: symbol, venue, price, qty."""
        return self._call("away_trade", fields)

    def route_report(self, **fields: Unpack[typed.RouteReportFields]) -> list[Event]:
        """Answers the oldest route of an order (symbol, id, user) to `venue`: `filled` shares."""
        return self._call("route_report", fields)

    def bands(self, symbol: str, **fields: Unpack[typed.BandsFields]) -> list[Event]:
        """Sets the Limit Up-Limit Down bands to `lower` and `upper`."""
        return self._call("bands", {"symbol": symbol, **fields})

    def halt(self, symbol: str | None = None, **fields: Unpack[typed.HaltFields]) -> list[Event]:
        """Halts a symbol, or with all=True the market, for `seconds` or until `resume`."""
        return self._call("halt", {"symbol": symbol, **fields})

    def resume(
        self, symbol: str | None = None, **fields: Unpack[typed.ResumeFields]
    ) -> list[Event]:
        """Ends a halt. A symbol listed here trades again once the clock has passed its auction."""
        return self._call("resume", {"symbol": symbol, **fields})

    def short_sale_test(self, symbol: str, on: bool, **fields: Unpack[typed.Timed]) -> list[Event]:
        """Turns the short sale price test on, for the rest of this day and the next, or off."""
        return self._call("short_sale_test", {"symbol": symbol, "on": on, **fields})

    def index(self, value: Price, **fields: Unpack[typed.IndexFields]) -> list[Event]:
        """Gives the S&P 500, whose fall halts the market. The day's first needs `prior_close`."""
        return self._call("index", {"value": value, **fields})

    def bust(self, symbol: str, trade_id: int, **fields: Unpack[typed.Timed]) -> list[Event]:
        """Busts one of the day's trades. Its shares do not return to the book."""
        return self._call("bust", {"symbol": symbol, "trade_id": trade_id, **fields})

    def corporate_action(
        self, symbol: str, **fields: Unpack[typed.CorporateActionFields]
    ) -> list[Event]:
        """Applies a `dividend`, or a `split` of [new, old] shares, at once."""
        return self._call("corporate_action", {"symbol": symbol, **fields})

    def symbol(self, symbol: str, **fields: Unpack[typed.SymbolFields]) -> list[Event]:
        """Lists a symbol: listing, prior_close, round_lot, luld_tier, median_spread, auctions."""
        return self._call("symbol", {"symbol": symbol, **fields})

    def book(self, symbol: str, **fields: Unpack[typed.Timed]) -> list[Event]:
        """Shows a symbol's orders in a last `book` event: state, bids, asks and waiting."""
        return self._call("book", {"symbol": symbol, **fields})

    def clock(self, time: typed.Time) -> list[Event]:
        """Moves the clock forward, through every auction and change of session on the way."""
        return self._call("clock", {"time": time})

    def config(self, *, time: typed.Time | None = None, **settings: object) -> list[Event]:
        """The same as passing these to Exchange(), and allowed only before anything else."""
        return self._call("config", {"time": time, **settings})

    def __getstate__(self) -> dict[str, Any]:
        return {
            "format": _PICKLE_FORMAT,
            "runner": self._runner.dump(),
            "attributes": self._added_attributes(),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > _PICKLE_FORMAT:
            raise ArcaError("This Exchange was pickled by a later release of Arca.")
        self._wire(ScriptRunner.load(state["runner"]))
        for name, value in state["attributes"].items():
            setattr(self, name, value)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """The default would go through the books' data once more, though it is a copy already."""
        other = memo[id(self)] = object.__new__(type(self))
        state = self.__getstate__()
        added = {key: value for key, value in state.items() if key != "runner"}
        other.__setstate__(state | deepcopy(added, memo))
        return other

    def _added_attributes(self) -> dict[str, Any]:
        """Those that a subclass or a user has set."""
        state: Any = object.__getstate__(self)
        attributes = state[0] | state[1] if isinstance(state, tuple) else state  # with __slots__
        return {
            name: value
            for name, value in attributes.items()
            if name not in ("_runner", "_calls")
            and getattr(value, "__self__", None) is not self._calls
        }


# So that help() lists them all.
Exchange.order.__doc__ = f"{Exchange.order.__doc__}They are: {', '.join(MODIFIERS)}."

# An instance calls these in `FastCalls` directly, which saves a call in Python.
_BUSIEST = {
    name: getattr(Exchange, name) for name in ("order", "cancel", "reduce", "replace", "away_quote")
}
