"""What a shard that has lost its last records does about the processes that had their results."""

from arca.engine.book.signed import unsigned
from arca.engine.book.state import Book
from arca.engine.day.transition import announce
from arca.engine.market import Market
from arca.protocol.events import Event
from arca.protocol.public import Pbbo, Quote
from arca.protocol.transport.link import Link
from arca.protocol.transport.messages import Loss, read_seen

# A type, a symbol, the seq of its last true event, and the seq that it goes on after.
Break = tuple[str, str, int, int]


def measure_loss(feed: Link, controller: Link, records: int, syncs: bool) -> Loss | None:
    """None while market data has yet to say what it saw, or if the loss is too large to accept."""
    if controller.missed:
        controller.refuse()
        return None
    if feed.forgotten and not feed.peer_note:
        return None
    seen = read_seen(feed.peer_note) if feed.forgotten else None
    if syncs and (feed.missed or (seen is not None and seen.record > records)):
        feed.refuse()
        return None
    seqs = {} if seen is None else seen.seqs
    return Loss(controller.forgotten, feed.forgotten, feed.missed, seqs)


def restate(market: Market, seen: dict[str, dict[str, int]]) -> tuple[list[Event], list[Break]]:
    """Each topic that carried a lost event skips a seq, and says how things now stand.

    The gap can never be filled, which sends every subscriber for a snapshot.
    """
    breaks: list[Break] = []
    for symbol, seqs in seen.items():
        book = market.books.get(symbol)
        for kind, seq in seqs.items():
            if book is None:  # its listing is about to come again
                breaks.append((kind, symbol, 0, 0))
            elif seq > (last_true := getattr(book.feed, f"{kind}_seq")):
                breaks.append((kind, symbol, last_true, seq + 1))
                setattr(book.feed, f"{kind}_seq", seq + 1)
                _say_again(book, kind)
    events, market.floor.events = market.floor.events, []
    return events, breaks


def _say_again(book: Book, kind: str) -> None:
    feed, buys, sells, floor = book.feed, book.feed.buys, book.feed.sells, book.floor
    if kind == "status":
        announce(book, "recovery")
    elif kind == "bands":
        feed.bands(book.lower_band, book.upper_band, book.band_reference, "update")
    elif kind == "depth":
        for order in book.open_orders():
            if order.shown_in is not None:
                price = unsigned(order.shown_in.price)
                feed.depth(order.order_id, order.side.name, price, order.shown)
    elif kind == "quote":
        feed.quote_seq += 1
        best = (unsigned(buys.bid), buys.bid_qty, unsigned(sells.bid), sells.bid_qty)
        floor.events.append(Quote(book.symbol, floor.now, feed.quote_seq, *best))
    elif kind == "pbbo":
        feed.pbbo_seq += 1
        best = (unsigned(buys.pbb), buys.pbb_qty, unsigned(sells.pbb), sells.pbb_qty)
        venues = (buys.pbb_venues, sells.pbb_venues)
        floor.events.append(Pbbo(book.symbol, floor.now, feed.pbbo_seq, *best, *venues))
