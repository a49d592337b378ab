"""A shard's reports, in SQLite, to be sent again. The journal alone decides what they are.

A row is a run of one stream's reports. Its checksum also covers the exchange, the stream and the
seq, and a reader counts the seqs, so a row that is changed, misplaced or missing is noticed. A row
with no lines says that the reports up to its seq were dropped on purpose.
"""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, Final
from zlib import crc32

import orjson

from arca.protocol.times import NEVER
from arca.services.shard.recent import Row
from arca.services.storage.errors import DiskFull, StorageError
from arca.services.storage.files import Syncing, sync_directory

ARCHIVE_NAME: Final = "reports.sqlite"
FORMAT: Final = 2
UNCHECKED: Final = 1  # the format of release 0.1.0, which had no checksums

Ends = dict[tuple[str, str], int]  # the last seq of each user in each symbol

_SCHEMA: Final = f"""
    PRAGMA auto_vacuum = FULL;
    BEGIN;
    CREATE TABLE reports (
        user TEXT, symbol TEXT, last_seq INTEGER, ts INTEGER, checksum INTEGER, lines BLOB
    );
    CREATE UNIQUE INDEX by_stream ON reports (user, symbol, last_seq);
    CREATE INDEX by_time ON reports (ts);
    PRAGMA user_version = {FORMAT};
    COMMIT;
"""
_OF_STREAM: Final = "user = ? AND symbol = ?"
_LAST_FIRST: Final = "ORDER BY user DESC, symbol DESC, last_seq DESC LIMIT 1"
_NOT_DAMAGE: Final = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED, sqlite3.SQLITE_IOERR_WRITE)
_DROPPED_AT_ONCE: Final = 500
_BYTES_DROPPED_AT_ONCE: Final = 1 << 21


class ArchiveDamaged(StorageError):
    """The archive does not hold what it should, and the journal can put that right."""

    def __init__(self, path: Path | None, cause: str) -> None:
        super().__init__(f"{path or 'The archive'} is damaged: {cause}.")
        self.cause = cause


class ReportArchive:
    """With no path it is in memory. Set `exchange`, or call `resume`, before rows come or go."""

    def __init__(self, path: Path | None, exchange: str = "", read_only: bool = False) -> None:
        self.path = path
        self.exchange = exchange
        self.ends: Ends = {}
        self._read_only = read_only
        self._connection: sqlite3.Connection | None = None

    @contextmanager
    def database(self) -> Iterator[sqlite3.Connection]:
        """One transaction. SQLite's errors, which damage can make of any kind, become ours."""
        try:
            self._connection = self._connection or self._connect()
            with self._connection:
                yield self._connection
        except (sqlite3.Error, UnicodeDecodeError, MemoryError) as error:
            code = getattr(error, "sqlite_errorcode", 0)
            if code == sqlite3.SQLITE_FULL:
                raise DiskFull(f"The disk is full, so {self.path} cannot be written.") from None
            if code in _NOT_DAMAGE:
                raise StorageError(f"{self.path} cannot be used: {error}.") from None
            raise self.damage(str(error) or "a size in it is absurd") from None

    def _connect(self) -> sqlite3.Connection:
        if self.path is not None and self._read_only:
            return sqlite3.connect(f"{self.path.absolute().as_uri()}?mode=ro", uri=True)
        connection = sqlite3.connect(self.path or ":memory:")
        if not Syncing.is_on:
            connection.execute("PRAGMA synchronous = OFF")
        return connection

    def _query(self, query: str, *values: object) -> list[Any]:
        with self.database() as database:
            return database.execute(query, values).fetchall()

    def damage(self, cause: str) -> ArchiveDamaged:
        return ArchiveDamaged(self.path, cause)

    def version(self) -> int:
        """Its format, or 0 if it is new."""
        version: int = self._query("PRAGMA user_version")[0][0]
        if version > FORMAT:
            raise StorageError(
                f"{self.path} has format version {version}, so it needs a newer release of Arca. "
                "If none has run here it is damaged: remove it, and the next start rebuilds it."
            )
        return version

    def check_structure(self) -> None:
        """SQLite's own check. It reads the whole file, and keeps a writer waiting meanwhile."""
        if (found := self._query("PRAGMA integrity_check(1)")[0][0]) != "ok":
            raise self.damage(" ".join(str(found).split()))

    def resume(self, exchange: str, ends: Ends) -> None:
        """Checks that each stream reaches its end, and drops what follows, which replay makes."""
        self.exchange, self.ends = exchange, ends
        if self.version() == 0:
            with self.database() as database:
                database.executescript(_SCHEMA)
        beyond = [
            stream for stream, last in self.stored_ends().items() if last > ends.get(stream, 0)
        ]
        cut = [row for stream in beyond for row in self._last_row(*stream)]
        with self.database() as database:
            for stream in beyond:
                where = f"{_OF_STREAM} AND last_seq > ?"
                database.execute(
                    f"DELETE FROM reports WHERE {where}", (*stream, ends.get(stream, 0))
                )
            self._insert(database, cut, "OR IGNORE")
        for stream in ends:
            self._last_row(*stream)

    def _last_row(self, user: str, symbol: str) -> list[Row]:
        """The row with the stream's end, cut off there."""
        end = self.ends.get((user, symbol), 0)
        for last_seq, lines in self.read(user, symbol, end - 1) if end else ():
            kept = lines.splitlines(keepends=True)[: end - last_seq or None]
            return [(user, symbol, end, b"".join(kept))]
        return []

    def stored_ends(self) -> Ends:
        """The streams that the file has, at a look-up each."""
        query = "SELECT user, symbol, last_seq FROM reports"
        ends: Ends = {}
        rows = self._query(f"{query} {_LAST_FIRST}")
        while rows:
            user, symbol, last_seq = rows[0]
            if (user, symbol) in ends or tuple(map(type, rows[0])) != (str, str, int):
                raise self.damage("its index is out of order")
            ends[user, symbol] = last_seq
            rows = self._query(f"{query} WHERE user = ? AND symbol < ? {_LAST_FIRST}", user, symbol)
            rows = rows or self._query(f"{query} WHERE user < ? {_LAST_FIRST}", user)
        return ends

    def add(self, rows: Iterable[Row]) -> None:
        """Each row goes on from its stream's last. A stream may begin with one without lines."""
        rows = list(rows)
        with self.database() as database:
            self._insert(database, rows)
        for user, symbol, last_seq, _ in rows:
            self.ends[user, symbol] = last_seq

    def _insert(self, database: sqlite3.Connection, rows: list[Row], conflict: str = "") -> None:
        sealed = []
        for user, symbol, last_seq, lines in rows:
            ts = orjson.loads(lines[lines.rfind(b"\n", 0, -1) + 1 :])["ts"] if lines else NEVER
            checksum = self._checksum(user, symbol, last_seq, ts, lines)
            sealed.append((user, symbol, last_seq, ts, checksum, lines))
        database.executemany(f"INSERT {conflict} INTO reports VALUES (?, ?, ?, ?, ?, ?)", sealed)

    def _checksum(self, user: str, symbol: str, last_seq: int, ts: int, lines: bytes) -> int:
        return crc32(lines, crc32(orjson.dumps([self.exchange, user, symbol, last_seq, ts])))

    def _check(self, user: str, symbol: str, row: tuple[Any, ...]) -> None:
        last_seq, ts, checksum, lines = row
        is_typed = tuple(map(type, (user, symbol, *row))) == (str, str, int, int, int, bytes)
        if not is_typed or checksum != self._checksum(user, symbol, last_seq, ts, lines):
            raise self.damage(f"reports of {user} in {symbol} fail their checksum")

    def read(self, user: str, symbol: str, after: int) -> Iterator[tuple[int, bytes]]:
        """The last seq and the lines of each row from `after` to the stream's end, with no gap."""
        query = (
            "SELECT last_seq, ts, checksum, lines FROM reports "
            f"WHERE {_OF_STREAM} AND last_seq > ? ORDER BY last_seq LIMIT 16"
        )
        end = self.ends.get((user, symbol), 0)
        while after < end:
            rows = self._query(query, user, symbol, after)
            if not rows:
                raise self.damage(f"it lacks report {after + 1} of {user} in {symbol}")
            for row in rows:
                self._check(user, symbol, row)
                last_seq, lines = row[0], row[-1]
                if last_seq <= after or (lines and last_seq - lines.count(b"\n") > after):
                    raise self.damage(f"it lacks report {after + 1} of {user} in {symbol}")
                yield last_seq, lines
                after = last_seq

    def drop_before(self, ts: int) -> bool:
        """Drops some of the rows whose reports are all older, and says whether any may be left."""
        columns = "user, symbol, last_seq, ts, checksum, lines"
        query = f"SELECT {columns} FROM reports WHERE ts < ? ORDER BY ts LIMIT {_DROPPED_AT_ONCE}"
        dropped: Ends = {}
        room = _BYTES_DROPPED_AT_ONCE
        with self.database() as database:
            rows = database.execute(query, (ts,))
            for user, symbol, *row in rows:
                self._check(user, symbol, tuple(row))
                if row[1] >= ts:
                    raise self.damage("its index is out of order")
                dropped[user, symbol] = max(row[0], dropped.get((user, symbol), 0))
                if (room := room - len(row[-1])) <= 0:
                    break
            rows.close()
            for stream, seq in dropped.items():
                where = f"{_OF_STREAM} AND last_seq <= ?"
                database.execute(f"DELETE FROM reports WHERE {where}", (*stream, seq))
            self._insert(database, [(*stream, seq, b"") for stream, seq in dropped.items()])
        return bool(dropped)

    @contextmanager
    def replacement(self) -> Iterator["ReportArchive"]:
        """An empty archive, which takes this one's place if the block ends well."""
        draft = ReportArchive(self.path and self.path.with_name(f".{self.path.name}.draft"))
        with closing(draft):
            try:
                draft._remove_files("-journal", "")
                draft.resume(self.exchange, {})
                yield draft
                self.close()
                if self.path is None or draft.path is None:
                    self._connection, draft._connection = draft._connection, None
                else:
                    self._remove_files("-journal")  # SQLite would roll it back into the new file
                    draft.path.replace(self.path)
                    sync_directory(self.path.parent)
            except OSError as error:
                raise StorageError(f"{error.filename} cannot be used: {error.strerror}.") from None
            finally:
                draft._remove_files("-journal", "")

    def _remove_files(self, *endings: str) -> None:
        for ending in endings if self.path else ():
            Path(f"{self.path}{ending}").unlink(missing_ok=True)

    def close(self) -> None:
        if self._connection is not None:
            self._connection.close()
            self._connection = None
