"""Runs one process of the exchange until it is told to stop."""

import gc
import logging
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from pkgutil import resolve_name

from arca.protocol.transport.keys import INSECURE_MEANS
from arca.services.config import Config
from arca.services.launch.processes import process_named
from arca.services.runtime.logs import start_logging
from arca.services.runtime.signals import StopRequest
from arca.services.runtime.wiring import Wiring

log = logging.getLogger("arca")


def builder_of(name: str, config: Config) -> Callable[[Wiring], None]:
    """Imports a process's code."""
    path = f"arca.services.{process_named(name, config).build}"
    build: Callable[[Wiring], None] = resolve_name(path)
    return build


def serve(
    name: str,
    directory: Path,
    config: Config,
    stop: StopRequest,
    restarts: int = 0,
    after_reset: bool = False,
) -> None:
    build = builder_of(name, config)
    start_logging(name, config.logs)
    if config.network.insecure:
        log.error(f"INSECURE: {INSECURE_MEANS}", extra={"host": config.network.host})
    gc.disable()  # recovery makes millions of objects, and no garbage
    with ExitStack() as resources:
        wiring = Wiring(name, directory, config, restarts, resources)
        build(wiring)
        # What recovery built will live long, and walking it again and again would stall orders.
        if not after_reset:  # the next reset has to free it
            gc.freeze()
        gc.set_threshold(50_000, 20, 200)
        gc.enable()
        wiring.loop.run(stop)
