"""What a market's circuit breakers are doing."""

from arca.engine.market import Market
from arca.protocol.commands import EVERY_SYMBOL
from arca.protocol.times import NEVER


def breaker_halt(market: Market) -> tuple[int, int]:
    """The level of the halt that is running, or 0, and its end: 0 for the next day's open."""
    breaker = market.context.breaker
    if breaker.halted_for_day:
        return len(market.rules.breaker_percent), 0
    ends = market.context.alarms.at(EVERY_SYMBOL)
    return (breaker.used_level, ends) if ends < NEVER else (0, 0)
