"""The users that stand for the market in a replay. Every other user is yours."""

from typing import Final

from arca.marketdata.simulated.users import SIMULATED_USERS

RECORDED: Final = "recorded"
GENERATED: Final = "generated"
MARKET_USERS: Final = frozenset((RECORDED, GENERATED, *SIMULATED_USERS))
