"""What remembers the answer to a search gives the same as looking through everything."""

from random import Random

import pytest

from arca import Exchange
from arca.engine.book.signed import LOW
from arca.engine.book.sums import Sums
from support.invariants.scenarios import seeds


@pytest.mark.parametrize("seed", seeds(3))
def test_running_totals_are_those_of_a_sorted_list(seed):
    random, sums, shares = Random(seed), Sums(), []
    keys = [random.randint(-1 << bits, 1 << bits) for bits in (2, 5, 30, 49) for _ in range(8)]
    for _ in range(300):
        key, qty = random.choice(keys), random.randint(1, 3)
        qty = -min(qty, shares.count(key)) if key in shares and random.random() < 0.7 else qty
        sums.add(key, qty)
        kept = [key] * (shares.count(key) + qty)
        shares = sorted([each for each in shares if each != key] + kept, reverse=True)
        asked = random.choice(keys) + random.randint(-1, 1)
        assert sums.down_to(asked) == sum(each >= asked for each in shares)
        assert [sums.key_after(count) for count in range(sums.total + 1)] == [*shares, LOW]


def test_discretion_that_reaches_below_a_price_of_zero_keeps_the_order_of_time():
    exchange = Exchange(time="10:00", luld="given")
    exchange.symbol("XYZ", prior_close="0.0003")
    sells = [("0.0003", "0.0002"), ("0.0005", "0.0004"), ("0.0002", "0.0003"), ("0.0002", "0.0001")]
    for number, (price, discretion) in enumerate(sells):
        terms = {"price": price, "kind": "discretionary", "discretion": discretion}
        exchange.order(symbol="XYZ", id=str(number), side="sell", qty=100, **terms)
    events = exchange.order(symbol="XYZ", id="buy", side="buy", qty=400, price="0.0001")
    sellers = [each.id for each in events if each.type == "fill" and each.side == "sell"]
    assert sellers == ["0", "1", "2", "3"]
