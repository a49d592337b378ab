"""`arca journal accept-loss`: lets an exchange go on without records that it had acknowledged."""

import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from arca.protocol.errors import ArcaError
from arca.services.launch.stored import (
    StoredProcess,
    is_main_host,
    load_process,
    meet,
    needed_stores,
    stored_config,
)
from arca.services.storage.inspection import find_stores
from arca.services.storage.lock import DirectoryLock
from arca.services.storage.marks import write_mark


def accept_loss(directory: Path, config_file: Path | None) -> list[str]:
    """Says what was given up. Killed halfway, it can be run again."""
    if find_stores(directory) == [directory]:
        raise ArcaError(f"{directory} is one process's folder: give the exchange's with --dir.")
    with ExitStack() as locks:
        locks.enter_context(DirectoryLock(directory))
        config = stored_config(directory, config_file)
        processes = {}
        for name in needed_stores(directory, config):
            if (directory / name).is_dir():
                locks.enter_context(DirectoryLock(directory / name))
            processes[name] = load_process(directory / name, config, as_after_loss=True)
        if faults := meet(processes):
            raise ArcaError(
                f"Too much is lost or out of place to go on, and nothing was changed: restore the "
                f"whole directory from a copy, or use a new --dir. The fault: {_first(faults)}"
            )
        alone = not is_main_host(directory)
        losses = {name: text for name, each in processes.items() if (text := _loss(each, alone))}
        if losses:
            _give_up(processes, set(losses))
        return list(losses.values())


def _first(faults: dict[str, str]) -> str:
    return next(iter(faults.values())).partition(" Restore ")[0]


def _loss(process: StoredProcess, is_alone: bool) -> str:
    """A shard `is_alone` on another host, where its peers cannot be asked: the operator knows."""
    if process.loss is not None:
        return process.loss.cause
    if process.recovery.loss_accepted:
        return ""
    links, folder = process.links.by_peer.values(), process.recovery.directory
    if ahead := [link.peer for link in links if link.missed or link.forgotten]:
        return f"{folder} has lost records whose results {' and '.join(ahead)} had."
    return f"{folder} may lack records that the main host knows of." if is_alone else ""


def _give_up(processes: dict[str, StoredProcess], lost: set[str]) -> None:
    """The new epoch is everywhere before any journal may go on."""
    known = max(process.recovery.mark.epoch for process in processes.values())
    epoch = max(known + 1, int(time.time()))  # another host may have one that we have not heard
    for process in processes.values():
        write_mark(process.recovery.directory, replace(process.recovery.mark, epoch=epoch))
    for name in lost:
        processes[name].recovery.accept_loss(epoch)
