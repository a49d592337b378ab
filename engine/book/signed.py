"""Inside a book a sell's prices are negated, so that on either side higher is more aggressive.

One rule then serves both sides. Comments speak of a buy, as the rulebook does. Two opposite
orders meet when their signed prices add up to zero or more.
"""

from typing import Final

from arca.protocol.prices import NO_PRICE

HIGH: Final = 1_000_000_000_000_000  # above every price: no limit, no offer, no band
LOW: Final = -1_000_000_000_000_000  # below every price: no bid, not displayed, waiting
BIAS: Final = 1 << 51  # added to a signed price, it gives bits that sort as the prices do


def unsigned(price: int) -> int:
    size = abs(price)
    return NO_PRICE if size == HIGH else size
