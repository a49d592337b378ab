"""Rule 7.10: the operator busts a trade. Its shares do not return to the book."""

from arca.engine.book.state import Book
from arca.engine.matching import reporting
from arca.engine.matching.sales import restate_last_sale
from arca.protocol.errors import CommandError


def bust(book: Book, trade_id: int) -> None:
    tape = book.tape
    fills = tape.take_fills(trade_id)
    if not fills:
        raise CommandError(_why_not(book, trade_id))
    for fill in fills:
        reporting.busted(book, fill, trade_id)
    first = fills[0]
    qty = first.qty if len(fills) == 1 else sum([fill.qty for fill in fills]) // 2  # one: a cross
    book.streams.trade_bust(trade_id, first.price_units, qty, first.ts)
    place = tape.strike_sale(trade_id)
    if place < 0:
        return
    if place < tape.sales_by_close:
        book.official_close = tape.last_price(tape.sales_by_close) or book.prior_close
    restate_last_sale(book)


def _why_not(book: Book, trade_id: int) -> str:
    if trade_id > book.trade_count:
        return f"{book.symbol} has no trade {trade_id}."
    if trade_id < book.tape.first_trade_id:
        return (
            f"Trade {trade_id} of {book.symbol} can no longer be busted: its day has closed, or an "
            "earlier release made it."
        )
    return f"Trade {trade_id} of {book.symbol} has been busted already."
