"""What the public feed has said so far about one symbol."""

from collections import deque
from collections.abc import Iterable
from decimal import Decimal
from operator import neg, pos
from typing import Final, NamedTuple

from sortedcontainers import SortedDict

from arca.client.snapshot import Snapshot
from arca.protocol.events import Event
from arca.protocol.prices import price_text
from arca.protocol.public import Bands, Depth, Imbalance, Pbbo, Quote, Status, Trade, TradeBust

_TRADES_KEPT: Final = 100


class Level(NamedTuple):
    """The displayed shares at one price, and the number of orders that show them."""

    price: Decimal
    qty: int
    orders: int


class _Side:
    def __init__(self, best_is_highest: bool) -> None:
        # By price, the best first, and then by order_id.
        self._sizes: SortedDict[int, dict[int, int]] = SortedDict(neg if best_is_highest else pos)

    def add(self, order: Depth) -> None:
        self._sizes.setdefault(order.price_units, {})[order.order_id] = order.qty

    def remove(self, order: Depth) -> None:
        sizes = self._sizes[order.price_units]
        del sizes[order.order_id]
        if not sizes:
            del self._sizes[order.price_units]

    def levels(self) -> list[Level]:
        return [
            Level(Decimal(price_text(price)), sum(sizes.values()), len(sizes))
            for price, sizes in self._sizes.items()
        ]


class SymbolView:
    """The displayed book, and the latest event of each other type (None before the first).

    `trade` is the latest that has not been busted.
    """

    def __init__(self, symbol: str) -> None:
        self.symbol = symbol
        self._clear()

    def _clear(self) -> None:
        self.status: Status | None = None
        self.quote: Quote | None = None
        self.pbbo: Pbbo | None = None
        self.bands: Bands | None = None
        self.imbalance: Imbalance | None = None
        self.trade: Trade | None = None
        self.trade_bust: TradeBust | None = None
        self._trades: deque[Trade] = deque(maxlen=_TRADES_KEPT)
        # A trade that was lost and fetched again may come after its bust.
        self._busted: deque[int] = deque(maxlen=_TRADES_KEPT)
        self._orders: dict[int, Depth] = {}
        self._bids = _Side(best_is_highest=True)
        self._asks = _Side(best_is_highest=False)

    @property
    def bids(self) -> list[Level]:
        """The highest price first."""
        return self._bids.levels()

    @property
    def asks(self) -> list[Level]:
        """The lowest price first."""
        return self._asks.levels()

    def _apply(self, event: Event | None) -> None:
        match event:
            case Depth():
                self._show(event)
            case Quote():
                self.quote = event
            case Pbbo():
                self.pbbo = event
            case Trade() if event.trade_id not in self._busted:
                self.trade = event
                self._trades.append(event)
            case TradeBust():
                self._bust(event)
            case Bands():
                self.bands = event
            case Imbalance():
                self.imbalance = event
            case Status():
                self.status = event
            case Snapshot():
                self._restart(event.events)

    def _restart(self, events: Iterable[Event | None]) -> None:
        self._clear()
        for event in events:
            self._apply(event)

    def _bust(self, bust: TradeBust) -> None:
        self.trade_bust = bust
        if not self._trades or self._trades[-1].trade_id < bust.trade_id:
            self._busted.append(bust.trade_id)
        standing = [trade for trade in self._trades if trade.trade_id != bust.trade_id]
        self._trades = deque(standing, maxlen=_TRADES_KEPT)
        self.trade = standing[-1] if standing else None

    def _show(self, order: Depth) -> None:
        before = self._orders.pop(order.order_id, None)
        if before is not None:
            self._side_of(before).remove(before)
        if order.qty:
            self._orders[order.order_id] = order
            self._side_of(order).add(order)

    def _side_of(self, order: Depth) -> _Side:
        return self._bids if order.side == "buy" else self._asks
