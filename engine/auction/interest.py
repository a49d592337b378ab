"""Who takes part in an auction, in the order of allocation (Rule 7.35P(a)(6))."""

from mypy_extensions import mypyc_attr

from arca.engine.book.order import Entry, Order
from arca.engine.book.short_sale_test import permitted_price
from arca.engine.book.side import Side
from arca.engine.book.signed import HIGH
from arca.engine.book.state import Book
from arca.engine.rulebook import kinds


@mypyc_attr(acyclic=True)
class Interest:
    """Shares of one order, at the limit that they count at. Those of a live order have an entry."""

    def __init__(
        self, order: Order, qty: int, reserve: bool, entry: Entry | None, permitted: int
    ) -> None:
        self.order = order
        self.limit = min(order.limit, permitted) if order.price_tested else order.limit
        self.qty = qty
        self.reserve = reserve
        self.entry = entry


def _rank(interest: Interest) -> int:
    return interest.limit + interest.limit + (0 if interest.reserve else 1)


def _time(interest: Interest) -> int:
    entry = interest.entry
    return interest.order.entered if entry is None else entry.step


def _tie(interest: Interest) -> int:
    return 0 if interest.entry is None else interest.entry.tie


def takes_part(order: Order, auction: str, session: int) -> bool:
    """`session` is the book's."""
    if auction not in order.kind.auctions or order.auction_over:
        return False
    if auction == kinds.HALT:
        return order.kind.auction_only or order.sessions & session != 0
    return order.sessions & (kinds.EARLY if auction == kinds.EARLY_OPEN else kinds.CORE) != 0


def sets_bound(order: Order) -> bool:
    """Whether the price may not pass its limit, if it is left unfilled."""
    return not order.kind.unpriced and not order.kind.auction_only


class AuctionSide:
    """One side of an auction."""

    def __init__(self, side: Side, auction: str, session: int, permitted: int) -> None:
        self.side = side
        self._permitted = permitted  # Rule 7.16P makes no exception for auctions
        self.qty = 0
        self.looked_at = 0
        self.offsets: list[Interest] = []  # entered in the freeze
        self._auction = auction
        self._session = session
        self._by_rank: dict[int, list[Interest]] = {}
        self._ranks_with_entries: set[int] = set()
        self._latest = 0
        self._is_in_order = True  # as waiting orders nearly always are

    def admits(self, order: Order) -> bool:
        self.looked_at += 1
        return takes_part(order, self._auction, self._session)

    def add_waiting(self, order: Order) -> None:
        if order.offset_only:
            self.offsets.append(Interest(order, order.open, False, None, self._permitted))
            return
        if order.entered < self._latest:
            self._is_in_order = False
        self._latest = order.entered
        displayed_qty = order.first_slice()
        self._add(Interest(order, displayed_qty, False, None, self._permitted))
        if displayed_qty < order.open:
            self._add(Interest(order, order.open - displayed_qty, True, None, self._permitted))

    def add_entry(self, entry: Entry) -> None:
        order = entry.order
        reserve = order.kind.displayed and not entry.displayed
        self._add(Interest(order, entry.qty, reserve, entry, self._permitted))

    def _add(self, interest: Interest) -> None:
        self.qty += interest.qty
        rank = _rank(interest)
        if interest.entry is not None:
            self._ranks_with_entries.add(rank)
        peers = self._by_rank.get(rank)
        if peers is None:
            self._by_rank[rank] = [interest]
        else:
            peers.append(interest)

    def add_those_short_of_their_limit(self) -> None:
        indexes = self.side.resting_indexes
        orders = {order.order_id: order for index in indexes for order in index.all()}
        for order in orders.values():
            if self.admits(order) and order.display != order.limit:
                for entry in order.entries():
                    self.add_entry(entry)

    def add_those_at_their_limit(self, enough: int, collar: int) -> None:
        """Adds the orders displayed at their limit, as far as they can affect the auction.

        They cannot trade with each other, so beyond `enough` shares they change nothing.
        """
        goal = self.qty + enough
        for level in reversed(self.side.ladder.levels):
            if self.qty > goal and level.price < min(collar, self._permitted):
                return
            for entry in level.entries():
                if self.admits(entry.order) and entry.order.display == entry.order.limit:
                    self.add_entry(entry)

    def in_order(self) -> list[Interest]:
        """The order of allocation: unpriced first; then by limit, reserve last, and by time."""
        self.offsets.sort(key=_time)
        ranked: list[Interest] = []
        for rank in sorted(self._by_rank, reverse=True):
            peers = self._by_rank[rank]
            if rank in self._ranks_with_entries:
                peers.sort(key=_tie)
            if not self._is_in_order or rank in self._ranks_with_entries:
                peers.sort(key=_time)
            ranked.extend(peers)
        return ranked


def gather(book: Book, auction: str, highest: int, lowest: int) -> tuple[AuctionSide, AuctionSide]:
    """An auction's buyers and sellers. `highest` and `lowest` bound its price, and are signed."""
    buyers, sellers = (
        AuctionSide(book.bids, auction, book.session, HIGH),
        AuctionSide(book.asks, auction, book.session, permitted_price(book)),
    )
    for order in book.waiting.values():
        auction_side = buyers if order.side.buys else sellers
        if auction_side.admits(order):
            auction_side.add_waiting(order)
    buyers.add_those_short_of_their_limit()
    sellers.add_those_short_of_their_limit()
    most_that_can_trade = buyers.qty + sellers.qty
    buyers.add_those_at_their_limit(most_that_can_trade, highest)
    sellers.add_those_at_their_limit(most_that_can_trade, lowest)
    return buyers, sellers
