"""The latest events in the engine's order, which the process for NYSE's feed fetches.

It asks for what follows the batch that it has. So nothing is dropped on the way, and if it falls
further behind than is kept, it is told.
"""

from typing import Final

from arca.marketdata.feed import Feed
from arca.protocol.transport.answers import answer
from arca.protocol.transport.messages import Published

TYPES: Final = ("status", "depth", "trade", "trade_bust", "imbalance")

_BYTES_KEPT: Final = 1 << 26
_BYTES_STORED: Final = 1 << 22
_BYTES_IN_AN_ANSWER: Final = 1 << 17
_OVERHEAD_BYTES: Final = 50


class InOrder:
    def __init__(self, feed: Feed, life: int) -> None:
        self.bytes_kept = _BYTES_KEPT
        self.end = 0  # the number of the next batch. They count from 0 in each life
        self._feed = feed
        self._life = str(life)
        self._batches: dict[int, bytes] = {}
        self._size = 0

    def add(self, published: Published) -> None:
        lines = [answer({"type": "break", "symbol": each[1]}) for each in published.breaks]
        runs = {
            place: iter(run[3].splitlines(keepends=True))
            for place, run in enumerate(published.runs)
            if run[0] in TYPES
        }
        # An item of release 0.1.0 has no order. Its events then count as missed.
        lines += [next(runs[place]) for place in published.order if place in runs]
        if lines:
            self.keep(b"".join(lines))

    def keep(self, batch: bytes) -> None:
        self._batches[self.end] = batch
        self.end += 1
        self._size += len(batch) + _OVERHEAD_BYTES
        while self._size > self.bytes_kept:
            self._size -= len(self._batches.pop(self.end - len(self._batches))) + _OVERHEAD_BYTES

    def latest(self) -> list[bytes]:
        """For a snapshot: at a stop, the last few may not have been fetched."""
        batches, size = [], 0
        for number in range(self.end - 1, self.end - len(self._batches) - 1, -1):
            size += len(self._batches[number])
            if size > _BYTES_STORED:
                break
            batches.append(self._batches[number])
        return batches[::-1]

    def has_nothing_after(self, life: str, after: int) -> bool:
        return life == self._life and after == self.end

    def fetch(self, life: str, after: int, check: bool) -> tuple[bytes, dict[str, object]]:
        """Some batches, and the fields of the line that ends them.

        Once an asker may have missed any, `check` is true until it has caught up. It then gets
        each topic's `seq`, by which to tell.
        """
        first = self.end - len(self._batches)
        if life != self._life:
            after, check = first, True
        elif not first <= after <= self.end:
            after, check = self.end, True
        found, size = [], 0
        while after < self.end and size < _BYTES_IN_AN_ANSWER:
            found.append(self._batches[after])
            size += len(found[-1])
            after += 1
        last: dict[str, object] = {"life": self._life, "after": after, "check": check}
        if check and after == self.end:
            seqs = {symbol: each.seqs() for symbol, each in self._feed.symbols.items()}
            last |= {"check": False, "seqs": seqs}
        return b"".join(found), last
