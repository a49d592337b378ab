"""The class of each type of event, for `match`, `isinstance` and annotations.

Events come from an exchange: their constructors are private.
"""

from arca.client.snapshot import Snapshot
from arca.protocol.events import Book, BookEntry, Event
from arca.protocol.public import (
    Bands,
    Depth,
    Imbalance,
    Pbbo,
    Quote,
    Status,
    TapeTrade,
    Trade,
    TradeBust,
)
from arca.protocol.reports import (
    Accepted,
    Adjusted,
    Busted,
    Cancelled,
    Fill,
    Pending,
    Priced,
    Reduced,
    Refilled,
    Rejected,
    Replaced,
    Report,
    Routed,
)

__all__ = [
    "Accepted",
    "Adjusted",
    "Bands",
    "Book",
    "BookEntry",
    "Busted",
    "Cancelled",
    "Depth",
    "Event",
    "Fill",
    "Imbalance",
    "Pbbo",
    "Pending",
    "Priced",
    "Quote",
    "Reduced",
    "Refilled",
    "Rejected",
    "Replaced",
    "Report",
    "Routed",
    "Snapshot",
    "Status",
    "TapeTrade",
    "Trade",
    "TradeBust",
]
