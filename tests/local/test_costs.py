"""Cost follows effect. It is counted in lines of the engine, which a compiled build hides."""

import sys

import pytest

from arca.engine import market as engine
from support.orders import KINDS, PRIMARY, UNPRICED
from support.shared import ROOT

sys.path.append(str(ROOT))
from benchmarks.shapes import SHAPES
from benchmarks.shapes.market import ASK, BID, Market, warmed

FEW = 70

pytestmark = pytest.mark.skipif(
    not engine.__file__.endswith(".py"), reason="the engine is compiled"
)


def lines_run(step):
    count = 0

    def trace(frame, event, argument):
        nonlocal count
        count += 1
        return trace

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        step()
    finally:
        sys.settrace(before)
    return count


@pytest.mark.parametrize("shape", SHAPES, ids=lambda shape: shape.name)
def test_ten_times_the_orders(shape):
    few, many = (lines_run(shape.build(count)) for count in (FEW, 10 * FEW))
    least, most = (7, 15) if shape.affects_all else (0.5, 1.5)  # 15 allows for sorting
    assert least < many / few < most


def beside(count, kind, apart, time):
    """A little of every input, beside that many orders that none of it touches."""
    market = Market(time, listing="Q" if kind in PRIMARY else "arca")
    terms = {"discretion": "0.01"} if kind == "discretionary" else {}
    market.rest(count, "buy", 100, None if kind in UNPRICED else BID - 5, apart, kind=kind, **terms)
    steps = [
        market.add_and_cancel("buy", BID - 5),
        market.add_and_cancel("sell", ASK + 1, kind="mpl"),
        market.send("sell", 100, ASK - 1, tif="ioc", min_qty=100),
        market.flicker((BID, ASK + 1), (BID, ASK)),
        market.move_bands,
    ]
    return warmed(market.each_second(lambda: [step() for step in steps]))


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in ("cross", "q")])
def test_orders_of_any_kind_cost_nothing_to_inputs_that_leave_them_alone(kind):
    time = "09:00" if kind in ("market", "moo", "loo") else "15:30"  # each has its imbalances
    for apart in (0, -1):
        few, many = (lines_run(beside(count, kind, apart, time)) for count in (FEW, 10 * FEW))
        assert many / few < 1.5
