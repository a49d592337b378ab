"""Every invariant holds after every input. `ARCA_SEEDS=1000` searches further."""

from collections import Counter

import pytest

from arca.protocol.times import MINUTE, SECOND, parse_time
from support.flow import DATES, Flow
from support.invariants.examiner import Bookkeeper
from support.invariants.scenarios import EXTREMES, SCENARIOS, includes_the_usual, seeds
from support.invariants.shrinking import examine, examine_flow, holds

# An option of a flow, and what shows that it has had its effect.
SIGNS = {"short_sales": "7.16P", "breakers": "circuit_breaker_level_2", "busts": "trade_bust"}


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_invariants_hold_after_every_input(name):
    seen = Counter()
    for seed in seeds(4):
        seen += examine_flow(seed, 300, **SCENARIOS[name])
    if includes_the_usual(4):
        assert seen["removed"] and seen["priced"] and seen["routed"], "the flow tested too little"
        assert seen["auction"] or name not in ("halts", "auctions", "days")
        assert all(seen[sign] for option, sign in SIGNS.items() if option in SCENARIOS[name])


@pytest.mark.parametrize("time", ["03:59:00", "09:29:55", "15:59:00"])
def test_a_crowded_auction_matches_a_brute_force_search(time):
    """Orders come before and in the freeze, and then the auction is held."""
    freeze, seen = parse_time(f"{DATES[0]}T{time}", 0), Counter()
    for seed in seeds(15):
        kinds = ("limit", "alo") if time < "04:00" else SCENARIOS["auctions"]["kinds"]
        options = {"tight": seed % 2 == 1, "short_sales": seed % 3 == 2, "corners": True}
        flow = Flow(seed, 0, kinds=kinds, listing="arca", days=1, **options)
        flow.now, flow.stops = freeze - 3 * SECOND, []
        commands = flow.setup()
        commands.append({"type": "short_sale_test", "symbol": "XYZ", "on": options["short_sales"]})
        commands += [flow.next() for _ in range(50)]
        commands.append({"type": "clock", "time": flow.now + 2 * MINUTE})
        seen += holds(examine, commands)
    if includes_the_usual(15):
        assert seen["auction"] > 20, "the flow tested too little"


@pytest.mark.parametrize("name", EXTREMES)
def test_the_books_balance_at_the_extremes(name):
    seen = Counter()
    for seed in seeds(5):
        seen += examine_flow(seed, 300, Bookkeeper, **EXTREMES[name])
    if includes_the_usual(5):
        assert seen["removed"], "the flow tested too little"
