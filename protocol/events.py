"""What all events share, and the operator's view of a book.

A price is held as an integer in `NAME_units`, reads as a Decimal from `NAME`, and is written as
text. Users' own events are in `reports`, and everyone's in `public`. Each class spells out its
fields, since a compiled dataclass takes ten times as long to make.
"""

from decimal import Decimal
from typing import Any, ClassVar

import orjson
from mypy_extensions import mypyc_attr

from arca.protocol.prices import decimal_price, wire_price


@mypyc_attr(acyclic=True)
class Event:
    """Something that happened. Its fields are attributes, and `type` says which it has."""

    type: ClassVar[str] = ""
    symbol: str
    ts: int
    seq: int

    def to_dict(self) -> dict[str, Any]:
        """The event as it is written in JSON."""
        return {"type": self.type, "symbol": self.symbol, "ts": self.ts, "seq": self.seq}

    def to_json(self) -> bytes:
        return orjson.dumps(self.to_dict())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Event) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.type, self.symbol, self.ts, self.seq))

    def __repr__(self) -> str:
        fields = [f"{key}={value!r}" for key, value in self.to_dict().items() if key != "type"]
        return f"{self.__class__.__name__}({', '.join(fields)})"

    def __reduce__(self) -> tuple[object, ...]:
        """For copy and pickle, which cannot make a compiled class without its arguments."""
        from arca.protocol.decoding import decode_event

        return decode_event, (self.to_dict(),)


@mypyc_attr(acyclic=True)
class BookEntry:
    """An order, or one part of a Reserve Order. One that waits has no prices and no priority."""

    def __init__(
        self,
        user: str,
        id: str,
        order_id: int,
        side: str,
        kind: str,
        qty: int,
        price: int,
        working: int,
        display: int,
        priority: int | None,
    ) -> None:
        self.user = user
        self.id = id
        self.order_id = order_id
        self.side = side
        self.kind = kind
        self.qty = qty
        self.price_units = price
        self.working_units = working
        self.display_units = display
        self.priority = priority

    @property
    def price(self) -> Decimal | None:
        return decimal_price(self.price_units)

    @property
    def working(self) -> Decimal | None:
        return decimal_price(self.working_units)

    @property
    def display(self) -> Decimal | None:
        return decimal_price(self.display_units)

    def to_dict(self) -> dict[str, Any]:
        return {
            "user": self.user,
            "id": self.id,
            "order_id": self.order_id,
            "side": self.side,
            "kind": self.kind,
            "qty": self.qty,
            "price": wire_price(self.price_units),
            "working": wire_price(self.working_units),
            "display": wire_price(self.display_units),
            "priority": self.priority,
        }

    def __repr__(self) -> str:
        return f"BookEntry({self.to_dict()})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, BookEntry) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.order_id, self.qty))

    def __reduce__(self) -> tuple[object, ...]:
        from arca.protocol.decoding import decode_entry

        return decode_entry, (self.to_dict(),)


@mypyc_attr(acyclic=True)
class Book(Event):
    """A symbol's orders, for the operator. Asking changes nothing, so its `seq` is 0."""

    type: ClassVar[str] = "book"

    def __init__(
        self,
        symbol: str,
        ts: int,
        seq: int,
        state: str,
        bids: list[BookEntry],
        asks: list[BookEntry],
        waiting: list[BookEntry],
    ) -> None:
        self.symbol = symbol
        self.ts = ts
        self.seq = seq
        self.state = state
        self.bids = bids
        self.asks = asks
        self.waiting = waiting

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "state": self.state,
            "bids": [entry.to_dict() for entry in self.bids],
            "asks": [entry.to_dict() for entry in self.asks],
            "waiting": [entry.to_dict() for entry in self.waiting],
        }
