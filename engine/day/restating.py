"""A public stream says again what is in force, for subscribers who had events that were lost."""

from arca.engine.book.signed import unsigned
from arca.engine.book.state import Book
from arca.engine.day.transition import announce


def publish_again(book: Book, event_type: str) -> None:
    """Trades and imbalances have nothing to repeat."""
    feed = book.feed
    if event_type == "status":
        announce(book, "recovery")
    elif event_type == "bands":
        feed.bands(book.lower_band, book.upper_band, book.band_reference, "update")
    elif event_type == "depth":
        for order in book.open_orders():
            if order.shown_in is not None:
                price = unsigned(order.shown_in.price)
                feed.depth(order.order_id, order.side.name, price, order.shown)
    elif event_type == "quote":
        feed.send_quote()
    elif event_type == "pbbo":
        feed.send_pbbo()
