"""Every kind of order: what it may be, and the class that says what it does."""

from typing import Final

from arca.engine.order_types.alo import AddLiquidityOnly
from arca.engine.order_types.arca_only import ArcaOnly
from arca.engine.order_types.base import OrderType
from arca.engine.order_types.cross import Cross
from arca.engine.order_types.discretionary import Discretionary
from arca.engine.order_types.discretionary_peg import DiscretionaryPeg
from arca.engine.order_types.inside_limit import InsideLimit
from arca.engine.order_types.limit import Limit
from arca.engine.order_types.market_order import MarketOrder
from arca.engine.order_types.market_peg import MarketPeg
from arca.engine.order_types.mpl import Midpoint, MidpointAlo
from arca.engine.order_types.non_displayed import NonDisplayed
from arca.engine.order_types.pnp import PostNoPreference
from arca.engine.order_types.primary import Primary, PrimaryAfter355, PrimaryUntil945
from arca.engine.order_types.primary_peg import PrimaryPeg
from arca.engine.order_types.q_order import QOrder
from arca.engine.order_types.tracking import Tracking
from arca.engine.rulebook.kinds import (
    CLOSE,
    CORE,
    DAY,
    GOOD_TILL,
    IMMEDIATE,
    IOC,
    NOW,
    OPENINGS,
    Kind,
)

_TAKER: Final = ["stp", "no_midpoint"]
_LASTING: Final = ["do_not_reduce", "do_not_increase", "expires"]
_NEVER_LIVE: Final = OrderType()  # an auction-only order only ever waits

# fmt: off
_ROWS: Final[list[tuple[OrderType, Kind]]] = [
    (Limit(), Kind(
        "limit", "a Limit Order", "7.31P(a)(2)",
        [*_TAKER, *_LASTING, "display_qty", "min_qty", "iso", "proactive"],
        tifs=DAY | IMMEDIATE | GOOD_TILL, plain=True, displayed=True, routable=True)),
    (MarketOrder(), Kind(
        "market", "a Market Order", "7.31P(a)(1)", _TAKER,
        sessions=CORE, auctions=OPENINGS, unpriced=True, routable=True, repriced_singly=True)),
    (InsideLimit(), Kind(
        "inside_limit", "an Inside Limit Order", "7.31P(a)(3)",
        [*_TAKER, "display_qty", "proactive"],
        tifs=DAY | NOW, displayed=True, routable=True, repriced_singly=True)),
    (ArcaOnly(), Kind(
        "arca_only", "an Arca Only Order", "7.31P(e)(1)",
        [*_TAKER, "display_qty", "non_display_remove"],
        displayed=True, repriced_singly=True)),
    (AddLiquidityOnly(), Kind(
        "alo", "an ALO Order", "7.31P(e)(2)", [*_TAKER, "iso"],
        displayed=True, adds_only=True, needs_round_lot=True, repriced_singly=True)),
    (PostNoPreference(), Kind(
        "pnp", "a PNP Order", "7.31(e)(3)", [*_TAKER, "iso"],
        displayed=True)),
    (NonDisplayed(), Kind(
        "non_displayed", "a Limit Non-Displayed Order", "7.31P(d)(2)",
        [*_TAKER, "non_display_remove"], repriced_singly=True)),
    (Midpoint(), Kind(
        "mpl", "an MPL Order", "7.31P(d)(3)", [*_TAKER, "min_qty"],
        tifs=DAY | IOC, at_midpoint=True)),
    (MidpointAlo(), Kind(
        "mpl_alo", "an MPL-ALO Order", "7.31P(d)(3)(F)", _TAKER,
        at_midpoint=True, adds_only=True, needs_round_lot=True)),
    (Tracking(), Kind(
        "tracking", "a Tracking Order", "7.31P(d)(4)", ["stp", "min_qty"],
        sessions=CORE, last_resort=True, needs_round_lot=True, not_in_halts=True)),
    (Discretionary(), Kind(
        "discretionary", "a Discretionary Order", "7.31(d)(1)",
        [*_TAKER, "discretion", "proactive"],
        displayed=True, routable=True)),
    (MarketPeg(), Kind(
        "market_peg", "a Market Pegged Order", "7.31P(h)(1)", [*_TAKER, "offset"],
        sessions=CORE, pegged=True, not_in_halts=True)),
    (PrimaryPeg(), Kind(
        "primary_peg", "a Primary Pegged Order", "7.31P(h)(2)", [*_TAKER, "display_qty"],
        sessions=CORE, displayed=True, pegged=True, needs_round_lot=True, repriced_singly=True)),
    (DiscretionaryPeg(), Kind(
        "discretionary_peg", "a Discretionary Pegged Order", "7.31P(h)(3)", _TAKER,
        sessions=CORE, pegged=True, not_in_halts=True)),
    (Cross(), Kind(
        "cross", "a Cross Order", "7.31P(g)", [],
        tifs=DAY | IOC, two_sided=True, not_in_halts=True)),
    (_NEVER_LIVE, Kind(
        "moo", "a Market-on-Open Order", "7.31P(c)", ["stp"],
        sessions=CORE, auctions=OPENINGS, auction_only=True, unpriced=True)),
    (_NEVER_LIVE, Kind(
        "loo", "a Limit-on-Open Order", "7.31P(c)", ["stp"],
        sessions=CORE, auctions=OPENINGS, auction_only=True)),
    (_NEVER_LIVE, Kind(
        "moc", "a Market-on-Close Order", "7.31P(c)", ["stp"],
        sessions=CORE, auctions=(CLOSE,), auction_only=True, unpriced=True)),
    (_NEVER_LIVE, Kind(
        "loc", "a Limit-on-Close Order", "7.31P(c)", ["stp"],
        sessions=CORE, auctions=(CLOSE,), auction_only=True)),
    (Primary(), Kind(
        "primary_only", "a Primary Only Order", "7.31P(f)(1)", ["stp"],
        sessions=CORE, may_be_unpriced=True, listed_elsewhere=True)),
    (PrimaryUntil945(), Kind(
        "primary_until_945", "a Primary Until 9:45 Order", "7.31P(f)(2)", _TAKER,
        displayed=True, routable=True, listed_elsewhere=True)),
    (PrimaryAfter355(), Kind(
        "primary_after_355", "a Primary After 3:55 Order", "7.31P(f)(3)", _TAKER,
        displayed=True, routable=True, listed_elsewhere=True)),
    (QOrder(), Kind(
        "q", "a Q Order", "7.31P(j)", [*_TAKER, "display_qty"],
        displayed=True, needs_round_lot=True, for_market_makers=True)),
]
# fmt: on
_OLDER_NAMES: Final = {"pnp_blind": "arca_only", "passive_liquidity": "non_displayed"}
ABOLISHED: Final = {"aon": "All-or-None", "primary_sweep": "Primary Sweep"}

KIND_LIST: Final = [kind for _, kind in _ROWS]
_ORDER_TYPES: Final = [order_type for order_type, _ in _ROWS]


def _by_name() -> dict[str, Kind]:
    for number, kind in enumerate(KIND_LIST):
        kind.number = number
    kinds = {kind.name: kind for kind in KIND_LIST}
    return kinds | {older: kinds[name] for older, name in _OLDER_NAMES.items()}


KINDS: Final = _by_name()
LIMIT: Final = KINDS["limit"]


def order_type_of(kind: Kind) -> OrderType:
    return _ORDER_TYPES[kind.number]
