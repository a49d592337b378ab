"""The options of the commands that start processes. Each overrides the configuration file."""

from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any, Final, get_type_hints

import typer

from arca.marketdata.simulated.users import MAX_TRADERS
from arca.protocol.transport.addresses import PORTS_USED
from arca.services.launch.settings import Flags

_CONFIG: Final = typer.Option(metavar="FILE", help="The configuration, if not DIR/arca.toml.")
ConfigOption = Annotated[Path | None, _CONFIG]

# One for each field of `Flags`, which gives its type.
_OPTIONS: Final = {
    "config": _CONFIG,
    "shards": typer.Option(
        min=1, max=256, metavar="N", help="Matching processes: 2 in a new directory."
    ),
    "symbols": typer.Option(metavar="XYZ,ABC", help="Symbols to list."),
    "host": typer.Option(
        metavar="ADDRESS", help="Where to listen. All but loopback need keys, or --insecure."
    ),
    "insecure": typer.Option(
        "--insecure", help="Require no keys, TLS or passwords. For a private test network only."
    ),
    "port": typer.Option(
        min=0,
        max=65_536 - PORTS_USED,
        metavar="P",
        help=f"The first of {PORTS_USED} ports: 7400 unless given, and 0 finds free ones.",
    ),
    "fix_port": typer.Option(
        min=0, max=65_535, metavar="F", help="The FIX gateway's port; 0 is P+10."
    ),
    "at": typer.Option(
        metavar="TIME",
        help="Start a simulated clock at this New York time: 10:00 (on the last trading day), "
        "or 2016-09-01T10:00.",
    ),
    "speed": typer.Option(
        metavar="X",
        help="Run the clock this many times as fast. At 0 only `arca-ctl advance` moves it.",
    ),
    "away": typer.Option(
        metavar="generated|FILE",
        help="An away market on the exchange's clock: generated, or a recording (repeatable).",
    ),
    "traders": typer.Option(
        min=0, max=MAX_TRADERS, metavar="N", help="Simulated traders who quote and take: try 10."
    ),
    "metrics_port": typer.Option(min=1, max=65_535, metavar="M", help="Serve Prometheus metrics."),
    "pillar_feed": typer.Option(
        metavar="HOST:PORT", help="Send NYSE's Integrated Feed there by UDP, and serve requests."
    ),
}


def takes_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command all of the options, which reach it together as its argument `flags`."""
    types = get_type_hints(Flags)
    own = [each for each in signature(command).parameters.values() if each.name != "flags"]
    shared = [
        Parameter(
            field.name,
            Parameter.KEYWORD_ONLY,
            default=field.default,
            annotation=Annotated[types[field.name], _OPTIONS[field.name]],
        )
        for field in fields(Flags)
    ]

    @wraps(command)
    def run(**options: Any) -> None:
        flags = Flags(**{name: options.pop(name) for name in types})
        command(flags=flags, **options)

    run.__signature__ = Signature(own + shared)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in own + shared}
    return run
