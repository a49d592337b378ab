"""What buying or selling cost, against the price on arrival and against VWAP."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from arca.client.money.fees import dollars
from arca.client.money.tape import Tape
from arca.protocol.prices import NO_PRICE, decimal_price


@dataclass(frozen=True, slots=True)
class Shortfall:
    """All your purchases, or all your sales, of one symbol.

    `arrival_price` is the midpoint when the first of those orders arrived, and `vwap` is of all
    prints from then to the last fill. The shortfalls are dollars before fees, and a cost is
    positive. What had no price to be measured against is None.
    """

    symbol: str
    side: str
    filled: int
    average_price: Decimal | None
    arrival_price: Decimal | None
    vwap: Decimal | None
    against_arrival: Decimal | None
    against_vwap: Decimal | None


def arrival_price(tape: Tape) -> int:
    """A midpoint that no longer stands is not one that an order could have had."""
    return NO_PRICE if tape.unquoted_since else tape.midpoint


def cost(buys: bool, qty: int, value: int, benchmark: int | Fraction) -> Decimal | None:
    if not qty or not benchmark:
        return None
    return dollars(round(value - qty * benchmark) * (1 if buys else -1))


class Trading:
    """The orders on one side of one symbol, from the arrival of the first."""

    def __init__(self, tape: Tape) -> None:
        self._tape = tape
        self._arrival = arrival_price(tape)
        self._start = self._end = tape.prints
        self._last_fill_at = 0
        self.qty = 0
        self._value = 0

    def add(self, shares: int, price: int) -> None:
        self.qty += shares
        self._value += shares * price

    def note_fill(self, ts: int) -> None:
        self._last_fill_at, self._end = ts, self._tape.prints

    def note_print(self, ts: int) -> None:
        """A fill comes before its print, which belongs to the period too."""
        if ts == self._last_fill_at:
            self._end = self._tape.prints

    def shortfall(self, symbol: str, side: str) -> Shortfall:
        qty, value = self._tape.between(self._start, self._end)
        vwap = Fraction(value, qty or 1)
        return Shortfall(
            symbol,
            side,
            self.qty,
            decimal_price(round(Fraction(self._value, self.qty))),
            decimal_price(self._arrival),
            decimal_price(round(vwap)),
            cost(side == "buy", self.qty, self._value, self._arrival),
            cost(side == "buy", self.qty, self._value, vwap),
        )
