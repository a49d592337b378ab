"""Everything that can change a result. `parsing` reads these from JSON; `to_dict` writes them."""

from typing import Any, ClassVar, Final

from mypy_extensions import mypyc_attr

from arca.protocol.modifiers import UNMODIFIED, Modifiers
from arca.protocol.prices import NO_PRICE, sent_price, wire_price
from arca.protocol.rules import Rules

EVERY_SYMBOL: Final = ""
OUR_VENUE: Final = "arca"

# Who stopped trading. Each is a bit, as one symbol can be stopped for several causes at once.
BY_OPERATOR: Final = 1
BY_MARKET: Final = 2
BY_LULD: Final = 4
BY_BREAKER: Final = 8
BY_LISTING_VENUE: Final = 16  # after a circuit breaker, it is that venue which reopens the symbol


@mypyc_attr(acyclic=True)
class Command:
    type: ClassVar[str] = ""

    def __init__(self, symbol: str) -> None:
        self.symbol = symbol

    def to_dict(self) -> dict[str, Any]:
        fields = {"type": self.type, "symbol": self.symbol or None} | self._fields()
        return {key: value for key, value in fields.items() if value is not None}

    def _fields(self) -> dict[str, Any]:
        return {}

    def __repr__(self) -> str:
        return f"Command({self.to_dict()})"

    def __deepcopy__(self, memo: dict[int, Any]) -> "Command":
        return self  # a command never changes once it is sent

    def __reduce__(self) -> tuple[object, ...]:
        """For pickle, which cannot make a compiled class without its arguments."""
        from arca.protocol.parsing import parse_command

        return parse_command, (self.to_dict(),)


@mypyc_attr(acyclic=True)
class Request(Command):
    """A command about one order of one user."""

    def __init__(self, symbol: str, user: str, id: str) -> None:
        self.symbol = symbol
        self.user = user
        self.id = id

    def _fields(self) -> dict[str, Any]:
        return {"user": self.user, "id": self.id}


@mypyc_attr(acyclic=True, free_list_len=1)
class NewOrder(Request):
    type: ClassVar[str] = "order"

    def __init__(
        self,
        symbol: str,
        user: str,
        id: str,
        side: str,
        qty: int,
        price: int,
        kind: str = "limit",
        tif: str = "day",
        modifiers: Modifiers = UNMODIFIED,
    ) -> None:
        self.symbol = symbol
        self.user = user
        self.id = id
        self.side = side
        self.qty = qty
        self.price = price
        self.kind = kind
        self.tif = tif
        self.modifiers = modifiers

    def _fields(self) -> dict[str, Any]:
        price = None if self.price == NO_PRICE else sent_price(self.price)
        terms = {"side": self.side, "qty": self.qty, "price": price, "kind": self.kind}
        return super()._fields() | terms | {"tif": self.tif} | self.modifiers.to_dict()


@mypyc_attr(acyclic=True, free_list_len=1)
class Cancel(Request):
    type: ClassVar[str] = "cancel"


@mypyc_attr(acyclic=True)
class Reduce(Request):
    """Takes shares off an order. With a `side` it also marks a sell anew, and `by` may be 0."""

    type: ClassVar[str] = "reduce"

    def __init__(self, symbol: str, user: str, id: str, by: int, side: str | None = None) -> None:
        super().__init__(symbol, user, id)
        self.by = by
        self.side = side

    def _fields(self) -> dict[str, Any]:
        return super()._fields() | {"by": self.by, "side": self.side}


@mypyc_attr(acyclic=True)
class Replace(Request):
    """Replaces an order by `new_id`. What is None, and a `price` of NO_PRICE, is unchanged."""

    type: ClassVar[str] = "replace"

    def __init__(
        self,
        symbol: str,
        user: str,
        id: str,
        new_id: str,
        qty: int | None,
        price: int,
        side: str | None = None,
        kind: str | None = None,
        tif: str | None = None,
        terms: Modifiers | None = None,
    ) -> None:
        super().__init__(symbol, user, id)
        self.new_id = new_id
        self.qty = qty
        self.price = price
        self.side = side
        self.kind = kind
        self.tif = tif
        self.terms = terms

    def _fields(self) -> dict[str, Any]:
        price = None if self.price == NO_PRICE else sent_price(self.price)
        return super()._fields() | {
            "new_id": self.new_id,
            "qty": self.qty,
            "price": price,
            "side": self.side,
            "kind": self.kind,
            "tif": self.tif,
            "terms": None if self.terms is None else self.terms.to_dict(),
        }


@mypyc_attr(acyclic=True)
class RouteReport(Request):
    type: ClassVar[str] = "route_report"

    def __init__(self, symbol: str, user: str, id: str, venue: str, filled: int) -> None:
        super().__init__(symbol, user, id)
        self.venue = venue
        self.filled = filled

    def _fields(self) -> dict[str, Any]:
        return super()._fields() | {"venue": self.venue, "filled": self.filled}


@mypyc_attr(acyclic=True)
class CancelAll(Command):
    """Cancels the open orders of a user, of a symbol, or of a user in a symbol."""

    type: ClassVar[str] = "cancel_all"

    def __init__(
        self, symbol: str, user: str, reason: str = "operator", keep_auction_orders: bool = False
    ) -> None:
        self.symbol = symbol
        self.user = user
        self.reason = reason
        self.keep_auction_orders = keep_auction_orders

    def _fields(self) -> dict[str, Any]:
        keep = self.keep_auction_orders or None
        return {"user": self.user or None, "reason": self.reason, "keep_auction_orders": keep}


@mypyc_attr(acyclic=True, free_list_len=1)
class AwayQuote(Command):
    type: ClassVar[str] = "away_quote"

    def __init__(
        self, symbol: str, venue: str, bid: int, bid_qty: int, ask: int, ask_qty: int
    ) -> None:
        self.symbol = symbol
        self.venue = venue
        self.bid = bid
        self.bid_qty = bid_qty
        self.ask = ask
        self.ask_qty = ask_qty

    def _fields(self) -> dict[str, Any]:
        return {
            "venue": self.venue,
            "bid": wire_price(self.bid),
            "bid_qty": self.bid_qty,
            "ask": wire_price(self.ask),
            "ask_qty": self.ask_qty,
        }


@mypyc_attr(acyclic=True)
class AwayTrade(Command):
    type: ClassVar[str] = "away_trade"

    def __init__(self, symbol: str, venue: str, price: int, qty: int) -> None:
        self.symbol = symbol
        self.venue = venue
        self.price = price
        self.qty = qty

    def _fields(self) -> dict[str, Any]:
        return {"venue": self.venue, "price": wire_price(self.price), "qty": self.qty}


@mypyc_attr(acyclic=True)
class SetBands(Command):
    """Sets the LULD bands. Computed ones name their `reference`; given ones need not."""

    type: ClassVar[str] = "bands"

    def __init__(self, symbol: str, lower: int, upper: int, reference: int = NO_PRICE) -> None:
        self.symbol = symbol
        self.lower = lower
        self.upper = upper
        self.reference = reference

    def _fields(self) -> dict[str, Any]:
        return {
            "lower": wire_price(self.lower),
            "upper": wire_price(self.upper),
            "reference": wire_price(self.reference),
        }


@mypyc_attr(acyclic=True)
class Halt(Command):
    """Stops one symbol, or EVERY_SYMBOL (a market-wide halt), for `seconds` or until resumed."""

    type: ClassVar[str] = "halt"

    def __init__(
        self, symbol: str, reason: str = "", seconds: int | None = None, luld: bool = False
    ) -> None:
        self.symbol = symbol
        self.reason = reason
        self.seconds = seconds
        self.luld = luld

    def _fields(self) -> dict[str, Any]:
        return {
            "all": not self.symbol or None,
            "reason": self.reason or None,
            "seconds": self.seconds,
            "luld": self.luld or None,
        }


@mypyc_attr(acyclic=True)
class Resume(Command):
    """Ends a halt: with `luld` only a pause, and for EVERY_SYMBOL only a market-wide one."""

    type: ClassVar[str] = "resume"

    def __init__(self, symbol: str, reason: str = "", luld: bool = False) -> None:
        self.symbol = symbol
        self.reason = reason
        self.luld = luld

    def _fields(self) -> dict[str, Any]:
        everything = not self.symbol or None
        return {"all": everything, "reason": self.reason or None, "luld": self.luld or None}


@mypyc_attr(acyclic=True)
class ShortSaleTest(Command):
    type: ClassVar[str] = "short_sale_test"

    def __init__(self, symbol: str, on: bool) -> None:
        self.symbol = symbol
        self.on = on

    def _fields(self) -> dict[str, Any]:
        return {"on": self.on}


@mypyc_attr(acyclic=True)
class Index(Command):
    """A value of the S&P 500, in the units of a price. `prior_close` may be NO_PRICE.

    `given_at` is the controller's time, so that all shards decide alike. 0 is the engine's own.
    """

    type: ClassVar[str] = "index"

    def __init__(self, value: int, prior_close: int) -> None:
        self.symbol = EVERY_SYMBOL
        self.given_at = 0
        self.value = value
        self.prior_close = prior_close

    def _fields(self) -> dict[str, Any]:
        return {"value": wire_price(self.value), "prior_close": wire_price(self.prior_close)}


@mypyc_attr(acyclic=True)
class Bust(Command):
    type: ClassVar[str] = "bust"

    def __init__(self, symbol: str, trade_id: int) -> None:
        self.symbol = symbol
        self.trade_id = trade_id

    def _fields(self) -> dict[str, Any]:
        return {"trade_id": self.trade_id}


@mypyc_attr(acyclic=True)
class CorporateAction(Command):
    """A dividend, or a split of `old` shares into `new`."""

    type: ClassVar[str] = "corporate_action"

    def __init__(self, symbol: str, dividend: int, new: int = 1, old: int = 1) -> None:
        self.symbol = symbol
        self.dividend = dividend
        self.new = new
        self.old = old

    def _fields(self) -> dict[str, Any]:
        if self.dividend != NO_PRICE:
            return {"dividend": wire_price(self.dividend)}
        return {"split": [self.new, self.old]}


@mypyc_attr(acyclic=True)
class ListSymbol(Command):
    """Lists a symbol, or changes the facts given (not None) of one that is listed."""

    type: ClassVar[str] = "symbol"

    def __init__(
        self,
        symbol: str,
        listing: str | None = None,
        prior_close: int | None = None,
        round_lot: int | None = None,
        luld_tier: int | None = None,
        median_spread: int | None = None,
        auctions: bool | None = None,
        symbol_index: int | None = None,
    ) -> None:
        self.symbol = symbol
        self.listing = listing
        self.prior_close = prior_close
        self.round_lot = round_lot
        self.luld_tier = luld_tier
        self.median_spread = median_spread
        self.auctions = auctions
        self.symbol_index = symbol_index

    def _fields(self) -> dict[str, Any]:
        return {
            "listing": self.listing,
            "prior_close": sent_price(self.prior_close),
            "round_lot": self.round_lot,
            "luld_tier": self.luld_tier,
            "median_spread": sent_price(self.median_spread),
            "auctions": self.auctions,
            "symbol_index": self.symbol_index,
        }


@mypyc_attr(acyclic=True)
class ShowBook(Command):
    type: ClassVar[str] = "book"


@mypyc_attr(acyclic=True)
class Clock(Command):
    """Nothing but the passing of time."""

    type: ClassVar[str] = "clock"

    def __init__(self) -> None:
        self.symbol = EVERY_SYMBOL


@mypyc_attr(acyclic=True)
class Configure(Command):
    type: ClassVar[str] = "config"

    def __init__(self, rules: Rules) -> None:
        self.symbol = EVERY_SYMBOL
        self.rules = rules

    def _fields(self) -> dict[str, Any]:
        return self.rules.to_dict()


@mypyc_attr(acyclic=True)
class Revise(Command):
    """A shard's word that what follows is matched under this revision of the rules."""

    type: ClassVar[str] = "revise"

    def __init__(self, revision: int) -> None:
        self.symbol = EVERY_SYMBOL
        self.revision = revision

    def _fields(self) -> dict[str, Any]:
        return {"revision": self.revision}


@mypyc_attr(acyclic=True)
class Transition(Command):
    """The controller's word that a trading day has reached a mark of its timetable."""

    type: ClassVar[str] = "transition"

    def __init__(self, mark: str, date: str, midnight: int, half_day: bool) -> None:
        self.symbol = EVERY_SYMBOL
        self.mark = mark
        self.date = date
        self.midnight = midnight
        self.half_day = half_day

    def _fields(self) -> dict[str, Any]:
        day = {"date": self.date, "midnight": self.midnight, "half_day": self.half_day}
        return {"mark": self.mark} | day
