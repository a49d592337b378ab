"""What each kind of order may be (Rule 7.31P). What each does is in `order_type`."""

from typing import Final

from arca.engine.rulebook import citations as cite

# Sessions.
EARLY: Final = 1
CORE: Final = 2
LATE: Final = 4
ALL_DAY: Final = 7
SESSIONS: Final = {"early": EARLY, "core": CORE, "late": LATE}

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
_OPENINGS: Final = (CORE_OPEN, HALT)


class Kind:
    """`traits` is a list of the words below; `modifiers`, of those that the kind accepts."""

    def __init__(
        self,
        name: str,
        rule: str,
        traits: str,
        modifiers: str,
        tifs: int = DAY,
        sessions: int = ALL_DAY,
        auctions: tuple[str, ...] = (),
    ) -> None:
        words = traits.split()
        self.name = name
        self.rule = rule
        self.modifiers = frozenset(modifiers.split())
        self.needs_discretion = "discretion" in self.modifiers
        self.tifs = tifs
        self.sessions = sessions
        self.displayed = "displayed" in words
        self.routable = "routable" in words
        self.unpriced = "unpriced" in words
        self.adds_only = "adds_only" in words
        self.at_midpoint = "at_midpoint" in words
        self.pegged = "pegged" in words
        self.last_resort = "last_resort" in words
        self.needs_round_lot = "round_lot" in words
        self.not_in_halts = "not_in_halts" in words
        self.listed_elsewhere = "listed_elsewhere" in words
        self.for_market_makers = "for_market_makers" in words
        self.two_sided = "two_sided" in words
        self.auction_only = "auction_only" in words
        self.auctions = _EVERY_AUCTION if self.displayed else auctions
        self.price_protected = not (
            self.unpriced or self.pegged or self.two_sided or self.auction_only
        )
        self.number = 0


_TAKER: Final = "stp no_midpoint "

# fmt: off
KIND_LIST: Final = [
    Kind("limit", cite.LIMIT, "displayed routable",
         _TAKER + "display_qty min_qty iso proactive do_not_reduce do_not_increase expires",
         DAY | IMMEDIATE | GOOD_TILL),
    Kind("market", cite.MARKET, "unpriced routable", _TAKER, DAY, CORE, _OPENINGS),
    Kind("inside_limit", cite.INSIDE_LIMIT, "displayed routable",
         _TAKER + "display_qty proactive", DAY | NOW),
    Kind("arca_only", cite.ARCA_ONLY, "displayed", _TAKER + "display_qty non_display_remove"),
    Kind("alo", cite.ALO, "displayed adds_only round_lot", _TAKER + "iso"),
    Kind("pnp", cite.PNP, "displayed", _TAKER),
    Kind("non_displayed", cite.NON_DISPLAYED, "", _TAKER + "non_display_remove"),
    Kind("mpl", cite.MPL, "at_midpoint", _TAKER + "min_qty", DAY | IOC),
    Kind("mpl_alo", cite.MPL_ALO, "at_midpoint adds_only round_lot", _TAKER),
    Kind("tracking", cite.TRACKING, "last_resort round_lot not_in_halts", "stp min_qty", DAY, CORE),
    Kind("discretionary", cite.DISCRETIONARY, "displayed routable",
         _TAKER + "discretion proactive"),
    Kind("market_peg", cite.MARKET_PEG, "pegged not_in_halts", _TAKER + "offset", DAY, CORE),
    Kind("primary_peg", cite.PRIMARY_PEG, "displayed pegged round_lot",
         _TAKER + "display_qty", DAY, CORE),
    Kind("discretionary_peg", cite.DISCRETIONARY_PEG, "pegged not_in_halts", _TAKER, DAY, CORE),
    Kind("cross", cite.CROSS, "two_sided not_in_halts", "", DAY | IOC),
    Kind("moo", cite.AUCTION_ONLY, "auction_only unpriced", "stp", DAY, CORE, _OPENINGS),
    Kind("loo", cite.AUCTION_ONLY, "auction_only", "stp", DAY, CORE, _OPENINGS),
    Kind("moc", cite.AUCTION_ONLY, "auction_only unpriced", "stp", DAY, CORE, (CLOSE,)),
    Kind("loc", cite.AUCTION_ONLY, "auction_only", "stp", DAY, CORE, (CLOSE,)),
    Kind("primary_only", cite.PRIMARY_ONLY, "listed_elsewhere", "stp", DAY, CORE),
    Kind("primary_until_945", cite.PRIMARY_UNTIL_945, "displayed routable listed_elsewhere",
         _TAKER),
    Kind("primary_after_355", cite.PRIMARY_AFTER_355, "displayed routable listed_elsewhere",
         _TAKER),
    Kind("q", cite.Q_ORDER, "displayed round_lot for_market_makers", _TAKER + "display_qty"),
]
# fmt: on


def _by_name() -> dict[str, Kind]:
    for number, kind in enumerate(KIND_LIST):
        kind.number = number
    kinds = {kind.name: kind for kind in KIND_LIST}
    return kinds | {"pnp_blind": kinds["arca_only"], "passive_liquidity": kinds["non_displayed"]}


KINDS: Final = _by_name()
LIMIT: Final = KINDS["limit"]
ABOLISHED: Final = {"aon": "All-or-None", "primary_sweep": "Primary Sweep"}
