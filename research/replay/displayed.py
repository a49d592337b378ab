"""The displayed book as a trader has it: straight from the exchange, or from a feed that lags."""

from collections import defaultdict
from decimal import Decimal
from heapq import nlargest
from typing import NamedTuple

from arca.client.view import Level
from arca.engine.book.order import Order
from arca.engine.book.side import Side
from arca.engine.market import Market
from arca.protocol.events import Event
from arca.protocol.prices import price_text
from arca.protocol.public import Depth
from arca.protocol.reports import Accepted
from arca.research.replay.open_orders import KnownOrder
from arca.research.replay.users import MARKET_USERS
from arca.services.embedded.wiring import LocalExchange


class Levels(NamedTuple):
    """Each side's displayed prices, the best first."""

    bids: list[Level]
    asks: list[Level]


def _best(sizes: dict[int, list[int]], count: int | None) -> list[Level]:
    """`sizes` has each order's shares by price, with a sell's price negated."""
    return [
        Level(Decimal(price_text(abs(price))), sum(sizes[price]), len(sizes[price]))
        for price in nlargest(len(sizes) if count is None else count, sizes)
    ]


def find_order(market: Market, symbol: str, user: str, id: str) -> Order | None:
    account = market.books[symbol].accounts.get(user)
    return None if account is None else account.orders.get(id)


def displayed_ahead(order: Order) -> int | None:
    """The displayed shares that rank before an order at its working price, if it has a queue."""
    if order.entry is None or order.group is not None or order.entry.level is None:
        return None
    shares, entry = 0, order.entry.level.head
    while entry is not None and entry.order is not order:
        shares += entry.qty if entry.displayed else 0
        entry = entry.behind
    return shares


class CurrentBook:
    """With no feed latency the exchange's book is the trader's, and costs nothing until read."""

    def __init__(self, local: LocalExchange) -> None:
        self._local = local

    def levels(self, symbol: str, count: int | None) -> Levels:
        book = self._local.market.books.get(symbol)
        if book is None:
            return Levels([], [])
        return Levels(_of_others(book.bids, count), _of_others(book.asks, count))

    def ahead_of(self, known: KnownOrder) -> int | None:
        order = find_order(self._local.market, known.symbol, known.user, known.id)
        return None if order is None else displayed_ahead(order)


def _of_others(side: Side, count: int | None) -> list[Level]:
    sizes: defaultdict[int, list[int]] = defaultdict(list)
    whole = 0
    # An order is displayed at its working price or behind it, so a level once passed is whole.
    for level in reversed(side.ladder.levels):
        if whole == count:
            break
        for entry in level.entries():
            order, shown_at = entry.order, entry.order.displayed_at
            if shown_at is not None and entry is order.entry and order.account.user in MARKET_USERS:
                sizes[shown_at.price].append(order.displayed_qty)
        whole += level.price in sizes
    return _best(sizes, count)


class LaggingBook:
    """The book that the `depth` events which have reached the trader make."""

    def __init__(self) -> None:
        self._as_of = 0
        self._own: set[tuple[str, int]] = set()
        self._prices: dict[tuple[str, int], int] = {}  # by symbol and order_id; a sell's is negated
        # By symbol and price: each order_id's shares, in the order of the queue.
        self._queues: defaultdict[str, dict[int, dict[int, int]]] = defaultdict(dict)

    def note_own(self, reports: list[Event]) -> None:
        """Takes your reports as they are made, since the feed may reach you before they do."""
        self._own.update((e.symbol, e.order_id) for e in reports if isinstance(e, Accepted))

    def add(self, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, Depth):
                self._as_of = event.ts
                self._show(event)

    def _show(self, depth: Depth) -> None:
        queues, number = self._queues[depth.symbol], depth.order_id
        price = depth.price_units if depth.side == "buy" else -depth.price_units
        was = self._prices.pop((depth.symbol, number), None)
        if was is not None and not (was == price and 0 < depth.qty <= queues[was][number]):
            del queues[was][number]
            if not queues[was]:
                del queues[was]
        if depth.qty:
            self._prices[depth.symbol, number] = price
            queues.setdefault(price, {})[number] = depth.qty

    def levels(self, symbol: str, count: int | None) -> Levels:
        queues = self._queues[symbol]
        bids = sorted((price for price in queues if price > 0), reverse=True)
        asks = sorted((price for price in queues if price < 0), reverse=True)
        return Levels(self._of_others(symbol, bids, count), self._of_others(symbol, asks, count))

    def _of_others(self, symbol: str, prices: list[int], count: int | None) -> list[Level]:
        sizes: dict[int, list[int]] = {}
        for price in prices:
            if len(sizes) == count:
                break
            queue = self._queues[symbol][price].items()
            if shares := [qty for number, qty in queue if (symbol, number) not in self._own]:
                sizes[price] = shares
        return _best(sizes, count)

    def ahead_of(self, known: KnownOrder) -> int | None:
        """Until the feed shows the order itself, all that it shows at that price is ahead."""
        shown = (known.symbol, known.order_id) in self._prices
        if not known.working or (known.displayed_since < self._as_of and not shown):
            return None
        price, shares = known.working if known.side == "buy" else -known.working, 0
        for number, qty in self._queues[known.symbol].get(price, {}).items():
            if number == known.order_id:
                break
            shares += qty
        return shares
