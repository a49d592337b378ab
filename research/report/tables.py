"""The page's tables: each order, each kind of order, and the book."""

from itertools import zip_longest

from arca.protocol.prices import CENT, SUB_PENNY, price_text
from arca.protocol.reports import Accepted
from arca.protocol.times import HOUR, MILLISECOND, MINUTE, SECOND, clock_text
from arca.research.report.markouts import HORIZONS, Markout
from arca.research.report.markup import Markup, join, table, tag
from arca.research.report.outcomes import Outcome, Tally
from arca.research.report.timeline import Ladder, Traded

UNKNOWN = "\N{EN DASH}"

_LATER = [f"{horizon // SECOND} s later" for horizon in HORIZONS]
_UNITS = ((HOUR, "h"), (MINUTE, "min"), (SECOND, "s"), (MILLISECOND, "ms"), (1000, "µs"), (1, "ns"))


def average_text(traded: Traded) -> str:
    """An average price, to a hundredth of a cent, or finer when it is exact."""
    if not traded.qty:
        return UNKNOWN
    exact = traded.price * traded.qty == traded.value and traded.price % 50 == 0
    return price_text(traded.price if exact else round(traded.price / SUB_PENNY) * SUB_PENNY)


def duration_text(nanoseconds: int | None) -> str:
    if nanoseconds is None:
        return UNKNOWN
    for size, unit in _UNITS:
        if nanoseconds >= size:
            return f"{round(nanoseconds / size, 2):g} {unit}"
    return "at once"


def _fill_rate(tally: Tally) -> Markup:
    percent = 100 * tally.filled.qty // tally.qty
    text = "<1%" if tally.filled.qty and not percent else f"{percent}%"
    return join([text, tag("meter", value=percent, max=100)])


def _gain(markout: Markout) -> str:
    if not markout.midpoint.qty:
        return UNKNOWN
    cents = round(markout.gain / markout.midpoint.qty / CENT, 2) or 0.0
    style = "gain" if cents > 0 else "loss" if cents < 0 else "even"
    return tag("span", f"{cents:+.2f}¢", class_=style)


def _later(markout: Markout) -> str:
    if not markout.midpoint.qty:
        return UNKNOWN
    return join([average_text(markout.midpoint), " ", _gain(markout)])


def kinds_table(by_kind: dict[str, Tally]) -> Markup:
    headings = ["Kind", "Orders", "Shares", "Filled", "Fill rate", "Mean time to fill"]
    rows = (
        [
            kind,
            f"{tally.orders:,}",
            f"{tally.qty:,}",
            f"{tally.filled.qty:,}",
            _fill_rate(tally),
            duration_text(tally.share_wait // tally.filled.qty if tally.filled.qty else None),
            *map(_gain, tally.markouts),
        ]
        for kind, tally in sorted(by_kind.items())
    )
    return table([*headings, *(f"Gain {later}" for later in _LATER)], rows, "kinds")


def orders_table(outcomes: list[Outcome]) -> Markup:
    headings = ["Time", "Symbol", "User", "Id", "Order", "Fill rate", "Paid or got"]
    headings += ["First fill", "Last fill", *(f"Price {later}" for later in _LATER), "Outcome"]
    return table(headings, (_order_row(outcome) for outcome in outcomes), "orders")


def _order_row(outcome: Outcome) -> list[str]:
    entry, tally = outcome.entry, outcome.tally
    terms, rate = UNKNOWN, UNKNOWN
    if isinstance(entry, Accepted):
        limit = f" at {price_text(entry.price_units)}" if entry.price_units else ""
        tif = "" if entry.tif == "day" else f" {entry.tif}"
        terms = f"{entry.kind}{tif}: {entry.side.replace('_', ' ')} {tally.qty:,}{limit}"
        rate = _fill_rate(tally)
    return [
        clock_text(entry.ts - entry.ts % MILLISECOND),
        *(tag("bdi", name) for name in (entry.symbol, entry.user, entry.id)),
        terms,
        rate,
        average_text(tally.filled),
        duration_text(outcome.first_fill),
        duration_text(outcome.last_fill),
        *map(_later, tally.markouts),
        tag("bdi", outcome.end, f", {outcome.busted:,} busted" if outcome.busted else ""),
    ]


def ladder_table(ladder: Ladder) -> Markup:
    most = max(qty for _, qty in ladder.bids + ladder.asks)

    def cells(level: tuple[int, int] | None, side: str) -> list[str]:
        if level is None:
            return ["", "", ""]
        price, qty = level
        bar = tag("i", class_=side, style=f"width:{100 * qty / most:.1f}%")
        return [price_text(price), f"{qty:,}", bar]

    rows = (
        cells(bid, "bid")[::-1] + cells(ask, "ask")
        for bid, ask in zip_longest(ladder.bids, ladder.asks)
    )
    return table(["", "Shares", "Bid", "Offer", "Shares", ""], rows, "ladder")
