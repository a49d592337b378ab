"""`arca-ctl fix`: an operator's commands for the gateway's sessions."""

from datetime import UTC, datetime
from typing import Annotated, Any

import typer

from arca.cli.console import Console, table_of
from arca.cli.event_lines import printable
from arca.cli.running import new_app
from arca.protocol.errors import ArcaError
from arca.protocol.times import SECOND

app = new_app("List, reset, renumber and drop FIX sessions, and print their messages.")

_User = Annotated[str, typer.Argument(metavar="USER", help="The session's SenderCompID.")]


@app.command("list")
def list_sessions(context: typer.Context) -> None:
    """Show each user who has ever logged on."""
    _show(context.obj, "fix_sessions")


@app.command()
def reset(context: typer.Context, user: _User) -> None:
    """Log the user out, and start both directions at 1. Unsent reports follow the next Logon."""
    _show(context.obj, "fix_renumber", user=user, next_in=1, next_out=1)


@app.command()
def renumber(
    context: typer.Context,
    user: _User,
    next_in: Annotated[int | None, typer.Option("--in", help="The next that we expect.")] = None,
    next_out: Annotated[int | None, typer.Option("--out", help="The next that we send.")] = None,
) -> None:
    """Log the user out, and set either sequence number or both."""
    if next_in is None and next_out is None:
        raise ArcaError("Give --in, --out or both.")
    _show(context.obj, "fix_renumber", user=user, next_in=next_in, next_out=next_out)


@app.command()
def drop(context: typer.Context, user: _User) -> None:
    """Log the user out. They may log on again."""
    _show(context.obj, "fix_drop", user=user)


@app.command()
def messages(
    context: typer.Context,
    user: _User,
    last: Annotated[int, typer.Option(metavar="N", help="How many.")] = 50,
) -> None:
    """Print the user's latest messages, in and out, and why a connection ended."""
    answer = context.obj.ask("fix_messages", user=user, last=last)
    lines = [printable(_message_line(each)) for each in answer["messages"]]
    context.obj.show(answer, lines or ["There has been none since the gateway started."])


def _show(console: Console, request: str, **fields: object) -> None:
    answer = console.ask(request, **fields)
    columns = ("user", "dialect", "next_in", "next_out", "choices", "unsent", "open_orders")
    rows = [[*(each[name] for name in columns), _state(each)] for each in answer["sessions"]]
    console.show(answer, table_of([*columns, "state"], rows) if rows else ["Nobody has logged on."])


def _state(session: dict[str, Any]) -> str:
    if session["peer"] is not None:
        return f"logged on from {session['peer']}"
    return "must reset" if session["must_reset"] else "logged off"


def _message_line(message: dict[str, Any]) -> str:
    from arca.services.fix.names import readable

    moment = datetime.fromtimestamp(message["ts"] / SECOND, UTC)
    head = f"{moment:%H:%M:%S}.{moment.microsecond // 1000:03d} {message['way']:<4}"
    return f"{head} {readable(message['fields']) if 'fields' in message else message['text']}"
