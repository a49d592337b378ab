"""A real `arca up`, in a directory and on ports of its own."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

from arca.protocol.transport.addresses import read_addresses

ARCA = [sys.executable, "-P", "-m", "arca"]
ARCA_CTL = [sys.executable, "-P", "-c", "from arca.cli.ctl import main; main()"]
PATIENCE = 90


def wait_for(condition, what="the condition", seconds=PATIENCE):
    """Returns the first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value


class Deployment:
    """`with Deployment(tmp_path / "x", "--symbols", "XYZ", "--at", "10:00") as exchange: ...`"""

    def __init__(self, directory, *flags, config=None):
        self.directory = Path(directory)
        self.directory.mkdir(parents=True, exist_ok=True)
        if config is not None:
            (self.directory / "arca.toml").write_text(config)
        self.flags = [str(flag) for flag in flags]
        self.log = self.directory.with_suffix(".log")
        self.process = None
        self.port = 0
        self.killed = set()

    def start(self):
        """Starts it, or starts it again on the same ports, and waits for `ready`."""
        place = ["--dir", str(self.directory), "--port", str(self.port)]
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                [*ARCA, "up", *place, *self.flags],
                stdout=log,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
        try:
            wait_for(self._is_ready, "ready")
        except BaseException:
            self.kill_all()
            raise
        self.addresses = read_addresses(self.directory)
        self.port = self.addresses.port
        return self

    def _is_ready(self):
        assert self.process.poll() is None, self.output()
        return any(line.startswith("ready") for line in self.output().splitlines())

    def output(self):
        return self.log.read_text()

    def stop(self):
        """Stops it cleanly, and returns its exit status."""
        try:
            self.process.terminate()
            return self.process.wait(PATIENCE)
        except BaseException:
            self.kill_all()
            raise

    def kill_all(self):
        """SIGKILL for the supervisor and all its children at once."""
        if self.process.poll() is None:
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    def kill(self, name):
        """SIGKILL for one process, which the supervisor will start again."""
        pid = self.pid(name)
        os.kill(pid, signal.SIGKILL)
        self.killed.add(pid)
        return pid

    def pid(self, name):
        """Waits until that process is up."""

        def running():
            processes = self.status()["processes"]
            return [p for p in processes if p["name"] == name and p["pid"] not in self.killed]

        return wait_for(lambda: next((p["pid"] for p in running() if p["up"]), None), name)

    def status(self):
        from arca.services.controller.client import Operator

        with Operator.in_directory(self.directory, timeout=PATIENCE, patient=True) as operator:
            return operator.status()

    def ctl(self, *arguments):
        """Runs `arca-ctl ... --json`, which must succeed, and returns what it printed."""
        command = [*ARCA_CTL, "--dir", str(self.directory), *map(str, arguments), "--json"]
        result = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()
