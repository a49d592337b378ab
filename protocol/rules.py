"""Every rule parameter, with its default as of September 2016 and its description."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta

from arca.protocol.errors import CommandError
from arca.protocol.times import time_of_day

Percent = Annotated[float, Meta(gt=0, lt=100)]
Percents = tuple[Percent, Percent, Percent]
Dollars = Annotated[float, Meta(gt=0, le=1_000_000)]
Duration = Annotated[int, Meta(ge=0, le=86_400_000)]
Weight = Annotated[float, Meta(ge=-1000, le=1000)]


def _about(text: str) -> Meta:
    return Meta(description=text)


class Rules(msgspec.Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    luld: Annotated[
        Literal["computed", "given"],
        _about('"computed" from trades, or "given" only by bands commands'),
    ] = "computed"
    away_fills: Annotated[
        Literal["instant", "manual"],
        _about('Routes fill at once ("instant"), or wait for a route_report ("manual")'),
    ] = "instant"
    auction_processing_ms: Annotated[Duration, _about("The Auction Processing Period")] = 1
    market_makers: Annotated[tuple[str, ...], _about("The users who may send Q Orders")] = ()
    max_order_qty: Annotated[int, Meta(ge=1, le=10**9), _about("The largest order")] = 5_000_000

    price_tiers: Annotated[
        tuple[Dollars, Dollars],
        _about("Each list of three percentages is for prices up to these two, and above"),
    ] = (25, 50)
    guideline_percent: Annotated[
        Percents, _about("Limit Order price protection and the Market Order collar")
    ] = (10, 5, 3)
    core_open_collar_percent: Annotated[Percents, _about("Core Open Auction collar")] = (10, 5, 3)
    halt_collar_percent: Annotated[Percents, _about("Trading Halt Auction collar")] = (10, 5, 3)
    close_collar_percent: Annotated[Percents, _about("Closing Auction collar")] = (5, 2, 1)
    core_open_spread_percent: Annotated[
        Percent, _about("The widest PBBO whose midpoint is the Core Open Auction's reference")
    ] = 10
    short_sale_fall_percent: Annotated[
        Percent, _about("The fall from the prior close that starts the short sale price test")
    ] = 10

    breaker_percent: Annotated[
        Percents, _about("The falls of the index at which circuit breaker Levels 1 to 3 act")
    ] = (7, 13, 20)
    breaker_halt_s: Annotated[Duration, _about("The length of a Level 1 or 2 halt")] = 900
    breaker_last_before_close_s: Annotated[
        Duration, _about("Levels 1 and 2 do not act nearer the close than this")
    ] = 2100

    pre_open_time: Annotated[str, _about("Orders are accepted (times are New York's)")] = "03:30"
    early_freeze_time: Annotated[str, _about("The Early Open freeze starts")] = "03:59"
    early_open_time: Annotated[str, _about("The Early Open Auction")] = "04:00"
    core_imbalance_time: Annotated[str, _about("Core Open imbalances start")] = "08:00"
    core_lock_time: Annotated[str, _about("MOO and LOO Orders can no longer change")] = "09:29"
    core_freeze_time: Annotated[str, _about("The Core Open freeze starts")] = "09:29:55"
    core_open_time: Annotated[str, _about("The Core Open Auction")] = "09:30"
    primary_return_time: Annotated[str, _about("Primary Until 9:45 Orders come back")] = "09:45"
    close_imbalance_time: Annotated[str, _about("Closing imbalances start")] = "15:00"
    primary_send_time: Annotated[str, _about("Primary After 3:55 Orders leave")] = "15:55"
    close_freeze_time: Annotated[str, _about("The closing freeze starts")] = "15:59"
    core_close_time: Annotated[str, _about("The Closing Auction")] = "16:00"
    late_close_time: Annotated[str, _about("The Late session ends")] = "20:00"
    half_day_core_close_time: Annotated[
        str, _about("A half day's Closing Auction; the three times before it move with it")
    ] = "13:00"
    half_day_late_close_time: Annotated[str, _about("A half day's Late session ends")] = "17:00"

    crumble_coefficients: Annotated[
        tuple[Weight, Weight, Weight, Weight, Weight],
        _about("C0 to C4 of the quote instability factor"),
    ] = (-2.39515, -0.76504, 0.07599, 0.38374, 0.14466)
    crumble_threshold: Annotated[
        float, Meta(gt=0, lt=1), _about("A quote is unstable when the factor is above this")
    ] = 0.32
    crumble_lookback_ms: Annotated[Duration, _about("How far back the test looks")] = 1
    crumble_hold_ms: Annotated[Duration, _about("How long a finding holds")] = 10
    median_spread_days: Annotated[
        int, Meta(ge=1, le=1000), _about("Core sessions in a median spread that we measure")
    ] = 30

    luld_price_tiers: Annotated[
        tuple[Dollars, Dollars], _about("LULD's middle price range, both ends included")
    ] = (0.75, 3)
    luld_tier1_percent: Annotated[Percent, _about("Tier 1 band above that range")] = 5
    luld_tier2_percent: Annotated[Percent, _about("Tier 2 band above that range")] = 10
    luld_middle_percent: Annotated[Percent, _about("The band within that range")] = 20
    luld_low_percent: Annotated[Percent, _about("The band below that range")] = 75
    luld_low_cap: Annotated[Dollars, _about("The widest band below that range")] = 0.15
    luld_wide_factor: Annotated[
        int, Meta(ge=1, le=100), _about("How many times wider bands are near the open and close")
    ] = 2
    luld_wide_after_open_s: Annotated[Duration, _about("Wide for this long after the open")] = 900
    luld_wide_before_close_s: Annotated[Duration, _about("Wide this long before the close")] = 1500
    luld_window_s: Annotated[Duration, _about("The trades in the mean go back this far")] = 300
    luld_move_percent: Annotated[Percent, _about("The least move of the reference price")] = 1
    luld_reference_age_s: Annotated[Duration, _about("A reference stands at least this long")] = 30
    luld_limit_state_s: Annotated[Duration, _about("A limit state this long causes a pause")] = 15
    luld_pause_s: Annotated[int, Meta(ge=1, le=86_400_000), _about("The length of a pause")] = 300
    luld_last_reopen_before_close_s: Annotated[
        Duration, _about("A pause that would end nearer the close ends in the Closing Auction")
    ] = 600

    def __post_init__(self) -> None:
        for key in self.__struct_fields__:
            if key.endswith("_time") and time_of_day(getattr(self, key)) is None:
                raise ValueError(f'`{key}` must be a time of day such as "09:30"')
        for chain in _TIMES_IN_ORDER:
            for earlier, later in pairwise(chain):
                if self.time(earlier) > self.time(later):
                    raise ValueError(f"`{later}_time` is before `{earlier}_time`")
        for key in ("price_tiers", "luld_price_tiers"):
            if getattr(self, key)[0] > getattr(self, key)[1]:
                raise ValueError(f"`{key}` must give the lower price first")
        if sorted(self.breaker_percent) != list(self.breaker_percent):
            raise ValueError("`breaker_percent` must give the smallest fall first")

    def time(self, name: str) -> int:
        """Nanoseconds after midnight of the setting `NAME_time`."""
        return time_of_day(getattr(self, f"{name}_time")) or 0

    def to_dict(self) -> dict[str, Any]:
        """Every value, defaults too, so that a stored copy outlives a change of default."""
        fields: dict[str, Any] = msgspec.json.decode(msgspec.json.encode(self))
        return fields


_TIMES_IN_ORDER = (
    ("pre_open", "early_freeze", "early_open", "core_lock", "core_freeze", "core_open"),
    ("core_open", "close_freeze", "core_close", "late_close"),
    ("core_open", "half_day_core_close", "half_day_late_close"),
)


def parse_rules(settings: Mapping[str, object]) -> Rules:
    try:
        return msgspec.convert(settings, Rules)
    except msgspec.ValidationError as error:
        cause = (
            str(error).replace("`$.", "`").replace("Object contains unknown field", "no setting")
        )
        raise CommandError(f"Bad configuration: {cause}.") from None
