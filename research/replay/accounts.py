"""Keeps your money in the course of a replay."""

from arca.client.money.fees import Rates, dollars
from arca.client.money.performance import Performance
from arca.client.money.shortfall import arrival_price
from arca.engine.book.signed import unsigned
from arca.protocol.commands import Command
from arca.protocol.events import Event
from arca.protocol.public import Depth, Pbbo, Quote
from arca.protocol.reports import Accepted, Report
from arca.research.replay.exchange import ReplayExchange
from arca.research.replay.result import ReplayResult
from arca.research.replay.users import MARKET_USERS


class Accounts:
    """It listens only from your first command, so a replay without one pays nothing for it."""

    def __init__(self, exchange: ReplayExchange, rates: Rates) -> None:
        self._exchange = exchange
        self._performance = Performance(rates)
        self._symbols: set[str] = set()
        self._arrival_prices: dict[tuple[str, int], int] = {}

    def follow(self, symbol: str) -> None:
        """Call it before each of your commands is sent, once its symbol is listed."""
        if symbol in self._symbols:
            return
        if not self._symbols:
            self._exchange.listeners.append(self._listen)
        self._symbols.add(symbol)
        local = self._exchange.local
        streams = local.market.books[symbol].streams
        bid, ask = unsigned(streams.buys.pbb), unsigned(streams.sells.pbb)
        self._performance.add(Pbbo(symbol, local.now, 0, bid, 0, ask, 0, 0, 0))

    def _listen(self, command: Command, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, Report):
                if event.user in MARKET_USERS:
                    continue
                if isinstance(event, Accepted):
                    price = arrival_price(self._performance.tape(event.symbol))
                    self._arrival_prices[event.symbol, event.order_id] = price
            elif isinstance(event, (Depth, Quote)):
                continue
            self._performance.add(event)

    def sum_up(self, result: ReplayResult) -> None:
        """Gives the result its money as it stands, and adds to its notes."""
        performance, ledger = self._performance, self._performance.ledger
        result.positions, result.cash = ledger.positions, dollars(ledger.cash)
        result.fees, result.pnl = dollars(ledger.fees), dollars(performance.pnl)
        result.shortfall = performance.shortfalls()
        result.notes += performance.notes()
        result._rates = ledger.rates
        result._equity = performance.equity.points
        result._arrival_prices = dict(self._arrival_prices)
