"""The mixes that the property tests run, and their seeds."""

import os

_HIDDEN = ("limit", "non_displayed", "mpl", "mpl_alo", "alo", "tracking", "discretionary")
_PEGS = ("limit", "primary_peg", "market_peg", "discretionary_peg", "alo", "arca_only", "mpl")
_AUCTION = ("limit", "limit", "moo", "loo", "moc", "loc", "market", "alo", "non_displayed")

SCENARIOS = {
    "core": {},
    "hidden": {"kinds": _HIDDEN},
    "pegs": {"kinds": _PEGS},
    "crumbling": {"kinds": ("limit", "discretionary_peg", "non_displayed"), "crumbles": True},
    "dollar": {"centre": "1.00"},
    "collars": {"tight": True},
    "bands": {"bands": "given"},
    "halts": {"halts": True, "bands": "given"},
    "pauses": {"bands": "computed", "listing": "arca"},
    "auctions": {"days": 3, "kinds": _AUCTION, "listing": "arca", "tight": True, "halts": True},
    "days": {"days": 2, "halts": True, "bands": "given", "corporate_actions": True},
}


def seeds(usual):
    """`ARCA_SEEDS=500` runs that many seeds of each test, and `ARCA_SEEDS=500:900` those."""
    first, _, last = os.environ.get("ARCA_SEEDS", str(usual)).rpartition(":")
    return range(int(first or 0), int(last))
