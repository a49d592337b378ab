"""Books of `count` orders of one shape, each with an input that affects them all, or does not."""

from benchmarks.shapes import affected, unaffected
from benchmarks.shapes.market import SHAPES, Shape

__all__ = ["SHAPES", "Shape", "affected", "unaffected"]
