"""The events that anyone may see. Each type in each symbol is a stream, and a feed topic."""

from decimal import Decimal
from typing import Any, ClassVar

from mypy_extensions import mypyc_attr

from arca.protocol.events import Event
from arca.protocol.prices import NO_PRICE, decimal_price, price_text, wire_price


@mypyc_attr(acyclic=True)
class PublicEvent(Event):
    """An event of the feed. It never shows a user, a user's id, or what is not displayed."""


@mypyc_attr(acyclic=True)
class Trade(PublicEvent):
    """`aggressor` is the side that took (none in an auction or a cross), and `iso` if it swept."""

    type: ClassVar[str] = "trade"

    def __init__(
        self,
        symbol: str,
        ts: int,
        seq: int,
        trade_id: int,
        price: int,
        qty: int,
        kind: str,
        aggressor: str | None = None,
        iso: bool = False,
    ) -> None:
        self.symbol = symbol
        self.ts = ts
        self.seq = seq
        self.trade_id = trade_id
        self.price_units = price
        self.qty = qty
        self.kind = kind
        self.aggressor = aggressor
        self.iso = iso

    @property
    def price(self) -> Decimal:
        return Decimal(price_text(self.price_units))

    def to_dict(self) -> dict[str, Any]:
        return {
            "type": "trade",
            "symbol": self.symbol,
            "ts": self.ts,
            "seq": self.seq,
            "trade_id": self.trade_id,
            "price": price_text(self.price_units),
            "qty": self.qty,
            "kind": self.kind,
            "aggressor": self.aggressor,
            "iso": self.iso,
        }


@mypyc_attr(acyclic=True)
class TradeBust(PublicEvent):
    """A trade of ours no longer counts. `traded_at` is its `ts`."""

    type: ClassVar[str] = "trade_bust"

    def __init__(
        self, symbol: str, ts: int, seq: int, trade_id: int, price: int, qty: int, traded_at: int
    ) -> None:
        self.symbol = symbol
        self.ts = ts
        self.seq = seq
        self.trade_id = trade_id
        self.price_units = price
        self.qty = qty
        self.traded_at = traded_at

    @property
    def price(self) -> Decimal:
        return Decimal(price_text(self.price_units))

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "trade_id": self.trade_id,
            "price": price_text(self.price_units),
            "qty": self.qty,
            "traded_at": self.traded_at,
        }


@mypyc_attr(acyclic=True)
class TapeTrade(PublicEvent):
    """A trade at another venue."""

    type: ClassVar[str] = "away_trade"

    def __init__(self, symbol: str, ts: int, seq: int, venue: str, price: int, qty: int) -> None:
        self.symbol = symbol
        self.ts = ts
        self.seq = seq
        self.venue = venue
        self.price_units = price
        self.qty = qty

    @property
    def price(self) -> Decimal:
        return Decimal(price_text(self.price_units))

    def to_dict(self) -> dict[str, Any]:
        return {
            "type": "away_trade",
            "symbol": self.symbol,
            "ts": self.ts,
            "seq": self.seq,
            "venue": self.venue,
            "price": price_text(self.price_units),
            "qty": self.qty,
        }


@mypyc_attr(acyclic=True, free_list_len=1)
class Quote(PublicEvent):
    type: ClassVar[str] = "quote"

    def __init__(
        self, symbol: str, ts: int, seq: int, bid: int, bid_qty: int, ask: int, ask_qty: int
    ) -> None:
        self.symbol = symbol
        self.ts = ts
        self.seq = seq
        self.bid_units = bid
        self.bid_qty = bid_qty
        self.ask_units = ask
        self.ask_qty = ask_qty

    @property
    def bid(self) -> Decimal | None:
        return decimal_price(self.bid_units)

    @property
    def ask(self) -> Decimal | None:
        return decimal_price(self.ask_units)

    def to_dict(self) -> dict[str, Any]:
        return {
            "type": "quote",
            "symbol": self.symbol,
            "ts": self.ts,
            "seq": self.seq,
            "bid": wire_price(self.bid_units),
            "bid_qty": self.bid_qty,
            "ask": wire_price(self.ask_units),
            "ask_qty": self.ask_qty,
        }


@mypyc_attr(acyclic=True, free_list_len=1)
class Depth(PublicEvent):
    """`trade_id`, `replaced_by` and `refill` tell of a fill, a replace or a refill as its cause."""

    type: ClassVar[str] = "depth"

    def __init__(
        self,
        symbol: str,
        ts: int,
        seq: int,
        order_id: int,
        side: str,
        price: int,
        qty: int,
        trade_id: int | None = None,
        replaced_by: int | None = None,
        refill: bool = False,
    ) -> None:
        self.symbol = symbol
        self.ts = ts
        self.seq = seq
        self.order_id = order_id
        self.side = side
        self.price_units = price
        self.qty = qty
        self.trade_id = trade_id
        self.replaced_by = replaced_by
        self.refill = refill

    @property
    def price(self) -> Decimal:
        return Decimal(price_text(self.price_units))

    def to_dict(self) -> dict[str, Any]:
        return {
            "type": "depth",
            "symbol": self.symbol,
            "ts": self.ts,
            "seq": self.seq,
            "order_id": self.order_id,
            "side": self.side,
            "price": price_text(self.price_units),
            "qty": self.qty,
            "trade_id": self.trade_id,
            "replaced_by": self.replaced_by,
            "refill": self.refill,
        }


@mypyc_attr(acyclic=True, free_list_len=1)
class Pbbo(PublicEvent):
    type: ClassVar[str] = "pbbo"

    def __init__(
        self,
        symbol: str,
        ts: int,
        seq: int,
        bid: int,
        bid_qty: int,
        ask: int,
        ask_qty: int,
        bid_venues: int,
        ask_venues: int,
    ) -> None:
        self.symbol = symbol
        self.ts = ts
        self.seq = seq
        self.bid_units = bid
        self.bid_qty = bid_qty
        self.ask_units = ask
        self.ask_qty = ask_qty
        self.bid_venues = bid_venues
        self.ask_venues = ask_venues

    @property
    def bid(self) -> Decimal | None:
        return decimal_price(self.bid_units)

    @property
    def ask(self) -> Decimal | None:
        return decimal_price(self.ask_units)

    def to_dict(self) -> dict[str, Any]:
        return {
            "type": "pbbo",
            "symbol": self.symbol,
            "ts": self.ts,
            "seq": self.seq,
            "bid": wire_price(self.bid_units),
            "bid_qty": self.bid_qty,
            "ask": wire_price(self.ask_units),
            "ask_qty": self.ask_qty,
            "bid_venues": self.bid_venues,
            "ask_venues": self.ask_venues,
        }


@mypyc_attr(acyclic=True)
class Bands(PublicEvent):
    """The LULD bands changed. `reason` is `auction`, `update`, `corporate_action` or `close`."""

    type: ClassVar[str] = "bands"

    def __init__(
        self, symbol: str, ts: int, seq: int, lower: int, upper: int, reference: int, reason: str
    ) -> None:
        self.symbol = symbol
        self.ts = ts
        self.seq = seq
        self.lower_units = lower
        self.upper_units = upper
        self.reference_units = reference
        self.reason = reason

    @property
    def lower(self) -> Decimal | None:
        return decimal_price(self.lower_units)

    @property
    def upper(self) -> Decimal | None:
        return decimal_price(self.upper_units)

    @property
    def reference(self) -> Decimal | None:
        return decimal_price(self.reference_units)

    def to_dict(self) -> dict[str, Any]:
        return {
            "type": "bands",
            "symbol": self.symbol,
            "ts": self.ts,
            "seq": self.seq,
            "lower": wire_price(self.lower_units),
            "upper": wire_price(self.upper_units),
            "reference": wire_price(self.reference_units),
            "reason": self.reason,
        }


@mypyc_attr(acyclic=True)
class Status(PublicEvent):
    """A symbol's state, with the facts of the symbol and the day that LULD depends on."""

    type: ClassVar[str] = "status"

    def __init__(
        self,
        symbol: str,
        ts: int,
        seq: int,
        state: str,
        reason: str,
        listing: str,
        prior_close: int,
        round_lot: int,
        luld_tier: int,
        core_open: int,
        core_close: int,
        short_sale_test: bool = False,
        symbol_index: int | None = None,
    ) -> None:
        self.symbol = symbol
        self.ts = ts
        self.seq = seq
        self.state = state
        self.reason = reason
        self.listing = listing
        self.prior_close_units = prior_close
        self.round_lot = round_lot
        self.luld_tier = luld_tier
        self.core_open = core_open
        self.core_close = core_close
        self.short_sale_test = short_sale_test
        self.symbol_index = symbol_index

    @property
    def prior_close(self) -> Decimal | None:
        return decimal_price(self.prior_close_units)

    def to_dict(self) -> dict[str, Any]:
        return {
            "type": "status",
            "symbol": self.symbol,
            "ts": self.ts,
            "seq": self.seq,
            "state": self.state,
            "reason": self.reason,
            "listing": self.listing,
            "prior_close": wire_price(self.prior_close_units),
            "round_lot": self.round_lot,
            "luld_tier": self.luld_tier,
            "core_open": self.core_open,
            "core_close": self.core_close,
            "short_sale_test": self.short_sale_test,
            "symbol_index": self.symbol_index,
        }


@mypyc_attr(acyclic=True)
class Imbalance(PublicEvent):
    """`lower` and `upper` are the collars. A reopening has no `auction_at`."""

    type: ClassVar[str] = "imbalance"

    def __init__(
        self,
        symbol: str,
        ts: int,
        seq: int,
        auction: str,
        price: int,
        paired: int,
        imbalance: int,
        side: str | None,
        reference: int = NO_PRICE,
        lower: int = NO_PRICE,
        upper: int = NO_PRICE,
        market_imbalance: int | None = None,
        freeze: bool = False,
        auction_at: int | None = None,
    ) -> None:
        self.symbol = symbol
        self.ts = ts
        self.seq = seq
        self.auction = auction
        self.price_units = price
        self.paired = paired
        self.imbalance = imbalance
        self.side = side
        self.reference_units = reference
        self.lower_units = lower
        self.upper_units = upper
        self.market_imbalance = market_imbalance
        self.freeze = freeze
        self.auction_at = auction_at

    @property
    def price(self) -> Decimal | None:
        return decimal_price(self.price_units)

    @property
    def reference(self) -> Decimal | None:
        return decimal_price(self.reference_units)

    @property
    def lower(self) -> Decimal | None:
        return decimal_price(self.lower_units)

    @property
    def upper(self) -> Decimal | None:
        return decimal_price(self.upper_units)

    def to_dict(self) -> dict[str, Any]:
        return {
            "type": "imbalance",
            "symbol": self.symbol,
            "ts": self.ts,
            "seq": self.seq,
            "auction": self.auction,
            "price": wire_price(self.price_units),
            "paired": self.paired,
            "imbalance": self.imbalance,
            "side": self.side,
            "reference": wire_price(self.reference_units),
            "lower": wire_price(self.lower_units),
            "upper": wire_price(self.upper_units),
            "market_imbalance": self.market_imbalance,
            "freeze": self.freeze,
            "auction_at": self.auction_at,
        }
