"""The directory and the ports that an exchange needs to itself."""

import random
import socket
import time
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Final

from arca.protocol.errors import ArcaError
from arca.protocol.transport.addresses import PORTS_USED
from arca.protocol.transport.hosts import check_port_free
from arca.protocol.transport.links import CONTROLLER
from arca.services.config import Config
from arca.services.launch.processes import gateway_ports
from arca.services.storage.lock import DirectoryLock

_BLOCK: Final = 20
_SPARE_PORTS: Final = range(10_000, 32_000, _BLOCK)  # below those that the system hands to clients
_ORPHAN_SECONDS: Final = 10.0
_ORPHAN_PORT_SECONDS: Final = 3.0

_held: list[socket.socket] = []


def claim_free_ports(host: str) -> int:
    """The first of a block of free ports. Until this process ends, no other is given that block."""
    failure = ArcaError("No free ports were found.")
    for first in random.sample(_SPARE_PORTS, 50):
        claim = socket.socket()
        try:
            claim.bind(("127.0.0.1", first + _BLOCK - 1))  # only one can, and it never listens
            for port in range(first, first + _BLOCK - 1):
                check_port_free(host, port)
        except (ArcaError, OSError) as error:
            claim.close()
            failure = error if isinstance(error, ArcaError) else failure
        else:
            _held.append(claim)
            return first
    raise failure


def await_folders_and_ports(directory: Path, config: Config, names: Collection[str]) -> None:
    """Raises unless they are free, or soon will be, for the processes with these names."""
    # The children of a supervisor that was killed may still be taking their snapshots.
    for name in names:
        if (directory / name).is_dir():
            DirectoryLock(directory / name, wait=_ORPHAN_SECONDS).close()
    if CONTROLLER not in names:
        return  # the ports are for the processes that run elsewhere
    # Its router stores nothing, and so has no lock to wait for.
    was_used = (directory / CONTROLLER).is_dir()
    deadline = time.monotonic() + (_ORPHAN_PORT_SECONDS if was_used else 0)
    while time.monotonic() < deadline:
        with suppress(ArcaError):
            _check_ports(config)
            return
        time.sleep(0.05)
    _check_ports(config)


def _check_ports(config: Config) -> None:
    network = config.network
    for port in range(network.port, network.port + PORTS_USED):
        check_port_free(network.host, port)
    for _, host, port in gateway_ports(config):
        check_port_free(host, port)
