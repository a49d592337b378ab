"""The options that `arca up` and `arca serve` share. Each overrides the configuration file."""

from pathlib import Path
from typing import Annotated

import typer

from arca.protocol.transport.addresses import PORTS_USED

ConfigOption = Annotated[
    Path | None,
    typer.Option("--config", metavar="FILE", help="The configuration, if not DIR/arca.toml."),
]
ShardsOption = Annotated[
    int | None,
    typer.Option(min=1, max=256, metavar="N", help="Matching processes: 2 in a new directory."),
]
SymbolsOption = Annotated[str | None, typer.Option(metavar="XYZ,ABC", help="Symbols to list.")]
PortOption = Annotated[
    int | None,
    typer.Option(
        min=0,
        max=65_536 - PORTS_USED,
        metavar="P",
        help=f"The first of {PORTS_USED} ports: 7400 unless given, and 0 finds free ones.",
    ),
]
FixPortOption = Annotated[
    int | None,
    typer.Option(min=0, max=65_535, metavar="F", help="The FIX gateway's port; 0 is P+10."),
]
AtOption = Annotated[
    str | None,
    typer.Option(
        metavar="TIME",
        help="Start a simulated clock at this New York time: 10:00 (on the last trading day), "
        "or 2016-09-01T10:00.",
    ),
]
SpeedOption = Annotated[
    float | None,
    typer.Option(
        metavar="X",
        help="Run the clock this many times as fast. At 0 only `arca-ctl advance` moves it.",
    ),
]
AwayOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="generated|FILE",
        help="An away market on the exchange's clock: generated, or a recording (repeatable).",
    ),
]
