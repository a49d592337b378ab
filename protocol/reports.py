"""The events that only an order's owner sees. One user's reports in one symbol are a stream."""

from decimal import Decimal
from typing import Any, ClassVar

from mypy_extensions import mypyc_attr

from arca.protocol.events import Event
from arca.protocol.prices import NO_PRICE, decimal_price, price_text, wire_price


@mypyc_attr(acyclic=True)
class Report(Event):
    user: str
    id: str


@mypyc_attr(acyclic=True, free_list_len=1)
class Accepted(Report):
    type: ClassVar[str] = "accepted"

    def __init__(
        self,
        symbol: str,
        ts: int,
        seq: int,
        user: str,
        id: str,
        order_id: int,
        side: str,
        qty: int,
        price: int,
        kind: str,
        tif: str,
        symbol_index: int | None = None,
        firm: str | None = None,
    ) -> None:
        self.symbol = symbol
        self.ts = ts
        self.seq = seq
        self.user = user
        self.id = id
        self.order_id = order_id
        self.side = side
        self.qty = qty
        self.price_units = price
        self.kind = kind
        self.tif = tif
        self.symbol_index = symbol_index
        self.firm = firm

    @property
    def price(self) -> Decimal | None:
        return decimal_price(self.price_units)

    def to_dict(self) -> dict[str, Any]:
        return {
            "type": "accepted",
            "symbol": self.symbol,
            "ts": self.ts,
            "seq": self.seq,
            "user": self.user,
            "id": self.id,
            "order_id": self.order_id,
            "side": self.side,
            "qty": self.qty,
            "price": wire_price(self.price_units),
            "kind": self.kind,
            "tif": self.tif,
            "symbol_index": self.symbol_index,
            "firm": self.firm,
        }


@mypyc_attr(acyclic=True)
class Rejected(Report):
    type: ClassVar[str] = "rejected"

    def __init__(
        self,
        symbol: str,
        ts: int,
        seq: int,
        user: str,
        id: str,
        request: str,
        reason: str,
        text: str,
        rule: str | None,
    ) -> None:
        self.symbol = symbol
        self.ts = ts
        self.seq = seq
        self.user = user
        self.id = id
        self.request = request
        self.reason = reason
        self.text = text
        self.rule = rule

    def to_dict(self) -> dict[str, Any]:
        return {
            "type": "rejected",
            "symbol": self.symbol,
            "ts": self.ts,
            "seq": self.seq,
            "user": self.user,
            "id": self.id,
            "request": self.request,
            "reason": self.reason,
            "text": self.text,
            "rule": self.rule,
        }


@mypyc_attr(acyclic=True)
class Pending(Report):
    """An instruction that must wait, for an auction or for routed shares to return."""

    type: ClassVar[str] = "pending"

    def __init__(
        self,
        symbol: str,
        ts: int,
        seq: int,
        user: str,
        id: str,
        request: str,
        reason: str,
        rule: str,
    ) -> None:
        self.symbol = symbol
        self.ts = ts
        self.seq = seq
        self.user = user
        self.id = id
        self.request = request
        self.reason = reason
        self.rule = rule

    def to_dict(self) -> dict[str, Any]:
        return {
            "type": "pending",
            "symbol": self.symbol,
            "ts": self.ts,
            "seq": self.seq,
            "user": self.user,
            "id": self.id,
            "request": self.request,
            "reason": self.reason,
            "rule": self.rule,
        }


@mypyc_attr(acyclic=True, free_list_len=1)
class Priced(Report):
    type: ClassVar[str] = "priced"

    def __init__(
        self,
        symbol: str,
        ts: int,
        seq: int,
        user: str,
        id: str,
        working: int,
        display: int,
        priority: int,
        rule: str,
    ) -> None:
        self.symbol = symbol
        self.ts = ts
        self.seq = seq
        self.user = user
        self.id = id
        self.working_units = working
        self.display_units = display
        self.priority = priority
        self.rule = rule

    @property
    def working(self) -> Decimal | None:
        return decimal_price(self.working_units)

    @property
    def display(self) -> Decimal | None:
        return decimal_price(self.display_units)

    def to_dict(self) -> dict[str, Any]:
        return {
            "type": "priced",
            "symbol": self.symbol,
            "ts": self.ts,
            "seq": self.seq,
            "user": self.user,
            "id": self.id,
            "working": wire_price(self.working_units),
            "display": wire_price(self.display_units),
            "priority": self.priority,
            "rule": self.rule,
        }


@mypyc_attr(acyclic=True)
class Fill(Report):
    """`rule` is given where a special paragraph caused the trade, such as that on discretion."""

    type: ClassVar[str] = "fill"

    def __init__(
        self,
        symbol: str,
        ts: int,
        seq: int,
        user: str,
        id: str,
        side: str,
        qty: int,
        price: int,
        leaves: int,
        liquidity: str,
        trade_id: int | None,
        venue: str,
        rule: str | None = None,
    ) -> None:
        self.symbol = symbol
        self.ts = ts
        self.seq = seq
        self.user = user
        self.id = id
        self.side = side
        self.qty = qty
        self.price_units = price
        self.leaves = leaves
        self.liquidity = liquidity
        self.trade_id = trade_id
        self.venue = venue
        self.rule = rule

    @property
    def price(self) -> Decimal:
        return Decimal(price_text(self.price_units))

    def to_dict(self) -> dict[str, Any]:
        return {
            "type": "fill",
            "symbol": self.symbol,
            "ts": self.ts,
            "seq": self.seq,
            "user": self.user,
            "id": self.id,
            "side": self.side,
            "qty": self.qty,
            "price": price_text(self.price_units),
            "leaves": self.leaves,
            "liquidity": self.liquidity,
            "trade_id": self.trade_id,
            "venue": self.venue,
            "rule": self.rule,
        }


@mypyc_attr(acyclic=True)
class Busted(Report):
    """A fill no longer counts. Its shares do not return to the order."""

    type: ClassVar[str] = "busted"

    def __init__(
        self,
        symbol: str,
        ts: int,
        seq: int,
        user: str,
        id: str,
        side: str,
        qty: int,
        price: int,
        liquidity: str,
        trade_id: int,
        rule: str,
    ) -> None:
        self.symbol = symbol
        self.ts = ts
        self.seq = seq
        self.user = user
        self.id = id
        self.side = side
        self.qty = qty
        self.price_units = price
        self.liquidity = liquidity
        self.trade_id = trade_id
        self.rule = rule

    @property
    def price(self) -> Decimal:
        return Decimal(price_text(self.price_units))

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "user": self.user,
            "id": self.id,
            "side": self.side,
            "qty": self.qty,
            "price": price_text(self.price_units),
            "liquidity": self.liquidity,
            "trade_id": self.trade_id,
            "rule": self.rule,
        }


@mypyc_attr(acyclic=True)
class Routed(Report):
    """Shares went to another venue. Those of an unpriced Primary Only Order have no `price`."""

    type: ClassVar[str] = "routed"

    def __init__(
        self, symbol: str, ts: int, seq: int, user: str, id: str, venue: str, qty: int, price: int
    ) -> None:
        self.symbol = symbol
        self.ts = ts
        self.seq = seq
        self.user = user
        self.id = id
        self.venue = venue
        self.qty = qty
        self.price_units = price

    @property
    def price(self) -> Decimal | None:
        return decimal_price(self.price_units)

    def to_dict(self) -> dict[str, Any]:
        return {
            "type": "routed",
            "symbol": self.symbol,
            "ts": self.ts,
            "seq": self.seq,
            "user": self.user,
            "id": self.id,
            "venue": self.venue,
            "qty": self.qty,
            "price": wire_price(self.price_units),
        }


@mypyc_attr(acyclic=True)
class Reduced(Report):
    type: ClassVar[str] = "reduced"

    def __init__(
        self, symbol: str, ts: int, seq: int, user: str, id: str, qty: int, leaves: int
    ) -> None:
        self.symbol = symbol
        self.ts = ts
        self.seq = seq
        self.user = user
        self.id = id
        self.qty = qty
        self.leaves = leaves

    def to_dict(self) -> dict[str, Any]:
        return {
            "type": "reduced",
            "symbol": self.symbol,
            "ts": self.ts,
            "seq": self.seq,
            "user": self.user,
            "id": self.id,
            "qty": self.qty,
            "leaves": self.leaves,
        }


@mypyc_attr(acyclic=True)
class Refilled(Report):
    """A Reserve Order has a new slice, which the `depth` with that `seq` shows."""

    type: ClassVar[str] = "refilled"

    def __init__(
        self, symbol: str, ts: int, seq: int, user: str, id: str, qty: int, depth_seq: int
    ) -> None:
        self.symbol = symbol
        self.ts = ts
        self.seq = seq
        self.user = user
        self.id = id
        self.qty = qty
        self.depth_seq = depth_seq

    def to_dict(self) -> dict[str, Any]:
        own = {"user": self.user, "id": self.id, "qty": self.qty, "depth_seq": self.depth_seq}
        return super().to_dict() | own


@mypyc_attr(acyclic=True)
class Replaced(Report):
    type: ClassVar[str] = "replaced"

    def __init__(
        self, symbol: str, ts: int, seq: int, user: str, id: str, new_id: str, leaves: int
    ) -> None:
        self.symbol = symbol
        self.ts = ts
        self.seq = seq
        self.user = user
        self.id = id
        self.new_id = new_id
        self.leaves = leaves

    def to_dict(self) -> dict[str, Any]:
        return {
            "type": "replaced",
            "symbol": self.symbol,
            "ts": self.ts,
            "seq": self.seq,
            "user": self.user,
            "id": self.id,
            "new_id": self.new_id,
            "leaves": self.leaves,
        }


@mypyc_attr(acyclic=True)
class Adjusted(Report):
    """A corporate action changed the order's limit price or size."""

    type: ClassVar[str] = "adjusted"

    def __init__(
        self, symbol: str, ts: int, seq: int, user: str, id: str, price: int, leaves: int, rule: str
    ) -> None:
        self.symbol = symbol
        self.ts = ts
        self.seq = seq
        self.user = user
        self.id = id
        self.price_units = price
        self.leaves = leaves
        self.rule = rule

    @property
    def price(self) -> Decimal:
        return Decimal(price_text(self.price_units))

    def to_dict(self) -> dict[str, Any]:
        return {
            "type": "adjusted",
            "symbol": self.symbol,
            "ts": self.ts,
            "seq": self.seq,
            "user": self.user,
            "id": self.id,
            "price": price_text(self.price_units),
            "leaves": self.leaves,
            "rule": self.rule,
        }


@mypyc_attr(acyclic=True, free_list_len=1)
class Cancelled(Report):
    """`prevented` and `price` are those of a self-trade for which both orders lost shares."""

    type: ClassVar[str] = "cancelled"

    def __init__(
        self,
        symbol: str,
        ts: int,
        seq: int,
        user: str,
        id: str,
        qty: int,
        leaves: int,
        reason: str,
        rule: str | None,
        prevented: int | None = None,
        price: int = NO_PRICE,
    ) -> None:
        self.symbol = symbol
        self.ts = ts
        self.seq = seq
        self.user = user
        self.id = id
        self.qty = qty
        self.leaves = leaves
        self.reason = reason
        self.rule = rule
        self.prevented = prevented
        self.price_units = price

    @property
    def price(self) -> Decimal | None:
        return decimal_price(self.price_units)

    def to_dict(self) -> dict[str, Any]:
        return {
            "type": "cancelled",
            "symbol": self.symbol,
            "ts": self.ts,
            "seq": self.seq,
            "user": self.user,
            "id": self.id,
            "qty": self.qty,
            "leaves": self.leaves,
            "reason": self.reason,
            "rule": self.rule,
            "prevented": self.prevented,
            "price": wire_price(self.price_units),
        }
