"""A supervised process, from both sides.

It gets its configuration on standard input, and stops when that closes, as it does however the
supervisor ends. If it cannot run, it writes the reason to standard output.
"""

import os
import select
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Final

import msgspec

from arca.services.config import Config

_FIRST_DELAY: Final = 0.05
_LONGEST_DELAY: Final = 5.0
_HEALTHY_AFTER: Final = 1.5


def config_from_supervisor() -> Config:
    line = sys.stdin.buffer.readline()
    if not line.endswith(b"\n") or select.select([0], [], [], 0)[0]:
        sys.exit(0)  # the supervisor has gone, and its successor will want our files and ports
    threading.Thread(target=_stop_with_supervisor, daemon=True).start()
    return msgspec.json.decode(line, type=Config)


def _stop_with_supervisor() -> None:
    while os.read(0, 1):
        pass
    os.kill(os.getpid(), signal.SIGTERM)


class Child:
    def __init__(self, name: str, directory: Path, config: Config) -> None:
        self.name = name
        self.restarts = 0
        self.restart_at: float | None = None
        self._directory = directory
        self._config = msgspec.json.encode(config) + b"\n"
        self._delay = _FIRST_DELAY
        self._start()

    def _start(self) -> None:
        command = [sys.executable, "-P", "-m", "arca", "serve", self.name]
        command += ["--dir", str(self._directory), "--supervised", str(self.restarts)]
        # A terminal sends Ctrl-C to them all. It is left blocked in a child, which we then stop.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        self._started_at = time.monotonic()
        # A long configuration fills the pipe, and the others should not wait for this one to read.
        self._writer = threading.Thread(target=self._send_config, daemon=True)
        self._writer.start()

    def _send_config(self) -> None:
        assert self.process.stdin is not None
        with suppress(BrokenPipeError):
            self.process.stdin.write(self._config)
            self.process.stdin.flush()

    def failure(self) -> str | None:
        """Why it has ended, given once; then it is due to `restart`."""
        if self.restart_at is not None or self.process.poll() is None:
            return None
        said = self._close_pipes()
        now = time.monotonic()
        healthy = not said and now - self._started_at > _HEALTHY_AFTER
        self._delay = _FIRST_DELAY if healthy else min(2 * self._delay, _LONGEST_DELAY)
        self.restart_at = now + self._delay
        code = self.process.returncode
        ending = f"was killed by signal {-code}" if code < 0 else f"ended with status {code}"
        return said or f"{self.name} {ending}."

    def restart(self) -> None:
        self.restarts += 1
        self.restart_at = None
        self._start()

    def finish(self, seconds: float) -> str:
        """Waits for it to end, kills it if it will not, and gives what it had to say."""
        try:
            self.process.wait(seconds)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        return self._close_pipes()

    def _close_pipes(self) -> str:
        self._writer.join()
        stdin, stdout = self.process.stdin, self.process.stdout
        assert stdin is not None and stdout is not None
        with suppress(BrokenPipeError):
            stdin.close()
        if stdout.closed:
            return ""
        with stdout:
            return stdout.read().decode(errors="replace").strip()
