"""`arca serve`: one process, for a Procfile, a service manager or another host."""

import resource
from contextlib import suppress
from typing import Annotated

import typer

from arca.cli import launching
from arca.cli.target import DirectoryOption
from arca.protocol.errors import ArcaError
from arca.protocol.transport.addresses import DEFAULT_DIRECTORY
from arca.services.launch.processes import PROCESSES, SHARD

_MOST_FILES = 65_536
_NAMES = ["shard-0, shard-1, …" if process is SHARD else process.name for process in PROCESSES]


def command(
    name: Annotated[str, typer.Argument(help=f"{', '.join(_NAMES[:-1])} or {_NAMES[-1]}")],
    directory: DirectoryOption = DEFAULT_DIRECTORY,
    config: launching.ConfigOption = None,
    shards: launching.ShardsOption = None,
    symbols: launching.SymbolsOption = None,
    port: launching.PortOption = None,
    fix_port: launching.FixPortOption = None,
    at: launching.AtOption = None,
    speed: launching.SpeedOption = None,
    away: launching.AwayOption = None,
    supervised: Annotated[int | None, typer.Option(hidden=True)] = None,
) -> None:
    """Run one of the exchange's processes. Give each the same options; any order will do."""
    from arca.services.launch.child import config_from_supervisor
    from arca.services.launch.serving import serve
    from arca.services.launch.settings import Flags, resolve_unsupervised
    from arca.services.runtime.logs import start_logging

    if supervised is None:
        flags = Flags(config, shards, symbols, port, fix_port, at, speed, tuple(away or ()))
        resolved = resolve_unsupervised(name, directory, flags)
    else:
        resolved = config_from_supervisor()
    start_logging(name, resolved.logs)
    _allow_many_connections()
    try:
        serve(name, directory, resolved, supervised or 0)
    except (ArcaError, OSError) as error:
        if supervised is None:
            raise
        print(error, flush=True)
        raise typer.Exit(1) from None


def _allow_many_connections() -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _MOST_FILES if hard == resource.RLIM_INFINITY else min(hard, _MOST_FILES)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
