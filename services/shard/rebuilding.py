"""Makes a shard's archive again from its journal, and holds the one against the other."""

import logging
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Final

import orjson

from arca.protocol.errors import ArcaError
from arca.services.shard.actor import Rewritten, Shard
from arca.services.shard.archive import ArchiveDamaged, Ends, ReportArchive
from arca.services.shard.history import earlier_histories
from arca.services.shard.recent import Row
from arca.services.storage.errors import Damaged

# Gives a shard as it was before the first record that is kept, and the records from there on.
History = Callable[[], tuple[Shard, Iterator[bytes]]]

_BATCH_BYTES: Final = 1 << 22
_BATCH_ROWS: Final = 256
_WORDING: Final = ("text", "rule")  # which a later release may correct

log = logging.getLogger("arca")


def ends_of(shard: Shard) -> Ends:
    streams = (
        each for of_user in shard.books.outcome.streams.values() for each in of_user.values()
    )
    return {(stream.user, stream.symbol): stream.seq for stream in streams if stream.seq}


def replayed_rows(shard: Shard, records: Iterator[bytes]) -> Iterator[list[Row]]:
    for record in records:
        shard.replay(record)
        if shard.recent.size > _BATCH_BYTES:
            yield shard.recent.rows()
            shard.recent.clear()
    yield shard.recent.rows()


def rebuild(archive: ReportArchive, history: History) -> None:
    """Afterwards it reaches the same `ends`. A crash meanwhile leaves the old file."""
    shard, records = history()
    with archive.replacement() as draft:
        lost: Ends = {}
        for (user, symbol), seq in ends_of(shard).items():
            if older := _older_than_journal(archive, user, symbol, seq):
                draft.add(older)
            else:
                lost[user, symbol] = seq
        if lost:
            _find_before_move(draft, lost)
        for rows in replayed_rows(shard, records):
            draft.add(rows)
        draft.resume(archive.exchange, archive.ends)


def _older_than_journal(archive: ReportArchive, user: str, symbol: str, seq: int) -> list[Row]:
    """The reports up to `seq`, from the old archive, or none unless they are whole."""
    rows: list[Row] = []
    with suppress(ArchiveDamaged):
        for last_seq, lines in archive.read(user, symbol, 0):
            kept = lines.splitlines(keepends=True)[: min(0, seq - last_seq) or None]
            rows.append((user, symbol, min(seq, last_seq), b"".join(kept)))
            if last_seq >= seq:
                return rows
    return []


def _find_before_move(draft: ReportArchive, lost: Ends) -> None:
    """Adds those streams from the journals of earlier shards. What these lack counts as dropped."""

    def drop_until(ends: Ends) -> None:
        short = [each for each in ends if each in lost and draft.ends.get(each, 0) < ends[each]]
        draft.add((*stream, ends[stream], b"") for stream in short)

    try:
        for shard, records in earlier_histories(draft.path.parent) if draft.path else ():
            drop_until(ends_of(shard))
            for rows in replayed_rows(shard, records):
                draft.add(row for row in rows if row[:2] in lost)
    except (Damaged, Rewritten) as failure:
        log.error("Lost reports from before a move", extra={"cause": str(failure)})
    drop_until(lost)


def migrate(archive: ReportArchive, history: History) -> None:
    """Gives checksums to an archive without them. Its reports keep their wording."""
    with archive.replacement() as draft:
        copy_unchecked(archive, draft)
        try:
            compare(draft, history)
        except ArchiveDamaged:
            raise archive.damage("its reports differ from the journal's") from None
        except ArcaError as failure:
            facts = {"file": str(archive.path), "cause": str(failure)}
            log.warning("Kept reports that the journal cannot confirm", extra=facts)


def copy_unchecked(old: ReportArchive, new: ReportArchive) -> None:
    with old.database() as database:
        stored = database.execute(
            "SELECT user, symbol, last_seq, lines FROM reports ORDER BY rowid"
        )
        while rows := list(islice(stored, _BATCH_ROWS)):
            if not all(map(_is_well_formed, rows)):
                raise old.damage("some of its reports cannot be read")
            new.add(rows)
    new.resume(old.exchange, old.ends)


def _is_well_formed(row: Row) -> bool:
    user, symbol, last_seq, lines = row
    with suppress(orjson.JSONDecodeError, TypeError, KeyError, AttributeError):
        reports = map(orjson.loads, reversed(lines.splitlines()))
        return lines.endswith(b"\n") and all(
            (each["user"], each["symbol"], each["seq"] + back) == (user, symbol, last_seq)
            and 0 <= each["ts"] < 1 << 63
            for back, each in enumerate(reports)
        )
    return False


def compare(archive: ReportArchive, history: History) -> None:
    """Raises ArchiveDamaged unless its reports, as far as its `ends`, are the journal's."""
    for rows in replayed_rows(*history()):
        for user, symbol, last_seq, lines in rows:
            replayed = lines.splitlines()
            first = last_seq - len(replayed) + 1
            for seq, line in _numbered(archive, user, symbol, first, last_seq):
                if line != replayed[seq - first] and not _agree(line, replayed[seq - first]):
                    raise archive.damage(f"report {seq} of {user} in {symbol} is not the journal's")


def _numbered(
    archive: ReportArchive, user: str, symbol: str, first: int, last: int
) -> Iterator[tuple[int, bytes]]:
    last = min(last, archive.ends.get((user, symbol), 0))
    for last_seq, lines in archive.read(user, symbol, first - 1):
        each_line = lines.splitlines()
        for seq, line in enumerate(each_line, last_seq - len(each_line) + 1):
            if first <= seq <= last:
                yield seq, line
        if last_seq >= last:
            return


def _agree(stored: bytes, replayed: bytes) -> bool:
    """An earlier release may have worded it otherwise, and given it fewer fields."""
    new = orjson.loads(replayed)
    return all(
        key in _WORDING or (key in new and new[key] == value)
        for key, value in orjson.loads(stored).items()
    )
