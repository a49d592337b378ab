"""What the feed remembers of a symbol's trades, for its summaries and its busts."""

import msgspec

from arca.formats.pillar import letters
from arca.protocol.public import Trade, TradeBust


class Day(msgspec.Struct):
    """The trades that stand. `open` and `close` are a `trade_id` and a price."""

    trades_at: dict[int, int] = {}  # how many, by price
    volume: int = 0
    auctions: set[int] = set()
    open: tuple[int, int] = (0, 0)
    close: tuple[int, int] = (0, 0)
    is_whole: bool = True  # no trade was missed

    def add(self, trade: Trade, in_core: bool) -> None:
        price = trade.price_units
        self.trades_at[price] = self.trades_at.get(price, 0) + 1
        self.volume += trade.qty
        if trade.kind in letters.CROSS_TYPES:
            self.auctions.add(trade.trade_id)
        if trade.kind == "close":
            self.close = (trade.trade_id, price)
        elif not self.open[0] and (in_core or trade.kind == "core_open"):
            self.open = (trade.trade_id, price)

    def strike(self, bust: TradeBust) -> None:
        self.volume -= bust.qty
        if (count := self.trades_at.pop(bust.price_units, 0)) > 1:
            self.trades_at[bust.price_units] = count - 1
        if self.open[0] == bust.trade_id:
            self.open = (bust.trade_id, 0)
        if self.close[0] == bust.trade_id:
            self.close = (bust.trade_id, 0)
