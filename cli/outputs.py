"""The flags that save what a run came to."""

from pathlib import Path
from typing import Annotated

import typer

from arca.protocol.errors import ArcaError

ReportOption = Annotated[
    Path | None,
    typer.Option(
        "--report",
        metavar="OUT.html",
        help="Write one self-contained page: the quote, volume, depth, and how each order did.",
    ),
]
CsvOption = Annotated[
    Path | None,
    typer.Option(
        "--csv", metavar="OUT.csv", help="Write every event as CSV, or as Parquet if so named."
    ),
]
PcapOption = Annotated[
    Path | None,
    typer.Option("--pcap", metavar="OUT.pcap", help="Write NYSE's Integrated Feed as a capture."),
]
TableOption = Annotated[
    list[str] | None,
    typer.Option(
        "--table",
        metavar="NAME=FILE",
        help="Write fills, orders, equity or snapshots to a .csv or .parquet file.",
    ),
]
SnapshotsOption = Annotated[
    str | None,
    typer.Option("--snapshots", metavar="TIME", help="The interval of the book's snapshots (1s)."),
]
LevelsOption = Annotated[
    int | None, typer.Option("--levels", metavar="N", help="The prices a side in each (10).")
]


def table_paths(
    given: list[str] | None, read: list[str | None], written: list[Path | None]
) -> list[tuple[str, Path]]:
    """Each --table's name and file, checked before the work is done."""
    from arca.research.replay.result_tables import check_table
    from arca.research.table_files import table_path

    tables = []
    taken = {path.resolve() for path in written if path is not None}
    for each in given or ():
        name, _, file = each.partition("=")
        if not file:
            raise ArcaError("--table takes a name and a file, as fills=fills.parquet does.")
        check_table(name)
        path = table_path(Path(file).expanduser(), [Path(source) for source in read if source])
        if path.resolve() in taken:
            raise ArcaError(f"Two outputs cannot both be {path}.")
        taken.add(path.resolve())
        tables.append((name, path))
    return tables
