"""The table of the events' fields, from which they are decoded and exported.

The classes spell their fields out for compiled speed, and a test holds them to this table.
"""

from enum import Enum, auto
from typing import Final

from arca.protocol import public, reports
from arca.protocol.events import Book, Event


class Sort(Enum):
    TEXT = auto()
    WHOLE = auto()
    PRICE = auto()
    ENTRIES = auto()  # a list of BookEntry


# A name has one sort in every event. These are also the columns of an export, whose order users
# count on, so a new one goes last.
EVENT_FIELDS: Final = {
    "ts": Sort.WHOLE,
    "seq": Sort.WHOLE,
    "type": Sort.TEXT,
    "symbol": Sort.TEXT,
    "user": Sort.TEXT,
    "id": Sort.TEXT,
    "side": Sort.TEXT,
    "qty": Sort.WHOLE,
    "price": Sort.PRICE,
    "leaves": Sort.WHOLE,
    "kind": Sort.TEXT,
    "tif": Sort.TEXT,
    "working": Sort.PRICE,
    "display": Sort.PRICE,
    "priority": Sort.WHOLE,
    "rule": Sort.TEXT,
    "liquidity": Sort.TEXT,
    "venue": Sort.TEXT,
    "order_id": Sort.WHOLE,
    "trade_id": Sort.WHOLE,
    "new_id": Sort.TEXT,
    "request": Sort.TEXT,
    "reason": Sort.TEXT,
    "text": Sort.TEXT,
    "bid": Sort.PRICE,
    "bid_qty": Sort.WHOLE,
    "ask": Sort.PRICE,
    "ask_qty": Sort.WHOLE,
    "bid_venues": Sort.WHOLE,
    "ask_venues": Sort.WHOLE,
    "lower": Sort.PRICE,
    "upper": Sort.PRICE,
    "reference": Sort.PRICE,
    "auction": Sort.TEXT,
    "paired": Sort.WHOLE,
    "imbalance": Sort.WHOLE,
    "state": Sort.TEXT,
    "listing": Sort.TEXT,
    "prior_close": Sort.PRICE,
    "round_lot": Sort.WHOLE,
    "luld_tier": Sort.WHOLE,
    "core_open": Sort.WHOLE,
    "core_close": Sort.WHOLE,
    "bids": Sort.ENTRIES,
    "asks": Sort.ENTRIES,
    "waiting": Sort.ENTRIES,
}
PRICES: Final = frozenset(name for name, sort in EVENT_FIELDS.items() if sort is Sort.PRICE)

# Each event's own fields, in the order of its constructor and of its JSON object.
_OWN_FIELDS: Final[dict[type[Event], str]] = {
    reports.Accepted: "user id order_id side qty price kind tif",
    reports.Rejected: "user id request reason text rule",
    reports.Pending: "user id request reason rule",
    reports.Priced: "user id working display priority rule",
    reports.Fill: "user id side qty price leaves liquidity trade_id venue",
    reports.Routed: "user id venue qty price",
    reports.Reduced: "user id qty leaves",
    reports.Replaced: "user id new_id leaves",
    reports.Adjusted: "user id price leaves rule",
    reports.Cancelled: "user id qty leaves reason rule",
    public.Trade: "trade_id price qty kind",
    public.TapeTrade: "venue price qty",
    public.Quote: "bid bid_qty ask ask_qty",
    public.Depth: "order_id side price qty",
    public.Pbbo: "bid bid_qty ask ask_qty bid_venues ask_venues",
    public.Bands: "lower upper reference reason",
    public.Status: "state reason listing prior_close round_lot luld_tier core_open core_close",
    public.Imbalance: "auction price paired imbalance side",
    Book: "state bids asks waiting",
}
FIELDS_OF: Final = {
    event: ["symbol", "ts", "seq", *own.split()] for event, own in _OWN_FIELDS.items()
}
ENTRY_FIELDS: Final = [
    "user",
    "id",
    "order_id",
    "side",
    "kind",
    "qty",
    "price",
    "working",
    "display",
    "priority",
]
