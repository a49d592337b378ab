"""A supervised process. It is a fork of the supervisor, so that nothing is imported twice.

The supervisor's pipe to it carries the two steps of a reset, and it stops when that closes, as it
does however the supervisor ends. Its own pipe says that it has paused, or why it cannot run.
"""

import gc
import logging
import os
import select
import signal
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Final, NoReturn

from arca.protocol.errors import ArcaError
from arca.services.runtime.signals import StopRequest
from arca.services.storage.files import Syncing
from arca.services.storage.forked import close_all_but

_FIRST_DELAY: Final = 0.05
_LONGEST_DELAY: Final = 5.0
_HEALTHY_AFTER: Final = 1.5
_REASON_BYTES: Final = 4096  # no more than a pipe always holds
_HANDLED: Final = {signal.SIGTERM, signal.SIGHUP, signal.SIGCHLD}
_PAUSE, _GO, _PAUSED = b"p", b"g", b"\0"

# All that a process does, given what stops it, its restarts, and whether it follows a reset.
Run = Callable[[StopRequest, int, bool], None]

log = logging.getLogger("arca")


class Child:
    def __init__(self, name: str, run: Run) -> None:
        self.name = name
        self.restarts = 0
        self.restart_at: float | None = None
        self._run = run
        self._delay = _FIRST_DELAY
        self._start()

    def _start(self) -> None:
        lifeline, self._lifeline = os.pipe()
        self._reason, reason = os.pipe()
        # A terminal sends Ctrl-C to them all. It is left blocked in a child, which we then stop.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, *_HANDLED})
        try:
            with warnings.catch_warnings():  # about the metrics' threads, which share nothing
                warnings.simplefilter("ignore", DeprecationWarning)
                self.pid = os.fork()
            if not self.pid:
                self._be_child(lifeline, reason)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            os.close(lifeline)
            os.close(reason)
        self._has_ended = False
        self._started_at = time.monotonic()

    def _be_child(self, lifeline: int, reason: int) -> NoReturn:
        status = 1
        try:
            gc.freeze()  # a finalizer would close a descriptor whose number is in use again
            close_all_but([0, 1, 2, lifeline, reason])
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            stop = StopRequest()
            signal.pthread_sigmask(signal.SIG_UNBLOCK, _HANDLED)
            orders: SimpleQueue[bytes] = SimpleQueue()
            threading.Thread(target=_listen, args=(lifeline, orders, stop), daemon=True).start()
            self._run(stop, self.restarts, False)
            while not orders.empty() and orders.get() == _PAUSE:
                stop.withdraw()
                os.write(reason, _PAUSED)
                gc.collect()
                if orders.get() == _GO:
                    self._run(stop, 0, True)
            status = 0
        except (ArcaError, OSError) as error:
            os.write(reason, str(error).encode(errors="backslashreplace")[:_REASON_BYTES])
        except BaseException:
            log.exception("Stopped by an error")
        finally:
            os._exit(status)

    def send_signal(self, number: int) -> None:
        if not self._has_ended:
            os.kill(self.pid, number)

    def failure(self) -> str | None:
        """Why it has ended, given once; then it is due to `restart`."""
        ended, status = (0, 0) if self._has_ended else os.waitpid(self.pid, os.WNOHANG)
        if not ended:
            return None
        said, code = self._collect(), os.waitstatus_to_exitcode(status)
        now = time.monotonic()
        healthy = not said and now - self._started_at > _HEALTHY_AFTER
        self._delay = _FIRST_DELAY if healthy else min(2 * self._delay, _LONGEST_DELAY)
        self.restart_at = now + self._delay
        ending = f"was killed by signal {-code}" if code < 0 else f"ended with status {code}"
        return said or f"{self.name} {ending}."

    def restart(self) -> None:
        self.restarts += 1
        self.restart_at = None
        self._start()

    def pause(self) -> None:
        """Has it close its files and sockets and forget its state. Then it waits for `go`."""
        self._tell(_PAUSE)

    def has_paused(self, seconds: float) -> bool:
        if self._has_ended or not self._speaks_in(seconds):
            return False
        return os.read(self._reason, 1) == _PAUSED

    def go(self) -> None:
        self.restarts = 0
        self._tell(_GO)

    def _tell(self, order: bytes) -> None:
        if not self._has_ended:
            with suppress(BrokenPipeError):
                os.write(self._lifeline, order)

    def _speaks_in(self, seconds: float) -> bool:
        """Whether it writes to its pipe, or ends."""
        return bool(select.select([self._reason], [], [], seconds)[0])

    def finish(self, seconds: float) -> str:
        """Waits for it to end, kills it if it will not, and gives what it had to say."""
        if self._has_ended:
            return ""
        if not seconds or not self._speaks_in(seconds):
            self.send_signal(signal.SIGKILL)
        os.waitpid(self.pid, 0)
        return self._collect()

    def _collect(self) -> str:
        self._has_ended = True
        os.close(self._lifeline)
        with open(self._reason, "rb") as reason:
            return reason.read().decode(errors="replace")


def _listen(lifeline: int, orders: SimpleQueue[bytes], stop: StopRequest) -> None:
    """Passes each order on, and ends the loop for a pause or at the pipe's end."""
    order = _GO
    while order:
        orders.put(order := os.read(lifeline, 1))
        if order == _PAUSE:
            stop.is_for_reset, Syncing.is_on = True, False
        if order != _GO:
            os.kill(os.getpid(), signal.SIGTERM)
