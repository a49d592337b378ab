"""The table of the exchange's processes. A new one takes a row here, and a folder of its own."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Final

from arca.protocol.errors import ArcaError
from arca.protocol.transport.addresses import shard_name
from arca.protocol.transport.links import AWAY_MARKET, CONTROLLER, MARKET_DATA, ROUTER
from arca.services.config import Config


@dataclass(frozen=True)
class Process:
    name: str  # also its folder's, and stored by the controller: it can never change
    build: str  # a function of a `Wiring`, in `arca.services`. It is imported only if it is to run
    # When `arca up` starts it. With None it always does, and the exchange is not ready without it.
    is_wanted: Callable[[Config], bool] | None = None
    # The host and any port that it listens on outside the exchange's own, and their name.
    listens: Callable[[Config], tuple[str, int | None]] = lambda _: ("", None)
    title: str = ""


SHARD: Final = Process("shard-N", "launch.core:build_shard")

# In the order of `status`. Add a row at the end.
PROCESSES: Final = (
    Process(ROUTER, "launch.core:build_router"),
    Process(MARKET_DATA, "launch.core:build_market_data"),
    Process(CONTROLLER, "launch.core:build_controller"),
    SHARD,
    Process(AWAY_MARKET, "away.process:build", lambda config: config.away.is_chosen),
    Process(
        "fix",
        "fix.process:build",
        lambda config: config.fix.port is not None,
        lambda config: (config.fix.host, config.fix.port),
        "FIX",
    ),
    Process(
        "pillar",
        "pillar.process:build",
        lambda config: config.pillar_feed.is_chosen,
        lambda config: (
            config.pillar_feed.request_host,
            config.pillar_request_port if config.pillar_feed.is_chosen else None,
        ),
        "Pillar request",
    ),
)
OPTIONAL: Final = tuple(process.name for process in PROCESSES if process.is_wanted)


def all_processes(config: Config) -> dict[str, Process]:
    """The table by name, with a row for each shard."""
    shards = [replace(SHARD, name=shard_name(n)) for n in range(config.exchange.shards or 0)]
    return {each.name: each for row in PROCESSES for each in (shards if row is SHARD else [row])}


def process_named(name: str, config: Config) -> Process:
    processes = all_processes(config)
    if name not in processes:
        *names, last = processes
        raise ArcaError(f"There is no process {name!r}: choose from {', '.join(names)} and {last}.")
    return processes[name]


def wanted_processes(config: Config) -> list[str]:
    """The optional ones that it asks for."""
    return [each.name for each in PROCESSES if each.is_wanted and each.is_wanted(config)]


def local_processes(config: Config) -> list[str]:
    """Those that `arca up` starts."""
    remote = set(map(shard_name, config.exchange.remote_shards))
    return [
        name
        for name, process in all_processes(config).items()
        if name not in remote and (process.is_wanted is None or process.is_wanted(config))
    ]


def gateway_ports(config: Config) -> list[tuple[str, str, int]]:
    """The title, host and port of each that is set to listen outside the exchange's own ports."""
    places = [(process.title, *process.listens(config)) for process in PROCESSES]
    return [(title, host, port) for title, host, port in places if port]
