"""From a replay's arguments to a session that stands at its start, and the checks at its end."""

import datetime
import os
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Self

from arca.client.money.fees import Fees, parse_fees
from arca.formats.recorded import nyse
from arca.formats.recorded.selection import Selection
from arca.formats.text.moments import read_date
from arca.formats.text.source import FilePath
from arca.marketdata.simulated.market import Cast
from arca.protocol.commands import Clock, Request
from arca.protocol.errors import ArcaError, CommandError
from arca.protocol.events import Event
from arca.protocol.rules import parse_rules
from arca.protocol.times import HOUR, NEVER, new_york, stamp_on, stamp_text
from arca.research.replay.blank import BlankFiles
from arca.research.replay.cursor import Cursor, Files
from arca.research.replay.desk import check_function
from arca.research.replay.exchange import Listener
from arca.research.replay.latency import Channel, Duration, Latency, parse_period
from arca.research.replay.moments import is_after_the_close, parse_moment, whole_day
from arca.research.replay.own_orders import Orders, OwnOrders
from arca.research.replay.session import Session, Setup
from arca.research.replay.snapshots import Snapshots
from arca.research.replay.trader import Strategy
from arca.research.replay.users import MARKET_USERS
from arca.services.embedded.keywords import Time
from arca.services.embedded.others import parse_cast

_MOST_FLOW = 1_000_000


@dataclass(kw_only=True)
class Plan:
    """The arguments of `replay`, and those that only the command line has."""

    files: list[FilePath]
    symbol: str | Iterable[str] | None = None
    date: str | datetime.date | None = None
    start: Time | None = None
    end: Time | None = None
    orders: Orders | None = None
    strategy: Strategy | None = None
    latency: Latency = 0
    entry_latency: Latency | None = None
    feed_latency: Latency = 0
    report_latency: Latency = 0
    fees: Fees | None = None
    protect_quote: bool = True
    flow: float = 0
    traders: int = 0
    away: str | None = None
    seed: int = 0
    on_events: Callable[[list[Event]], object] | None = None
    report: FilePath | None = None
    csv: FilePath | None = None
    snapshots: Duration | None = None
    levels: int = 10
    pcap: FilePath | None = None
    settings: dict[str, object] = field(default_factory=dict)
    prepare: list[Callable[[Session], None]] = field(default_factory=list)
    progress: Callable[[int, int], None] | None = None

    @classmethod
    def of(cls, files: Iterable[object], options: dict[str, Any]) -> Self:
        """From a call in Python, where any other keyword is a rule setting."""
        not_keywords = {"files", "pcap", "settings", "prepare", "progress"}
        names = {each.name for each in fields(cls)} - not_keywords
        known = {name: value for name, value in options.items() if name in names}
        settings = {name: value for name, value in options.items() if name not in names}
        return cls(
            files=[path for each in files for path in _paths(each)], settings=settings, **known
        )


def _paths(given: Any) -> list[FilePath]:
    """A path, or those in a list or from a glob."""
    if isinstance(given, str | bytes | os.PathLike):
        return [os.fsdecode(given)]
    is_stream = hasattr(given, "read") or hasattr(given, "columns")
    paths = list(given) if isinstance(given, Iterable) and not is_stream else [given]
    for path in paths:
        if not isinstance(path, str | os.PathLike):
            raise ArcaError(
                f"A recording is the path of a file, not a {type(path).__name__}: "
                "your own orders go in orders=."
            )
    return paths


@dataclass
class Prepared:
    """A session at its start. `writers` are its listeners that write files."""

    session: Session
    own: OwnOrders
    writers: list[Listener]


def prepare(plan: Plan, files: ExitStack) -> Prepared:
    """Checks the arguments, and plays what lies before the start. `files` gets all that is open."""
    channels, rates = _channels(plan), parse_fees(plan.fees)
    _check(plan)
    own = OwnOrders(plan.orders)
    cursor, has_orders = _open(plan, own, files)
    ahead = cursor.ahead()
    first = ahead[0].ts
    start, end = _window(plan, first)
    symbol = next((record.symbol for record in ahead if record.symbol), "")
    schedule = own.schedule(first, max(first, start or 0), symbol)
    # A venue's orders have already met the real bands, which the files do not give.
    defaults: dict[str, object] = {"luld": "given" if has_orders else "computed"}
    if nyse.FORMAT in cursor.formats:
        defaults["pre_open_time"] = "02:30"  # Arca's since 2021
    setup = Setup(
        files=cursor.files,
        rules=parse_rules(defaults | own.settings | plan.settings),
        clock=min([first, start or first, *[ts for ts, _ in schedule[:1]]]),
        flow=plan.flow,
        cast=_cast(plan, has_orders),
        prior_closes={} if plan.files else own.prior_closes(symbol),
        seed=plan.seed,
        protect_quote=plan.protect_quote,
    )
    session = Session(setup, cursor, channels, rates, end)
    session.desk.first_record = first
    session.desk.symbols = set(cursor.files.choice.symbols or (r.symbol for r in ahead)) - {""}
    early = 0
    for ts, command in schedule:
        if start is not None and ts < start and isinstance(command, Request):
            early += 1
        else:
            session.sender.send_later(command, ts)
    if early:
        session.result.notes.append(
            f"{early:,} of your commands were for a time before the start, and were left out."
        )
    if plan.snapshots is not None:
        session.snapshots = Snapshots(parse_period(plan.snapshots, "snapshots"), plan.levels)
        session.snapshots.start_at(start or 0)
        session.exchange.listeners.append(session.snapshots.listen)
    for attach in plan.prepare:
        attach(session)
    in_force = [] if start is None else session.skip_to(start)
    session.result.start = max(first, start or 0)
    return Prepared(session, own, _attach(plan, own, session, files, in_force))


def _check(plan: Plan) -> None:
    if plan.flow and not 1e-6 <= plan.flow <= _MOST_FLOW:
        raise ArcaError(f"The flow must be from 0 to {_MOST_FLOW:,} orders a minute.")
    if plan.strategy is not None:
        check_function(plan.strategy, "A strategy", "event, trader")
    if plan.on_events is not None:
        check_function(plan.on_events, "on_events", "events")
    if plan.protect_quote not in (True, False):
        raise ArcaError(f"protect_quote must be True or False, not {plan.protect_quote!r:.40}.")


def _channels(plan: Plan) -> list[Channel]:
    entry = Channel(plan.latency, "latency", plan.seed)
    if plan.entry_latency is not None:
        if entry.fixed != 0:
            raise ArcaError("The latency is the entry latency by another name: give only one.")
        entry = Channel(plan.entry_latency, "entry latency", plan.seed)
    return [
        entry,
        Channel(plan.feed_latency, "feed latency", plan.seed),
        Channel(plan.report_latency, "report latency", plan.seed),
    ]


def _open(plan: Plan, own: OwnOrders, opened: ExitStack) -> tuple[Cursor, bool]:
    """A file that names neither its symbol nor its date takes your orders'."""
    names = [plan.symbol] if isinstance(plan.symbol, str) else list(plan.symbol or ())
    day = None if plan.date is None else read_date(str(plan.date), "date")
    symbols = [name for each in names for name in each.split(",")]
    files = Files(plan.files, Selection(symbols, day, own.first_symbol() or "XYZ", own.first_day()))
    if not plan.files and (plan.traders or plan.away):
        files = _blank_files(plan, files.choice)
    files.choice.round_lots.update(own.round_lots())
    recording = files.open()
    cursor = Cursor(files, recording)
    opened.callback(cursor.close)
    cursor.progress = plan.progress
    if not cursor.has_more():
        raise ArcaError(_nothing_in(cursor, files.choice.symbols))
    return cursor, any(reader.has_orders for reader in recording.readers)


def _blank_files(plan: Plan, choice: Selection) -> Files:
    """With no recording to decide them, the start is 10:00 and the end an hour after the start."""
    morning = stamp_on(choice.day_of(""), 10 * HOUR)
    start = _moment("start", plan.start or morning, morning, morning)
    end = _moment("end", plan.end or start + HOUR, start, start)
    plan.start, plan.end = start, end
    return BlankFiles(choice, start, max(start, end))


def _cast(plan: Plan, has_orders: bool) -> Cast | None:
    if not plan.traders and not plan.away:
        return None
    cast = parse_cast({"traders": plan.traders, "away": plan.away, "seed": plan.seed})
    if has_orders:
        raise ArcaError("This recording has its own orders: traders need TAQ files, or no file.")
    if plan.files and plan.away:
        raise ArcaError("The away market is either generated or recorded, not both.")
    if not plan.protect_quote:
        raise ArcaError("With simulated participants, other venues always take a protected quote.")
    return cast and replace(cast, recorded=bool(plan.files))


def _window(plan: Plan, first: int) -> tuple[int | None, int]:
    start = None if plan.start is None else _moment("start", plan.start, first, first)
    end = NEVER if plan.end is None else _moment("end", plan.end, start or first, first)
    if start is None and end < NEVER and is_after_the_close(end, first):
        end = _moment("end", plan.end, end + 12 * HOUR, first)
    if end < max(first, start or 0):
        what = "the recording starts at" if first > (start or 0) else "the start is"
        raise ArcaError(
            f"The end is {stamp_text(end)}, and {what} {stamp_text(max(first, start or 0))}."
        )
    return start, end


def _moment(name: str, value: object, today: int, first: int) -> int:
    if day := whole_day(value):
        value = day[name == "end"]
    try:
        return parse_moment(value, today, first)
    except CommandError as error:
        raise CommandError(str(error).replace('"time"', f"The {name}", 1)) from None


def _attach(
    plan: Plan, own: OwnOrders, session: Session, files: ExitStack, in_force: list[Event]
) -> list[Listener]:
    """Those who join at the start are first told what is then in force."""
    listeners = session.exchange.listeners
    earlier = len(listeners)
    writers: list[Listener] = []
    if plan.on_events is not None:
        session.on_events = plan.on_events
        listeners.append(session.tell)
    if (plan.report, plan.csv, plan.pcap) != (None, None, None):
        from arca.research.outputs import Outputs

        paths = (plan.report, plan.csv, plan.pcap)
        report, csv, pcap = (None if path is None else Path(path) for path in paths)
        inputs = [os.fspath(path) for path in [*plan.files, own.file] if path is not None]
        rates = parse_fees(plan.fees)
        outputs = files.enter_context(
            Outputs(report, csv, pcap=pcap, inputs=inputs, recorded_users=MARKET_USERS, rates=rates)
        )
        outputs.notes = session.result.notes  # the same list, which the end fills
        files.callback(lambda: outputs.pass_time(session.exchange.local.now))
        writers.append(lambda _, events: outputs.add(events))
    listeners += writers
    if in_force:
        for listener in listeners[earlier:]:
            listener(Clock(), in_force)
    if plan.strategy is not None:
        session.desk.follow(plan.strategy, in_force)
    return writers


def _nothing_in(cursor: Cursor, symbols: list[str]) -> str:
    of_symbols = f" for {', '.join(symbols)}" if symbols else ""
    return f"There is nothing to replay{of_symbols} in {cursor.name}."


def _spelt_two_ways(symbols: set[str]) -> list[str]:
    """Some vendors write BRK.B as BRK-B or BRKB, which to an exchange are other symbols."""
    return [
        f"{name} and {other} are played as two symbols: if they are one, spell both {name}."
        for name in sorted(symbols)
        for other in (name.replace(".", mark) for mark in ("-", "_", ""))
        if other != name and other in symbols
    ]


def check_end(session: Session, own: OwnOrders) -> None:
    """Checks what you named against the symbols and days, which only the end of a stream shows."""
    result, cursor = session.result, session.cursor
    absent = {*cursor.files.choice.symbols, *session.exchange.books} - set(result.symbols)
    if absent and not session.cut_short:
        raise ArcaError(_nothing_in(cursor, sorted(absent)))
    if absent := (absent | session.desk.named) - set(result.symbols):
        result.notes.append(f"No record that was played is of {', '.join(sorted(absent)):.200}.")
    if len(cursor.formats) > 1:
        result.notes += _spelt_two_ways(set(result.symbols))[:1]
    if own.lack_symbols() and len(result.symbols) > 1:
        is_one_stock = len({name.partition("@")[0] for name in result.symbols}) == 1
        books = " or ".join(result.symbols)
        choice = f"with {books}" if is_one_stock else "or choose one with --symbol"
        raise ArcaError(
            f"Your orders name no symbol, and the recording has {len(result.symbols):,}: "
            f"add a symbol column, {choice}."
        )
    if own.guessed_day is not None and own.guessed_day < (last := new_york(result.end).date()):
        result.notes.append(
            f"Your orders give no date, so they are on {own.guessed_day}. The recording "
            f"runs on to {last}: give them dates, or choose a day with --start."
        )
