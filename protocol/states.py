"""The states of a symbol, as `status` and `book` give them."""

from typing import Final

# Where the trading day has got to, Rule 7.34P.
CLOSED: Final = "closed"
PRE_OPEN: Final = "pre_open"
EARLY: Final = "early"
CORE: Final = "core"
LATE: Final = "late"

# These interrupt a session.
AUCTION: Final = "auction"  # the Auction Processing Period
HALTED: Final = "halted"
PAUSED: Final = "paused"  # by Limit Up-Limit Down

SESSIONS: Final = (EARLY, CORE, LATE)
STOPPED: Final = (HALTED, PAUSED)
