"""Prices as integers: millionths of a dollar, fine enough for any midpoint to be exact."""

import re
from decimal import Decimal
from typing import Final

DOLLAR: Final = 1_000_000
CENT: Final = 10_000
SUB_PENNY: Final = 100
MAX_PRICE: Final = 10_000_000_000_000
NO_PRICE: Final = 0
BAD_PRICE: Final = -1

_DECIMAL: Final = re.compile(r"\+?([0-9]{1,20}\.?[0-9]{0,30}|\.[0-9]{1,30})([eE][-+]?[0-9]{1,2})?")
_CACHE_SIZE: Final = 20_000
_parsed: Final[dict[str, int]] = {}
_written: Final[dict[int, str]] = {}


def parse_price(text: str) -> int:
    """The amount that `text` spells, zero included, or BAD_PRICE."""
    known = _parsed.get(text)
    if known is not None:
        return known
    if _DECIMAL.fullmatch(text) is None:
        return BAD_PRICE
    numerator, denominator = Decimal(text).as_integer_ratio()
    price = numerator * DOLLAR // denominator
    if price * denominator != numerator * DOLLAR or price >= MAX_PRICE:
        return BAD_PRICE
    if len(_parsed) >= _CACHE_SIZE:
        _parsed.clear()
    _parsed[text] = price
    return price


def price_text(price: int) -> str:
    """Dollars with two decimals, or as many more as the price needs."""
    known = _written.get(price)
    if known is not None:
        return known
    fraction = str(DOLLAR + price % DOLLAR)[1:].rstrip("0").ljust(2, "0")
    text = f"{price // DOLLAR}.{fraction}"
    if len(_written) >= _CACHE_SIZE:
        _written.clear()
    _written[price] = text
    return text


def wire_price(price: int) -> str | None:
    return None if price == NO_PRICE else price_text(price)


def sent_price(price: int | None) -> str | None:
    """A command's amount as text that parses to it again, even if it was unreadable."""
    if price is None:
        return None
    return "invalid" if price == BAD_PRICE else price_text(price)


def decimal_price(price: int) -> Decimal | None:
    return None if price == NO_PRICE else Decimal(price_text(price))


def tick_at(price: int) -> int:
    """The minimum price variation, Rule 7.6."""
    return CENT if price >= DOLLAR else SUB_PENNY


def on_tick(price: int) -> bool:
    return price % tick_at(price) == 0


def tick_down(price: int) -> int:
    """The highest price on a tick that is at or below `price`."""
    return price - price % tick_at(price)


def tick_up(price: int) -> int:
    """The lowest price on a tick that is at or above `price`."""
    return price + -price % tick_at(price)
