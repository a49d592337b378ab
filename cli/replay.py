"""`arca replay`: recorded market data through the exchange."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import orjson
import typer

from arca.cli.event_lines import printable
from arca.cli.outputs import CsvOption, ReportOption
from arca.protocol.errors import ArcaError
from arca.protocol.times import stamp_text

if TYPE_CHECKING:
    from arca.research.replay.result import OrderResult, ReplayResult

_MOST_ORDERS_SHOWN = 40
_MOST_SYMBOLS_SHOWN = 5


def command(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...",
            help="LOBSTER, ITCH 5.0, TAQ or Databento MBO, plain or packed; - is standard input.",
        ),
    ],
    symbol: Annotated[
        list[str] | None, typer.Option(metavar="XYZ", help="Replay only these symbols.")
    ] = None,
    date: Annotated[
        str | None,
        typer.Option(metavar="YYYY-MM-DD", help="The date of a file that has only times of day."),
    ] = None,
    orders: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Your own orders, as CSV or JSON Lines, to put in."),
    ] = None,
    latency: Annotated[
        str, typer.Option(metavar="TIME", help="How long your orders travel, such as 250us.")
    ] = "0",
    flow: Annotated[
        float, typer.Option(metavar="N", help="Generate N arriving orders a minute.")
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
    json: Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")] = False,
) -> None:
    """Replay real market data, and count the executions that the engine reproduces."""
    from arca.research.replay.plan import Plan
    from arca.research.replay.run import carry_out

    if directory is not None and (orders or flow or report or csv):
        raise ArcaError("--orders, --flow, --report and --csv need a replay without --dir.")
    if directory is None and speed:
        raise ArcaError("--speed needs --dir: in one process nothing has to be waited for.")
    plan = Plan(files=list(files), symbol=symbol, date=date, orders=orders, latency=latency)
    plan.flow, plan.seed, plan.report, plan.csv = flow, seed, report, csv
    with _progress_bar() as plan.progress:
        if directory is None:
            result = carry_out(plan)
        else:
            from arca.research.replay.live import LiveCopy

            with LiveCopy(directory, speed) as copy:
                plan.prepare.append(copy.attach)
                result = carry_out(plan)
                copy.finish(result)
    if json:
        print(orjson.dumps(result.to_dict()).decode())
    else:
        print("\n".join(map(printable, _account(result))))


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


def _account(result: "ReplayResult") -> Iterator[str]:
    many = len(result.symbols) > _MOST_SYMBOLS_SHOWN
    symbols = f"{len(result.symbols):,} symbols" if many else ", ".join(result.symbols)
    yield f"{symbols} from {', '.join(result.formats)}"
    yield f"{stamp_text(result.start)[:19]} to {stamp_text(result.end)[:19]}, New York time"
    yield f"{result.messages:>12,} messages"
    if result.executions:
        yield f"{result.executions:>12,} executions of displayed orders"
        share = result.reproduced * 10_000 // result.executions / 100
        yield f"{result.reproduced:>12,} reproduced ({share:g}%): same order, price and size"
    if result.unknown:
        yield f"{result.unknown:>12,} could not be, as the recording lacks the order"
    if result.stale:
        yield f"{result.stale:>12,} orders removed, which must have left unrecorded"
    yield f"{result.trades:>12,} trades here, of {result.volume:,} shares"
    orders = result.orders
    if orders:
        filled, ordered = sum(each.filled for each in orders), sum(each.qty for each in orders)
        yield from ("", f"Your orders: {filled:,} of {ordered:,} shares filled")
        yield from map(_order_line, orders[:_MOST_ORDERS_SHOWN])
    if len(orders) > _MOST_ORDERS_SHOWN:
        yield f"  and {len(orders) - _MOST_ORDERS_SHOWN:,} more: see --json or --report"
    yield from result.notes


def _order_line(order: "OrderResult") -> str:
    name = f"  {order.symbol} {order.user}/{order.id}:"
    if order.status == "rejected":
        return f"{name} rejected: {order.reason}"
    limit = f" at {order.price}" if order.price else ""
    fills = f"{order.filled:,} filled at {order.average_price}" if order.filled else "no fill"
    why = f" ({order.reason.replace('_', ' ')})" if order.reason else ""
    end = "" if order.status == "filled" else f", {order.status}{why}"
    return f"{name} {order.side} {order.qty:,}{limit}, {fills}{end}"
