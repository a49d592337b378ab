"""What one symbol's public events say that it is worth, and what has printed."""

from typing import NamedTuple

from arca.protocol.events import Event
from arca.protocol.prices import NO_PRICE
from arca.protocol.public import Pbbo, TapeTrade, Trade, TradeBust


class Prints(NamedTuple):
    """The sums of all prints so far, busted ones included, and the id of our last trade."""

    qty: int = 0
    value: int = 0
    trade_id: int = 0


class Tape:
    def __init__(self) -> None:
        self.midpoint = NO_PRICE  # of the last PBBO that had both sides
        self.spread = 0
        self.unquoted_since = 0  # when the PBBO then lost a side, if it has
        self.last_sale = NO_PRICE
        self.prints = Prints()
        self._last_trade_id = 0  # of the last sale, if it was here
        self._sale_before = NO_PRICE
        self._busts: list[Prints] = []
        self._first_trade_id = 0

    def add(self, event: Event) -> None:
        if isinstance(event, Pbbo):
            bid, ask = event.bid_units, event.ask_units
            if bid and ask:
                self.midpoint, self.spread, self.unquoted_since = (bid + ask) // 2, ask - bid, 0
            elif not self.unquoted_since:
                self.unquoted_since = event.ts
        elif isinstance(event, (Trade, TapeTrade)):
            qty, value, trade_id = self.prints
            self._sale_before, self.last_sale = self.last_sale, event.price_units
            self._last_trade_id = event.trade_id if isinstance(event, Trade) else 0
            self._first_trade_id = self._first_trade_id or self._last_trade_id
            value += event.qty * event.price_units
            self.prints = Prints(qty + event.qty, value, self._last_trade_id or trade_id)
        elif isinstance(event, TradeBust) and 0 < self._first_trade_id <= event.trade_id:
            self._busts.append(Prints(event.qty, event.qty * event.price_units, event.trade_id))
            if event.trade_id == self._last_trade_id:
                self.last_sale = self._sale_before

    @property
    def mark(self) -> int:
        return self.midpoint or self.last_sale

    def between(self, start: Prints, end: Prints) -> tuple[int, int]:
        """The shares and the value that printed between two readings of `prints`, and stand."""
        busts = [bust for bust in self._busts if start.trade_id < bust.trade_id <= end.trade_id]
        qty = end.qty - start.qty - sum(bust.qty for bust in busts)
        return qty, end.value - start.value - sum(bust.value for bust in busts)
