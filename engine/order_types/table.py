"""Which conduct each kind has."""

from typing import Final

from arca.engine.order_types import hidden_pegs as followers
from arca.engine.order_types import limit, primary
from arca.engine.order_types.alo import AddLiquidityOnly
from arca.engine.order_types.base import OrderType
from arca.engine.order_types.cross import Cross
from arca.engine.order_types.market_order import MarketOrder
from arca.engine.order_types.non_displayed import NonDisplayed
from arca.engine.order_types.primary_peg import PrimaryPeg
from arca.engine.rulebook.kinds import KIND_LIST, Kind

_BY_NAME: Final[dict[str, OrderType]] = {
    "limit": limit.Limit(),
    "market": MarketOrder(),
    "inside_limit": limit.InsideLimit(),
    "arca_only": limit.ArcaOnly(),
    "alo": AddLiquidityOnly(),
    "pnp": limit.PostNoPreference(),
    "non_displayed": NonDisplayed(),
    "mpl": followers.Midpoint(),
    "mpl_alo": followers.MidpointAlo(),
    "tracking": followers.Tracking(),
    "discretionary": limit.Discretionary(),
    "market_peg": followers.MarketPeg(),
    "primary_peg": PrimaryPeg(),
    "discretionary_peg": followers.DiscretionaryPeg(),
    "cross": Cross(),
    "primary_only": primary.Primary(),
    "primary_until_945": primary.PrimaryUntil945(),
    "primary_after_355": primary.PrimaryAfter355(),
    "q": limit.QOrder(),
}
# An auction-only order is never live, so it needs none.
_BY_NUMBER: Final = [
    OrderType() if kind.auction_only else _BY_NAME[kind.name] for kind in KIND_LIST
]


def order_type_of(kind: Kind) -> OrderType:
    return _BY_NUMBER[kind.number]
