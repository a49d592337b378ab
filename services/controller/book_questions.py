"""Bounds the operator's `book`s, which halts and transitions would have to wait behind."""

from collections import Counter
from typing import Final

from arca.protocol.errors import CommandError
from arca.services.controller.broadcast import PendingChange

MOST_ROWS: Final = 200_000

_LEAST_ROWS: Final = 1_000  # a book may have grown since it was last seen


class BookQuestions:
    """One for each symbol may always wait. Each further one counts as the size of its book."""

    def __init__(self) -> None:
        self._sizes: dict[str, int] = {}
        self._waiting: dict[PendingChange, tuple[str, int]] = {}
        self._counts = Counter[str]()
        self._rows = 0
        self._askers: set[tuple[bytes, str]] = set()

    def awaits(self, route: bytes, symbol: str) -> bool:
        """Whether that connection is still owed that book. If so, it is not yet asked for again."""
        return (route, symbol) in self._askers

    def admit(self, symbol: str, change: PendingChange) -> None:
        rows = self._sizes.get(symbol, _LEAST_ROWS) if self._counts[symbol] else 0
        if rows and self._rows + rows > MOST_ROWS:
            raise CommandError(
                f"Books of {MOST_ROWS} orders in all may be waited for: ask for {symbol} again "
                "once it has been answered."
            )
        self._waiting[change] = symbol, rows
        self._askers.add((change.route, symbol))
        self._counts[symbol] += 1
        self._rows += rows

    def note_answer(self, change: PendingChange) -> None:
        if change not in self._waiting:
            return
        symbol, rows = self._waiting.pop(change)
        self._askers.discard((change.route, symbol))
        self._rows -= rows
        self._counts[symbol] -= 1
        if not self._counts[symbol]:
            del self._counts[symbol]
        for events in change.events.values():
            if events:
                self._sizes[symbol] = max(_LEAST_ROWS, events[-1].count(b'"order_id":'))
