"""Reads a shard's whole journal. It changes nothing, and works while the exchange runs."""

from collections.abc import Iterator
from pathlib import Path

from arca.engine.rulebook.revisions import REVISION
from arca.protocol.commands import Command
from arca.protocol.transport.links import Links
from arca.protocol.transport.messages import pack, read_shard_record
from arca.services.shard.actor import Rewritten, Shard
from arca.services.shard.recent import RecentReports
from arca.services.storage.journal import read_journal


def shard_directories(directory: Path) -> list[Path]:
    found = [path for path in directory.glob("shard-*") if path.name[6:].isdigit()]
    return sorted(filter(Path.is_dir, found), key=lambda path: int(path.name[6:]))


def blank_shard(name: str) -> Shard:
    """A shard with no peers or archive, to replay a journal through."""
    return Shard(Links(name, 1), RecentReports(), "", 0)


def open_history(directory: Path) -> tuple[Shard, Iterator[bytes]]:
    """A shard as it was before the first record that is kept, and the records from there on."""
    return blank_shard(directory.name), (record for _, record in read_journal(directory))


def read_history(directory: Path) -> Iterator[tuple[int, Command]]:
    """Each command that the shard's engine applied, with its stamp."""
    shard = blank_shard(directory.name)
    shard.checks_digests = False
    applied: list[tuple[int, Command]] = []
    shard.books.tap = applied.append
    for _ in _replay(shard, directory):
        yield from applied
        applied.clear()


def verify_history(directory: Path) -> int:
    """Counts the records, and raises if this release would not give their results again."""
    return sum(1 for _ in _replay(blank_shard(directory.name), directory))


def earlier_rules_note(directory: Path) -> str:
    """A sentence, if today's rules would not give the results of the journal's older records."""
    shard = blank_shard(directory.name)
    for number, data in read_journal(directory):
        record = read_shard_record(data)
        if record.revision >= REVISION:
            break
        record.revision = REVISION
        try:
            shard.replay(pack(record))
        except Rewritten:
            return (
                f"Arca {record.release} wrote this journal under earlier rules, and today's would "
                f"give other results from record {number:,} on. The results stand as they were "
                "acknowledged."
            )
        shard.recent.clear()
    return ""


def _replay(shard: Shard, directory: Path) -> Iterator[None]:
    for _, record in read_journal(directory):
        shard.replay(record)
        shard.recent.clear()
        yield
