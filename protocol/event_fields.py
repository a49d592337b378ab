"""The table of the events' fields, from which they are decoded and exported.

The classes spell their fields out for compiled speed, and a test holds them to this table.
"""

from enum import Enum, auto
from typing import Final

from arca.protocol import public, reports
from arca.protocol.events import Book, Event


class FieldType(Enum):
    TEXT = auto()
    WHOLE = auto()
    PRICE = auto()
    FLAG = auto()
    ENTRIES = auto()  # a list of BookEntry


# A name has one type in every event. These are also the columns of an export, whose order users
# count on, so a new one goes last.
EVENT_FIELDS: Final = {
    "ts": FieldType.WHOLE,
    "seq": FieldType.WHOLE,
    "type": FieldType.TEXT,
    "symbol": FieldType.TEXT,
    "user": FieldType.TEXT,
    "id": FieldType.TEXT,
    "side": FieldType.TEXT,
    "qty": FieldType.WHOLE,
    "price": FieldType.PRICE,
    "leaves": FieldType.WHOLE,
    "kind": FieldType.TEXT,
    "tif": FieldType.TEXT,
    "working": FieldType.PRICE,
    "display": FieldType.PRICE,
    "priority": FieldType.WHOLE,
    "rule": FieldType.TEXT,
    "liquidity": FieldType.TEXT,
    "venue": FieldType.TEXT,
    "order_id": FieldType.WHOLE,
    "trade_id": FieldType.WHOLE,
    "new_id": FieldType.TEXT,
    "request": FieldType.TEXT,
    "reason": FieldType.TEXT,
    "text": FieldType.TEXT,
    "bid": FieldType.PRICE,
    "bid_qty": FieldType.WHOLE,
    "ask": FieldType.PRICE,
    "ask_qty": FieldType.WHOLE,
    "bid_venues": FieldType.WHOLE,
    "ask_venues": FieldType.WHOLE,
    "lower": FieldType.PRICE,
    "upper": FieldType.PRICE,
    "reference": FieldType.PRICE,
    "auction": FieldType.TEXT,
    "paired": FieldType.WHOLE,
    "imbalance": FieldType.WHOLE,
    "state": FieldType.TEXT,
    "listing": FieldType.TEXT,
    "prior_close": FieldType.PRICE,
    "round_lot": FieldType.WHOLE,
    "luld_tier": FieldType.WHOLE,
    "core_open": FieldType.WHOLE,
    "core_close": FieldType.WHOLE,
    "bids": FieldType.ENTRIES,
    "asks": FieldType.ENTRIES,
    "waiting": FieldType.ENTRIES,
    "aggressor": FieldType.TEXT,
    "short_sale_test": FieldType.FLAG,
    "traded_at": FieldType.WHOLE,
    "symbol_index": FieldType.WHOLE,
    "iso": FieldType.FLAG,
    "replaced_by": FieldType.WHOLE,
    "market_imbalance": FieldType.WHOLE,
    "freeze": FieldType.FLAG,
    "auction_at": FieldType.WHOLE,
    "refill": FieldType.FLAG,
    "depth_seq": FieldType.WHOLE,
    "firm": FieldType.TEXT,
    "prevented": FieldType.WHOLE,
}
PRICES: Final = frozenset(name for name, held in EVENT_FIELDS.items() if held is FieldType.PRICE)
FLAGS: Final = frozenset(name for name, held in EVENT_FIELDS.items() if held is FieldType.FLAG)

# Each event's own fields, in the order of its constructor and of its JSON object.
_OWN_FIELDS: Final[dict[type[Event], str]] = {
    reports.Accepted: "user id order_id side qty price kind tif symbol_index firm",
    reports.Rejected: "user id request reason text rule",
    reports.Pending: "user id request reason rule",
    reports.Priced: "user id working display priority rule",
    reports.Fill: "user id side qty price leaves liquidity trade_id venue rule",
    reports.Busted: "user id side qty price liquidity trade_id rule",
    reports.Routed: "user id venue qty price",
    reports.Reduced: "user id qty leaves",
    reports.Refilled: "user id qty depth_seq",
    reports.Replaced: "user id new_id leaves",
    reports.Adjusted: "user id price leaves rule",
    reports.Cancelled: "user id qty leaves reason rule prevented price",
    public.Trade: "trade_id price qty kind aggressor iso",
    public.TradeBust: "trade_id price qty traded_at",
    public.TapeTrade: "venue price qty",
    public.Quote: "bid bid_qty ask ask_qty",
    public.Depth: "order_id side price qty trade_id replaced_by refill",
    public.Pbbo: "bid bid_qty ask ask_qty bid_venues ask_venues",
    public.Bands: "lower upper reference reason",
    public.Status: (
        "state reason listing prior_close round_lot luld_tier core_open core_close short_sale_test"
        " symbol_index"
    ),
    public.Imbalance: (
        "auction price paired imbalance side reference lower upper market_imbalance freeze"
        " auction_at"
    ),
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
