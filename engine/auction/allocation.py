"""An auction trades: one fill for each order that takes part, and one print."""

from arca.engine.auction.interest import Interest
from arca.engine.auction.price import AuctionPricing
from arca.engine.book.state import Book
from arca.engine.matching import reporting
from arca.engine.matching.cancelling import sync_entries
from arca.engine.matching.resting import shrink
from arca.engine.matching.sales import note_trade
from arca.protocol.prices import NO_PRICE


def hold_auction(book: Book, auction: str) -> int:
    """Holds an auction, and gives its price, or NO_PRICE if less than a round lot traded."""
    if book.order_count == 0:
        return NO_PRICE
    pricing = AuctionPricing(book, auction)
    paired = min(pricing.buys.qty, pricing.sells.qty)
    if paired:
        book.trade_count += 1
        allotted = _allot(pricing.buys.interests, paired) + _allot(pricing.sells.interests, paired)
        _fill(book, allotted, pricing.price)
        book.streams.trade(book.trade_count, pricing.price, paired, auction)
        note_trade(book, pricing.price, paired)
    for order in book.waiting.values():
        order.auction_over = order.kind.auction_only and auction in order.kind.auctions
    return (
        pricing.price
        if paired >= (1 if book.context.earlier_rules else book.round_lot)
        else NO_PRICE
    )


def _fill(book: Book, allotted: list[Interest], price: int) -> None:
    """An order with several parts gets one fill for all, where the first of them ranks."""
    totals: dict[int, int] = {}
    for interest in allotted:
        order_id = interest.order.order_id
        totals[order_id] = totals.get(order_id, 0) + interest.qty
    for interest in allotted:
        order = interest.order
        if qty := totals.pop(order.order_id, 0):
            order.fill(qty)
            reporting.fill(book, order, qty, price, "auction")
        if interest.entry is not None:
            order.traded_in = book.trade_count
            shrink(book, interest.entry, interest.qty)
        if order.open == 0 and order.entry is None:
            sync_entries(book, order)
        if order.done and not book.context.earlier_rules:
            book.filled_in_auction[order.account.user, order.id] = order.deferred


def _allot(interests: list[Interest], qty: int) -> list[Interest]:
    """Those that trade, each cut down to its share."""
    allotted = []
    for interest in interests:
        if qty == 0:
            break
        interest.qty = min(interest.qty, qty)
        qty -= interest.qty
        allotted.append(interest)
    return allotted
