"""Finds the line that ends a shard's process in a way that no exception tells of.

An operator's `kill -9` looks just like the kernel's, so a death proves nothing of the request that
was in hand. The next life runs it in a forked copy first, and refuses it only if the copy dies too.
"""

import logging
import mmap
import os
import signal
import struct
import warnings
from collections.abc import Callable
from typing import Final

from arca.services.storage.forked import stand_apart

Place = tuple[int, int, int, int]  # a source, a stream, an item's number, and a line of it
Mark = Callable[[Place], None]

_PLACE: Final = struct.Struct("4q")
_NOWHERE: Final = (0, 0, 0, -1)
_ORDERS_THAT_ADD_A_LIMIT: Final = 500_000

log = logging.getLogger("arca")


class Trials:
    """`seconds` is how long an item may keep the processor before that counts as a hang."""

    def __init__(self, seconds: float) -> None:
        self.open_orders = 0  # one sound request may touch them all
        self._seconds = seconds

    def watch(self, on: bool) -> None:
        """The system ends the process when the time is up, whatever code it is in."""
        seconds = self._seconds * (1 + self.open_orders / _ORDERS_THAT_ADD_A_LIMIT)
        signal.setitimer(signal.ITIMER_VIRTUAL, seconds if on else 0)

    def find_fault(self, run: Callable[[Mark], None]) -> Place | None:
        """Where a copy of this process dies in `run`, which marks each place that it reaches."""
        try:
            place, status = _run_in_copy(run)
            # Whoever kills processes by name may have hit the copy, but will not hit two there.
            if status == -signal.SIGKILL and _run_in_copy(run) != (place, status):
                return None
        except OSError as failure:
            log.warning("Could not try requests in a copy", extra={"cause": str(failure)})
            return None
        if status == 0 or place[-1] < 0:
            return None
        hung = status == -signal.SIGVTALRM
        log.error(
            "Refusing a command that ends the process", extra={"status": status, "hung": hung}
        )
        return place


def _run_in_copy(run: Callable[[Mark], None]) -> tuple[Place, int]:
    parent = os.getpid()
    with mmap.mmap(-1, _PLACE.size) as shared:
        _PLACE.pack_into(shared, 0, *_NOWHERE)
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            pid = os.fork()  # ZeroMQ has threads, but the copy uses nothing of theirs
        if pid == 0:
            try:
                logging.disable()
                if stand_apart(parent, [2]):
                    run(lambda place: _PLACE.pack_into(shared, 0, *place))
                os._exit(0)
            finally:
                os._exit(1)
        status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        return _PLACE.unpack_from(shared), status
