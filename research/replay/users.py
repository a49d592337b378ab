"""The users that stand for the market in a replay. Every other user is yours."""

from typing import Final

RECORDED: Final = "recorded"
GENERATED: Final = "generated"
MARKET_USERS: Final = (RECORDED, GENERATED)
