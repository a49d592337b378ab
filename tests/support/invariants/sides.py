"""Prices are integers, and a side is its sign: `sign * price` is larger when more aggressive."""

from fractions import Fraction

from arca.protocol.prices import tick_at, tick_down

BUY, SELL = 1, -1
SIDES = {BUY: "bid", SELL: "ask"}


def sign_of(side):
    return BUY if side == "buy" else SELL


def least(sign, *prices):
    """The least aggressive of the prices that exist."""
    return sign * min(sign * price for price in prices if price is not None)


def best(sign, *prices):
    known = [sign * price for price in prices if price is not None]
    return sign * max(known) if known else None


def reaches(sign, price, other):
    """Whether `price` locks or crosses `other`."""
    return other is not None and sign * price >= sign * other


def beyond(sign, price, other):
    return other is not None and sign * price > sign * other


def step_back(sign, price):
    return price - tick_at(price - 1) if sign == BUY else price + tick_at(price)


def collar(sign, price, percents):
    percent = percents[(price > 25_000_000) + (price > 50_000_000)]
    return tick_down(int(price * (1 + sign * Fraction(str(percent)) / 100)))
