"""All the simulated participants, each acting at its own time and in one fixed order."""

from collections.abc import Sequence
from dataclasses import dataclass
from heapq import heappop, heappush
from random import Random
from typing import Final

from arca.marketdata.generator import DEFAULT_RATE, DEFAULT_VENUES, Venues
from arca.marketdata.simulated.roles import ROLES
from arca.marketdata.simulated.stock import Participant, Stock
from arca.marketdata.simulated.trader import Trader
from arca.marketdata.simulated.users import roles_and_users
from arca.protocol.commands import AwayQuote, Command
from arca.protocol.events import Event
from arca.protocol.public import Status
from arca.protocol.reports import Report
from arca.protocol.times import NEVER, SECOND

MAX_TOTAL_RATE: Final = 2000.0  # of commands in a second, past which everyone slows down

_RATE_OF_A_TRADER: Final = 2.0
_CHANGE_OF_STATE: Final = -1


@dataclass(frozen=True)
class Cast:
    """Who takes part. Traders wait for a `recorded` away market's first quote in each symbol."""

    traders: int = 0
    generated: bool = False
    recorded: bool = False
    seed: int = 1
    venues: Sequence[str] = DEFAULT_VENUES
    rate: float = DEFAULT_RATE


class _Crowd:
    """One symbol's participants. They are made when they first act."""

    def __init__(self, stock: Stock) -> None:
        self.stock = stock
        self.members: list[Participant] = []
        self.traders: dict[str, Trader] = {}


class SimulatedMarket:
    """The same cast and the same events in each symbol give the same commands.

    Each symbol has its own random numbers, so it does not matter how the symbols' events mingle.
    A later `generation` draws other numbers, and uses no order id of an earlier one.
    """

    def __init__(self, cast: Cast, start: int, generation: int = 0) -> None:
        self.cast = cast
        self.now = start
        self.next_at = NEVER
        self._generation = generation
        self._crowds: dict[str, _Crowd] = {}
        self._turns: list[tuple[int, str, int]] = []  # a heap of times, symbols and members

    def stock(self, symbol: str) -> Stock | None:
        return self._crowds[symbol].stock if symbol in self._crowds else None

    def add(self, symbol: str) -> None:
        """Keeps the symbol's quotes from now on. Nobody acts in it until its status has come."""
        if symbol not in self._crowds:
            random = Random(f"{self.cast.seed} {self._generation} {symbol}")
            self._crowds[symbol] = _Crowd(Stock(symbol, random))

    def is_calm(self) -> bool:
        return all(crowd.stock.calm > 1 for crowd in self._crowds.values())

    def watch(self, event: Event) -> None:
        """Takes a public event of the exchange, or a report."""
        crowd = self._crowds.get(event.symbol)
        if isinstance(event, Status):
            self.add(event.symbol)
            crowd = self._crowds[event.symbol]
            if event.state != crowd.stock.state:
                self._plan(max(self.now, event.ts), event.symbol, _CHANGE_OF_STATE)
        if crowd is None:
            return
        if not isinstance(event, Report):
            crowd.stock.watch(event)
        elif event.user in crowd.traders:
            crowd.traders[event.user].hear(event)

    def see(self, quote: AwayQuote, ts: int) -> None:
        """Takes a quote that is not of its own making. Unless it makes any, it follows them."""
        crowd = self._crowds.get(quote.symbol)
        if crowd is not None:
            crowd.stock.follows = not self.cast.generated
            self._see(crowd, quote, max(self.now, ts))

    def skip_to(self, ts: int) -> None:
        """Whoever should have acted before `ts` does so then, and once."""
        self.now = max(self.now, ts)

    def step(self) -> list[Command]:
        """Lets the one act who is due at `next_at`. Its commands are for the time `now`."""
        ts, symbol, place = heappop(self._turns)
        self.next_at = self._turns[0][0] if self._turns else NEVER
        now = self.now = max(self.now, ts)
        crowd = self._crowds[symbol]
        out: list[Command] = []
        if place == _CHANGE_OF_STATE:
            self._wake_all(crowd, now)
        elif crowd.members[place].wake_at == ts:  # else it has been given another time since
            member = crowd.members[place]
            crowd.stock.walk(now)
            wait = member.act(now, out)
            member.wake_at = NEVER
            if wait < NEVER:
                self._wake(crowd, place, now + int(wait * self._slowness()))
            for command in out:
                if isinstance(command, AwayQuote):
                    self._see(crowd, command, now)
        return out

    def _see(self, crowd: _Crowd, quote: AwayQuote, now: int) -> None:
        if not crowd.stock.see(quote):
            return
        if not crowd.members:
            self._plan(now, quote.symbol, _CHANGE_OF_STATE)
        for place, member in enumerate(crowd.members):
            if member.reaction < NEVER and member.wake_at < NEVER:
                ts = now + int(member.reaction * self._slowness())
                if ts < member.wake_at:
                    self._wake(crowd, place, ts)

    def _wake_all(self, crowd: _Crowd, now: int) -> None:
        """The venues and the makers act at once, so that there is a market from the start."""
        stock = crowd.stock
        if self.cast.recorded and not stock.is_quoted:
            return
        if not crowd.members:
            self._gather(crowd)
        now += int(stock.random.random() * (self._slowness() - 1) * SECOND)
        for place, member in enumerate(crowd.members):
            at_once = isinstance(member, Venues) or member.reaction < NEVER
            self._wake(crowd, place, now if at_once else now + stock.random.randrange(1, SECOND))

    def _gather(self, crowd: _Crowd) -> None:
        if self.cast.generated:
            crowd.members.append(Venues(crowd.stock, self.cast.venues, self.cast.rate))
        for role, user in roles_and_users(self.cast.traders):
            crowd.traders[user] = ROLES[role](crowd.stock, user, f"{self._generation}-")
        crowd.members += crowd.traders.values()

    def _slowness(self) -> float:
        rate = self.cast.rate * self.cast.generated + _RATE_OF_A_TRADER * self.cast.traders
        return max(1.0, rate * len(self._crowds) / MAX_TOTAL_RATE)

    def _wake(self, crowd: _Crowd, place: int, ts: int) -> None:
        crowd.members[place].wake_at = ts
        self._plan(ts, crowd.stock.symbol, place)

    def _plan(self, ts: int, symbol: str, place: int) -> None:
        heappush(self._turns, (ts, symbol, place))
        self.next_at = self._turns[0][0]
