"""One symbol's charts: the quote, your position and P&L, the bands, volume and depth."""

from collections.abc import Iterator

from arca.protocol.prices import price_text, tick_at
from arca.protocol.times import clock_text
from arca.research.report.markup import Markup, figure, join, tag
from arca.research.report.money import pnl_chart, position_chart
from arca.research.report.plot import Plot, TimeAxis
from arca.research.report.timeline import NEAR_LEVELS, Column, Timeline, Traded

_CROWDED_FILLS = 80
_LEAST_BAR_WIDTH = 4


def charts(timeline: Timeline, run_end: int) -> Markup:
    axis = TimeAxis(timeline, run_end)
    columns = timeline.columns
    parts = [_quote(axis, columns), position_chart(axis), pnl_chart(axis)]
    if axis.by_event:
        note = "All of this happened at one instant, so the charts go step by step."
        parts.insert(0, tag("p", note, class_="note"))
    return join([*parts, _bands(axis, columns), _volume(axis, columns), _depth(axis, columns)])


def _nothing(title: str, sentence: str) -> Markup:
    return figure(title, tag("p", sentence, class_="note"))


def _quote(axis: TimeAxis, columns: list[Column]) -> Markup:
    prices = _prices_to_show(columns)
    if not prices:
        return _nothing("Quote", "There was no quote and no trade.")
    plot = _price_plot(axis, 300, prices)
    shapes = (*_quote_shapes(plot), *_trades(plot), *_fills(plot))
    return figure(
        "Quote",
        plot.svg("The PBBO, trades and your fills", price_text, tick_at(min(prices)), *shapes),
        bid="best bid",
        ask="best offer",
        trade="trades here" if any(column.here.qty for column in columns) else "",
        bought="you bought" if any(column.bought.qty for column in columns) else "",
        sold="you sold" if any(column.sold.qty for column in columns) else "",
        halt="halt or pause" if any(column.any_halt for column in columns) else "",
    )


def _bands(axis: TimeAxis, columns: list[Column]) -> Markup:
    """Bands lie so far from the quote that at their scale it is nearly flat, so both are drawn."""
    bands = [price for column in columns for price in (column.lower, column.upper) if price]
    if not bands:
        return Markup()
    plot = _price_plot(axis, 110, [*bands, *_prices_to_show(columns)])
    name = "The PBBO between the LULD bands"
    picture = plot.svg(name, price_text, tick_at(min(bands)), *_quote_shapes(plot))
    return figure("Bands", picture, band="Limit Up-Limit Down")


def _prices_to_show(columns: list[Column]) -> list[int]:
    """Every trade and fill, and the quotes that are not so far off as to flatten the rest."""
    sums = (part for c in columns for part in (c.here, c.away, c.bought, c.sold))
    prices = [part.price for part in sums if part.qty]
    quotes = [price for c in columns for price in (c.bid, c.ask, c.low, c.high) if price]
    if not quotes:
        return prices
    ranked = sorted(quotes + prices)
    low, high = ranked[len(ranked) // 5], ranked[-1 - len(ranked) // 5]
    reach = max(high - low, 20 * tick_at(low))
    return prices + [price for price in quotes if low - reach <= price <= high + reach]


def _price_plot(axis: TimeAxis, height: int, prices: list[int]) -> Plot:
    low, high = min(prices), max(prices)
    margin = max((high - low) * 0.06, tick_at(low))
    return Plot(axis, height, max(0, low - margin), high + margin)


def _quote_shapes(plot: Plot) -> Iterator[Markup]:
    boxes = []
    for left, right, column in plot.axis.spans:
        if column.bid and column.ask:
            boxes.append((left, right, column.bid, column.ask))
        if column.low and column.high and (column.low, column.high) != (column.bid, column.ask):
            boxes.append((left, left + plot.axis.column_width, column.low, column.high))
    yield plot.area(boxes, "spread")
    yield plot.line(lambda column: column.lower, "line band")
    yield plot.line(lambda column: column.upper, "line band")
    yield plot.line(lambda column: column.bid, "line bid")
    yield plot.line(lambda column: column.ask, "line ask")


def _trades(plot: Plot) -> Iterator[Markup]:
    dots = [
        f"M{left + plot.axis.column_width / 2:.1f} {plot.y(column.here.price):.1f}h0"
        for left, _, column in plot.axis.spans
        if column.here.qty
    ]
    width = 2 if len(dots) > _CROWDED_FILLS else 6
    yield tag("path", d="".join(dots), class_="trade", stroke_width=width)


def _fills(plot: Plot) -> Iterator[Markup]:
    """A triangle whose tip is at the price: up from below for a buy, down for a sell."""
    marks = [
        (left + plot.axis.column_width / 2, verb, direction, fills)
        for left, _, column in plot.axis.spans
        for verb, direction, fills in (("bought", 1, column.bought), ("sold", -1, column.sold))
        if fills.qty
    ]
    size = 4 if len(marks) > _CROWDED_FILLS else 7
    for x, verb, direction, fills in marks:
        outline = f"M{x:.1f} {plot.y(fills.price):.1f}l{size} {direction * size * 1.6:.1f}"
        tip = tag("title", _fills_text(verb, fills))
        yield tag("path", tip, d=f"{outline}h{-2 * size}z", class_=f"mark {verb}")


def _fills_text(verb: str, fills: Traded) -> str:
    text, first = f"{verb} {fills.qty:,} at {price_text(fills.price)}", fills.first
    if first is None:  # it was busted
        return text
    text = f"{clock_text(first.ts)}: {text}"
    if fills.count == 1:
        return f"{text} (order {first.id})"
    return f"{text} on average ({fills.count:,} fills, the first for order {first.id})"


def _shares_label(shares: int) -> str:
    return f"{abs(shares):,}"


def _volume(axis: TimeAxis, columns: list[Column]) -> Markup:
    bar = max(axis.column_width, _LEAST_BAR_WIDTH)
    origin = axis.spans[0][0]
    bars: dict[float, tuple[int, int]] = {}
    for left, _, column in axis.spans:
        edge = origin + (left + axis.column_width / 2 - origin) // bar * bar
        here, away = bars.get(edge, (0, 0))
        bars[edge] = here + column.here.qty, away + column.away.qty
    most = max(here + away for here, away in bars.values())
    if not most:
        return _nothing("Volume", "Nothing traded.")
    plot = Plot(axis, 100, 0, most * 1.05)
    ours = plot.area(((x, x + bar * 0.8, 0, here) for x, (here, _) in bars.items()), "here")
    theirs = ((x, x + bar * 0.8, here, here + away) for x, (here, away) in bars.items())
    return figure(
        "Volume",
        plot.svg("Shares traded", _shares_label, 1, ours, plot.area(theirs, "away")),
        here="shares here",
        away="other prints" if any(column.away.qty for column in columns) else "",
    )


def _depth(axis: TimeAxis, columns: list[Column]) -> Markup:
    most = max(max(column.bid_depth[1], column.ask_depth[1]) for column in columns)
    if not most:
        return _nothing("Depth", "No order was displayed here.")
    plot = Plot(axis, 130, -most * 1.05, most * 1.05)
    shapes = []
    for index, style in ((1, "near"), (0, "best")):
        bids = ((left, right, 0, -column.bid_depth[index]) for left, right, column in axis.spans)
        asks = ((left, right, 0, column.ask_depth[index]) for left, right, column in axis.spans)
        shapes += [plot.area(bids, f"{style} bid"), plot.area(asks, f"{style} ask")]
    return figure(
        "Depth",
        plot.svg("Displayed shares", _shares_label, 1, *shapes),
        ask="shares offered",
        bid="shares bid",
        plain=f"dark: at the best price; light: at the best {NEAR_LEVELS}",
    )
