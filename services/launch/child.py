"""A supervised process. It is a fork of the supervisor, so that nothing is imported twice.

It stops when a pipe from the supervisor closes, as that does however the supervisor ends. If it
cannot run, it writes the reason to another pipe.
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
from typing import Final, NoReturn

from arca.protocol.errors import ArcaError
from arca.services.storage.forked import close_all_but

_FIRST_DELAY: Final = 0.05
_LONGEST_DELAY: Final = 5.0
_HEALTHY_AFTER: Final = 1.5
_REASON_BYTES: Final = 4096  # no more than a pipe always holds
_HANDLED: Final = {signal.SIGTERM, signal.SIGHUP, signal.SIGCHLD}

log = logging.getLogger("arca")


class Child:
    def __init__(self, name: str, run: Callable[[int], None]) -> None:
        """`run` is all that the process does. It is given the number of restarts so far."""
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
            signal.set_wakeup_fd(-1)
            for number in _HANDLED:
                if signal.getsignal(number) != signal.SIG_IGN:
                    signal.signal(number, signal.SIG_DFL)
            signal.pthread_sigmask(signal.SIG_UNBLOCK, _HANDLED)
            threading.Thread(target=_stop_at_end_of, args=(lifeline,), daemon=True).start()
            self._run(self.restarts)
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

    def finish(self, seconds: float) -> str:
        """Waits for it to end, kills it if it will not, and gives what it had to say."""
        if self._has_ended:
            return ""
        if not select.select([self._reason], [], [], seconds)[0]:
            self.send_signal(signal.SIGKILL)
        os.waitpid(self.pid, 0)
        return self._collect()

    def _collect(self) -> str:
        self._has_ended = True
        os.close(self._lifeline)
        with open(self._reason, "rb") as reason:
            return reason.read().decode(errors="replace")


def _stop_at_end_of(lifeline: int) -> None:
    os.read(lifeline, 1)
    os.kill(os.getpid(), signal.SIGTERM)
