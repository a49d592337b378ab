"""Looking at stored data without changing it, also while its exchange runs."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from arca.services.storage.errors import StorageError
from arca.services.storage.journal import missing_segment, read_journal, segments_from
from arca.services.storage.marks import read_mark
from arca.services.storage.segments import SEGMENT
from arca.services.storage.snapshots import SNAPSHOT, START, read_snapshot

_TRIES = 3


@dataclass
class Findings:
    records: int = 0
    snapshots: int = 0
    torn_bytes: int = 0
    problems: list[str] = field(default_factory=list)


def find_stores(directory: Path) -> list[Path]:
    """The directory itself, or those in it, that hold a journal or a snapshot."""
    if not directory.is_dir():
        raise StorageError(f"{directory} is not a directory: give an exchange's with --dir.")
    candidates = [directory, *sorted(path for path in directory.iterdir() if path.is_dir())]
    stores = [path for path in candidates if SEGMENT.positions(path) or SNAPSHOT.positions(path)]
    if not stores:
        raise StorageError(f"{directory} holds no journal: `arca up` has not run there.")
    return stores


def kept_records(store: Path, start: int = 0) -> Iterator[tuple[int, bytes]]:
    """The records from `start` on whose files are still there."""
    firsts = SEGMENT.positions(store)
    return read_journal(store, max(start, firsts[0])) if firsts else iter(())


def examine(store: Path) -> Findings:
    """Check every file, and not only those that a start would read."""
    for _ in range(_TRIES):  # a running exchange removes old files
        files = set(store.iterdir())
        with suppress(FileNotFoundError):
            findings = _examine_files(store)
            if not findings.problems or files == set(store.iterdir()):
                return findings
    return _examine_files(store)


def _examine_files(store: Path) -> Findings:
    findings = Findings()
    snapshots = SNAPSHOT.positions(store)
    for kind in (SNAPSHOT, START):
        for position in kind.positions(store):
            try:
                read_snapshot(store, position, kind)
                findings.snapshots += kind is SNAPSHOT
            except StorageError as error:
                findings.problems.append(str(error))
    try:
        read_mark(store)
        _examine_journal(store, max(snapshots or START.positions(store), default=0), findings)
    except StorageError as error:
        findings.problems.append(str(error))
    return findings


def _examine_journal(store: Path, needed_from: int, findings: Findings) -> None:
    firsts = SEGMENT.positions(store)
    if needed_from not in firsts:
        raise missing_segment(store, needed_from)
    for segment in segments_from(store, firsts[0]):
        for _ in segment:
            findings.records += 1
        findings.torn_bytes = segment.torn_bytes
