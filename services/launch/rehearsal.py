"""`arca init --check`: a start's own steps, with nothing stored changed and no process run."""

import os
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile

from arca.formats.recorded.away import read_away
from arca.protocol.errors import ArcaError
from arca.services.config import Config
from arca.services.launch.processes import local_processes
from arca.services.launch.serving import builder_of
from arca.services.launch.stored import meet
from arca.services.launch.supervisor import Supervisor
from arca.services.launch.verification import can_be_loaded, check_store
from arca.services.runtime.wiring import Wiring
from arca.services.shard.archive import ARCHIVE_NAME, ArchiveDamaged, ReportArchive
from arca.services.storage.errors import write_failure
from arca.services.storage.journal import create_segment
from arca.services.storage.lock import DirectoryLock
from arca.services.storage.segments import SEGMENT
from arca.services.storage.snapshots import SNAPSHOT


def rehearse(directory: Path, config: Config, tell: Callable[[str], None]) -> None:
    """Raises what would stop `arca up`. `tell` gets the notes on an away recording."""
    names = local_processes(config)
    if config.away.files:  # a start reads only their first record, and would fail later
        deque(read_away(config.away.files, listings=config.listings(), tell=tell), maxlen=0)
    supervisor = Supervisor(directory, config)
    for folder in (directory, *(directory / name for name in names)):
        _check_writable(folder)
    if (directory / "lock").exists():
        DirectoryLock(directory, wait=1.0).close()
    with supervisor.prepared(), TemporaryDirectory(prefix="arca-") as scratch:
        Path(scratch, "keys").symlink_to((directory / "keys").absolute())
        for name in names:  # one at a time, so that none meets another
            with ExitStack() as resources:
                builder_of(name, config)(Wiring(name, Path(scratch), config, 0, resources))
        _check_stores(directory, config, Path(scratch, "new"))


def _check_stores(directory: Path, config: Config, new: Path) -> None:
    """A process that has stored nothing yet gets an empty journal in `new`, as at a start."""
    processes = {}
    for name in local_processes(config):
        folder = directory / name
        if not SEGMENT.positions(folder) and not SNAPSHOT.positions(folder):
            folder = new / name
            folder.mkdir(parents=True)
            create_segment(folder, 0)
        verdict, process = check_store(folder, config if can_be_loaded(folder) else None)
        if verdict.findings.problems:
            raise ArcaError(verdict.findings.problems[0])
        if process is not None:
            processes[name] = process
        archive = ReportArchive(folder / ARCHIVE_NAME, read_only=True)
        with closing(archive), suppress(ArchiveDamaged):  # which a start rebuilds
            archive.version()
    if faults := meet(processes):
        raise ArcaError(next(iter(faults.values())))


def _check_writable(folder: Path) -> None:
    """Tries the folder or, if it has yet to be made, the one that would hold it."""
    nearest = next(each for each in (folder, *folder.absolute().parents) if os.path.lexists(each))
    try:
        TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise write_failure(folder, error) from None
