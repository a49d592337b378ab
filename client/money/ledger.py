"""An account: its positions, cash and fees."""

from collections import Counter
from dataclasses import dataclass

from arca.client.money.fees import Rates, fee
from arca.protocol.events import Event
from arca.protocol.reports import Busted, Fill


@dataclass(slots=True)
class Holding:
    """An account in one symbol. `cash` is what sales brought in, less purchases and `fees`."""

    position: int = 0
    cash: int = 0
    fees: int = 0
    last_fill: int = 0

    def pnl(self, mark: int) -> int:
        """Net of fees. Without a mark, the position is worth the price of its last fill."""
        return self.cash + self.position * (mark or self.last_fill)


def filled_shares(report: Fill | Busted) -> int:
    """A bust is a fill of so many shares less."""
    return report.qty if isinstance(report, Fill) else -report.qty


def direction(report: Fill | Busted) -> int:
    """1 for a buy and -1 for any sale. A Cross Order is both, so it leaves the position alone."""
    return 0 if report.liquidity == "cross" else 1 if report.side == "buy" else -1


class Ledger:
    def __init__(self, rates: Rates | None = None) -> None:
        self.rates = dict(rates or {})
        self.holdings: dict[str, Holding] = {}
        self.shares_by_liquidity: Counter[str] = Counter()

    def add(self, event: Event) -> None:
        """Takes any event, and heeds fills and busts, whichever user's they are."""
        if isinstance(event, (Fill, Busted)):
            holding = self.holdings.setdefault(event.symbol, Holding())
            shares = filled_shares(event)
            bought, paid = direction(event) * shares, fee(event, self.rates)
            holding.position += bought
            holding.cash -= bought * event.price_units + paid
            holding.fees += paid
            if shares > 0:
                holding.last_fill = event.price_units
            self.shares_by_liquidity[event.liquidity] += shares

    def position(self, symbol: str) -> int:
        return self.holdings[symbol].position if symbol in self.holdings else 0

    @property
    def positions(self) -> dict[str, int]:
        """Of each symbol that has had a fill."""
        return {symbol: self.holdings[symbol].position for symbol in sorted(self.holdings)}

    @property
    def cash(self) -> int:
        return sum(holding.cash for holding in self.holdings.values())

    @property
    def fees(self) -> int:
        return sum(holding.fees for holding in self.holdings.values())
