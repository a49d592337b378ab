"""From an event's JSON object back to the event."""

from collections.abc import Callable, Mapping
from typing import Any, Final

from arca.protocol import public, reports
from arca.protocol.events import Book, BookEntry, Event
from arca.protocol.prices import NO_PRICE, parse_price

_PRICES: Final = frozenset(
    ("price", "working", "display", "bid", "ask", "lower", "upper", "reference", "prior_close")
)
_ARGUMENTS: Final[dict[str, tuple[Callable[..., Event], str]]] = {
    "accepted": (reports.Accepted, "user id order_id side qty price kind tif"),
    "rejected": (reports.Rejected, "user id request reason text rule"),
    "pending": (reports.Pending, "user id request reason rule"),
    "priced": (reports.Priced, "user id working display priority rule"),
    "fill": (reports.Fill, "user id side qty price leaves liquidity trade_id venue"),
    "routed": (reports.Routed, "user id venue qty price"),
    "reduced": (reports.Reduced, "user id qty leaves"),
    "replaced": (reports.Replaced, "user id new_id leaves"),
    "adjusted": (reports.Adjusted, "user id price leaves rule"),
    "cancelled": (reports.Cancelled, "user id qty leaves reason rule"),
    "trade": (public.Trade, "trade_id price qty kind"),
    "away_trade": (public.TapeTrade, "venue price qty"),
    "quote": (public.Quote, "bid bid_qty ask ask_qty"),
    "depth": (public.Depth, "order_id side price qty"),
    "pbbo": (public.Pbbo, "bid bid_qty ask ask_qty bid_venues ask_venues"),
    "bands": (public.Bands, "lower upper reference reason"),
    "status": (
        public.Status,
        "state reason listing prior_close round_lot luld_tier core_open core_close",
    ),
    "imbalance": (public.Imbalance, "auction price paired imbalance side"),
}
_EVENTS: Final = {
    name: (make, ["symbol", "ts", "seq", *keys.split()])
    for name, (make, keys) in _ARGUMENTS.items()
}
_ENTRY: Final = [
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


def decode_event(fields: Mapping[str, Any]) -> Event | None:
    """None for a line that is no event, such as a heartbeat. Unknown fields are passed over."""
    name = fields["type"]
    if name == "book":
        bids, asks, waiting = (
            [decode_entry(entry) for entry in fields[part]] for part in ("bids", "asks", "waiting")
        )
        symbol, ts, seq = fields["symbol"], fields["ts"], fields["seq"]
        return Book(symbol, ts, seq, fields["state"], bids, asks, waiting)
    if name not in _EVENTS:
        return None
    make, keys = _EVENTS[name]
    return make(*_values(fields, keys))


def decode_entry(fields: Mapping[str, Any]) -> BookEntry:
    return BookEntry(*_values(fields, _ENTRY))


def _values(fields: Mapping[str, Any], keys: list[str]) -> list[Any]:
    return [_units(fields[key]) if key in _PRICES else fields.get(key) for key in keys]


def _units(text: str | None) -> int:
    return NO_PRICE if text is None else parse_price(text)
