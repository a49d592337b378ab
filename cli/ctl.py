"""`arca-ctl`: the operator's commands for a running exchange."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from arca.cli import faults, fix_sessions
from arca.cli.console import MOST_LINES, Console, account_of, common_options_first
from arca.cli.durations import parse_duration
from arca.cli.event_lines import printable
from arca.cli.health import health, wait
from arca.cli.running import new_app, run_app
from arca.cli.status import describe_status
from arca.cli.target import AddressOption, DirectoryOption, JsonOption, KeyOption, place_of
from arca.protocol import states
from arca.protocol.errors import ArcaError
from arca.protocol.parsing import DEFAULT_USER
from arca.protocol.times import SECOND, stamp_text
from arca.protocol.transport.addresses import DEFAULT_DIRECTORY

app = new_app("Operate a running exchange. A change returns once every shard concerned has it.")

_EVERYWHERE = "It also takes --json, --dir, --address, --key and --timeout: see arca-ctl --help."
_LISTINGS_AT_ONCE = 1000

_Symbol = Annotated[str, typer.Argument(metavar="SYMBOL")]
_AnySymbol = Annotated[str | None, typer.Argument(metavar="SYMBOL")]
_Reason = Annotated[str | None, typer.Option(help="Text for the feed's status event.")]


@app.callback()
def _options(
    context: typer.Context,
    directory: DirectoryOption = DEFAULT_DIRECTORY,
    address: AddressOption = None,
    key: KeyOption = None,
    timeout: Annotated[
        float, typer.Option(min=0.1, max=86_400, help="Seconds to wait for the answer.")
    ] = 30.0,
    json: JsonOption = False,
) -> None:
    context.obj = Console(place_of(directory, address), key, timeout, json)


def _scope(symbol: str | None, everything: bool) -> dict[str, Any]:
    if (symbol is None) != everything:
        raise ArcaError("Give either a symbol, or --all for the whole market.")
    return {"all": True} if everything else {"symbol": symbol}


@app.command(epilog=_EVERYWHERE)
def status(context: typer.Context) -> None:
    """Show the clock, the halts and each process."""
    answer = context.obj.ask("status")
    context.obj.show(answer, [printable(line) for line in describe_status(answer)])


app.command(epilog=_EVERYWHERE)(health)
app.command(epilog=_EVERYWHERE)(wait)
app.add_typer(fix_sessions.app, name="fix", epilog=_EVERYWHERE)
app.add_typer(faults.app, name="fault", epilog=_EVERYWHERE)


@app.command(epilog=_EVERYWHERE)
def book(context: typer.Context, symbol: _Symbol) -> None:
    """Show all of a symbol's orders, in rank order."""
    answer = context.obj.ask("book", symbol=symbol)
    context.obj.show(answer, account_of([answer]))


@app.command(epilog=_EVERYWHERE)
def halt(
    context: typer.Context,
    symbol: _AnySymbol = None,
    everything: Annotated[bool, typer.Option("--all", help="Halt the whole market.")] = False,
    length: Annotated[
        str | None, typer.Option("--for", metavar="5m", help="Resume after this long.")
    ] = None,
    reason: _Reason = None,
) -> None:
    """Stop trading in a symbol, or in all."""
    seconds = None if length is None else -(-parse_duration(length) // SECOND)
    unchanged = "Halted, with no change of state."
    context.obj.change(
        "halt", unchanged, **_scope(symbol, everything), seconds=seconds, reason=reason
    )


@app.command(epilog=_EVERYWHERE)
def resume(
    context: typer.Context,
    symbol: _AnySymbol = None,
    everything: Annotated[bool, typer.Option("--all", help="End a market-wide halt.")] = False,
    reason: _Reason = None,
) -> None:
    """End a symbol's halt, or a market-wide one."""
    unchanged = "No state changed: `arca-ctl status` shows what is halted."
    answer = context.obj.ask("resume", **_scope(symbol, everything), reason=reason)
    lines = account_of(answer["events"]) or [unchanged]
    if any(event.get("state") == states.AUCTION for event in answer["events"]):
        lines.append("Resumed: trading goes on when the Auction Processing Period ends.")
    context.obj.show(answer, lines)


@app.command(epilog=_EVERYWHERE)
def short_sale_test(
    context: typer.Context,
    symbol: _Symbol,
    switch: Annotated[str, typer.Argument(metavar="on|off")],
) -> None:
    """Turn the short sale price test on, for this day and the next, or off."""
    on = {"on": True, "off": False}.get(switch.lower())
    if on is None:
        raise ArcaError(f"The test is turned on or off, not {switch[:40]!r}.")
    unchanged = "It was on, and runs to the next trading day's end." if on else "It was off."
    context.obj.change("short_sale_test", unchanged, symbol=symbol, on=on)


@app.command(epilog=_EVERYWHERE)
def index(
    context: typer.Context,
    value: Annotated[str, typer.Argument(metavar="VALUE")],
    prior_close: Annotated[
        str | None, typer.Option(metavar="VALUE", help="Needed with a day's first value.")
    ] = None,
) -> None:
    """Give the S&P 500, whose fall sets off the circuit breakers."""
    unchanged = "Applied: no symbol changed its state."
    context.obj.change("index", unchanged, value=value, prior_close=prior_close)


@app.command(epilog=_EVERYWHERE)
def bust(
    context: typer.Context,
    symbol: _Symbol,
    trade_id: Annotated[int, typer.Argument(metavar="TRADE_ID")],
) -> None:
    """Bust one of the day's trades. Its shares do not return to the book."""
    context.obj.change("bust", "Applied.", symbol=symbol, trade_id=trade_id)


@app.command(epilog=_EVERYWHERE)
def advance(
    context: typer.Context,
    time: Annotated[
        str | None, typer.Argument(metavar="TIME", help="Such as 15:59, or an ISO 8601 stamp.")
    ] = None,
    by: Annotated[str | None, typer.Option(metavar="5m", help="Move on by this long.")] = None,
) -> None:
    """Move a simulated clock on. Without a time, to the next transition."""
    if time is not None and by is not None:
        raise ArcaError("Give either a time or --by, not both.")
    if time is not None and re.fullmatch(r"\+.*|[0-9.]+[a-z]+(?<![ap]m)", time):  # a length
        by, time = time.removeprefix("+"), None
    target = time if by is None else parse_duration(by) + context.obj.ask("status")["ts"]
    with context.obj.operator() as operator, _progress() as operator.on_progress:
        answer = operator.ask({"type": "clock", "time": target})
    now = f"It is {stamp_text(answer['ts'])} in New York."
    context.obj.show(answer, [*account_of(answer["events"]), now])


@contextmanager
def _progress() -> Iterator[Callable[[int], None]]:
    """On a terminal, one line with the time that an advance has reached."""

    def show(text: str) -> None:
        if sys.stderr.isatty():
            print(f"\r\x1b[K{text}", end="", file=sys.stderr, flush=True)

    try:
        yield lambda ts: show(f"Advancing: {stamp_text(ts)}")
    finally:
        show("")


@app.command(epilog=_EVERYWHERE)
def bands(
    context: typer.Context,
    symbol: _Symbol,
    lower: Annotated[str | None, typer.Argument(metavar="LOWER")] = None,
    upper: Annotated[str | None, typer.Argument(metavar="UPPER")] = None,
    clear: Annotated[bool, typer.Option("--clear", help="Take the bands away.")] = False,
) -> None:
    """Set a symbol's LULD bands or, without prices, show them."""
    if lower is None and not clear:
        _show_bands(context.obj, symbol)
    elif (lower is None, upper is None) != (clear, clear):
        raise ArcaError("Give either both the lower and the upper band, or --clear.")
    else:
        unchanged = "The bands did not change."
        context.obj.change("bands", unchanged, symbol=symbol, lower=lower, upper=upper)


def _show_bands(console: Console, symbol: str) -> None:
    latest = console.latest("bands", symbol)
    none = {"type": "bands", "symbol": symbol, "lower": None, "upper": None, "reference": None}
    console.show(latest[0] if latest else none, account_of(latest) or [f"{symbol} has no bands."])


@app.command("list", epilog=_EVERYWHERE)
def list_symbols(
    context: typer.Context,
    symbols: Annotated[list[str] | None, typer.Argument(metavar="SYMBOL")] = None,
    file: Annotated[Path | None, typer.Option(help="A symbol directory to list in full.")] = None,
    listing: Annotated[str | None, typer.Option(help="The listing market [arca].")] = None,
    prior_close: Annotated[str | None, typer.Option(metavar="PRICE")] = None,
    round_lot: Annotated[int | None, typer.Option(help="Shares [100].")] = None,
    luld_tier: Annotated[int | None, typer.Option(help="1 or 2 [2].")] = None,
    median_spread: Annotated[str | None, typer.Option(metavar="PRICE")] = None,
    auctions: Annotated[bool | None, typer.Option(help="On, if listed here.")] = None,
) -> None:
    """Add symbols, or change their facts. Without any, show those that are listed."""
    facts = {"listing": listing, "prior_close": prior_close, "round_lot": round_lot}
    facts |= {"luld_tier": luld_tier, "median_spread": median_spread, "auctions": auctions}
    given = {name: value for name, value in facts.items() if value is not None}
    listings: list[dict[str, Any]] = [
        {"type": "symbol", "symbol": name} for word in symbols or () for name in word.split(",")
    ]
    if file is not None:
        from arca.formats.text.symbols import read_symbols

        listings += [each.to_dict() for each in read_symbols(file)]
    if listings:
        _list(context.obj, [fields | given for fields in listings])
    elif given or file:
        raise ArcaError("There is no symbol to list: name one.")
    else:
        _show_symbols(context.obj)


def _list(console: Console, listings: list[dict[str, Any]]) -> None:
    answers = []
    with console.operator() as operator:
        for start in range(0, len(listings), _LISTINGS_AT_ONCE):
            answers += operator.ask_all(listings[start : start + _LISTINGS_AT_ONCE])
    events = [event for answer in answers for event in answer["events"]]
    lines = account_of(events) if len(listings) <= MOST_LINES else []
    console.show(answers[-1] | {"events": events}, lines or [f"Symbols listed: {len(listings):,}."])


def _show_symbols(console: Console) -> None:
    statuses = console.latest("status")
    columns = ("symbol", "state", "listing", "prior_close", "round_lot", "luld_tier")
    rows = [[*columns, "short_sale_test"]]
    for each in statuses:
        test = "on" if each["short_sale_test"] else "-"
        rows.append([*(str(each[name] or "-") for name in columns), test])
    lines = [printable("".join(f"{cell:<12} " for cell in row).rstrip()) for row in rows]
    console.show({"type": "symbols", "symbols": statuses}, lines)


@app.command(epilog=_EVERYWHERE)
def corporate_action(
    context: typer.Context,
    symbol: _Symbol,
    dividend: Annotated[str | None, typer.Option(metavar="PRICE", help="A share.")] = None,
    split: Annotated[
        str | None, typer.Option(metavar="NEW:OLD", help="2:1 doubles the shares.")
    ] = None,
) -> None:
    """Adjust open orders for a dividend or a split."""
    if (dividend is None) == (split is None):
        raise ArcaError("Give either --dividend or --split.")
    shares = None
    if split is not None:
        match = re.fullmatch(r"([0-9]{1,9}) ?(?::|/|-?for-?) ?([0-9]{1,9})", split)
        if match is None:
            raise ArcaError(f"{split[:40]!r} is not a split such as 2:1 (new shares for old).")
        shares = [int(match[1]), int(match[2])]
    unchanged = "Applied: no order changed."
    context.obj.change(
        "corporate_action", unchanged, symbol=symbol, dividend=dividend, split=shares
    )


@app.command(epilog=_EVERYWHERE)
def cancel_all(
    context: typer.Context,
    user: Annotated[str | None, typer.Option(help="Only this user's orders.")] = None,
    symbol: Annotated[str | None, typer.Option(help="Only the orders in this symbol.")] = None,
    named: _AnySymbol = None,
) -> None:
    """Cancel the open orders of a user, a symbol or both."""
    if (user, symbol, named) == (None, None, None) or (symbol and named):
        raise ArcaError("Give --user, one symbol, or both.")
    context.obj.change("cancel_all", "No order was open.", user=user, symbol=symbol or named)


@app.command(epilog=_EVERYWHERE)
def route_report(
    context: typer.Context,
    symbol: _Symbol,
    id: Annotated[str, typer.Argument(metavar="ID")],
    venue: Annotated[str, typer.Option(help="Where the shares were routed.")],
    filled: Annotated[int, typer.Option(help="How many filled there. The rest return.")],
    user: Annotated[str, typer.Option(help="Whose order it is.")] = DEFAULT_USER,
) -> None:
    """Answer an order's oldest open route. It needs away_fills = "manual"."""
    fields = {"symbol": symbol, "user": user, "id": id, "venue": venue, "filled": filled}
    answer = context.obj.ask("route_report", **fields)
    for event in answer["events"]:
        if event["type"] == "rejected" and event["request"] == "route_report":
            raise ArcaError(event["text"])
    context.obj.show(answer, account_of(answer["events"]) or ["Applied."])


def main() -> None:
    sys.argv[1:] = common_options_first(sys.argv[1:])
    run_app(app, "arca-ctl")
