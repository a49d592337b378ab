"""`arca-ctl fault`: trouble on demand, to test how a client recovers."""

from typing import Annotated, Any

import typer

from arca.cli.console import Console, table_of
from arca.cli.durations import parse_duration
from arca.cli.running import new_app
from arca.protocol.times import MILLISECOND, SECOND

app = new_app("Cause faults for a test. It needs allow_faults = true under [exchange].")

_User = Annotated[str, typer.Argument(metavar="USER")]
_Count = Annotated[int, typer.Option(metavar="N", help="How many.")]
_Length = Annotated[str, typer.Option("--for", metavar="10m", help="It ends after this long.")]


@app.command()
def reject(context: typer.Context, user: _User, count: _Count = 1, length: _Length = "10m") -> None:
    """Reject the user's next requests, over FIX and ZeroMQ."""
    _set(context.obj, "reject", length, user=user, count=count)


@app.command()
def delay(
    context: typer.Context,
    user: _User,
    by: Annotated[str, typer.Option(metavar="1s", help="Up to a minute.")] = "1s",
    length: _Length = "10m",
) -> None:
    """Send the user's reports late, over FIX and ZeroMQ."""
    _set(context.obj, "delay", length, user=user, delay_ms=-(-parse_duration(by) // MILLISECOND))


@app.command()
def drop(context: typer.Context, user: _User) -> None:
    """Close the user's FIX and ZeroMQ connections now, without a word."""
    _show(context.obj, "fault", "", kind="drop", user=user)


@app.command()
def skip(context: typer.Context, user: _User, count: _Count = 1, length: _Length = "10m") -> None:
    """Skip a FIX sequence number before each of the user's next reports."""
    _set(context.obj, "skip", length, user=user, count=count)


@app.command()
def repeat(
    context: typer.Context,
    user: _User,
    count: _Count = 1,
    poss_dup: Annotated[bool, typer.Option("--poss-dup", help="Mark the copy as one.")] = False,
    length: _Length = "10m",
) -> None:
    """Send each of the user's next FIX reports twice, under one sequence number."""
    _set(context.obj, "repeat", length, user=user, count=count, poss_dup=poss_dup)


@app.command()
def lose_feed(
    context: typer.Context,
    event: Annotated[str | None, typer.Option("--type", help="Only such events.")] = None,
    symbol: Annotated[str | None, typer.Option(help="Only this symbol's.")] = None,
    count: _Count = 1,
    length: _Length = "10m",
) -> None:
    """Withhold the JSON feed's next messages, from every subscriber."""
    _set(context.obj, "lose_feed", length, event=event, symbol=symbol, count=count)


@app.command()
def lose_packets(
    context: typer.Context,
    count: _Count = 1,
    only_a: Annotated[bool, typer.Option("--only-a", help="Line B still has them.")] = False,
    length: _Length = "10m",
) -> None:
    """Withhold the next packets of NYSE's feed, from every listener."""
    _set(context.obj, "lose_packets", length, count=count, only_a=only_a)


@app.command("list")
def list_faults(context: typer.Context) -> None:
    """Show the faults that are set, and the latest that have ended."""
    _show(context.obj, "faults", "No fault has been set.")


@app.command()
def clear(
    context: typer.Context,
    user: Annotated[str | None, typer.Argument(metavar="USER")] = None,
    kind: Annotated[str | None, typer.Option(help="Only faults of this kind.")] = None,
) -> None:
    """End a user's faults, or all."""
    kind = kind and kind.replace("-", "_")
    _show(context.obj, "clear_faults", "No such fault was set.", user=user, kind=kind)


def _set(console: Console, kind: str, length: str, **fields: object) -> None:
    _show(console, "fault", "", kind=kind, seconds=-(-parse_duration(length) // SECOND), **fields)


def _show(console: Console, request: str, none: str, **fields: object) -> None:
    answer = console.ask(request, **fields)
    rows = [_row(each) for each in answer["faults"]]
    columns = ["fault", "target", "process", "acted", "state"]
    console.show(answer, table_of(columns, rows) if rows else [none])


def _row(fault: dict[str, Any]) -> list[object]:
    kind = fault["kind"].replace("_", "-")
    kind += f" {fault['delay_ms']}ms" if "delay_ms" in fault else ""
    kind += " with PossDup" if "poss_dup" in fault else ""
    kind += " on line A" if "only_a" in fault else ""
    target = " ".join(fault[name] for name in ("user", "event", "symbol") if name in fault)
    acted = f"{fault['acted']} of {fault['count']}" if "count" in fault else fault["acted"]
    state = fault.get("ended") or f"set, for {fault['seconds_left']}s more"
    return [kind, target or "all", fault["process"], acted, state]
