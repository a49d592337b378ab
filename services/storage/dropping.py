"""Drops the beginning of a shard's journal, in an order that leaves it sound after every file."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Final

from arca.services.storage.errors import StorageError
from arca.services.storage.files import remove_file, sync_directory
from arca.services.storage.layout import EARLIER, FIRST_AFTER_A_MOVE
from arca.services.storage.segments import SEGMENT
from arca.services.storage.snapshots import SNAPSHOT, START

_DROPPED: Final = f".{EARLIER}.dropped"


def drop_before(directory: Path, position: int) -> Iterator[None]:
    """Makes the journal begin at the start that is kept at `position`. Each step is one file."""
    if not START.path(directory, position).exists():
        return

    def older(suffix: str) -> list[Path]:
        found = directory.glob(f"{'[0-9]' * 16}.{suffix}")
        return sorted(path for path in found if int(path.stem) < position)

    # First what a reader would begin from, and only then the records that it would go on to.
    beginnings = [*older(SNAPSHOT.name), SEGMENT.path(directory, 0), *older(START.name)]
    try:
        if position > FIRST_AFTER_A_MOVE:
            yield from _drop_earlier_layouts(directory.parent)
        for path in beginnings:
            remove_file(path)
            sync_directory(directory)
            yield
        for path in older(SEGMENT.name) + older("torn"):
            remove_file(path)
            yield
    except OSError as error:
        raise StorageError(f"{error.filename} cannot be removed: {error.strerror}.") from None


def _drop_earlier_layouts(exchange: Path) -> Iterator[None]:
    """Every shard tries this, so any file may be gone already."""
    yield from _remove_tree(exchange / _DROPPED)
    with suppress(FileNotFoundError):
        (exchange / EARLIER).rename(exchange / _DROPPED)
        sync_directory(exchange)
    yield from _remove_tree(exchange / _DROPPED)


def _remove_tree(top: Path) -> Iterator[None]:
    for folder, _, names in os.walk(top, topdown=False):
        for name in names:
            remove_file(Path(folder, name))
            yield
        with suppress(FileNotFoundError):
            Path(folder).rmdir()
