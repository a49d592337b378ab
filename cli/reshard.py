"""`arca reshard`: another number of shards for a stopped exchange."""

import gc
from typing import Annotated

import typer

from arca.cli.launching import ConfigOption
from arca.cli.target import DirectoryOption
from arca.protocol.transport.addresses import DEFAULT_DIRECTORY
from arca.services.config.schema import MAX_SHARDS


def command(
    shards: Annotated[
        int, typer.Option(min=1, max=MAX_SHARDS, metavar="N", help="The new number of shards.")
    ],
    directory: DirectoryOption = DEFAULT_DIRECTORY,
    config: ConfigOption = None,
) -> None:
    """Move a stopped exchange to another number of shards. If it is cut short, run it again."""
    from arca.services.resharding.moving import reshard
    from arca.services.runtime.logs import start_logging

    start_logging("reshard")
    gc.disable()  # the books are millions of objects, and none is garbage
    print("\n".join(reshard(directory, shards, config)))
