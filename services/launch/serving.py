"""Runs one process of the exchange until it is told to stop."""

import gc
from contextlib import ExitStack
from pathlib import Path
from pkgutil import resolve_name

from arca.protocol.errors import ArcaError
from arca.services.config import Config
from arca.services.launch.processes import all_processes
from arca.services.runtime.signals import StopRequest
from arca.services.runtime.wiring import Wiring


def serve(name: str, directory: Path, config: Config, restarts: int) -> None:
    processes = all_processes(config)
    if name not in processes:
        *names, last = processes
        raise ArcaError(f"There is no process {name!r}: choose from {', '.join(names)} and {last}.")
    build = resolve_name(f"arca.services.{processes[name].build}")
    stop = StopRequest()
    gc.disable()  # recovery makes millions of objects, and no garbage; the loop turns it on
    with ExitStack() as resources:
        wiring = Wiring(name, directory, config, restarts, resources)
        build(wiring)
        wiring.loop.run(stop)
