"""The options by which a command line finds a running exchange."""

from pathlib import Path
from typing import Annotated

import typer

from arca.protocol.errors import ArcaError
from arca.protocol.transport.addresses import DEFAULT_DIRECTORY

DirectoryOption = Annotated[
    Path, typer.Option("--dir", metavar="DIR", help="The exchange's directory.")
]
AddressOption = Annotated[
    str | None,
    typer.Option(
        "--address", metavar="HOST:PORT", help="The exchange's first port, in place of --dir."
    ),
]
KeyOption = Annotated[
    Path | None,
    typer.Option("--key", metavar="FILE", help="A key file, if the exchange needs one."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON, one object a line.")]


def place_of(directory: Path, address: str | None) -> Path | str:
    """What a Client or a Feed takes as its exchange."""
    if address is None:
        return directory
    if directory != DEFAULT_DIRECTORY:
        raise ArcaError("Give either --dir or --address, not both.")
    return address if "://" in address else f"tcp://{address}"
