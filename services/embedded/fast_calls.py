"""The busiest methods of `arca.Exchange`, compiled.

Gathering keyword arguments into a dict and reading them back costs about as much as matching the
order. So values that need no conversion become a command at once. All else, and so every mistake,
goes to the parser that files use.
"""

from decimal import Decimal
from typing import Any, TypeGuard

from arca.protocol.commands import OUR_VENUE, AwayQuote, Cancel, NewOrder, Reduce, Replace
from arca.protocol.events import Event
from arca.protocol.parsing import DEFAULT_USER, refuse_type
from arca.protocol.prices import BAD_PRICE, SUB_PENNY, parse_price
from arca.protocol.values import MAX_NAME_LENGTH, MAX_SHARES
from arca.services.embedded.script import ScriptRunner


def _is_name(value: object) -> TypeGuard[str]:
    return isinstance(value, str) and 0 < len(value) <= MAX_NAME_LENGTH


def _shares(value: object) -> int:
    """A size that needs no conversion, or else 0."""
    if isinstance(value, int) and not isinstance(value, bool) and 0 < value <= MAX_SHARES:
        return value
    return 0


def _units(value: object) -> int:
    """A price in the engine's units. It is above zero only if it needs no further check."""
    if isinstance(value, str):
        return parse_price(value)
    return parse_price(str(value)) if isinstance(value, (float, Decimal)) else BAD_PRICE


def _quoted_units(value: object) -> int:
    units = _units(value)
    return BAD_PRICE if units % SUB_PENNY else units


class FastCalls:
    """Turns the keyword arguments of `Exchange`'s methods into commands, and runs them."""

    def __init__(self, runner: ScriptRunner) -> None:
        self._runner = runner

    def call(self, name: str, fields: dict[str, Any]) -> list[Event]:
        refuse_type(fields)
        fields["type"] = name
        return self._runner.submit(fields)

    def order(
        self,
        *,
        symbol: object = None,
        id: object = None,
        side: object = None,
        qty: object = None,
        price: object = None,
        time: object = None,
        user: object = DEFAULT_USER,
        tif: object = "day",
        kind: object = "limit",
        **others: object,
    ) -> list[Event]:
        shares, units = _shares(qty), _units(price)
        plain = shares > 0 and units > 0 and not others
        if (
            plain
            and (_is_name(symbol) and _is_name(user) and _is_name(id))
            and (_is_name(side) and _is_name(kind) and _is_name(tif))
        ):
            order = NewOrder(symbol, user, id, side, shares, units, kind, tif)
            return self._runner.run(order, time)
        others.update(side=side, qty=qty, price=price, kind=kind, tif=tif)
        return self._request("order", symbol, user, id, time, others)

    def cancel(
        self,
        *,
        symbol: object = None,
        id: object = None,
        time: object = None,
        user: object = DEFAULT_USER,
        **others: object,
    ) -> list[Event]:
        if _is_name(symbol) and _is_name(user) and _is_name(id) and not others:
            return self._runner.run(Cancel(symbol, user, id), time)
        return self._request("cancel", symbol, user, id, time, others)

    def reduce(
        self,
        *,
        symbol: object = None,
        id: object = None,
        by: object = None,
        time: object = None,
        user: object = DEFAULT_USER,
        **others: object,
    ) -> list[Event]:
        shares = _shares(by)
        if _is_name(symbol) and _is_name(user) and _is_name(id) and shares and not others:
            return self._runner.run(Reduce(symbol, user, id, shares), time)
        others.update(by=by)
        return self._request("reduce", symbol, user, id, time, others)

    def replace(
        self,
        *,
        symbol: object = None,
        id: object = None,
        new_id: object = None,
        qty: object = None,
        price: object = None,
        time: object = None,
        user: object = DEFAULT_USER,
        **others: object,
    ) -> list[Event]:
        shares, units = _shares(qty), _units(price)
        plain = shares > 0 and units > 0 and not others
        if plain and _is_name(symbol) and _is_name(user) and _is_name(id) and _is_name(new_id):
            return self._runner.run(Replace(symbol, user, id, new_id, shares, units), time)
        others.update(new_id=new_id, qty=qty, price=price)
        return self._request("replace", symbol, user, id, time, others)

    def away_quote(
        self,
        *,
        symbol: object = None,
        venue: object = None,
        bid: object = None,
        bid_qty: object = None,
        ask: object = None,
        ask_qty: object = None,
        time: object = None,
        **others: object,
    ) -> list[Event]:
        bid_units, bid_shares = _quoted_units(bid), _shares(bid_qty)
        ask_units, ask_shares = _quoted_units(ask), _shares(ask_qty)
        plain = bid_units > 0 and bid_shares > 0 and ask_units > 0 and ask_shares > 0 and not others
        if plain and _is_name(symbol) and _is_name(venue) and venue != OUR_VENUE:
            quote = AwayQuote(symbol, venue, bid_units, bid_shares, ask_units, ask_shares)
            return self._runner.run(quote, time)
        others.update(bid=bid, bid_qty=bid_qty, ask=ask, ask_qty=ask_qty)
        others.update(symbol=symbol, venue=venue, time=time)
        return self.call("away_quote", others)

    def _request(
        self,
        name: str,
        symbol: object,
        user: object,
        id: object,
        time: object,
        rest: dict[str, Any],
    ) -> list[Event]:
        return self.call(name, {"symbol": symbol, "user": user, "id": id, "time": time, **rest})
