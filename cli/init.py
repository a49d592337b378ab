"""`arca init`: a configuration file to start from."""

import os
from pathlib import Path
from typing import Annotated

import typer

from arca.cli.event_lines import printable
from arca.cli.launching import takes_flags
from arca.cli.target import DirectoryOption
from arca.protocol.errors import ArcaError
from arca.protocol.times import new_york, parse_time
from arca.protocol.transport.addresses import DEFAULT_DIRECTORY
from arca.protocol.transport.keys import INSECURE_MEANS
from arca.services.config import CONFIG_NAME, load_config, parse_config
from arca.services.config.template import config_template
from arca.services.controller.calendar import is_trading_day
from arca.services.launch.settings import Flags, resolve_config, resolve_start_time
from arca.services.storage.files import make_directory, write_atomically


@takes_flags
def command(
    flags: Flags,
    directory: DirectoryOption = DEFAULT_DIRECTORY,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    check: Annotated[
        bool, typer.Option("--check", help="Write nothing: see whether `arca up` would start.")
    ] = False,
) -> None:
    """Write DIR/arca.toml, with every setting and what it does."""
    path = directory / CONFIG_NAME
    if check:
        _check(directory, flags)
        return
    if flags != Flags(symbols=flags.symbols, shards=flags.shards, port=flags.port):
        raise ArcaError("Without --check it takes only --symbols, --shards and --port.")
    if os.path.lexists(path) and not force:
        raise ArcaError(f"{path} exists already: edit it, or replace it with --force.")
    listed = (flags.symbols or "").replace(",", " ").split() or None
    text = config_template(
        {"exchange.symbols": listed, "exchange.shards": flags.shards, "network.port": flags.port}
    )
    parse_config(text, "Nothing was written")
    make_directory(directory)
    write_atomically(path, text.encode())  # private, as it may come to hold passwords
    flag = "" if directory == DEFAULT_DIRECTORY else f" --dir {directory}"
    print(f"Wrote {path}. Edit it, then run: arca up{flag}")


def _check(directory: Path, flags: Flags) -> None:
    from arca.services.launch.rehearsal import rehearse

    path = flags.config or directory / CONFIG_NAME
    if flags == Flags():
        load_config(directory, path)  # with nothing else to check, a missing file is a mistake
    config = resolve_start_time(resolve_config(directory, flags))
    symbols = len(config.listings())
    rehearse(directory, config, lambda notes: print(printable(notes)))
    if config.network.insecure:
        print(f"WARNING: This exchange is INSECURE: {INSECURE_MEANS}.")
    if config.clock.at is not None:
        day = new_york(parse_time(config.clock.at, 0)).date()
        if not is_trading_day(day):
            print(f"WARNING: The clock starts on {day}, when the market is closed all day.")
    subject = path if path.exists() else "The configuration"
    print(f"{subject} is sound. Symbols: {symbols:,}. Users: {len(config.users):,}.")
