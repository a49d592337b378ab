"""The mixes that the property tests run, and their seeds."""

import os
import re

import pytest

from support.orders import KINDS

_HIDDEN = ("limit", "non_displayed", "mpl", "mpl_alo", "alo", "tracking", "discretionary")
_PEGS = ("limit", "primary_peg", "market_peg", "discretionary_peg", "alo", "arca_only", "mpl")
_DISPLAYED = ("limit", "inside_limit", "arca_only", "alo", "primary_peg", "market", "pnp", "q")
_AUCTION = ("limit", "limit", "moo", "loo", "moc", "loc", "market", "alo", "non_displayed")
_DISCRETION = ("limit", "arca_only", "market", "discretionary", "discretionary_peg")
_BUSTED = ("limit", "limit", "market", "cross", "moc", "loo")
_AUCTIONS = {"days": 3, "kinds": _AUCTION, "listing": "arca", "tight": True, "halts": True}
_SHORT = {"short_sales": True, "corners": True}

SCENARIOS = {
    "core": {},
    "hidden": {"kinds": _HIDDEN},
    "pegs": {"kinds": _PEGS},
    "crumbling": {"kinds": ("limit", "discretionary_peg", "non_displayed"), "crumbles": True},
    "displayed": {"kinds": _DISPLAYED, "away_fills": "manual", "operator": True},
    "dollar": {"centre": "1.00"},
    "collars": {"tight": True},
    "bands": {"bands": "given"},
    "halts": {"halts": True, "bands": "given"},
    "pauses": {"bands": "computed", "listing": "arca"},
    "auctions": _AUCTIONS,
    "days": {"days": 2, "halts": True, "bands": "given", "corporate_actions": True},
    "paused days": {"days": 1, "bands": "computed", "listing": "arca", "operator": True},
    "short sales": _SHORT | {"kinds": KINDS, "bands": "given", "halts": True},
    "short displayed": _SHORT | {"kinds": _DISPLAYED},
    "short hidden": _SHORT | {"kinds": (*_HIDDEN, *_PEGS[1:4], "market"), "centre": "1.00"},
    "short auctions": _SHORT | _AUCTIONS | {"busts": True},
    "amended": _SHORT | {"kinds": KINDS, "amends": True},
    "breakers": {"breakers": True, "halts": True, "bands": "computed", "busts": True},
    "breaker days": _SHORT
    | {"breakers": True, "days": 3, "halts": True, "corporate_actions": True},
    "busts": {"busts": True, "kinds": _BUSTED, "tight": True, "bands": "computed", "days": 2},
}
_UPHEAVALS = {"upheavals": True, "days": 2, "halts": True, "operator": True, "bands": "computed"}
EXTREMES = {
    "upheavals": _UPHEAVALS,
    "all at once": _UPHEAVALS | _SHORT | {"breakers": True, "busts": True},
    "lowest prices": {"centre": "0.0003", "days": 1, "halts": True, "bands": "computed"},
    "lowest discretion": {"centre": "0.0001", "kinds": _DISCRETION, "away": False},
    "lots": {"lots": True, "kinds": ("limit", "arca_only", "discretionary", "discretionary")},
    "lots that change": _UPHEAVALS | {"lots": True},
    "lots near zero": _SHORT | {"lots": True, "centre": "0.0001", "days": 1},
    "lots near a dollar": _SHORT | {"lots": True, "centre": "1.00", "bands": "computed"},
}


def chosen_seeds():
    """`ARCA_SEEDS=500` chooses seeds 0 to 499, and `ARCA_SEEDS=500:900` 500 to 899. Else None."""
    text = os.environ.get("ARCA_SEEDS")
    if not text:
        return None
    match = re.fullmatch(r"(?:([0-9]+):)?([0-9]+)", text)
    if match and (chosen := range(int(match[1] or 0), int(match[2]))):
        return chosen
    raise pytest.UsageError(
        f"ARCA_SEEDS={text} names no seeds. Give a count, such as 500, or a range, such as 500:900,"
        " which stops before its end."
    )


def seeds(usual):
    """Those that are chosen, or else the first `usual`."""
    return chosen_seeds() or range(usual)


def includes_the_usual(usual):
    """Only the usual seeds are known to reach every case: a few others may miss one by chance."""
    return 0 in seeds(usual) and usual - 1 in seeds(usual)
