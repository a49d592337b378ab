"""Tables that come with recordings, or look like them, and hold nothing to replay."""

import os
import re
from typing import Final

from arca.formats.recorded.reader import Reader
from arca.formats.recorded.records import Record
from arca.formats.recorded.selection import Selection
from arca.formats.text.numbers import readings
from arca.formats.text.symbology import usual_symbol
from arca.formats.text.symbols import listed_in
from arca.formats.text.table import Table, plain_name
from arca.protocol.errors import CommandError

_ORDER_BOOK: Final = (
    "This is a book by price level, as in LOBSTER's order book file, and has no orders to replay: "
    "give the message file that goes with it."
)
_NBBO: Final = (
    "This is a table of the national best bid and offer, and replay needs each venue's own quotes: "
    'give TAQ\'s quote file, or keep only the best prices, as "bid", "bidsiz (shares)", "ask" and '
    '"asksiz (shares)", and add a column "ex" with one name.'
)
_BARS: Final = "These are bars, and replay needs each order, quote or trade."


def refuse_by_header(cells: list[str]) -> None:
    names = {plain_name(cell) for cell in cells}

    def has(*patterns: str) -> bool:
        return all(any(re.fullmatch(each, name) for name in names) for each in patterns)

    if has("(bestbid|nbb)(price)?", "(best(ask|offer|ofr)|nbo)(price)?"):
        raise CommandError(_NBBO)
    if has("open", "high", "low", "close"):
        raise CommandError(_BARS)
    if has("ask(price|px)?1", "bid(price|px)?1") and not has("type|event(type)?"):
        raise CommandError(_ORDER_BOOK)


def refuse_order_book(cells: list[str], file: str) -> None:
    """Its rows are an ask, its size, a bid and its size for each level, perhaps after an index."""
    row = [max(readings(cell).values(), default=0) for cell in cells[len(cells) % 4 :]]
    asks, bids = row[0::4], row[2::4]
    in_order = asks == sorted(asks) and bids == sorted(bids, reverse=True) and bids < asks
    if (in_order and len(cells) % 4 < 2) or "orderbook" in os.path.basename(file):
        raise CommandError(_ORDER_BOOK)


class SymbolListReader(Reader):
    """A list of symbols, such as Daily TAQ's master file, gives the others their round lots."""

    def __init__(self, table: Table, choice: Selection) -> None:
        super().__init__("a list of symbols", False)
        for listed in listed_in(table):
            if listed.round_lot is not None:
                choice.round_lots.setdefault(usual_symbol(listed.symbol), listed.round_lot)
        self.note("Only its round lots are read, for TAQ's sizes.")

    def read(self) -> list[Record] | None:
        return None
