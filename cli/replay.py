"""`arca replay`: recorded market data through the exchange."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import orjson
import typer

from arca.cli.event_lines import printable
from arca.cli.explain import fitted
from arca.cli.outputs import (
    CsvOption,
    LevelsOption,
    PcapOption,
    ReportOption,
    SnapshotsOption,
    TableOption,
    table_paths,
)
from arca.protocol.errors import ArcaError


def command(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...",
            help="NYSE's Integrated Feed, LOBSTER, ITCH 5.0, TAQ or Databento MBO, plain or "
            "packed; - is standard input.",
        ),
    ],
    symbol: Annotated[
        list[str] | None, typer.Option(metavar="XYZ", help="Replay only these symbols.")
    ] = None,
    date: Annotated[
        str | None,
        typer.Option(metavar="YYYY-MM-DD", help="The date of a file that has only times of day."),
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Start here, such as 09:45, with the book as it was."),
    ] = None,
    end: Annotated[str | None, typer.Option(metavar="TIME", help="End here.")] = None,
    orders: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Your own orders, as CSV or JSON Lines, to put in."),
    ] = None,
    latency: Annotated[
        str,
        typer.Option(
            "--latency",
            "--entry-latency",
            metavar="TIME",
            help="How long your orders travel, such as 250us.",
        ),
    ] = "0",
    fees: Annotated[
        list[str] | None,
        typer.Option(
            metavar="added=-0.002,...",
            help="Dollars a share by liquidity: added, removed, auction, cross, routed.",
        ),
    ] = None,
    unprotected: Annotated[
        bool,
        typer.Option(
            "--no-protect-quote", help="Let other venues trade and quote through your orders."
        ),
    ] = False,
    explain: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Tell this order's life, and why it was not filled."),
    ] = None,
    flow: Annotated[
        float, typer.Option(metavar="N", help="Generate N arriving orders a minute.")
    ] = 0,
    traders: Annotated[
        int, typer.Option(metavar="N", help="Add N simulated traders to TAQ files.")
    ] = 0,
    seed: Annotated[int, typer.Option(metavar="N", help="The seed of the generated orders.")] = 0,
    directory: Annotated[
        Path | None,
        typer.Option("--dir", metavar="DIR", help="Send it through the exchange running there."),
    ] = None,
    speed: Annotated[
        float,
        typer.Option(metavar="X", min=0, help="With --dir: X times real time; 0 is flat out."),
    ] = 0,
    report: ReportOption = None,
    csv: CsvOption = None,
    pcap: PcapOption = None,
    table: TableOption = None,
    snapshots: SnapshotsOption = None,
    levels: LevelsOption = None,
    json: Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")] = False,
) -> None:
    """Replay real market data, and count the executions that the engine reproduces."""
    from arca.cli.replay_summary import summary_lines
    from arca.research.explain.replayed import Explainer
    from arca.research.replay.plan import Plan
    from arca.research.replay.run import carry_out

    if directory is not None and (orders or flow or report or csv or pcap):
        raise ArcaError("--orders, --flow, --report, --csv and --pcap need a replay without --dir.")
    if directory is not None and traders:
        raise ArcaError("With --dir, the traders are the exchange's: give `arca up` --traders.")
    if directory is not None and start:
        raise ArcaError("--start needs a replay without --dir, which sends every record.")
    if explain is not None and orders is None:
        raise ArcaError("--explain tells of an order of yours: give them with --orders.")
    if directory is None and speed:
        raise ArcaError("--speed needs --dir: in one process nothing has to be waited for.")
    plan = Plan(files=list(files), symbol=symbol, date=date, orders=orders, latency=latency)
    plan.traders = traders
    plan.flow, plan.seed, plan.report, plan.csv, plan.pcap = flow, seed, report, csv, pcap
    plan.start, plan.end, plan.fees, plan.protect_quote = start, end, _fees(fees), not unprotected
    tables = table_paths(table, read=[*files, orders], written=[report, csv, pcap])
    if any(name == "snapshots" for name, _ in tables):
        plan.snapshots, plan.levels = snapshots or "1s", 10 if levels is None else levels
    elif snapshots is not None or levels is not None:
        raise ArcaError("--snapshots and --levels need a file: add --table snapshots=FILE.")
    explainer = None if explain is None else Explainer(explain)
    if explainer is not None:
        plan.prepare.append(explainer.attach)
    with _progress_bar() as plan.progress:
        if directory is None:
            result = carry_out(plan)
        else:
            from arca.research.replay.live import LiveCopy

            with LiveCopy(directory, speed) as copy:
                plan.prepare.append(copy.attach)
                result = carry_out(plan)
                copy.finish(result)
    for name, path in tables:
        result.write(name, path)
    if json:
        story = {} if explainer is None else {"explanation": explainer.text()}
        print(orjson.dumps(result.to_dict() | story).decode())
        return
    print("\n".join(map(printable, summary_lines(result))), flush=True)
    if explainer is not None:
        print("\n".join(["", *map(fitted, explainer.text().split("\n"))]))


def _fees(given: list[str] | None) -> dict[str, str] | None:
    if not given:
        return None
    pairs = [part.partition("=") for each in given for part in each.split(",")]
    fees = {name.strip(): fee for name, equals, fee in pairs if equals}
    if len(fees) < len(pairs):
        raise ArcaError("--fees names each liquidity once, as added=-0.002,removed=0.003 does.")
    return fees


@contextmanager
def _progress_bar() -> Iterator[Callable[[int, int], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import DownloadColumn, Progress

    columns = (*Progress.get_default_columns(), DownloadColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Replaying", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total or None)
