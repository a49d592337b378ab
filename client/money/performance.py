"""An account against the market: its P&L through time, and its shortfall."""

from collections.abc import Iterator
from typing import Final

from arca.client.money.equity import Equity, Point
from arca.client.money.fees import Rates
from arca.client.money.ledger import Holding, Ledger, direction, filled_shares
from arca.client.money.shortfall import Shortfall, Trading
from arca.client.money.tape import Tape
from arca.protocol.events import Event
from arca.protocol.prices import CENT, price_text
from arca.protocol.public import Pbbo, Status, TapeTrade, Trade, TradeBust
from arca.protocol.reports import Accepted, Busted, Fill
from arca.protocol.times import stamp_text

_MOST_NOTED: Final = 5
_WIDE_PERCENT: Final = 1


class Performance:
    """Takes the public events and the account's reports, in order.

    A symbol is followed from the account's first order in it. Of earlier events it needs only the
    last `pbbo`.
    """

    def __init__(self, rates: Rates | None = None) -> None:
        self.ledger = Ledger(rates)
        self.tapes: dict[str, Tape] = {}
        self.equity = Equity()
        self.pnl = 0
        self.latest: dict[str, Point] = {}
        self._standing: dict[str, Pbbo] = {}
        self._trading: dict[str, dict[str, Trading]] = {}
        self._held_through_action: set[str] = set()

    def add(self, event: Event) -> None:
        if isinstance(event, (Pbbo, Trade, TapeTrade, TradeBust)):
            self._add_public(event)
        elif isinstance(event, Accepted):
            self.tape(event.symbol)
            if event.kind != "cross":
                self._trading_of(event)
        elif isinstance(event, (Fill, Busted)):
            self._add_fill(event)
        elif (
            isinstance(event, Status)
            and event.reason == "corporate_action"
            and self.ledger.position(event.symbol)
        ):
            self._held_through_action.add(event.symbol)

    def tape(self, symbol: str) -> Tape:
        """The first call starts to follow the symbol."""
        if symbol not in self.tapes:
            self.tapes[symbol], self._trading[symbol] = Tape(), {}
            if symbol in self._standing:
                self.tapes[symbol].add(self._standing.pop(symbol))
        return self.tapes[symbol]

    def _add_public(self, event: Event) -> None:
        tape = self.tapes.get(event.symbol)
        if tape is None:
            if isinstance(event, Pbbo):
                self._standing[event.symbol] = event
            return
        mark = tape.mark
        tape.add(event)
        if not isinstance(event, Pbbo):
            for trading in self._trading[event.symbol].values():
                trading.note_print(event.ts)
        if tape.mark != mark and self.ledger.position(event.symbol):
            self._revalue(event)

    def _add_fill(self, report: Fill | Busted) -> None:
        self.ledger.add(report)
        if direction(report):
            trading = self._trading_of(report)
            trading.add(filled_shares(report), report.price_units)
            if isinstance(report, Fill):
                trading.note_fill(report.ts)
        self._revalue(report)

    def _trading_of(self, report: Accepted | Fill | Busted) -> Trading:
        tape, side = self.tape(report.symbol), "buy" if report.side == "buy" else "sell"
        sides = self._trading[report.symbol]
        if side not in sides:
            sides[side] = Trading(tape)
        return sides[side]

    def _revalue(self, event: Event) -> None:
        symbol = event.symbol
        held = self.ledger.holdings[symbol]
        mark = self.tape(symbol).mark or held.last_fill
        pnl = held.pnl(mark)
        self.pnl += pnl - (self.latest[symbol].pnl if symbol in self.latest else 0)
        point = Point(event.ts, symbol, held.position, mark, held.cash, held.fees, pnl, self.pnl)
        self.latest[symbol] = point
        self.equity.add(point)

    def shortfalls(self) -> list[Shortfall]:
        return [
            trading.shortfall(symbol, side)
            for symbol, sides in sorted(self._trading.items())
            for side, trading in sorted(sides.items())
            if trading.qty
        ]

    def notes(self) -> Iterator[str]:
        """Whatever makes the P&L less than it seems to be."""
        ledger = self.ledger
        for liquidity, shares in sorted(ledger.shares_by_liquidity.items()):
            if shares and ledger.rates and liquidity not in ledger.rates:
                yield (
                    f'The fees do not name the liquidity "{liquidity}", so {shares:,} shares '
                    "filled that way paid none."
                )
        marks = [
            f"The position of {held.position:,} {symbol} is marked at {how}."
            for symbol, held in sorted(ledger.holdings.items())
            if held.position and (how := _doubtful_mark(held, self.tapes[symbol]))
        ]
        yield from marks[:_MOST_NOTED]
        if len(marks) > _MOST_NOTED:
            yield f"{len(marks) - _MOST_NOTED:,} more positions lack a good last midpoint."
        if self._held_through_action:
            yield (
                "Positions and P&L leave out the dividend or split of "
                f"{', '.join(sorted(self._held_through_action))}."
            )


def _doubtful_mark(held: Holding, tape: Tape) -> str:
    price = price_text(tape.mark or held.last_fill)
    if not tape.midpoint:
        source = "the last sale" if tape.last_sale else "its last fill"
        return f"{price}, {source}, as the PBBO has not had both sides since your first order"
    doubts = []
    if tape.unquoted_since:
        doubts.append(f"that lost a side at {stamp_text(tape.unquoted_since)}")
    if tape.spread < 0:  # as when the market has moved through what is left of your own order
        doubts.insert(0, f"crossed by {price_text(-tape.spread)}")
    elif tape.spread > max(5 * CENT, tape.midpoint * _WIDE_PERCENT // 100):
        doubts.insert(0, f"{price_text(tape.spread)} wide")
    return f"{price}, the midpoint of a PBBO {' '.join(doubts)}" if doubts else ""
