"""`arca init`: a configuration file to start from."""

import os
from pathlib import Path
from typing import Annotated

import typer

from arca.cli.target import DirectoryOption
from arca.protocol.errors import ArcaError
from arca.protocol.transport.addresses import DEFAULT_DIRECTORY
from arca.services.config import CONFIG_NAME, load_config, parse_config
from arca.services.config.template import config_template
from arca.services.storage.files import make_directory, write_atomically


def command(
    directory: DirectoryOption = DEFAULT_DIRECTORY,
    symbols: Annotated[str, typer.Option(metavar="XYZ,ABC", help="Symbols to list.")] = "",
    shards: Annotated[int | None, typer.Option(help="How many matching processes.")] = None,
    port: Annotated[int | None, typer.Option(help="The first port.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    check: Annotated[
        bool, typer.Option("--check", help="Write nothing: check the file that is there.")
    ] = False,
) -> None:
    """Write DIR/arca.toml, with every setting and what it does."""
    path = directory / CONFIG_NAME
    if check:
        _check(path)
        return
    if os.path.lexists(path) and not force:
        raise ArcaError(f"{path} exists already: edit it, or replace it with --force.")
    listed = symbols.replace(",", " ").split() or None
    text = config_template(
        {"exchange.symbols": listed, "exchange.shards": shards, "network.port": port}
    )
    parse_config(text, "Nothing was written")
    make_directory(directory)
    write_atomically(path, text.encode())  # private, as it may come to hold passwords
    flag = "" if directory == DEFAULT_DIRECTORY else f" --dir {directory}"
    print(f"Wrote {path}. Edit it, then run: arca up{flag}")


def _check(path: Path) -> None:
    config = load_config(path.parent, path)
    print(f"{path} is sound. Symbols: {len(config.listings()):,}. Users: {len(config.users):,}.")
