"""One side of an auction added up by limit, so that an imbalance visits only what has changed."""

from arca.engine.auction.interest import sets_bound, takes_part
from arca.engine.book.indexes import PriceIndex
from arca.engine.book.order import Order
from arca.engine.book.side import Side
from arca.engine.book.signed import HIGH, LOW
from arca.engine.book.state import Book
from arca.engine.book.sums import Sums
from arca.engine.book.tally import Shares, Tally


class _Peers:
    """The shares at one limit, reserve apart. They are put in order of time only if asked."""

    def __init__(self) -> None:
        self.all: set[Shares] = set()
        self._by_time: dict[bool, Sums] | None = None  # by `sets_bound`

    def count(self, shares: Shares, qty: int) -> None:
        if qty > 0:
            self.all.add(shares)
        else:
            self.all.remove(shares)
        if self._by_time is not None:
            self._by_time[sets_bound(shares.order)].add((shares.step << 64) + shares.tie, qty)

    def behind_the_last_bound(self) -> int:
        if self._by_time is None:
            self._by_time = {True: Sums(), False: Sums()}
            for shares in list(self.all):
                self.count(shares, shares.qty)
        return self._by_time[False].down_to(self._by_time[True].key_after(0))


class AuctionTotals(Tally):
    def __init__(self, book: Book, side: Side, auction: str) -> None:
        super().__init__()
        self._auction = auction
        self.ranked = Sums()
        self.reserve = Sums()
        self.offsets = Sums()  # entered in the freeze
        self.market_qty = 0
        self._bounds = Sums()
        self._peers: dict[int, _Peers] = {}
        self._short_sales = PriceIndex("")
        self._permitted = HIGH
        self._session = book.session
        self._waiting = book.waiting
        for order in side.orders() + [each for each in book.waiting.values() if each.side is side]:
            self.note(order)

    def set_permitted_price(self, permitted: int) -> None:
        if permitted != self._permitted:
            for order in self._short_sales.at_or_above(min(permitted, self._permitted) + 1):
                self.note(order)
            self._permitted = permitted

    def shares_of(self, order: Order) -> list[Shares]:
        waits = order.order_id in self._waiting
        if not (waits or order.entry) or not takes_part(order, self._auction, self._session):
            self._short_sales.discard(order)
            return []
        limit = order.limit
        if order.price_tested:
            self._short_sales.add(order)
            limit = min(limit, self._permitted)
        if not waits:
            return [Shares(order, limit, entry.qty, entry) for entry in order.entries()]
        first = Shares(order, limit, order.open if order.offset_only else order.first_slice(), None)
        first.is_offset = order.offset_only
        if first.qty == order.open:
            return [first]
        reserve = Shares(order, limit, order.open - first.qty, None)
        reserve.is_reserve = True
        return [first, reserve]

    def count(self, shares: Shares, qty: int) -> None:
        limit = shares.price
        if shares.is_offset:
            self.offsets.add(limit, qty)
            return
        self.ranked.add(limit, qty)
        if limit == HIGH and shares.order.kind.unpriced:
            self.market_qty += qty
        if sets_bound(shares.order):
            self._bounds.add(limit, qty)
        if shares.is_reserve:
            self.reserve.add(limit, qty)
            return
        if limit not in self._peers:
            self._peers[limit] = _Peers()
        self._peers[limit].count(shares, qty)
        if not self._peers[limit].all:
            del self._peers[limit]

    def best_unfilled(self, filled: int) -> int:
        """The best limit that sets a bound, once that many shares have traded."""
        limit = self.ranked.key_after(filled)
        if limit == LOW:
            return LOW
        unfilled, bounding = self.ranked.down_to(limit) - filled, self._bounds.at(limit)
        if unfilled > self.ranked.at(limit) - bounding or self.reserve.at(limit):
            return limit
        if bounding and unfilled > self._peers[limit].behind_the_last_bound():
            return limit
        return self._bounds.key_after(self._bounds.down_to(limit))


def most_shares(buys: Sums, sells: Sums) -> int:
    """The most that can trade at any one price."""
    low, high = 0, min(buys.total, sells.total)
    while low < high:
        middle = (low + high) >> 1
        if buys.key_after(middle) + sells.key_after(middle) >= 0:
            low = middle + 1
        else:
            high = middle
    return low
