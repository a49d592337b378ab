"""The three roles of simulated traders. Every figure here is made up."""

from typing import Final

from arca.marketdata.simulated.stock import BUY, SELL, Stock
from arca.marketdata.simulated.trader import Trader
from arca.marketdata.simulated.users import INVESTOR, MAKER, TAKER
from arca.protocol import states
from arca.protocol.prices import NO_PRICE, tick_at
from arca.protocol.times import MILLISECOND, SECOND

_LOTS_A_STEP: Final = 8  # of inventory, for each of which a maker backs off a step
_MOST_LOTS: Final = 24
_SECOND_THOUGHTS: Final = (0.25, 0.02, 0.02)  # the chance at each level of quoting afresh
_WIDER_OUTSIDE_CORE: Final = 2
_AUCTION_STEPS: Final = (0, 2, 5, 12)

_SWEEP_CHANCE: Final = 0.04
_SWEEP_LOTS: Final = 15
_ODD_LOT_CHANCE: Final = 0.1
_MARKET_CHANCE: Final = 0.1
_ROUTE_CHANCE: Final = 0.15

_MOST_ORDERS: Final = 4
_PATIENCE: Final = 30 * SECOND
_ANY_SESSION: Final = ("limit", "reserve", "arca_only", "alo", "non_displayed", "discretionary")
_CORE_ONLY: Final = ("mpl", "mpl_alo", "primary_peg", "market_peg", "discretionary_peg", "tracking")


class Maker(Trader):
    """Quotes a few prices on each side. It backs off the side that adds to its inventory."""

    mean_wait = SECOND

    def __init__(self, stock: Stock, user: str, prefix: str) -> None:
        super().__init__(stock, user, prefix)
        self.reaction = stock.random.randrange(MILLISECOND, 300 * MILLISECOND)
        self._kind = stock.random.choice(("alo", "alo", "arca_only"))

    def trade(self, now: int) -> None:
        for side in (BUY, SELL):
            lots = side * self.position // self.stock.round_lot
            levels = 0 if lots >= _MOST_LOTS else len(_SECOND_THOUGHTS)
            self._quote(side, max(0, lots) // _LOTS_A_STEP, levels)
            if lots >= _MOST_LOTS:
                self.take(-side, self.stock.draw_size(), 0, "now")

    def _quote(self, side: int, steps: int, levels: int) -> None:
        """An order that is still at one of its levels keeps its place."""
        stock, random = self.stock, self.stock.random
        steps += 0 if stock.state == states.CORE else _WIDER_OUTSIDE_CORE
        best, empty = stock.behind(side, stock.touch(side), steps), list(range(levels))
        for id, order in list(self.resting.items()):
            if order.side == side:
                level = side * (best - order.price) // stock.step()
                if level in empty and random.random() > _SECOND_THOUGHTS[level]:
                    empty.remove(level)
                else:
                    self.cancel(id)
        for level in empty:
            qty = random.randint(1, 2 + 2 * level) * stock.round_lot
            self.post(side, qty, stock.behind(side, best, level), self._kind)

    def join(self, auction: str) -> None:
        """Offers to meet an imbalance on either side, the more the further the price has moved."""
        stock = self.stock
        for side in (BUY, SELL):
            for lots, steps in enumerate(_AUCTION_STEPS, 1):
                price = stock.behind(side, stock.touch(side), steps)
                self.send_to_auction(auction, side, lots * stock.round_lot, price)


class Taker(Trader):
    """Crosses the spread: on a side drawn at random, unless our book has a price that is wrong."""

    mean_wait = 1500 * MILLISECOND

    def trade(self, now: int) -> None:
        stock, chance = self.stock, self.stock.random.random
        side, qty = BUY if chance() < 0.5 else SELL, stock.draw_size()
        for each in (BUY, SELL):
            if (offer := stock.ours[-each]) and each * (stock.value - offer) > 0:
                side = each
        if chance() < _SWEEP_CHANCE:
            self.take(side, _SWEEP_LOTS * stock.round_lot + 5 * qty, 3, "now")
        elif chance() < _ODD_LOT_CHANCE:
            self.take(side, stock.random.randint(1, stock.round_lot), 1)
        elif chance() < _MARKET_CHANCE and self._is_tight():
            self.send(side, qty, NO_PRICE, "market")
        else:
            self.take(side, qty, 1, "now" if chance() < _ROUTE_CHANCE else "ioc")

    def _is_tight(self) -> bool:
        """Whether a Market Order would be accepted, and safe."""
        stock = self.stock
        spread = stock.protected[SELL] - stock.protected[BUY]
        return stock.state == states.CORE and 0 < spread <= 3 * stock.step()


class Investor(Trader):
    """Rests a few orders of the special kinds, and cancels each after a while."""

    mean_wait = 4 * SECOND

    def trade(self, now: int) -> None:
        stock, random = self.stock, self.stock.random
        for id, order in list(self.resting.items()):
            if now - order.sent_at > _PATIENCE * stock.calm:
                self.cancel(id)
        if len(self.resting) >= _MOST_ORDERS:
            return
        can_peg = stock.state == states.CORE and all(stock.protected.values())
        kind = random.choice(_ANY_SESSION + _CORE_ONLY if can_peg else _ANY_SESSION)
        side, qty = random.choice((BUY, SELL)), stock.draw_size()
        # The limit of an order that follows the market leaves it room to.
        steps = -5 if kind in _CORE_ONLY else random.choice((0, 0, 1, 2, 3, 5, 8))
        price = stock.behind(side, stock.touch(side), steps)
        step = max(stock.step(), tick_at(price))
        if kind == "reserve":
            self.post(side, 5 * qty, price, "limit", display_qty=stock.round_lot)
        elif kind == "discretionary":
            self.post(side, qty, price, kind, discretion=step)
        elif kind == "market_peg":
            self.post(side, qty, price, kind, offset=2 * step)
        else:
            self.post(side, qty, price, kind)


ROLES: Final[dict[str, type[Maker | Taker | Investor]]] = {
    MAKER: Maker,
    TAKER: Taker,
    INVESTOR: Investor,
}
