"""The reports that can be sent again: the latest in memory, and the rest in an archive."""

from collections.abc import Callable, Iterable
from itertools import chain
from typing import Final

# A user, a symbol, the seq of the last line, and the lines.
Row = tuple[str, str, int, bytes]
ReadArchive = Callable[[str, str, int], Iterable[tuple[int, bytes]]]

REPORTS_IN_AN_ANSWER: Final = 10_000

_ROW_BYTES: Final = 1 << 16
_OVERHEAD_BYTES: Final = 100


def no_archive(user: str, symbol: str, after: int) -> Iterable[tuple[int, bytes]]:
    return ()


class RecentReports:
    """The reports that are not yet archived.

    `read_archive(user, symbol, after)` gives the older rows that end after a seq, in order. One
    with no lines stands for reports that are no longer kept.
    """

    def __init__(self) -> None:
        self.size = 0
        self.read_archive: ReadArchive = no_archive
        self._chunks: dict[tuple[str, str], list[tuple[int, bytes]]] = {}

    def add(self, user: str, symbol: str, last_seq: int, lines: bytes) -> None:
        self._chunks.setdefault((user, symbol), []).append((last_seq, lines))
        self.size += len(lines) + _OVERHEAD_BYTES

    def rows(self) -> list[Row]:
        rows: list[Row] = []
        for (user, symbol), chunks in self._chunks.items():
            parts: list[bytes] = []
            size = 0
            for last_seq, lines in chunks:
                parts.append(lines)
                size += len(lines)
                if size >= _ROW_BYTES or last_seq == chunks[-1][0]:
                    rows.append((user, symbol, last_seq, b"".join(parts)))
                    parts, size = [], 0
        return rows

    def clear(self) -> None:
        self._chunks, self.size = {}, 0

    def resend(
        self, user: str, seqs: dict[str, int], after: dict[str, int]
    ) -> tuple[bytes, bool, dict[str, int]]:
        """The reports past `after` in the symbols of `seqs`, and whether some did not fit.

        Last comes, for each symbol in which some that were wanted are not kept, the last such seq.
        """
        found: list[bytes] = []
        dropped: dict[str, int] = {}
        for symbol, end in seqs.items():
            held = after.get(symbol, 0)
            if held >= end:
                continue
            recent = self._chunks.get((user, symbol), [])
            for last_seq, lines in chain(self.read_archive(user, symbol, held), recent):
                if last_seq <= held:
                    continue
                if not lines:
                    dropped[symbol] = last_seq
                wanted = lines.splitlines(keepends=True)[held - last_seq :]
                room = REPORTS_IN_AN_ANSWER - len(found)
                found += wanted[:room]
                if len(wanted) > room:
                    return b"".join(found), True, dropped
                held = last_seq
        return b"".join(found), False, dropped
