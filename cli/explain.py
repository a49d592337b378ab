"""`arca explain`: one order's life, in plain sentences."""

import sys
from pathlib import Path
from shutil import get_terminal_size
from textwrap import fill
from typing import Annotated

import typer

from arca.cli.event_lines import printable
from arca.protocol.errors import ArcaError
from arca.protocol.transport.addresses import DEFAULT_DIRECTORY


def command(
    id: Annotated[str, typer.Argument(metavar="ID", help="Its id, or a ClOrdID or OrderID.")],
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="FILE",
            help="A file of commands (- is standard input), or an exchange's directory.",
        ),
    ] = None,
    directory: Annotated[
        Path | None,
        typer.Option("--dir", help=f"An exchange's directory. [default: {DEFAULT_DIRECTORY}]"),
    ] = None,
    user: Annotated[str | None, typer.Option(help="Only this user's order.")] = None,
    symbol: Annotated[str | None, typer.Option(help="Only an order in this symbol.")] = None,
) -> None:
    """Tell one order's life: each price and its cause, the rule, the queue, and each fill.

    An exchange's directory is only read, and the exchange may be running.
    """
    from arca.research.explain.history import directory_history, file_history, is_recording
    from arca.research.explain.layout import story_lines
    from arca.research.explain.names import find_orders
    from arca.research.explain.narrator import Narrator

    if source is not None and directory is not None:
        raise ArcaError("Give either a file of commands or --dir, not both.")
    if source not in (None, "-") and Path(id).exists() and not Path(str(source)).exists():
        raise ArcaError(printable(f"The order's id comes first: `arca explain {source} {id}`."))
    bad_lines: list[int] = []
    notes: list[str] = []
    others: set[tuple[str, int]] = set()

    def fault(line: int, text: str) -> None:
        bad_lines.append(line)
        print(f"arca: line {line}: {printable(text)}", file=sys.stderr)

    if source is None or (source != "-" and Path(source).is_dir()):
        source = source or str(directory or DEFAULT_DIRECTORY)
        steps = directory_history(Path(source), notes.append)
        others = find_orders(Path(source), id)
    elif is_recording(source):
        raise ArcaError(
            printable(
                f"{source} is recorded market data, not commands: for an order of yours in it, "
                f"run `arca replay {source} --orders FILE --explain {id}`."
            )
        )
    else:
        steps = file_history(source, fault)
    stories = Narrator(id, user, symbol, others).tell(steps)
    if not stories:
        which = f"{id!r}" + (f" of {user}" if user else "") + (f" in {symbol}" if symbol else "")
        place = "standard input" if source == "-" else source
        raise ArcaError(printable(" ".join([f"{place} has no order {which}.", *notes])))
    print("\n\n\n".join("\n".join(map(fitted, story_lines(story))) for story in stories))
    for note in notes:
        print(f"\n{fitted(note)}")
    if bad_lines:
        raise typer.Exit(1)


def fitted(line: str) -> str:
    """Wrapped for a terminal. In a pipe or a file each sentence stays on one line, for grep."""
    if not sys.stdout.isatty():
        return printable(line)
    width = get_terminal_size().columns
    return fill(printable(line), width, subsequent_indent="    ", break_on_hyphens=False)
