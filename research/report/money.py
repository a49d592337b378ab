"""The page's money: charts of position and P&L, and tables of holdings and shortfall."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from itertools import islice

from arca.client.money.fees import dollars
from arca.client.money.shortfall import Shortfall
from arca.protocol.prices import CENT, price_text
from arca.research.report.markup import Markup, figure, table, tag
from arca.research.report.plot import Plot, TimeAxis
from arca.research.report.summary import Summary
from arca.research.report.tables import UNKNOWN
from arca.research.report.timeline import Column, Course

MAX_ROWS = 500


def amount_text(amount: Decimal, signed: bool = False) -> str:
    cents = round(amount, 2)
    sign = "-" if cents < 0 else "+" if cents and signed else ""
    return f"{sign}${abs(cents):,}"


def pnl_text(amount: int) -> Markup:
    style = "gain" if amount > 0 else "loss" if amount < 0 else "even"
    return tag("span", amount_text(dollars(amount), signed=True), class_=style)


def position_chart(axis: TimeAxis) -> Markup:
    return _chart(axis, "Position", "shares", lambda column: column.position, "{:,}".format, 1)


def pnl_chart(axis: TimeAxis, title: str = "P&L") -> Markup:
    def label(amount: int) -> str:
        return amount_text(dollars(amount)).removesuffix(".00")

    key = "net of fees, at the midpoint"
    return _chart(axis, title, key, lambda column: column.pnl, label, CENT)


def _chart(
    axis: TimeAxis,
    title: str,
    key: str,
    course: Callable[[Column], Course],
    label: Callable[[int], str],
    least_step: int,
) -> Markup:
    """A line, shaded to zero, with a bar wherever it went further within a column."""
    spans = [(left, right, course(column)) for left, right, column in axis.spans]
    low = min(0, *(each.low for _, _, each in spans))
    high = max(0, *(each.high for _, _, each in spans))
    if low == high:
        return Markup()
    margin = max((high - low) * 0.08, least_step)
    plot = Plot(axis, 160, low - margin, high + margin)
    shapes = (
        plot.area(((x, to, 0, max(0, each.last)) for x, to, each in spans), "shade bought"),
        plot.area(((x, to, 0, min(0, each.last)) for x, to, each in spans), "shade sold"),
        plot.area(((x, x + axis.column_width, c.low, c.high) for x, _, c in spans), "near here"),
        plot.line(lambda column: course(column).last, "line here", gap=None),
    )
    return figure(title, plot.svg(title, label, least_step, *shapes), plain=key)


def money_section(summary: Summary) -> Iterator[Markup]:
    performance = summary.performance
    yield tag("h2", "Your money")
    if summary.total is not None and len(performance.latest) > 1:
        yield pnl_chart(TimeAxis(summary.total, summary.end), "P&L of all symbols")
    holdings = (
        [
            tag("bdi", symbol),
            tag("bdi", user),
            f"{held.position:,}",
            price_text(performance.latest[symbol].mark),
            amount_text(dollars(held.cash)),
            amount_text(dollars(held.fees)),
            pnl_text(held.pnl(performance.latest[symbol].mark)),
        ]
        for user, ledger in sorted(summary.ledgers.items())
        for symbol, held in sorted(ledger.holdings.items())
    )
    headings = ["Symbol", "User", "Position", "Marked at", "Cash", "Fees", "P&L"]
    yield table(headings, islice(holdings, MAX_ROWS), "holdings")
    shortfalls = performance.shortfalls()
    if shortfalls:
        headings = ["Symbol", "Side", "Filled", "Paid or got", "Arrival price", "VWAP"]
        headings += ["Cost against arrival", "Cost against VWAP"]
        yield table(headings, map(_shortfall_row, shortfalls[:MAX_ROWS]), "shortfall")
    count = sum(len(ledger.holdings) for ledger in summary.ledgers.values())
    note = (
        "Cash and P&L are net of fees. The arrival price is the midpoint when the first order on "
        "that side arrived, and VWAP is of all prints from then to its last fill."
    )
    if not performance.ledger.rates:
        note += " No fees were given."
    if max(count, len(shortfalls)) > MAX_ROWS:
        note += f" Each table has only its first {MAX_ROWS} rows."
    yield tag("p", note, class_="note")


def _shortfall_row(each: Shortfall) -> list[str]:
    prices = (each.average_price, each.arrival_price, each.vwap)
    costs = (each.against_arrival, each.against_vwap)
    return [
        tag("bdi", each.symbol),
        each.side,
        f"{each.filled:,}",
        *(UNKNOWN if price is None else f"{price:.4f}" for price in prices),
        *(UNKNOWN if cost is None else amount_text(cost) for cost in costs),
    ]
