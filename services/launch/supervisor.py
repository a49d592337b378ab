"""`arca up`: starts every process, starts again any that ends, and leaves none behind."""

import logging
import os
import select
import signal
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Final

from arca.protocol.errors import ArcaError
from arca.protocol.transport.addresses import OPERATOR, PORTS_USED
from arca.protocol.transport.hosts import check_port_free, endpoint
from arca.protocol.transport.links import CONTROLLER
from arca.services.config import Config
from arca.services.controller.client import Operator
from arca.services.launch.child import Child
from arca.services.launch.processes import gateway_ports, local_processes
from arca.services.runtime.keyring import Keyring
from arca.services.runtime.signals import StopRequest
from arca.services.storage.lock import DirectoryLock

Status = dict[str, Any]

_STOP_SECONDS: Final = 120.0
_ORPHAN_SECONDS: Final = 10.0
_ORPHAN_PORT_SECONDS: Final = 3.0
_SLOW_START_SECONDS: Final = 10.0

log = logging.getLogger("arca")


class Supervisor:
    def __init__(self, directory: Path, config: Config) -> None:
        self._directory = directory
        self._config = config
        self._key = Keyring(directory).own_key() if config.network.secured else None
        self._children: list[Child] = []

    def run(self, on_ready: Callable[[Status], None]) -> None:
        stop = StopRequest()
        signal.signal(signal.SIGCHLD, lambda *_: None)  # so that it ends a wait
        with ExitStack() as resources:
            resources.enter_context(DirectoryLock(self._directory, wait=1.0))
            self._await_free_directory_and_ports()
            if self._config.metrics.port:
                from arca.services.launch.prometheus import serve_metrics

                resources.enter_context(serve_metrics(self._config.metrics.port, self._status))
            try:
                for name in local_processes(self._config):
                    self._children.append(Child(name, self._directory, self._config))
                status = self._await_ready(stop)
                if status is not None:
                    on_ready(status)
                    self._watch(stop)
            finally:
                complaints = self._stop_children()
        if complaints:
            raise ArcaError(complaints[0])

    def _await_free_directory_and_ports(self) -> None:
        # The children of a supervisor that was killed may still be taking their snapshots.
        for name in local_processes(self._config):
            if (self._directory / name).is_dir():
                DirectoryLock(self._directory / name, wait=_ORPHAN_SECONDS).close()
        # Its router stores nothing, and so has no lock to wait for.
        was_used = (self._directory / CONTROLLER).is_dir()
        deadline = time.monotonic() + (_ORPHAN_PORT_SECONDS if was_used else 0)
        while time.monotonic() < deadline:
            with suppress(ArcaError):
                self._check_ports()
                return
            time.sleep(0.05)
        self._check_ports()

    def _check_ports(self) -> None:
        network = self._config.network
        for port in range(network.port, network.port + PORTS_USED):
            check_port_free(network.host, port)
        for _, host, port in gateway_ports(self._config):
            check_port_free(host, port)

    def _operator(self, timeout: float) -> Operator:
        network = self._config.network
        return Operator(endpoint(network.host, network.port + OPERATOR), self._key, timeout)

    def _status(self) -> Status:
        with self._operator(5.0) as operator:
            return operator.status()

    def _await_ready(self, stop: StopRequest) -> Status | None:
        complain_at = time.monotonic() + _SLOW_START_SECONDS
        with self._operator(0.5) as operator:
            while not stop.made:
                status = None
                with suppress(ArcaError):
                    status = operator.status()
                for child in self._children:
                    if (failure := child.failure()) and not stop.made:
                        raise ArcaError(failure)
                if status is not None and self._is_ready(status):
                    return status
                if status is not None and time.monotonic() > complain_at:
                    missing = [each["name"] for each in status["processes"] if not each["up"]]
                    log.info("Not ready yet", extra={"waiting_for": missing})
                    complain_at += _SLOW_START_SECONDS
                _wait(stop, 0.03)
        return None

    def _is_ready(self, status: Status) -> bool:
        processes = {each["name"]: each for each in status["processes"]}
        ours = next(child for child in self._children if child.name == CONTROLLER)
        if processes[CONTROLLER]["pid"] != ours.process.pid:
            return False  # another exchange took the port, and our controller is about to say so
        for name, process in processes.items():
            if process["problem"]:
                raise ArcaError(f"{name} cannot work: {process['problem']}")
        return status["ready"] and all(child.name in processes for child in self._children)

    def _watch(self, stop: StopRequest) -> None:
        while not stop.made:
            for child in self._children:
                if failure := child.failure():
                    log.warning("Starting it again", extra={"child": child.name, "cause": failure})
                if child.restart_at is not None and child.restart_at <= time.monotonic():
                    child.restart()
            restarts = [child.restart_at for child in self._children if child.restart_at]
            _wait(stop, min(restarts) - time.monotonic() if restarts else 5.0)

    def _stop_children(self) -> list[str]:
        for child in self._children:
            child.process.terminate()
            child.process.send_signal(signal.SIGCONT)
        deadline = time.monotonic() + _STOP_SECONDS
        said = [child.finish(max(0.0, deadline - time.monotonic())) for child in self._children]
        return list(filter(None, said))


def _wait(stop: StopRequest, seconds: float) -> None:
    if select.select([stop.descriptor], [], [], max(0.0, seconds))[0]:
        os.read(stop.descriptor, 4096)
