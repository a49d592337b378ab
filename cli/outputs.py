"""The flags that save a run's events, shared by every subcommand that runs an exchange."""

from pathlib import Path
from typing import Annotated

import typer

ReportOption = Annotated[
    Path | None,
    typer.Option(
        "--report",
        metavar="OUT.html",
        help="Write one self-contained page: the quote, volume, depth, and how each order did.",
    ),
]
CsvOption = Annotated[
    Path | None, typer.Option("--csv", metavar="OUT.csv", help="Write every event as CSV.")
]
