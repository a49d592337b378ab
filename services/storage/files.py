"""Writing files so that a crash leaves the old state or the new one."""

import fcntl
import os
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, Final

from arca.services.storage.errors import write_failure

_LARGE_BYTES: Final = 1 << 22


class Syncing:
    is_on = True  # off in a process whose files will be thrown away


def sync_file(descriptor: int) -> None:
    if not Syncing.is_on:
        return
    if sys.platform == "darwin":  # where fsync stops at the drive's cache
        fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
    else:
        os.fdatasync(descriptor)


def sync_directory(directory: Path) -> None:
    if not Syncing.is_on:
        return
    descriptor = os.open(directory, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def make_directory(directory: Path) -> None:
    """A private directory whose name, and those of any new parents, survive a power cut."""
    if directory.is_dir():
        return
    make_directory(directory.parent)
    try:
        directory.mkdir(mode=0o700, exist_ok=True)
        sync_directory(directory.parent)
    except OSError as error:
        raise write_failure(directory, error) from None


def draft_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.draft")


def open_draft(path: Path, mode: int = 0o600) -> BinaryIO:
    draft = draft_of(path)
    draft.unlink(missing_ok=True)
    return open(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb")


def write_atomically(path: Path, *chunks: bytes, mode: int = 0o600) -> None:
    draft = draft_of(path)
    try:
        with open_draft(path, mode) as file:
            file.writelines(chunks)
            file.flush()
            sync_file(file.fileno())
        draft.replace(path)
        sync_directory(path.parent)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise write_failure(path, error) from None


def remove_file(path: Path) -> None:
    """Freeing a large file takes long, and happens as it is closed, so a thread does that."""
    with suppress(FileNotFoundError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            path.unlink()
        finally:
            if os.fstat(descriptor).st_size < _LARGE_BYTES:
                os.close(descriptor)
            else:
                threading.Thread(target=os.close, args=(descriptor,), daemon=True).start()


def remove_drafts(directory: Path) -> None:
    """Free the room of writes that a crash cut short."""
    for draft in directory.glob(".*.draft"):
        draft.unlink()
