"""`arca journal verify`: every file, what a start would make of them, and a replay."""

import shutil
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Final

from arca.protocol.errors import ArcaError
from arca.protocol.transport.links import CONTROLLER, MARKET_DATA
from arca.services.config import Config
from arca.services.fix.access import tls_context
from arca.services.launch.stored import (
    FIX,
    PILLAR,
    StoredProcess,
    load_process,
    meet,
    needed_stores,
    stored_config,
)
from arca.services.runtime.keyring import Keyring
from arca.services.shard.archive import ARCHIVE_NAME, UNCHECKED, ArchiveDamaged, ReportArchive
from arca.services.shard.history import (
    dropped_days_note,
    earlier_rules_note,
    layouts,
    open_history,
    shard_directories,
    verify_history,
)
from arca.services.shard.rebuilding import compare, copy_unchecked
from arca.services.storage.inspection import Findings, examine, find_stores
from arca.services.storage.layout import FIRST_AFTER_A_MOVE, check_not_moving
from arca.services.storage.lock import is_locked
from arca.services.storage.snapshots import history_start

_TRIES: Final = 3


@dataclass
class Verdict:
    store: Path
    findings: Findings
    replayed: bool = False
    note: str = ""


def is_shard(store: Path) -> bool:
    return store.resolve() in shard_directories(store.resolve().parent)


def can_be_loaded(store: Path) -> bool:
    return is_shard(store) or store.resolve().name in (CONTROLLER, MARKET_DATA, FIX, PILLAR)


def verify(path: Path, config_file: Path | None, replay: bool) -> Iterator[Verdict]:
    """`path` is an exchange's directory, or one process's. A fault of the whole is raised last."""
    check_not_moving(path)
    found = find_stores(path)
    is_whole = found != [path]
    try:
        config, fault = (
            stored_config(path if is_whole else path.resolve().parent, config_file),
            None,
        )
    except ArcaError as error:
        config, fault = None, error
    needed = needed_stores(path, config) if is_whole and config else []
    stores = sorted({*found, *(path / name for name in needed)})
    was_running = any(map(is_locked, stores))
    verdicts: dict[str, Verdict] = {}
    processes: dict[str, StoredProcess] = {}
    for store in stores:
        name = store.resolve().name
        is_loaded = name in needed if is_whole else can_be_loaded(store)
        verdicts[name], process = check_store(store, config if is_loaded else None)
        if process is not None:
            processes[name] = process
    # The stores of a running exchange are read at different moments, and have met already.
    if not was_running and not any(map(is_locked, stores)):
        for name, trouble in meet(processes).items():
            verdicts[name].findings.problems.append(trouble)
    for name, verdict in verdicts.items():
        if name in processes and is_shard(verdict.store):
            _check_shard(verdict, processes[name], replay and not verdict.findings.problems)
        yield verdict
    for layout in layouts(path)[:-1] if is_whole else ():
        yield from (_check_earlier(store, replay) for store in layout)
    if fault is not None:
        raise fault
    if is_whole and config is not None:
        _check_keys(path, config)


def check_store(store: Path, config: Config | None) -> tuple[Verdict, StoredProcess | None]:
    """With no `config` it checks the files alone."""
    for _ in range(_TRIES):  # a running exchange removes old files
        findings = examine(store) if store.is_dir() else Findings(problems=[f"{store} is missing."])
        verdict, process = Verdict(store, findings), None
        try:
            process = load_process(store, config) if config else None
        except ArcaError as error:
            findings.problems = findings.problems or [str(error)]
        if process is not None and process.loss is not None:
            told = str(process.loss)
            findings.problems = [each for each in findings.problems if each not in told] + [told]
            process = None
        if not findings.problems or not is_locked(store):
            break
    return verdict, process


def _check_shard(verdict: Verdict, process: StoredProcess, replay: bool) -> None:
    store, problems = verdict.store, verdict.findings.problems
    verdict.replayed = replay
    try:
        try:
            _check_archive(store, process, replay)
        except ArchiveDamaged as damage:
            problems.append(
                f"{store / ARCHIVE_NAME} is missing or damaged: {damage.cause}. With the exchange "
                "stopped, remove it: the next start rebuilds it from the journal."
            )
            if replay:
                verify_history(store)
        if replay:
            verdict.note = earlier_rules_note(store)
        if history_start(store) > FIRST_AFTER_A_MOVE:
            verdict.note = f"{dropped_days_note([store])} {verdict.note}".rstrip()
    except ArcaError as error:
        problems.append(str(error))


def _check_earlier(store: Path, replay: bool) -> Verdict:
    """A shard's journal from before an `arca reshard`."""
    verdict = Verdict(store, examine(store))
    verdict.replayed = replay and not verdict.findings.problems
    try:
        if verdict.replayed:
            verify_history(store)
            verdict.note = earlier_rules_note(store)
    except ArcaError as error:
        verdict.findings.problems.append(str(error))
    return verdict


def _check_archive(store: Path, process: StoredProcess, replay: bool) -> None:
    path, exchange = store / ARCHIVE_NAME, process.links.exchange
    with TemporaryDirectory() as name:
        archive = ReportArchive(path, exchange, read_only=True)
        if not path.exists():
            archive = ReportArchive(None, exchange)
        elif Path(f"{path}-journal").exists() and not is_locked(store):
            for each in (path, f"{path}-journal"):  # a kill left a write to be undone
                with suppress(FileNotFoundError):
                    shutil.copy(each, name)
            archive = ReportArchive(Path(name, ARCHIVE_NAME), exchange)
        with closing(archive), closing(ReportArchive(Path(name, "checked"))) as checked:
            archive.ends = process.archived
            if not is_locked(store):
                archive.check_structure()
            if archive.version() == UNCHECKED:
                checked.resume(exchange, {})
                copy_unchecked(archive, checked)
                archive = checked
            for user, symbol in archive.ends:
                for _ in archive.read(user, symbol, 0):
                    pass
            if replay:
                compare(archive, partial(open_history, store))


def _check_keys(directory: Path, config: Config) -> None:
    if config.network.secured:
        Keyring(directory).own_key()
    if config.fix.port is not None:
        tls_context(config)
