"""`arca top`: a running exchange on one screen."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from arca.cli.target import AddressOption, DirectoryOption, KeyOption, place_of
from arca.protocol.errors import ArcaError
from arca.protocol.transport.addresses import DEFAULT_DIRECTORY


def command(
    symbol: Annotated[str | None, typer.Argument(help="The symbol to show first.")] = None,
    directory: DirectoryOption = DEFAULT_DIRECTORY,
    address: AddressOption = None,
    key: KeyOption = None,
) -> None:
    """Watch a running exchange: states, a book, the tape, bands, imbalances and processes."""
    import asyncio

    asyncio.run(_show(place_of(directory, address), key, symbol))


async def _show(exchange: Path | str, key: Path | None, symbol: str | None) -> None:
    from arca.cli.live.app import top_of

    async with top_of(exchange, key, symbol) as top:
        if not (sys.stdin.isatty() and sys.stdout.isatty()):
            raise ArcaError("The live view needs a terminal; `arca feed` writes to a pipe.")
        if problem := await top.run_async():
            raise ArcaError(problem)
    raise typer.Exit(top.return_code or 0)
