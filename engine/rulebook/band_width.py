"""The LULD Plan's price bands. Market data keeps them current; an auction sets them at once."""

from arca.engine.rulebook.percent import WHOLE, dollars, parts
from arca.protocol.prices import NO_PRICE, SUB_PENNY, tick_at
from arca.protocol.rules import Rules
from arca.protocol.times import SECOND


def is_wide(rules: Rules, now: int, core_open: int, core_close: int) -> bool:
    return (
        now < core_open + rules.luld_wide_after_open_s * SECOND
        or now >= core_close - rules.luld_wide_before_close_s * SECOND
    )


def bands_around(
    rules: Rules, reference: int, prior_close: int, tier: int, wide: bool
) -> tuple[int, int]:
    """The lower and upper band. The prior close, or else the reference, picks the percentage."""
    basis = reference if prior_close == NO_PRICE else prior_close
    if basis > dollars(rules.luld_price_tiers[1]):
        percent = rules.luld_tier1_percent if tier == 1 else rules.luld_tier2_percent
        width = reference * parts(percent)
    elif basis >= dollars(rules.luld_price_tiers[0]):
        width = reference * parts(rules.luld_middle_percent)
    else:
        width = min(reference * parts(rules.luld_low_percent), dollars(rules.luld_low_cap) * WHOLE)
    if wide:
        width *= rules.luld_wide_factor
    return _nearest_tick(reference * WHOLE - width), _nearest_tick(reference * WHOLE + width)


def _nearest_tick(scaled: int) -> int:
    tick = tick_at(scaled // WHOLE)
    return max((scaled + tick * WHOLE // 2) // (tick * WHOLE) * tick, SUB_PENNY)
