"""Other venues take a protected quote before they trade through it, lock it or cross it."""

from arca.protocol.commands import AwayQuote, AwayTrade, NewOrder
from arca.protocol.modifiers import Modifiers
from arca.protocol.prices import NO_PRICE
from arca.protocol.public import Depth

# The other venue has already dealt with the rest of the market.
_SWEEP = Modifiers()
_SWEEP.iso = True


class ProtectedSide:
    """Displayed orders. A sell's prices are negated, so that higher is better on either side."""

    def __init__(self, sign: int, taker: str) -> None:
        self.sign = sign
        self.taker = taker
        self.orders: dict[int, tuple[int, int]] = {}
        self.levels: dict[int, int] = {}
        self.answered: dict[str, tuple[int, int]] = {}  # each venue's quote, if it has come to take

    def show(self, depth: Depth) -> None:
        if depth.order_id in self.orders:
            price, qty = self.orders.pop(depth.order_id)
            self.levels[price] -= qty
            if not self.levels[price]:
                del self.levels[price]
        if depth.qty:
            price = self.sign * depth.price_units
            self.orders[depth.order_id] = price, depth.qty
            self.levels[price] = self.levels.get(price, 0) + depth.qty
        elif not self.orders:
            self.answered.clear()

    def against_trade(self, price: int, qty: int) -> list[tuple[int, int]]:
        return self._sweep(self.sign * price + 1, qty)

    def against_quote(self, venue: str, price: int, qty: int) -> list[tuple[int, int]]:
        """A venue repeats one side when the other changes, so only new size comes to take."""
        old_price, old_qty = self.answered.pop(venue, (NO_PRICE, 0))
        if price == NO_PRICE or not self.levels or max(self.levels) < self.sign * price:
            return []
        self.answered[venue] = price, qty
        return self._sweep(self.sign * price, qty - old_qty if price == old_price else qty)

    def _sweep(self, lowest: int, qty: int) -> list[tuple[int, int]]:
        """Sizes and limits: one for each price, as a limit far through the quote is rejected."""
        prices = sorted((price for price in self.levels if price >= lowest), reverse=True)
        takes = []
        for price in prices:
            if qty > 0:
                takes.append((qty if price == prices[-1] else min(qty, self.levels[price]), price))
                qty -= self.levels[price]
        return takes


class ProtectedQuotes:
    """Is shown the `depth` of the orders to protect, and says what must come before away data.

    The orders that it gives are `user`'s, and their ids are `prefix` and a number.
    """

    def __init__(self, user: str, prefix: str = "away-", sent: int = 0) -> None:
        self._user = user
        self._prefix = prefix
        self._sent = sent
        self.sides: dict[str, tuple[ProtectedSide, ProtectedSide]] = {}

    def show(self, depth: Depth) -> None:
        if depth.symbol not in self.sides:
            self.sides[depth.symbol] = ProtectedSide(1, "sell"), ProtectedSide(-1, "buy")
        self.sides[depth.symbol][depth.side != "buy"].show(depth)

    def before(self, away: AwayQuote | AwayTrade) -> list[NewOrder]:
        """The IOC orders to send ahead of `away`. On a side they add up to its size at most."""
        orders = []
        for side in self.sides.get(away.symbol, ()):
            if isinstance(away, AwayTrade):
                takes = side.against_trade(away.price, away.qty)
            elif side.taker == "sell":
                takes = side.against_quote(away.venue, away.ask, away.ask_qty)
            else:
                takes = side.against_quote(away.venue, away.bid, away.bid_qty)
            for qty, price in takes:
                self._sent += 1
                name = (away.symbol, self._user, f"{self._prefix}{self._sent}")
                orders.append(NewOrder(*name, side.taker, qty, abs(price), "limit", "ioc", _SWEEP))
        return orders
