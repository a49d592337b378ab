"""The `arca` command. Only the subcommand that is run gets imported, so that it starts quickly."""

import sys
from importlib import import_module
from typing import Annotated

import typer

from arca.cli.running import new_app, run_app

# Each is a module of this package with a function `command`, or a Typer `app` of its own.
SUBCOMMANDS = (
    "run",
    "replay",
    "explain",
    "examples",
    "init",
    "up",
    "send",
    "feed",
    "top",
    "keys",
    "dictionary",
    "journal",
    "reshard",
    "serve",
)


def _print_version(wanted: bool) -> None:
    if not wanted:
        return
    from importlib.metadata import version

    from arca.protocol import prices

    build = "uncompiled" if prices.__file__.endswith(".py") else "compiled"
    print(f"arca {version('arca')} ({build})")
    raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            callback=_print_version,
            is_eager=True,
            help="Print the version, and whether the engine is compiled.",
        ),
    ] = False,
) -> None:
    """A US stock exchange that anyone can run. A simulator: not NYSE's, not for real money."""


def main() -> None:
    app = new_app()
    app.callback()(_options)
    first = sys.argv[1] if len(sys.argv) > 1 else ""
    wanted = [first] if first in SUBCOMMANDS else [] if first == "--version" else SUBCOMMANDS
    for name in wanted:
        module = import_module(f"arca.cli.{name}")
        if hasattr(module, "app"):
            app.add_typer(module.app, name=name)
        else:
            app.command(name)(module.command)
    run_app(app, "arca")
