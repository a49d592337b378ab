"""What is published before an auction. Reserve size counts toward the shares only in the freeze."""

from arca.engine.auction.price import Call
from arca.engine.book.state import Book


class Indication:
    def __init__(self, call: Call, with_reserve: bool) -> None:
        buying = call.buys.qty - (0 if with_reserve else call.buys.reserve_qty)
        selling = call.sells.qty - (0 if with_reserve else call.sells.reserve_qty)
        self.is_empty = call.is_empty
        self.price = call.price
        self.paired = min(buying, selling)
        self.excess = max(buying, selling) - self.paired
        self.side = "" if buying == selling else "buy" if buying > selling else "sell"


def indicate(book: Book, auction: str) -> Indication:
    return Indication(Call(book, auction), book.freeze() == auction)


def publish_imbalance(book: Book) -> None:
    auction, feed = book.imbalances, book.feed
    if not auction or book.order_count == 0:
        return
    found = indicate(book, auction)
    if not found.is_empty or auction in feed.last_imbalances:
        feed.imbalance(auction, found.price, found.paired, found.excess, found.side)
