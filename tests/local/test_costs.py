"""Cost follows effect. It is counted in lines of the engine, which a compiled build hides."""

import sys

import pytest

from arca.engine import market
from support.shared import ROOT

sys.path.append(str(ROOT))
from benchmarks.shapes import SHAPES

FEW = 70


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


@pytest.mark.skipif(not market.__file__.endswith(".py"), reason="the engine is compiled")
@pytest.mark.parametrize("shape", SHAPES, ids=lambda shape: shape.name)
def test_ten_times_the_orders(shape):
    few, many = (lines_run(shape.build(count)) for count in (FEW, 10 * FEW))
    least, most = (7, 15) if shape.affects_all else (0.5, 1.5)  # 15 allows for sorting
    assert least < many / few < most
