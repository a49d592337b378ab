"""`arca serve`: one process, for a Procfile, a service manager or another host."""

from typing import Annotated

import typer

from arca.cli.launching import takes_flags
from arca.cli.target import DirectoryOption
from arca.protocol.transport.addresses import DEFAULT_DIRECTORY
from arca.services.launch.processes import PROCESSES, SHARD
from arca.services.launch.settings import Flags, resolve_unsupervised
from arca.services.runtime.signals import StopRequest

_NAMES = ["shard-0, shard-1, …" if process is SHARD else process.name for process in PROCESSES]


@takes_flags
def command(
    flags: Flags,
    name: Annotated[str, typer.Argument(help=f"{', '.join(_NAMES[:-1])} or {_NAMES[-1]}")],
    directory: DirectoryOption = DEFAULT_DIRECTORY,
) -> None:
    """Run one of the exchange's processes. Give each the same options; any order will do."""
    from arca.services.launch.serving import serve

    serve(name, directory, resolve_unsupervised(name, directory, flags), StopRequest())
