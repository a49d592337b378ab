"""One process to a directory. The system frees the lock when its holder ends, in any way."""

import fcntl
import os
import time
from contextlib import suppress
from pathlib import Path
from typing import Self

from arca.services.storage.errors import StorageError, write_failure
from arca.services.storage.files import make_directory

_RETRY_SECONDS = 0.02


def is_locked(directory: Path) -> bool:
    try:
        with (directory / "lock").open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


class DirectoryLock:
    def __init__(self, directory: Path, wait: float = 0.0) -> None:
        """Takes the lock, and gives a holder that is just ending `wait` seconds to let go."""
        make_directory(directory)
        path = directory / "lock"
        try:
            self._file = open(os.open(path, os.O_RDWR | os.O_CREAT, 0o600), "r+b", buffering=0)  # noqa: SIM115
        except OSError as error:
            raise write_failure(path, error) from None
        deadline = time.monotonic() + wait
        while not self._take():
            if time.monotonic() >= deadline:
                holder = self._file.read(20).strip()
                self.close()
                process = f" (process {int(holder)})" if holder.isdigit() else ""
                raise StorageError(f"{directory} is in use by a running exchange{process}.")
            time.sleep(_RETRY_SECONDS)
        with suppress(OSError):  # the number only improves a message, and the disk may be full
            self._file.write(b"%-20d" % os.getpid())

    def _take(self) -> bool:
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
