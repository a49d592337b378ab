"""What the tapes' codes mean, by CQS 2.10a and CTS 2.11b (tapes A and B) and UTP 3.0c (tape C)."""

from typing import Final

NEITHER: Final = 0
BID: Final = 1
ASK: Final = 2
BOTH: Final = BID | ASK

# The sides of a quote that are protected. A slow (manual) side may be traded through, so it is not.
# Only F has two meanings: on CQS a slow offer, and on UTP fast trading, which is in no BBO.
PROTECTED_SIDES: Final = (
    dict.fromkeys(("", "O", "R", "Y"), BOTH)
    | dict.fromkeys("AF", BID)
    | dict.fromkeys("BE", ASK)
    | dict.fromkeys("CHILNUWXZ4", NEITHER)
)
# By the LULD indicator, which marks the sides that are beyond a band.
EXECUTABLE_SIDES: Final = {"A": ASK, "B": BID, "C": NEITHER}
# Statuses whose prices are LULD bands or a trading range. Older files have them as conditions.
NO_QUOTE: Final = frozenset("09G")
REGULATORY_HALTS: Final = frozenset("ACDEFMNOPV123")
SHORT_SALE_TEST_ON: Final = frozenset("ACE")

# Monthly TAQ has numbers for conditions. These are the ones that Holden and Jacobsen leave out.
ABNORMAL_MODES: Final = frozenset((4, 7, 9, 11, 13, 14, 15, 19, 20, 27, 28))
REGULAR_MODES: Final = frozenset((10, 12))

# An odd lot (I) and an extended-hours trade (T) set no last sale, but are at the market's price.
AT_THE_MARKET: Final = frozenset(" @ADEFIKLOSTXY156")
# Late, averaged, contingent or specially settled trades, and official prices that repeat a trade.
# B is an average price on CTS, but on UTP a bunched trade, which sets the last sale.
OFF_THE_MARKET: Final = frozenset("BCGHMNPQRUVWZ4789")
