"""`arca.replay`: opens the files, sets the replay up, and checks what came of it."""

import datetime
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

from arca.client.money.fees import Fees, parse_fees
from arca.formats.recorded.recording import Recording
from arca.formats.recorded.records import Record
from arca.formats.recorded.selection import Selection
from arca.formats.text.moments import read_date
from arca.formats.text.source import FilePath
from arca.protocol.errors import ArcaError
from arca.protocol.events import Event
from arca.protocol.rules import parse_rules
from arca.research.replay.latency import parse_latency
from arca.research.replay.own_orders import Orders, OwnOrders
from arca.research.replay.result import ReplayResult
from arca.research.replay.session import Session
from arca.research.replay.trader import Strategy
from arca.research.replay.users import MARKET_USERS

_MOST_FLOW = 1_000_000


@dataclass(kw_only=True)
class Plan:
    """The arguments of `replay`, and those that only the command line has."""

    files: list[FilePath]
    symbol: str | Iterable[str] | None = None
    date: str | datetime.date | None = None
    orders: Orders | None = None
    strategy: Strategy | None = None
    latency: str | datetime.timedelta | int = 0
    fees: Fees | None = None
    flow: float = 0
    seed: int = 0
    on_events: Callable[[list[Event]], object] | None = None
    report: FilePath | None = None
    csv: FilePath | None = None
    settings: dict[str, object] = field(default_factory=dict)
    prepare: Callable[[Session], None] | None = None
    progress: Callable[[int, int], None] | None = None


def replay(
    *files: FilePath,
    symbol: str | Iterable[str] | None = None,
    date: str | datetime.date | None = None,
    orders: Orders | None = None,
    strategy: Strategy | None = None,
    latency: str | datetime.timedelta | int = 0,
    fees: Fees | None = None,
    flow: float = 0,
    seed: int = 0,
    on_events: Callable[[list[Event]], object] | None = None,
    report: FilePath | None = None,
    csv: FilePath | None = None,
    **settings: Any,
) -> ReplayResult:
    """Plays LOBSTER, ITCH 5.0, TAQ or Databento MBO files through an exchange in this process.

    `symbol` chooses symbols, and `date` dates a file that has only times of day. `orders` is a
    file of your commands, or a list of them as dicts. `strategy(event, trader)` is called with
    every public event and your own reports, and may call `trader.order`, `cancel`, `reduce` and
    `replace`. Your commands take `latency`, such as "250us", to reach the exchange. `flow` adds
    that many generated arriving orders a minute, drawn from `seed`. `on_events` is called with
    lists of all events. `report` and `csv` name files to write. `settings` are as for `Exchange`.
    """
    plan = Plan(
        files=list(files),
        symbol=symbol,
        date=date,
        orders=orders,
        strategy=strategy,
        latency=latency,
        fees=fees,
        flow=flow,
        seed=seed,
        on_events=on_events,
        report=report,
        csv=csv,
        settings=settings,
    )
    return carry_out(plan)


def carry_out(plan: Plan) -> ReplayResult:
    latency, rates = parse_latency(plan.latency), parse_fees(plan.fees)
    if plan.flow and not 1e-6 <= plan.flow <= _MOST_FLOW:
        raise ArcaError(f"The flow must be from 0 to {_MOST_FLOW:,} orders a minute.")
    own = OwnOrders(plan.orders)
    choice = _selection(plan, own)
    with Recording(plan.files, choice) as recording, ExitStack() as outputs:
        batches = _reported(recording, plan.progress)
        first = next(filter(None, batches), None)
        if first is None:
            raise _nothing_in(recording, choice.symbols)
        symbol = next((record.symbol for record in first if record.symbol), "")
        schedule = own.schedule(first[0].ts, symbol)
        # A venue's orders have already met the real bands, which the files do not give.
        bands = "given" if any(reader.has_orders for reader in recording.readers) else "computed"
        rules = parse_rules({"luld": bands} | own.settings | plan.settings)
        session = Session(
            rules, min([first[0].ts, *[ts for ts, _ in schedule[:1]]]), latency, rates
        )
        for ts, command in schedule:
            session.submit(ts, command)
        _attach(plan, own, session, outputs)
        result = session.play(chain([first], batches))
        result.messages = recording.messages
        result.formats = sorted({reader.format for reader in recording.readers})
        _check_symbols(result, recording, [*choice.symbols, *session.exchange.books], own)
    return result


def _selection(plan: Plan, own: OwnOrders) -> Selection:
    """What to read. A file that names neither its symbol nor its date takes your orders'."""
    names = [plan.symbol] if isinstance(plan.symbol, str) else list(plan.symbol or ())
    day = None if plan.date is None else read_date(str(plan.date), "date")
    symbols = [name for each in names for name in each.split(",")]
    return Selection(symbols, day, own.first_symbol() or "XYZ", own.first_day())


def _reported(
    recording: Recording, progress: Callable[[int, int], None] | None
) -> Iterator[list[Record]]:
    for records in recording.batches():
        yield records
        if progress is not None:
            progress(*recording.progress())


def _attach(plan: Plan, own: OwnOrders, session: Session, files: ExitStack) -> None:
    listeners = session.exchange.listeners
    if on_events := plan.on_events:
        listeners.append(lambda _, events: on_events(list(events)))
    if plan.report is not None or plan.csv is not None:
        from arca.research.outputs import Outputs

        report, csv = (None if path is None else Path(path) for path in (plan.report, plan.csv))
        inputs = [os.fspath(path) for path in [*plan.files, own.file] if path is not None]
        outputs = files.enter_context(
            Outputs(report, csv, inputs=inputs, recorded_users=MARKET_USERS)
        )
        files.callback(lambda: outputs.pass_time(session.exchange.local.now))
        listeners.append(lambda _, events: outputs.add(events))
    if plan.flow:
        session.generate(plan.flow, plan.seed)
    if plan.strategy is not None:
        session.follow(plan.strategy)
    if plan.prepare is not None:
        plan.prepare(session)


def _nothing_in(recording: Recording, symbols: list[str]) -> ArcaError:
    of_symbols = f" for {', '.join(symbols)}" if symbols else ""
    return ArcaError(f"There is nothing to replay{of_symbols} in {recording.name}.")


def _check_symbols(
    result: ReplayResult, recording: Recording, named: list[str], own: OwnOrders
) -> None:
    """Refuses symbols that the recording lacked, which only the end of a stream shows."""
    absent = sorted(set(named) - set(result.symbols))
    if absent:
        raise _nothing_in(recording, absent)
    if own.lack_symbols() and len(result.symbols) > 1:
        raise ArcaError(
            f"Your orders name no symbol, and the recording has {len(result.symbols):,}: "
            "add a symbol column, or choose one with --symbol."
        )
