"""Every report that a shard has made, in SQLite. The journal alone decides what they are."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Final

from arca.services.shard.recent import Row
from arca.services.storage.errors import DiskFull, StorageError

ARCHIVE_NAME: Final = "reports.sqlite"
FORMAT: Final = 1

_SCHEMA: Final = f"""
    BEGIN;
    CREATE TABLE reports (user TEXT, symbol TEXT, last_seq INTEGER, lines BLOB);
    CREATE UNIQUE INDEX by_stream ON reports (user, symbol, last_seq);
    PRAGMA user_version = {FORMAT};
    COMMIT;
"""


class ReportArchive:
    """Rows of reports, by user, symbol and seq. With no path they are in memory."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        with self._translated():
            self._database = sqlite3.connect(path or ":memory:")
            version = self._database.execute("PRAGMA user_version").fetchone()[0]
            if version > FORMAT:
                raise StorageError(f"{path} needs a newer release of Arca.")
            if version == 0:
                self._database.executescript(_SCHEMA)

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            if getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_FULL:
                raise DiskFull(f"The disk is full, so {self._path} cannot be written.") from None
            raise StorageError(f"{self._path} cannot be used: {error}.") from None

    def size(self) -> int:
        """The number of rows."""
        with self._translated():
            return self._database.execute("SELECT max(rowid) FROM reports").fetchone()[0] or 0

    def cut_back(self, size: int) -> None:
        """Drops the rows that a snapshot does not cover, as the journal will make them again."""
        if self.size() < size:
            raise StorageError(f"{self._path} is missing or has lost reports: restore it.")
        with self._translated(), self._database:
            self._database.execute("DELETE FROM reports WHERE rowid > ?", (size,))

    def add(self, rows: list[Row]) -> None:
        with self._translated(), self._database:
            self._database.executemany("INSERT INTO reports VALUES (?, ?, ?, ?)", rows)

    def read(self, user: str, symbol: str, after: int) -> Iterator[tuple[int, bytes]]:
        query = (
            "SELECT last_seq, lines FROM reports "
            "WHERE user = ? AND symbol = ? AND last_seq > ? ORDER BY last_seq LIMIT 64"
        )
        while True:
            with self._translated():
                rows = self._database.execute(query, (user, symbol, after)).fetchall()
            if not rows:
                return
            yield from rows
            after = rows[-1][0]

    def close(self) -> None:
        self._database.close()
