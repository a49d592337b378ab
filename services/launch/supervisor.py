"""`arca up`: starts every process, starts again any that ends, and leaves none behind."""

import logging
import os
import select
import shutil
import signal
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, Final

from arca.protocol.errors import ArcaError
from arca.protocol.transport.addresses import OPERATOR
from arca.protocol.transport.hosts import endpoint
from arca.protocol.transport.links import CONTROLLER
from arca.services.config import Config
from arca.services.controller.client import Operator
from arca.services.launch.child import Child
from arca.services.launch.claims import await_folders_and_ports
from arca.services.launch.processes import local_processes, process_named
from arca.services.launch.serving import builder_of, serve
from arca.services.runtime.keyring import Keyring
from arca.services.runtime.signals import StopRequest
from arca.services.storage.lock import DirectoryLock

Status = dict[str, Any]

_STOP_SECONDS: Final = 120.0
_PAUSE_SECONDS: Final = 2.0  # after which a reset takes a process for hung
_SLOW_START_SECONDS: Final = 10.0

log = logging.getLogger("arca")


class Supervisor:
    def __init__(self, directory: Path, config: Config, besides: Collection[str] = ()) -> None:
        """It leaves the processes that are named in `besides` to someone else."""
        self._directory = directory
        self._config = config
        self._key = Keyring(directory).own_key() if config.network.secured else None
        for name in besides:
            process_named(name, config)
        self._names = [name for name in local_processes(config) if name not in besides]
        self._children: list[Child] = []
        self._must_reset = False

    def reset_on(self, number: signal.Signals) -> None:
        """Has that signal ERASE the exchange and start a new one, as a test wants."""
        signal.signal(number, lambda *_: setattr(self, "_must_reset", True))

    @contextmanager
    def prepared(self) -> Iterator[None]:
        """All of a start that comes before the processes, apart from taking the directory."""
        await_folders_and_ports(self._directory, self._config, self._names)
        for name in self._names:
            builder_of(name, self._config)
        with ExitStack() as resources:
            if self._config.metrics.port:
                from arca.services.launch.prometheus import serve_metrics

                resources.enter_context(serve_metrics(self._config.metrics.port, self._status))
            yield

    def run(self, on_ready: Callable[[Status], None]) -> None:
        stop = StopRequest()
        signal.signal(signal.SIGCHLD, lambda *_: None)  # so that it ends a wait
        with DirectoryLock(self._directory, wait=1.0), self.prepared():
            try:
                self._children.extend(map(self._new_child, self._names))
                while status := self._await_ready(stop):
                    on_ready(status)
                    self._watch(stop)
                    if stop.made:
                        break
                    self._reset()
            finally:
                complaints = self._stop_children()
        if complaints:
            raise ArcaError(complaints[0])

    def _new_child(self, name: str) -> Child:
        return Child(name, partial(serve, name, self._directory, self._config))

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
        for child in self._children:
            if child.name == CONTROLLER and child.pid != processes[CONTROLLER]["pid"]:
                return False  # another exchange took the port, and ours is about to say so
        for name, process in processes.items():
            if process["problem"]:
                raise ArcaError(f"{name} cannot work: {process['problem']}")
        return bool(status["healthy"])

    def _watch(self, stop: StopRequest) -> None:
        while not stop.made and not self._must_reset:
            for child in self._children:
                if failure := child.failure():
                    log.warning("Starting it again", extra={"child": child.name, "cause": failure})
                if child.restart_at is not None and child.restart_at <= time.monotonic():
                    child.restart()
            restarts = [child.restart_at for child in self._children if child.restart_at]
            _wait(stop, min(restarts) - time.monotonic() if restarts else 5.0)

    def _reset(self) -> None:
        """Each process is built again in place, which costs far less than a new fork."""
        self._must_reset = False
        for child in self._children:
            child.pause()
        deadline = time.monotonic() + _PAUSE_SECONDS
        paused = [child for child in self._children if child.has_paused(_until(deadline))]
        try:
            for child in self._children:
                if child not in paused:
                    child.finish(0)
            for name in self._names:
                with suppress(FileNotFoundError):
                    shutil.rmtree(self._directory / name)
        finally:  # one that is paused heeds no signal
            for child in paused:
                child.go()
        self._children = [
            each if each in paused else self._new_child(each.name) for each in self._children
        ]

    def _stop_children(self) -> list[str]:
        for child in self._children:
            child.send_signal(signal.SIGTERM)
            child.send_signal(signal.SIGCONT)
        deadline = time.monotonic() + _STOP_SECONDS
        return list(filter(None, [child.finish(_until(deadline)) for child in self._children]))


def _until(deadline: float) -> float:
    return max(0.0, deadline - time.monotonic())


def _wait(stop: StopRequest, seconds: float) -> None:
    if select.select([stop.descriptor], [], [], max(0.0, seconds))[0]:
        os.read(stop.descriptor, 4096)
