"""Hidden orders move in groups, and their working times are worked out only on demand.

Here a plain list keeps those times instead, on a book with one side, where nothing trades.
"""

from random import Random

from arca import Exchange
from arca.protocol.prices import CENT, DOLLAR, price_text
from support.invariants.scenarios import seeds

KINDS = ("mpl", "mpl_alo", "tracking", "market_peg", "discretionary_peg", "non_displayed")


def commands(random):
    kinds, side = random.sample(KINDS, random.choice((1, 2, 6))), random.choice(("buy", "sell"))

    def price(least, most):
        return price_text(10 * DOLLAR + CENT * random.randint(least, most))

    for number in range(150):
        draw = random.random()
        if draw < 0.3:
            order = {"id": str(number), "side": side, "qty": 100, "kind": random.choice(kinds)}
            if order["kind"] == "market_peg":
                order["offset"] = random.choice(("0", "0.01", "0.02"))
            yield {"type": "order", "price": price(-3, 3)} | order
        elif draw < 0.4:
            yield {"type": "cancel", "id": str(random.randint(0, number))}
        else:
            quote = {"bid": price(-4, 1), "bid_qty": 100, "ask": price(-1, 4), "ask_qty": 100}
            yield {"type": "away_quote", "venue": "Q"} | quote


def test_a_new_working_price_sends_an_order_back_and_those_moved_together_keep_their_order():
    for seed in seeds(30):
        exchange, oldest_first = Exchange(luld="given"), {}
        for command in commands(Random(seed)):
            exchange.submit(command | {"symbol": "XYZ"})
            [book] = exchange.submit({"type": "book", "symbol": "XYZ"})
            live = book.bids + book.asks
            working = {entry.id: entry.working for entry in live + book.waiting}
            for id_, before in list(oldest_first.items()):
                if working.get(id_) not in (before, None):
                    del oldest_first[id_]
                oldest_first[id_] = working.get(id_)
            oldest_first |= working
            time = {id_: place for place, id_ in enumerate(oldest_first)}
            sign = -1 if book.bids else 1
            expected = sorted(live, key=lambda e: (sign * e.working, e.priority, time[e.id]))
            assert [e.id for e in live] == [e.id for e in expected], f"seed {seed}: {command}"
