"""What is published before an auction. Reserve size counts toward the shares only in the freeze."""

from typing import Final, cast

from arca.engine.auction.price import AuctionPricing, Collars
from arca.engine.auction.totals import AuctionTotals, most_shares
from arca.engine.book.short_sale_test import permitted_price
from arca.engine.book.signed import HIGH, LOW
from arca.engine.book.state import Book
from arca.engine.rulebook import kinds
from arca.protocol.prices import NO_PRICE
from arca.protocol.public import Imbalance

_MARK_OF: Final = {
    kinds.EARLY_OPEN: "early_open",
    kinds.CORE_OPEN: "core_open",
    kinds.CLOSE: "core_close",
}


class Indication:
    """The shares that could trade at a price, and how many of them are Market Orders'."""

    def __init__(
        self,
        is_empty: bool,
        price: int,
        buying: int,
        selling: int,
        market_buying: int,
        market_selling: int,
    ) -> None:
        self.is_empty = is_empty
        self.price = price
        self.paired = min(buying, selling)
        self.excess = max(buying, selling) - self.paired
        self.side = "" if buying == selling else "buy" if buying > selling else "sell"
        at_market = market_buying if buying > selling else market_selling
        self.market_excess = max(at_market - self.paired, 0)


def indicate(book: Book, auction: str) -> Indication:
    """Prices the auction as it would be held. For a large one it keeps totals from then on."""
    bids, asks, context = book.bids, book.asks, book.context
    with_reserve = book.freeze() == auction
    if bids.for_auction is not None and auction == book.imbalances:
        return _from_totals(book, auction, with_reserve)
    pricing = AuctionPricing(book, auction)
    if pricing.looked_at > context.few and auction == book.imbalances and context.shortcuts:
        bids.for_auction = AuctionTotals(book, bids, auction)
        asks.for_auction = AuctionTotals(book, asks, auction)
    buying = pricing.buys.qty - (0 if with_reserve else pricing.buys.reserve_qty)
    selling = pricing.sells.qty - (0 if with_reserve else pricing.sells.reserve_qty)
    return Indication(
        pricing.is_empty,
        pricing.price,
        buying,
        selling,
        pricing.buys.market_qty,
        pricing.sells.market_qty,
    )


def _from_totals(book: Book, auction: str, with_reserve: bool) -> Indication:
    buys = cast(AuctionTotals, book.bids.for_auction)
    sells = cast(AuctionTotals, book.asks.for_auction)
    sells.set_permitted_price(permitted_price(book))
    buys.catch_up()
    sells.catch_up()
    is_empty = not any(each.ranked.total or each.offsets.total for each in [buys, sells])
    traded = most_shares(buys.ranked, sells.ranked)
    low = -sells.ranked.key_after(traded - 1) if traded else LOW
    high = buys.ranked.key_after(traded - 1) if traded else HIGH
    price = Collars(book, auction).choose(
        max(low, buys.best_unfilled(traded)), min(high, -sells.best_unfilled(traded))
    )
    if price == NO_PRICE:
        return Indication(is_empty, price, 0, 0, 0, 0)
    buying, selling = buys.ranked.down_to(price), sells.ranked.down_to(-price)
    if buying < selling:
        buying = min(selling, buying + buys.offsets.down_to(price))
    else:
        selling = min(buying, selling + sells.offsets.down_to(-price))
    if not with_reserve:
        buying -= buys.reserve.down_to(price)
        selling -= sells.reserve.down_to(-price)
    return Indication(is_empty, price, buying, selling, buys.market_qty, sells.market_qty)


def publish_imbalance(book: Book) -> None:
    auction, streams = book.imbalances, book.streams
    if not auction or book.order_count == 0:
        return
    found = indicate(book, auction)
    if found.is_empty and auction not in streams.last_imbalances:
        return
    collars, context = Collars(book, auction), book.context
    streams.imbalance(
        Imbalance(
            book.symbol,
            context.now,
            0,
            auction,
            found.price,
            found.paired,
            found.excess,
            found.side or None,
            collars.reference,
            max(collars.lower, NO_PRICE),
            NO_PRICE if collars.upper == HIGH else collars.upper,
            found.market_excess,
            book.freeze() == auction,
            context.time_of(_MARK_OF[auction]) if auction in _MARK_OF else None,
        )
    )
