"""The move, in steps that a kill may cut short at any point.

The new folders are made in a draft, which nothing reads. Renaming that to `resharding` decides the
move, and keeps the exchange from starting. From there on every step can be done again:

    resharding/new      the new folders, while the old ones go to resharding/old
    resharding/ready    the same, once all the old ones have gone, while they take their places
    resharding/old      is cut down to the shards' journals, and becomes earlier/N
"""

import re
import shutil
from contextlib import ExitStack
from pathlib import Path
from typing import Final

import msgspec

from arca.protocol.errors import ArcaError
from arca.protocol.transport.addresses import ADDRESSES_NAME, read_addresses
from arca.protocol.transport.links import CONTROLLER, MARKET_DATA
from arca.services.config import Config, load_config
from arca.services.config.reading import CONFIG_NAME
from arca.services.controller.stored import read_stored
from arca.services.launch.processes import OPTIONAL
from arca.services.resharding.dealing import deal
from arca.services.resharding.settling import StoppedExchange
from arca.services.shard.archive import ARCHIVE_NAME
from arca.services.shard.history import shard_directories
from arca.services.storage.files import draft_of, make_directory, sync_directory, write_atomically
from arca.services.storage.layout import EARLIER, MOVING, earlier_layouts
from arca.services.storage.lock import DirectoryLock
from arca.services.storage.snapshots import latest_snapshot

_SHARDS_SETTING: Final = re.compile(
    rb"""(?mi)^([ \t]*(?:exchange\.)?shards[ \t]*=[ \t]*["']?)\d+"""
)


def reshard(directory: Path, count: int, config_file: Path | None = None) -> list[str]:
    """Moves the exchange to `count` shards, and gives the sentences that tell of it."""
    if not (directory / CONTROLLER).is_dir() and not (directory / MOVING).is_dir():
        raise ArcaError(f"{directory} holds no exchange: give an exchange's directory with --dir.")
    said = []
    with DirectoryLock(directory):
        if (directory / MOVING).is_dir():
            _swap(directory)
            said.append("Finished the move that was cut short.")
        config, before = load_config(directory, config_file), _stored_count(directory)
        if max(config.exchange.remote_shards, default=0) >= count:
            raise ArcaError(f"`exchange.remote_shards` names a shard beyond the {count} asked for.")
        if before != count:
            _prepare(directory, before, count, config)
            _swap(directory)
        shards = f"{count} shard{'s' * (count != 1)}"
        said.append(
            f"{directory} has {shards}" + ("." if before == count else f", and had {before}.")
        )
        if load_config(directory, config_file).exchange.shards not in (None, count):
            said.append(f"Set `shards = {count}` in {config_file or directory / CONFIG_NAME}.")
    return said


def _stored_count(directory: Path) -> int:
    snapshot = latest_snapshot(directory / CONTROLLER)
    if snapshot is None:
        raise ArcaError(f"The exchange in {directory} has never started: `arca up` takes --shards.")
    return read_stored(snapshot[1]["actor"]).shards


def _prepare(directory: Path, before: int, count: int, config: Config) -> None:
    draft = draft_of(directory / MOVING)
    with ExitStack() as resources:
        for name in OPTIONAL:
            if (directory / name).is_dir():
                resources.enter_context(DirectoryLock(directory / name))
        exchange = StoppedExchange(directory, before, config, resources)
        exchange.settle()
        _remove(draft)
        resources.callback(_remove, draft)
        deal(exchange, count, draft / "new")
        _restate_addresses(directory, count, draft / "new")
        _restate_config(directory, count, draft / "new")
        make_directory(draft / "old")
        _rename(draft, directory / MOVING)


def _restate_addresses(directory: Path, count: int, into: Path) -> None:
    try:
        found_at = msgspec.structs.replace(read_addresses(directory), shards=count)
    except ArcaError:  # the next start writes it again
        return
    write_atomically(into / ADDRESSES_NAME, msgspec.json.encode(found_at) + b"\n", mode=0o644)


def _restate_config(directory: Path, count: int, into: Path) -> None:
    """Changes the one number in the directory's own file, if it is plain which that is."""
    path = directory / CONFIG_NAME
    if path.is_file() and not path.is_symlink():
        text, found = _SHARDS_SETTING.subn(rb"\g<1>%d" % count, path.read_bytes())
        if found == 1:
            write_atomically(into / CONFIG_NAME, text, mode=path.stat().st_mode & 0o777)


def _swap(directory: Path) -> None:
    moving = directory / MOVING
    new, ready, old = moving / "new", moving / "ready", moving / "old"
    if new.is_dir():
        for path in (
            directory / CONTROLLER,
            directory / MARKET_DATA,
            *shard_directories(directory),
        ):
            if path.is_dir():
                _rename(path, old / path.name)
        _rename(new, ready)
    if ready.is_dir():
        for path in sorted(ready.iterdir()):
            _rename(path, directory / path.name)
        ready.rmdir()
    if old.is_dir():
        _remove(old / CONTROLLER)
        _remove(old / MARKET_DATA)
        for path in old.glob(f"*/{ARCHIVE_NAME}*"):
            path.unlink()
        number = max([int(each.name) for each in earlier_layouts(directory)], default=0) + 1
        make_directory(directory / EARLIER)
        _rename(old, directory / EARLIER / str(number))
    moving.rmdir()
    sync_directory(directory)


def _rename(path: Path, new_path: Path) -> None:
    path.replace(new_path)
    sync_directory(new_path.parent)
    sync_directory(path.parent)


def _remove(folder: Path) -> None:
    if folder.is_symlink():
        folder.unlink()
    elif folder.exists():
        shutil.rmtree(folder)
