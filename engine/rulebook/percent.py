"""Percentages from the configuration, in exact integer arithmetic."""

from typing import Final

from arca.protocol.prices import DOLLAR

WHOLE: Final = 1_000_000  # 100%, so that a percentage may have four decimals


def parts(percent: float) -> int:
    return round(percent * (WHOLE // 100))


def dollars(amount: float) -> int:
    return round(amount * DOLLAR)


class TieredPercent:
    """A percentage that narrows as the price rises, such as the guideline or an auction collar."""

    def __init__(self, tiers: tuple[float, float], percents: tuple[float, float, float]) -> None:
        self._low_ends = dollars(tiers[0])
        self._middle_ends = dollars(tiers[1])
        self._low = parts(percents[0])
        self._middle = parts(percents[1])
        self._high = parts(percents[2])

    def beyond(self, signed_price: int) -> int:
        """A signed price made that much more aggressive, times WHOLE so that nothing is rounded."""
        price = abs(signed_price)
        if price <= self._low_ends:
            share = self._low
        else:
            share = self._middle if price <= self._middle_ends else self._high
        return signed_price * WHOLE + price * share
