"""What can go wrong with stored data."""

import errno
import shlex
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


class RecordsLost(StorageError):
    """A journal lacks records whose results have left. `remains` is what is left of them."""

    def __init__(self, store: Path, cause: str, remains: bytes = b"") -> None:
        command = f"arca journal accept-loss --dir {shlex.quote(str(store.parent))}"
        super().__init__(
            f"{cause} Restore the whole directory from a copy. Or, to go on without them, stop "
            f"the exchange and run `{command}`."
        )
        self.store = store
        self.cause = cause
        self.remains = remains


def write_failure(path: Path, error: OSError) -> StorageError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return DiskFull(f"The disk is full, so {path} cannot be written ({error.strerror}).")
    return StorageError(f"{path} cannot be written: {error.strerror}.")
