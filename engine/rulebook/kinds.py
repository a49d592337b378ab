"""What a kind of order may be (Rule 7.31P). The kinds themselves are in `order_types.table`."""

from typing import Final

from arca.protocol import states
from arca.protocol.modifiers import UNMODIFIED, Modifiers

# Sessions. Snapshots hold these bits, and the next.
EARLY: Final = 1
CORE: Final = 2
LATE: Final = 4
ALL_DAY: Final = 7
SESSIONS: Final = {states.EARLY: EARLY, states.CORE: CORE, states.LATE: LATE}

# Times in force.
DAY: Final = 1
IOC: Final = 2
NOW: Final = 4
GTC: Final = 8
GTD: Final = 16
IMMEDIATE: Final = IOC | NOW
GOOD_TILL: Final = GTC | GTD
TIFS: Final = {"day": DAY, "ioc": IOC, "now": NOW, "gtc": GTC, "gtd": GTD}
TIF_NAMES: Final = {bit: name for name, bit in TIFS.items()}

# Auctions.
EARLY_OPEN: Final = "early_open"
CORE_OPEN: Final = "core_open"
HALT: Final = "halt"
CLOSE: Final = "close"
NO_AUCTION: Final = ""
_EVERY_AUCTION: Final = (EARLY_OPEN, CORE_OPEN, HALT, CLOSE)
OPENINGS: Final = (CORE_OPEN, HALT)


class Kind:
    """What the rules allow one kind of order, and how the engine at large is to treat it.

    `title` is the rulebook's name for it, and `rule` its paragraph. `auctions` are those that it
    takes part in; a displayed kind takes part in all.
    """

    def __init__(
        self,
        name: str,
        title: str,
        rule: str,
        modifiers: list[str],
        *,
        tifs: int = DAY,
        sessions: int = ALL_DAY,
        auctions: tuple[str, ...] = (),
        plain: bool = False,  # resting behind the quote, it can affect no other order
        displayed: bool = False,
        routable: bool = False,
        unpriced: bool = False,
        may_be_unpriced: bool = False,
        adds_only: bool = False,  # it does not take at its own price
        at_midpoint: bool = False,
        pegged: bool = False,
        repriced_singly: bool = False,  # a quote can move it, and each move is reported
        last_resort: bool = False,  # it trades only with shares that are about to route
        two_sided: bool = False,  # one order is both the buyer and the seller
        auction_only: bool = False,
        needs_round_lot: bool = False,
        not_in_halts: bool = False,
        listed_elsewhere: bool = False,  # it is refused in a symbol that is listed here
        for_market_makers: bool = False,
    ) -> None:
        for modifier in modifiers:
            assert hasattr(UNMODIFIED, modifier), f"{name}: there is no modifier {modifier!r}"
        self.name = name
        self.title = title
        self.rule = rule
        self.number = 0  # its place in the table
        self.modifiers = frozenset(modifiers)
        self.needs_discretion = "discretion" in self.modifiers
        self.tifs = tifs
        self.sessions = sessions
        self.auctions = _EVERY_AUCTION if displayed else auctions
        self.plain = plain
        self.displayed = displayed
        self.routable = routable
        self.unpriced = unpriced
        self.may_be_unpriced = may_be_unpriced
        self.adds_only = adds_only
        self.at_midpoint = at_midpoint
        self.pegged = pegged
        self.repriced_singly = repriced_singly
        self.last_resort = last_resort
        self.two_sided = two_sided
        self.auction_only = auction_only
        self.needs_round_lot = needs_round_lot
        self.not_in_halts = not_in_halts
        self.listed_elsewhere = listed_elsewhere
        self.for_market_makers = for_market_makers
        self.price_protected = not (unpriced or pegged or two_sided or auction_only)

    def is_repriced_singly(self, side: str, terms: Modifiers) -> bool:
        """Whether a quote that moves many such orders must visit each."""
        if terms is UNMODIFIED:
            return self.repriced_singly
        short_reserve = terms.display_qty is not None and side == "sell_short"
        singly = self.repriced_singly or terms.proactive or bool(terms.offset) or short_reserve
        return singly or (self.at_midpoint and terms.min_qty is not None)
