"""What all simulated traders do: keep their orders and position, and join the auctions."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Final

from arca.marketdata.simulated.stock import BUY, SELL, SIDE_NAMES, Participant, Stock
from arca.protocol import states
from arca.protocol.commands import Cancel, Command, NewOrder
from arca.protocol.modifiers import Modifiers
from arca.protocol.prices import NO_PRICE
from arca.protocol.reports import Busted, Cancelled, Fill, Rejected, Report
from arca.protocol.times import MINUTE, NEVER, SECOND

OPEN: Final = "open"  # a reopening too
CLOSE: Final = "close"

_ON_AUCTION: Final = {OPEN: ("moo", "loo"), CLOSE: ("moc", "loc")}
_EARLIEST: Final = 10 * MINUTE  # before an auction, that a trader joins it
_LATEST: Final = {OPEN: 10 * SECOND, CLOSE: 65 * SECOND}  # just short of the freezes
_LAST_CALL: Final = 45 * SECOND  # before that, when those who have yet to join do
_EARLY_CHANCE: Final = 0.01
_MARKET_CHANCE: Final = 0.4
_MOST_STEPS_PAID: Final = 6
_AUCTION_SIZE: Final = {OPEN: 3, CLOSE: 8}  # times that of an ordinary order


@dataclass(slots=True)
class Resting:
    side: int
    price: int
    sent_at: int


class Trader(Participant):
    """`resting` has the orders that it may yet cancel. An id is `prefix` and a number."""

    mean_wait: int

    def __init__(self, stock: Stock, user: str, prefix: str) -> None:
        super().__init__(stock)
        self.user = user
        self.position = 0
        self.resting: dict[str, Resting] = {}
        self._prefix = prefix
        self._sent = 0
        self._now = 0
        self._out: list[Command] = []
        self._joined = 0  # the time of the last auction that it joined, or of its halt

    def hear(self, report: Report) -> None:
        if isinstance(report, Fill | Busted):
            is_up = (report.side == "buy") == isinstance(report, Fill)
            self.position += report.qty if is_up else -report.qty
        if isinstance(report, Rejected) and report.reason == "no_auctions":
            self.stock.has_auctions = False
        if isinstance(report, Rejected) or (
            isinstance(report, Fill | Cancelled) and not report.leaves
        ):
            self.resting.pop(report.id, None)

    def act(self, now: int, out: list[Command]) -> int:
        stock, self._now, self._out = self.stock, now, out
        if stock.state in (states.CLOSED, states.AUCTION):
            return NEVER
        if stock.state in states.SESSIONS:
            self.trade(now)
        else:
            for id in list(self.resting):
                self.cancel(id)
        if stock.has_auctions and (auction := self._auction_to_join(now)):
            self.join(auction)
        return stock.draw_wait(self.mean_wait) if stock.state in states.SESSIONS else NEVER

    @abstractmethod
    def trade(self, now: int) -> None:
        """One turn in continuous trading."""

    def _auction_to_join(self, now: int) -> str:
        stock = self.stock
        if stock.state in states.STOPPED:
            # A pause that is too late to reopen ends in the Closing Auction.
            is_last = stock.state == states.PAUSED and now > stock.core_close - _EARLIEST
            auction, at = CLOSE if is_last else OPEN, stock.state_since
        else:
            is_before = now < stock.core_open
            auction, at = (OPEN, stock.core_open) if is_before else (CLOSE, stock.core_close)
            left = at - _LATEST[auction] - now
            is_early = left > _LAST_CALL and stock.random.random() > _EARLY_CHANCE
            if not 0 < left < _EARLIEST or is_early:
                return ""
        joined, self._joined = self._joined, at
        return "" if joined == at else auction

    def join(self, auction: str) -> None:
        stock, random = self.stock, self.stock.random
        side = random.choice((BUY, SELL))
        is_market = random.random() < _MARKET_CHANCE
        price = (
            NO_PRICE if is_market else stock.behind(side, stock.touch(side), -random.randrange(9))
        )
        self.send_to_auction(auction, side, stock.draw_size(), price)

    def send_to_auction(self, auction: str, side: int, size: int, price: int) -> None:
        kind = _ON_AUCTION[auction][price != NO_PRICE]
        self.send(side, size * _AUCTION_SIZE[auction], price, kind)

    def send(
        self, side: int, qty: int, price: int, kind: str, tif: str = "day", **modifiers: int
    ) -> str:
        self._sent += 1
        id, terms = f"{self._prefix}{self._sent}", Modifiers()
        for name, value in modifiers.items():
            setattr(terms, name, value)
        if kind not in _ON_AUCTION[OPEN] + _ON_AUCTION[CLOSE]:
            terms.stp = "cancel_oldest"
        name, symbol = SIDE_NAMES[side], self.stock.symbol
        self._out.append(NewOrder(symbol, self.user, id, name, qty, price, kind, tif, terms))
        return id

    def post(self, side: int, qty: int, price: int, kind: str, **modifiers: int) -> None:
        id = self.send(side, qty, price, kind, "day", **modifiers)
        self.resting[id] = Resting(side, price, self._now)

    def take(self, side: int, qty: int, steps: int, tif: str = "ioc") -> None:
        """Crosses the spread, and goes so many steps further, but never far from the value."""
        stock = self.stock
        most = stock.behind(side, int(stock.value), -_MOST_STEPS_PAID)
        price = side * min(side * stock.behind(side, stock.touch(-side), -steps), side * most)
        self.send(side, qty, price, "limit", tif)

    def cancel(self, id: str) -> None:
        del self.resting[id]
        self._out.append(Cancel(self.stock.symbol, self.user, id))
