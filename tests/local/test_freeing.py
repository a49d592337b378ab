"""No way of freeing an exchange or its events corrupts the heap, or overflows the C stack."""

import gc
import os
import subprocess
import sys

import pytest

from arca.engine.book.side import Side
from support.crowds import CROWDS, crowd
from support.deployment import PATIENCE
from support.invariants.examiner import exchange_for

SET_UP = """
import gc, pickle, threading
from arca import Exchange
from arca.protocol.commands import Revise

def busy(count=60):
    exchange = Exchange()
    events = exchange.away_quote(symbol="X", venue="Q", bid=10, bid_qty=1, ask=11, ask_qty=1)
    kinds = [{}, {"kind": "mpl"}, {"kind": "discretionary", "discretion": "0.01"}]
    kinds += [{"kind": "market_peg", "offset": "0.01"}, {"kind": "loc"}, {"display_qty": 100}]
    for n in range(count):
        terms = {"side": "buy", "qty": 300, "price": 10} | kinds[n % 6]
        events += exchange.order(symbol="X", id=str(n), **terms)
    events += exchange.order(symbol="X", id="S", side="sell", qty=1000, price=10, tif="ioc")
    return exchange, events + exchange.book("X")
"""
WAYS = {
    "from deep inside other objects": """
for depth in range(30, 110, 3):
    held = busy()
    for _ in range(depth):
        held = [held]
    del held
""",
    "by the garbage collector, in another thread": """
held = [pickle.loads(pickle.dumps(busy()))]
held.append(held)
del held
threading.Thread(target=gc.collect).start()
""",
    "with long queues, in a small stack": """
threading.stack_size(1 << 18)
threading.Thread(target=busy, args=(12_000,)).start()
""",
    "with the many slices that the earlier rules could make": """
exchange = Exchange()
exchange.symbol("X", round_lot=1)
exchange._runner.run(Revise(1), None)
exchange.order(symbol="X", id="A", side="sell", qty=1000, price=10, display_qty=1)
exchange.symbol("X", round_lot=300)
del exchange
""",
    "at exit": "held = busy()",
}


def sides_alive():
    gc.collect()
    return sum(type(each) is Side for each in gc.get_objects())


def test_a_crowded_exchange_leaves_no_cycle_that_the_collector_cannot_see():
    before = sides_alive()
    for name in CROWDS:
        config, *commands = crowd(name, 0, 200)
        exchange = exchange_for(config)
        for command in commands:
            exchange.submit(command)
    with_the_last = sides_alive()
    del exchange
    assert sides_alive() <= min(before, with_the_last - 2)


@pytest.mark.parametrize("way", WAYS)
def test_an_exchange_can_be_freed(way):
    done = subprocess.run(
        [sys.executable, "-P", "-c", SET_UP + WAYS[way]],
        env=os.environ | {"PYTHONMALLOC": "debug"},
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert (done.returncode, done.stderr) == (0, "")
