"""The price of an auction: the most shares, nearest the reference, within the collars."""

from arca.engine.auction.interest import Interest, gather, sets_bound
from arca.engine.book.signed import HIGH, LOW
from arca.engine.book.state import Book
from arca.engine.rulebook import kinds
from arca.engine.rulebook.percent import WHOLE, TieredPercent, parts
from arca.protocol.prices import NO_PRICE, SUB_PENNY, tick_down, tick_up


def reference_price(book: Book, auction: str) -> int:
    if auction == kinds.CORE_OPEN:
        pbb, pbo = book.streams.buys.pbb, -book.streams.sells.pbb
        midpoint, context = (pbb + pbo) >> 1, book.context
        wide = (pbo - pbb) * WHOLE > midpoint * parts(context.rules.core_open_spread_percent)
        usable = LOW < pbb <= pbo < HIGH and (not wide or context.earlier_rules)
        return midpoint if usable else book.prior_close
    return book.prior_close if auction == kinds.EARLY_OPEN else book.last_sale()


class Collars:
    """An auction's reference price and collars. `lowest` and `highest` are the ticks inside."""

    def __init__(self, book: Book, auction: str) -> None:
        self.reference = reference = reference_price(book, auction)
        self.lower = self.lowest = LOW
        self.upper = self.highest = HIGH
        if auction == kinds.EARLY_OPEN or reference == NO_PRICE:
            return
        rules = book.context.rules
        if auction == kinds.CLOSE:
            percents = rules.close_collar_percent
        elif auction == kinds.HALT:
            percents = rules.halt_collar_percent
        else:
            percents = rules.core_open_collar_percent
        collar = TieredPercent(rules.price_tiers, percents)
        self.lower = tick_down(-collar.beyond(-reference) // WHOLE)
        self.upper = tick_down(collar.beyond(reference) // WHOLE)
        self.lowest = tick_up(self.lower + 1)
        self.highest = max(tick_down(self.upper - 1), SUB_PENNY)

    def choose(self, low: int, high: int) -> int:
        """The auction's price, given the best range."""
        price = _nearest(low, high, self.reference)
        if price >= self.upper:
            return self.highest
        return self.lowest if price <= self.lower else price


def _best_range(buys: list[Interest], sells: list[Interest]) -> tuple[int, int]:
    """The prices that trade the most, and leave no better-priced order unfilled."""
    low, high = LOW, HIGH
    buyer = seller = bought = sold = 0
    while buyer < len(buys) and seller < len(sells):
        buy, sell = buys[buyer], sells[seller]
        if buy.limit + sell.limit < 0:
            break
        low, high = -sell.limit, buy.limit
        qty = min(buy.qty - bought, sell.qty - sold)
        bought += qty
        sold += qty
        if bought == buy.qty:
            buyer, bought = buyer + 1, 0
        if sold == sell.qty:
            seller, sold = seller + 1, 0
    return max(low, _best_unfilled(buys, buyer)), min(high, -_best_unfilled(sells, seller))


def _best_unfilled(interests: list[Interest], first: int) -> int:
    for place in range(first, len(interests)):
        if sets_bound(interests[place].order):
            return interests[place].limit
    return LOW


def _nearest(low: int, high: int, reference: int) -> int:
    if reference != NO_PRICE:
        return max(low, min(reference, high))
    if low == LOW:
        return NO_PRICE if high == HIGH else high
    return low if high == HIGH else tick_down((low + high) >> 1)


class Eligible:
    """The interest on one side that can trade at a signed price, in the order of allocation."""

    def __init__(self, ranked: list[Interest], price: int) -> None:
        self._price = HIGH + 1 if price == NO_PRICE else price
        self.interests: list[Interest] = []
        self.qty = 0
        self.reserve_qty = 0
        self.market_qty = 0
        for interest in ranked:
            if interest.limit < self._price:
                break
            self._add(interest)
            if interest.limit == HIGH and interest.order.kind.unpriced:
                self.market_qty += interest.qty

    def add_offsets(self, offsets: list[Interest], wanted: int) -> None:
        """Adds the orders entered in the freeze: last, and only up to the imbalance."""
        for interest in offsets:
            if wanted > 0 and interest.limit >= self._price:
                interest.qty = min(interest.qty, wanted)
                wanted -= interest.qty
                self._add(interest)

    def _add(self, interest: Interest) -> None:
        self.interests.append(interest)
        self.qty += interest.qty
        if interest.reserve:
            self.reserve_qty += interest.qty


class AuctionPricing:
    """An auction as it would be now: its price, and who could trade there, in order."""

    def __init__(self, book: Book, auction: str) -> None:
        collars = Collars(book, auction)
        buyers, sellers = gather(book, auction, collars.highest, -collars.lowest)
        buys, sells = buyers.in_order(), sellers.in_order()
        self.looked_at = buyers.looked_at + sellers.looked_at
        self.is_empty = not (buys or sells or buyers.offsets or sellers.offsets)
        low, high = _best_range(buys, sells)
        self.price = collars.choose(low, high)
        self.buys = Eligible(buys, self.price)
        self.sells = Eligible(sells, -self.price)
        excess = self.buys.qty - self.sells.qty
        self.buys.add_offsets(buyers.offsets, -excess)
        self.sells.add_offsets(sellers.offsets, excess)
