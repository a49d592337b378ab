"""The mixes that the property tests run, and their seeds."""

import os

_HIDDEN = ("limit", "non_displayed", "mpl", "mpl_alo", "alo", "tracking", "discretionary")
_PEGS = ("limit", "primary_peg", "market_peg", "discretionary_peg", "alo", "arca_only", "mpl")
_DISPLAYED = ("limit", "inside_limit", "arca_only", "alo", "primary_peg", "market", "pnp", "q")
_AUCTION = ("limit", "limit", "moo", "loo", "moc", "loc", "market", "alo", "non_displayed")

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
    "auctions": {"days": 3, "kinds": _AUCTION, "listing": "arca", "tight": True, "halts": True},
    "days": {"days": 2, "halts": True, "bands": "given", "corporate_actions": True},
    "paused days": {"days": 1, "bands": "computed", "listing": "arca", "operator": True},
}
_UPHEAVALS = {"upheavals": True, "days": 2, "halts": True, "operator": True, "bands": "computed"}
EXTREMES = {
    "upheavals": _UPHEAVALS,
    "lowest prices": {"centre": "0.0003", "days": 1, "halts": True, "bands": "computed"},
}


def seeds(usual):
    """`ARCA_SEEDS=500` runs that many seeds of each test, and `ARCA_SEEDS=500:900` those."""
    first, _, last = os.environ.get("ARCA_SEEDS", str(usual)).rpartition(":")
    return range(int(first or 0), int(last))
