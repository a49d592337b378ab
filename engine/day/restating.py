"""A public stream says again what is in force, for subscribers who had events that were lost."""

from arca.engine.book.signed import unsigned
from arca.engine.book.state import Book


def publish_again(book: Book, event_type: str) -> None:
    """Publishes what is in force. Trades and imbalances have nothing to repeat."""
    streams = book.streams
    if event_type == "status":
        book.publish_status("recovery")
    elif event_type == "bands":
        streams.bands(book.lower_band, book.upper_band, book.band_reference, "update")
    elif event_type == "depth":
        for order in book.open_orders():
            if order.displayed_at is not None:
                price = unsigned(order.displayed_at.price)
                streams.depth(order.order_id, order.side.name, price, order.displayed_qty, 0)
    elif event_type == "quote":
        streams.send_quote()
    elif event_type == "pbbo":
        streams.send_pbbo()
