"""What can go wrong with stored data."""

import errno
from pathlib import Path

from arca.protocol.errors import ArcaError


class StorageError(ArcaError):
    """Data could not be stored, or what is stored cannot be used."""


class DiskFull(StorageError):
    """Nothing was stored. The same call can be made again once there is room."""


class Damaged(StorageError):
    def __init__(self, path: Path, offset: int, cause: str) -> None:
        super().__init__(f"{path} is damaged at offset {offset}: {cause}.")
        self.path = path
        self.offset = offset


def write_failure(path: Path, error: OSError) -> StorageError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return DiskFull(f"The disk is full, so {path} cannot be written ({error.strerror}).")
    return StorageError(f"{path} cannot be written: {error.strerror}.")
