"""What is published before an auction. Reserve size counts toward the shares only in the freeze."""

from arca.engine.auction.price import AuctionPricing
from arca.engine.book.state import Book


class Indication:
    def __init__(self, pricing: AuctionPricing, with_reserve: bool) -> None:
        buying = pricing.buys.qty - (0 if with_reserve else pricing.buys.reserve_qty)
        selling = pricing.sells.qty - (0 if with_reserve else pricing.sells.reserve_qty)
        self.is_empty = pricing.is_empty
        self.price = pricing.price
        self.paired = min(buying, selling)
        self.excess = max(buying, selling) - self.paired
        self.side = "" if buying == selling else "buy" if buying > selling else "sell"


def indicate(book: Book, auction: str) -> Indication:
    return Indication(AuctionPricing(book, auction, False), book.freeze() == auction)


def publish_imbalance(book: Book) -> None:
    auction, streams = book.imbalances, book.streams
    if not auction or book.order_count == 0:
        return
    found = indicate(book, auction)
    if not found.is_empty or auction in streams.last_imbalances:
        streams.imbalance(auction, found.price, found.paired, found.excess, found.side)
