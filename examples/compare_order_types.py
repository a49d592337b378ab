"""How do an ALO, an MPL and a Discretionary Pegged Order compare on one recorded day?

python examples/compare_order_types.py QUOTES.csv [TRADES.csv] [--flow N] [--rebate D] [...]
"""

import argparse
import sys
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from decimal import Decimal
from itertools import compress, pairwise
from math import sqrt
from statistics import median, stdev
from typing import Any

from arca import ArcaError, Event, ReplayResult, replay
from arca.events import Accepted, Fill, Pbbo, Status

KINDS = {"alo": "ALO", "mpl": "MPL", "discretionary_peg": "Discretionary Peg"}
SECOND = 1_000_000_000
LIFE, SIZE = 30 * SECOND, 100
HORIZONS = (0, SECOND, 10 * SECOND)
ROW = "{:<18}{:>7}{:>8}{:>8}{:>15}{:>15}{:>15}{:>8}{:>16}"
CAVEAT = """\
Gain: the away markets' midpoint against the fill's price, in cents a share in the order's favour,
with its standard error. Only the last column is net of fees. The quotes are real, and other venues
take a displayed order before they move through it. The other arriving orders are generated and
know nothing of the next price move, so this shows what the rules do and not what each kind would
earn: fill rates follow from --flow, and the hidden kinds meet no informed trader."""


class Day:
    """The away market's quotes in the Core session, from a replay with no orders in it."""

    def __init__(self, files: list[str], symbol: str | None) -> None:
        self.times: list[int] = []
        self.quotes: list[tuple[Decimal, Decimal] | None] = []
        self._state = ""
        symbols = replay(*files, symbol=symbol, on_events=self._watch).symbols
        if len(symbols) != 1:
            raise ArcaError(f"The files have {len(symbols)} symbols: choose one with --symbol.")
        if not any(self.quotes):
            raise ArcaError("The files have no two-sided away quote in the Core session.")

    def _watch(self, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, Status):
                self._state = event.state
                self.times.append(event.ts)
                self.quotes.append(None)
            elif isinstance(event, Pbbo) and self._state == "core":
                self.times.append(event.ts)
                self.quotes.append((event.bid, event.ask) if event.bid and event.ask else None)

    def quote(self, ts: int) -> tuple[Decimal, Decimal] | None:
        return self.quotes[bisect_right(self.times, ts) - 1] if ts <= self.times[-1] else None

    def median_spread(self) -> Decimal:
        """Of this day, second by second. The rule's is of the 30 days before, which we lack."""
        quotes = map(self.quote, range(self.times[0], self.times[-1], SECOND))
        return max(Decimal("0.01"), median(ask - bid for bid, ask in filter(None, quotes)))


def orders(day: Day, kind: str) -> Iterator[dict[str, Any]]:
    """A buy and a sell in turn. The ALO joins the near side; the pegs may go to the far side."""
    yield {"type": "symbol", "median_spread": day.median_spread()}
    times = range(day.times[0] // LIFE * LIFE + LIFE, day.times[-1], LIFE)
    for number, (start, end) in enumerate(pairwise(times)):
        quote = day.quote(start)
        if quote and quote[0] < quote[1]:
            side, (near, far) = ("sell", quote[::-1]) if number % 2 else ("buy", quote)
            terms = {"side": side, "qty": SIZE, "price": near if kind == "alo" else far}
            yield {"type": "order", "time": start, "id": str(number), "kind": kind, **terms}
            yield {"type": "cancel", "time": end, "id": str(number)}


def gain(day: Day, fills: list[Fill], horizon: int, fee: float = 0) -> str:
    """An order's fills count together, and by their shares."""
    shares: Counter[str] = Counter()
    cents: defaultdict[str, float] = defaultdict(float)
    for fill in fills:
        if quote := day.quote(fill.ts + horizon):
            shares[fill.id] += fill.qty
            change = float((quote[0] + quote[1]) / 2 - fill.price) * fill.qty
            cents[fill.id] += change * (100 if fill.side == "buy" else -100)
    if len(shares) < 2:
        return "-"
    average = sum(cents.values()) / shares.total()
    spread = stdev(cents[id] - average * shares[id] for id in shares)
    return f"{average - fee:+.2f} ± {spread * sqrt(len(shares)) / shares.total():.2f}"


def row(day: Day, name: str, result: ReplayResult) -> str:
    reports = result.reports
    sent = {report.id: report.ts for report in reports if isinstance(report, Accepted)}
    fills = [report for report in reports if isinstance(report, Fill)]
    filled = sum(fill.qty for fill in fills)
    fee = float(result.fees) * 100 / filled if filled else 0
    rate = f"{filled / (SIZE * len(sent)):.0%}" if sent else "-"
    wait = f"{median(f.ts - sent[f.id] for f in fills) / SECOND:.1f} s" if fills else "-"
    gains = [gain(day, fills, horizon) for horizon in HORIZONS]
    net = gain(day, fills, HORIZONS[-1], fee)
    return ROW.format(name, len(sent), rate, wait, *gains, f"{fee:+.2f}" if fills else "-", net)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="+", help="TAQ quotes, and optionally trades")
    parser.add_argument("--symbol", help="which symbol, if the files have several")
    parser.add_argument("--flow", type=float, default=6, help="arriving orders a minute (6)")
    parser.add_argument("--seed", type=int, default=0, help="chooses the arriving orders (0)")
    parser.add_argument("--fee", type=float, default=0.003, help="dollars a share to take (0.003)")
    parser.add_argument("--rebate", type=float, default=0.002, help="to add, displayed (0.002)")
    parser.add_argument("--hidden-rebate", type=float, default=0, help="to add, hidden (0)")
    options = parser.parse_args()
    day = Day(options.files, options.symbol)
    print(f"One order of {SIZE} shares at a time, each left for {LIFE // SECOND} s, against")
    print(
        f"{options.flow:g} arriving orders a minute. The median spread is {day.median_spread()}.\n"
    )
    gains = ("gain at once", "after 1 s", "after 10 s", "fees", "net after 10 s")
    print(ROW.format("", "orders", "filled", "wait", *gains))
    same = {"symbol": options.symbol, "flow": options.flow, "seed": options.seed}
    same["end"] = max(compress(day.times, day.quotes)) + LIFE
    for kind, name in KINDS.items():
        rebate = options.rebate if kind == "alo" else options.hidden_rebate
        fees = {"added": -rebate, "removed": options.fee}
        result = replay(*options.files, orders=orders(day, kind), fees=fees, **same)
        print(row(day, name, result), *result.notes, sep="\n  ", flush=True)
    print(f"\n{CAVEAT}")


if __name__ == "__main__":
    try:
        main()
    except (ArcaError, OSError) as error:
        sys.exit(str(error))
