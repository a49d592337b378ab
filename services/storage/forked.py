"""A snapshot written by a forked copy of the process, so that the process itself goes on working.

The child has the memory as it was at the fork, and none of the threads. It closes all that it
inherits, uses no socket, database or logger, and only fills files that its parent has opened. The
parent alone gives them their names, so a child that outlives it changes nothing.
"""

import ctypes
import errno
import gc
import os
import signal
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, Final, NoReturn

from arca.services.storage.errors import StorageError, write_failure
from arca.services.storage.files import draft_of, open_draft, sync_directory, sync_file

_LONGEST_SECONDS: Final = 900.0
_NICENESS: Final = 5
_BYTES_A_SYNC: Final = 1 << 21
_NO_ERRNO: Final = 255  # the child's status for any other failure
_PR_SET_PDEATHSIG: Final = 1
_prctl: Final = ctypes.CDLL(None).prctl if sys.platform == "linux" else None

Content = Callable[[], Sequence[bytes]]


class ForkedWrite:
    """Writes `content()` to each path. It raises OSError if the system gives no process."""

    def __init__(self, paths: Sequence[Path], content: Content) -> None:
        self._paths = paths
        self._deadline = time.monotonic() + _LONGEST_SECONDS
        self._pid = 0
        files: list[BinaryIO] = []
        try:
            files.extend(map(open_draft, paths))
            self._pid = _fork(files, content)
        except OSError:
            self.abandon()
            raise
        finally:
            for file in files:
                file.close()

    def finish(self) -> bool:
        """Whether the files are in place. It does not wait, and after a StorageError it is over."""
        try:
            pid, status = os.waitpid(self._pid, os.WNOHANG)
            if not pid and time.monotonic() < self._deadline:
                return False
            if not pid:
                raise self._failure(f"took more than {_LONGEST_SECONDS:.0f} seconds")
            self._pid, code = 0, os.waitstatus_to_exitcode(status)
            if code < 0:
                raise self._failure(f"was killed by signal {-code}")
            if code == _NO_ERRNO:
                raise self._failure("failed")
            if code:
                raise OSError(code, os.strerror(code))
            for path in self._paths:
                draft_of(path).replace(path)
            sync_directory(self._paths[0].parent)
        except (OSError, StorageError) as error:
            self.abandon()
            if isinstance(error, OSError):
                raise write_failure(self._paths[-1], error) from None
            raise
        return True

    def _failure(self, what: str) -> StorageError:
        return StorageError(f"The process that was writing {self._paths[-1]} {what}.")

    def abandon(self) -> None:
        if self._pid:
            with suppress(ProcessLookupError, ChildProcessError):
                os.kill(self._pid, signal.SIGKILL)
                os.waitpid(self._pid, 0)
            self._pid = 0
        for path in self._paths:
            with suppress(OSError):
                draft_of(path).unlink()


def _fork(files: list[BinaryIO], content: Content) -> int:
    parent = os.getpid()
    if signal.getsignal(signal.SIGCHLD) == signal.SIG_IGN:  # which would discard the child's status
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    # They stay blocked in the child, where a handler would wake the parent's loop or stop it.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM, signal.SIGINT, signal.SIGHUP})
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # about the threads
            if pid := os.fork():
                return pid
            _be_child(parent, files, content)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def stand_apart(parent: int, kept: list[int]) -> bool:
    """Begins a child, which keeps only those descriptors. False if its parent has gone already."""
    gc.disable()  # a finalizer could close one of the parent's sockets or databases
    close_all_but(kept)
    if _prctl is not None:
        _prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    with suppress(OSError):  # short of memory, Linux should end us and not the parent
        Path("/proc/self/oom_score_adj").write_bytes(b"1000")
    return os.getppid() == parent


def _be_child(parent: int, files: list[BinaryIO], content: Content) -> NoReturn:
    status = _NO_ERRNO
    try:
        if stand_apart(parent, [2, *[file.fileno() for file in files]]):
            os.nice(_NICENESS)
            chunks = content()
            for file in files:
                _write_gently(file, chunks)
            status = 0
    except MemoryError:
        status = errno.ENOMEM
    except OSError as error:
        status = error.errno or _NO_ERRNO
    except Exception as error:
        os.write(2, f"A snapshot failed: {error!r}\n".encode())
    finally:
        os._exit(status)


def _write_gently(file: BinaryIO, chunks: Sequence[bytes]) -> None:
    """A sync of the journal waits behind one of ours, so each of ours is short."""
    for chunk in chunks:
        for start in range(0, len(chunk), _BYTES_A_SYNC):
            file.write(chunk[start : start + _BYTES_A_SYNC])
            file.flush()
            sync_file(file.fileno())


def close_all_but(kept: list[int]) -> None:
    """Left open, they would hold the parent's lock, ports and connections after it has ended."""
    first = 0
    for descriptor in sorted(kept):
        if first < descriptor:  # an empty range that ends at 0 is taken for one with no end
            os.closerange(first, descriptor)
        first = descriptor + 1
    os.closerange(first, os.sysconf("SC_OPEN_MAX"))
