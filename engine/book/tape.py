"""A symbol's trades of the day, kept so that any of them can be busted."""

from bisect import bisect_left

from mypy_extensions import mypyc_attr

from arca.protocol.prices import NO_PRICE
from arca.protocol.reports import Fill


@mypyc_attr(acyclic=True)
class Sale:
    """A trade that set the last sale. `taker` and `provider` are order ids, or 0."""

    def __init__(self, trade_id: int, price: int, taker: int, provider: int) -> None:
        self.trade_id = trade_id  # 0 for another venue's
        self.price = price
        self.taker = taker
        self.provider = provider


def _trade_id(fill: Fill) -> int:
    return fill.trade_id or 0


class Tape:
    def __init__(self, first_trade_id: int) -> None:
        self.first_trade_id = first_trade_id
        self.fills: list[Fill] = []  # in order of trade
        self.sales: list[Sale] = []
        self.sales_by_close = 0  # how many of them the official close is taken from

    def add_away_sale(self, price: int) -> None:
        """We bust none of these, so of several in a row only the last can ever count."""
        if len(self.sales) > self.sales_by_close and self.sales[-1].trade_id == 0:
            self.sales[-1].price = price
        else:
            self.sales.append(Sale(0, price, 0, 0))

    def take_fills(self, trade_id: int) -> list[Fill]:
        first = bisect_left(self.fills, trade_id, key=_trade_id)
        end = bisect_left(self.fills, trade_id + 1, key=_trade_id)
        fills = self.fills[first:end]
        del self.fills[first:end]
        return fills

    def strike_sale(self, trade_id: int) -> int:
        """Makes the trade no sale, and gives its place among them, or -1 if it was none."""
        for place in range(len(self.sales) - 1, -1, -1):
            if self.sales[place].trade_id == trade_id:
                self.sales[place].price = NO_PRICE
                return place
        return -1

    def last_price(self, count: int, but_for_order: int = -1) -> int:
        """The last of the first `count` sales that stands, leaving out those of one order."""
        for place in range(count - 1, -1, -1):
            sale = self.sales[place]
            if sale.price != NO_PRICE and but_for_order not in (sale.taker, sale.provider):
                return sale.price
        return NO_PRICE
