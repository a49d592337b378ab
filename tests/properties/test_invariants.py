"""Every invariant holds after every input. `ARCA_SEEDS=1000` searches further."""

from collections import Counter

import pytest

from support.invariants.examiner import Bookkeeper
from support.invariants.scenarios import EXTREMES, SCENARIOS, seeds
from support.invariants.shrinking import examine_flow


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_invariants_hold_after_every_input(name):
    seen = Counter()
    for seed in seeds(5):
        seen += examine_flow(seed, 300, **SCENARIOS[name])
    assert seen["removed"] and seen["priced"] and seen["routed"], "the flow tested too little"
    assert seen["auction"] or name not in ("halts", "auctions", "days")


@pytest.mark.parametrize("name", EXTREMES)
def test_the_books_balance_at_the_extremes(name):
    seen = Counter()
    for seed in seeds(5):
        seen += examine_flow(seed, 300, Bookkeeper, **EXTREMES[name])
    assert seen["removed"], "the flow tested too little"
