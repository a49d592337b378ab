"""Fees in dollars a share, by a fill's liquidity."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Final

from arca.protocol.errors import ArcaError
from arca.protocol.prices import BAD_PRICE, parse_price, price_text
from arca.protocol.reports import Busted, Fill

LIQUIDITIES: Final = ("added", "removed", "auction", "cross", "routed")

Fees = Mapping[str, str | float | Decimal]
Rates = Mapping[str, int]


def dollars(amount: int) -> Decimal:
    return Decimal(("-" if amount < 0 else "") + price_text(abs(amount)))


def fee(report: Fill | Busted, rates: Rates) -> int:
    """What a fill costs, or a bust gives back."""
    amount = report.qty * rates.get(report.liquidity, 0)
    return amount if isinstance(report, Fill) else -amount


def parse_fees(fees: Fees | None) -> dict[str, int]:
    """Each liquidity's rate. A rebate is negative."""
    if fees is None:
        return {}
    if not isinstance(fees, Mapping):
        raise ArcaError(
            'The fees must be dollars a share by liquidity, as {"added": "-0.002"} is, '
            f"not {fees!r:.40}."
        )
    return {liquidity: _rate(liquidity, given) for liquidity, given in fees.items()}


def _rate(liquidity: str, given: object) -> int:
    if liquidity not in LIQUIDITIES:
        raise ArcaError(
            f"The fees name {liquidity!r:.40}, which is no liquidity: "
            f"choose from {', '.join(LIQUIDITIES)}."
        )
    text = str(given).strip()
    rate = parse_price(text.removeprefix("-"))
    if rate == BAD_PRICE:
        raise ArcaError(
            f'The fee for {liquidity} must be dollars a share, such as "0.003" or "-0.002", '
            f"with at most six decimals: it is {given!r:.40}."
        )
    return -rate if text.startswith("-") else rate
