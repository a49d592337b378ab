"""How a process is told to stop."""

import os
import signal


class StopRequest:
    """SIGTERM, SIGINT or SIGHUP. `descriptor` becomes readable, so that no wait outlasts one."""

    def __init__(self) -> None:
        self.made = False
        self.is_for_reset = False  # the state is about to be erased, and needs no snapshot
        self.descriptor, writer = os.pipe()
        os.set_blocking(writer, False)
        signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, self._make)

    def withdraw(self) -> None:
        """Forgets the one that was made."""
        self.made = self.is_for_reset = False
        os.read(self.descriptor, 4096)

    def _make(self, *_: object) -> None:
        self.made = True
