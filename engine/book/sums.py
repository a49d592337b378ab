"""Shares by price or by time, of which any running total is found in logarithmic time."""

from __future__ import annotations

from mypy_extensions import mypyc_attr

from arca.engine.book.signed import BIAS, LOW


@mypyc_attr(acyclic=True)
class _Node:
    """The keys that differ from `key` only in their last `bits`. With none, it is a leaf."""

    def __init__(
        self, key: int, bits: int, total: int, low: _Node | None, high: _Node | None
    ) -> None:
        self.key = key
        self.bits = bits
        self.total = total
        self.low = low
        self.high = high


def _with(node: _Node | None, key: int, qty: int) -> _Node | None:
    if node is None or key >> node.bits != node.key >> node.bits:
        leaf = _Node(key, 0, qty, None, None)
        if node is None:
            return leaf
        low, high = (leaf, node) if key < node.key else (node, leaf)
        return _Node(key, (key ^ node.key).bit_length(), node.total + qty, low, high)
    node.total += qty
    if node.bits == 0:
        return node if node.total else None
    if key >> (node.bits - 1) & 1:
        node.high = _with(node.high, key, qty)
    else:
        node.low = _with(node.low, key, qty)
    return node.low if node.high is None else node.high if node.low is None else node


class Sums:
    """A crit-bit tree. Shares are counted from the highest key down."""

    def __init__(self) -> None:
        self.total = 0
        self._root: _Node | None = None

    def add(self, key: int, qty: int) -> None:
        self.total += qty
        self._root = _with(self._root, key + BIAS, qty)

    def down_to(self, key: int) -> int:
        """The shares at that key or above."""
        node, total, key = self._root, 0, key + BIAS
        while node is not None:
            high = node.high
            if high is None or key >> node.bits != node.key >> node.bits:
                return total + node.total if node.key >= key else total
            if key >> (node.bits - 1) & 1:
                node = high
            else:
                total += high.total
                node = node.low
        return total

    def at(self, key: int) -> int:
        return self.down_to(key) - self.down_to(key + 1)

    def key_after(self, shares: int) -> int:
        """The key of the share that follows that many, or LOW if none does."""
        node = self._root if shares < self.total else None
        while node is not None and (high := node.high) is not None:
            if shares < high.total:
                node = high
            else:
                shares -= high.total
                node = node.low
        return LOW if node is None else node.key - BIAS
