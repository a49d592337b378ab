"""Reads what is kept of a shard's journal. It changes nothing, so the exchange may be running."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from arca.engine.rulebook.revisions import REVISION
from arca.protocol.commands import Command
from arca.protocol.errors import ArcaError
from arca.protocol.times import stamp_text
from arca.protocol.transport.links import Links
from arca.protocol.transport.messages import pack, read_shard_record
from arca.services.runtime.node import FORMAT
from arca.services.shard.actor import Rewritten, Shard
from arca.services.shard.recent import RecentReports
from arca.services.storage.journal import read_journal
from arca.services.storage.layout import FIRST_AFTER_A_MOVE, earlier_layouts
from arca.services.storage.snapshots import START, history_start, read_snapshot


def shard_directories(directory: Path) -> list[Path]:
    found = [path for path in directory.glob("shard-*") if path.name[6:].isdigit()]
    return sorted(filter(Path.is_dir, found), key=lambda path: int(path.name[6:]))


def layouts(directory: Path) -> list[list[Path]]:
    """The shards as they were before each `arca reshard`, oldest first, and then as they are.

    It goes back as far as the history has no gap.
    """
    found = [shard_directories(directory)]
    for earlier in reversed(earlier_layouts(directory)):
        if any(history_start(shard) != FIRST_AFTER_A_MOVE for shard in found[0]):
            break
        found.insert(0, shard_directories(earlier))
    return found


def blank_shard(name: str) -> Shard:
    """A shard with no peers or archive, to replay a journal through."""
    return Shard(Links(name, 1), RecentReports(), "", 0)


def open_history(directory: Path, position: int | None = None) -> tuple[Shard, Iterator[bytes]]:
    """A shard as it was before the first record that is kept, and the records from there on."""
    shard, position = shard_at_start(directory, position)
    return shard, (record for _, record in read_journal(directory, position))


def earlier_histories(directory: Path) -> Iterator[tuple[Shard, Iterator[bytes]]]:
    """Those that lead up to a shard's own, of the shards before an `arca reshard`, oldest first."""
    for layout in layouts(directory.parent)[:-1]:
        yield from map(open_history, layout)


def shard_at_start(directory: Path, position: int | None = None) -> tuple[Shard, int]:
    """Such a shard as it was where the kept journal begins, and the position of that.

    A running exchange may drop a day between two calls, so give the second the first's `position`.
    """
    shard = blank_shard(directory.name)
    position = history_start(directory) if position is None else position
    if position:
        shard.restore(_start_state(directory, position))
    return shard, position


def _start_state(directory: Path, position: int) -> Any:
    state = read_snapshot(directory, position, START)
    if state["format"] > FORMAT:
        raise ArcaError(f"{START.path(directory, position)} needs a newer release of Arca.")
    return state["actor"]


def read_history(directory: Path, position: int | None = None) -> Iterator[tuple[int, Command]]:
    """Each command that the shard's engine applied, with its stamp."""
    shard, records = open_history(directory, position)
    shard.checks_digests = False
    applied: list[tuple[int, Command]] = []
    shard.books.tap = applied.append
    for _ in _replay(shard, records):
        yield from applied
        applied.clear()


def verify_history(directory: Path) -> int:
    """Counts the records, and raises if this release would not give their results again."""
    return sum(1 for _ in _replay(*open_history(directory)))


def dropped_days_note(oldest: list[Path]) -> str:
    """A sentence, if these shards' journals do not go back to the exchange's first command."""
    starts = [(shard, position) for shard in oldest if (position := history_start(shard))]
    if not starts:
        return ""
    ts = max(_start_state(*start)["books"]["market"]["now"] for start in starts)
    return f"The journals are kept from {stamp_text(ts)[:19]} New York on."


def earlier_rules_note(directory: Path) -> str:
    """A sentence, if today's rules would not give the results of the journal's older records."""
    shard, position = shard_at_start(directory)
    for number, data in read_journal(directory, position):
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


def _replay(shard: Shard, records: Iterator[bytes]) -> Iterator[None]:
    for record in records:
        shard.replay(record)
        shard.recent.clear()
        yield
