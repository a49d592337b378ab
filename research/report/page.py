"""The page itself. It has no script and loads nothing, and its policy forbids both."""

from collections.abc import Iterator, Sequence
from importlib.resources import files

from arca.client.money.fees import dollars
from arca.protocol.times import MILLISECOND, stamp_text
from arca.research.report import tables
from arca.research.report.charts import charts
from arca.research.report.markup import Markup, table, tag
from arca.research.report.money import amount_text, money_section, pnl_text
from arca.research.report.outcomes import Outcomes
from arca.research.report.summary import Summary
from arca.research.report.timeline import Timeline, Traded

MAX_CHARTED = 12

_HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; style-src 'unsafe-inline'\">"
)
_LEGEND = (
    "A fill's time counts from the order's acceptance; the last fill is the one that completes it. "
    "The price later is the PBBO midpoint that long after each fill, weighted by shares. The gain "
    "is that price against the fill's, per share, in the order's favour and before fees. A dash "
    "means that there was no fill or no two-sided quote, or that the run ended first."
)


class _Totals:
    def __init__(self, timeline: Timeline) -> None:
        self.here = sum((column.here for column in timeline.columns), Traded())
        self.away = sum((column.away for column in timeline.columns), Traded())
        self.bought = sum((column.bought for column in timeline.columns), Traded())
        self.sold = sum((column.sold for column in timeline.columns), Traded())

    def interest(self) -> tuple[int, int, int]:
        return self.bought.qty + self.sold.qty, self.here.qty, self.away.qty


def render_page(summary: Summary, title: str, finished: bool, notes: Sequence[str]) -> str:
    totals = {symbol: _Totals(summary.timelines[symbol]) for symbol in sorted(summary.timelines)}
    ranked = sorted(totals, key=lambda symbol: totals[symbol].interest(), reverse=True)
    totals = {symbol: totals[symbol] for symbol in ranked}
    style = Markup(files(__package__).joinpath("page.css").read_text(encoding="utf-8"))
    head = tag("head", _HEAD, tag("title", f"Arca report {title}".strip()), tag("style", style))
    body = tag(
        "body",
        tag("header", *_header(summary, title, finished)),
        _notes([*notes, *summary.performance.notes()]),
        _figures(summary, list(totals.values())),
        tag("section", *money_section(summary)) if summary.ledgers else "",
        _symbols(totals) if len(totals) > 1 else "",
        *(
            _symbol(number, symbol, summary.timelines[symbol], summary.end)
            for number, symbol in enumerate(ranked[:MAX_CHARTED])
        ),
        tag("section", *_orders(summary.outcomes)),
        tag("footer", "A simulation of NYSE Arca's rules, not NYSE's. Times are New York's."),
    )
    return f"<!doctype html>\n{tag('html', head, body, lang='en')}\n"


def _stamp(ts: int) -> str:
    return stamp_text(ts - ts % MILLISECOND).removesuffix(".000")


def _header(summary: Summary, title: str, finished: bool) -> Iterator[Markup]:
    yield tag("h1", "Arca report ", tag("small", title))
    if not summary.events:
        yield tag("p", "Nothing happened in this run.")
    elif summary.start == summary.end:
        yield tag("p", _stamp(summary.start))
    else:
        yield tag("p", f"{_stamp(summary.start)} to {_stamp(summary.end)}")
    if not finished:
        yield tag("p", "The run stopped early. This is what had happened by then.", class_="loss")


def _notes(notes: list[str]) -> str:
    items = [tag("li", note) for note in dict.fromkeys(notes)]
    return tag("aside", tag("h2", "Read this first"), tag("ul", *items)) if items else ""


def _figures(summary: Summary, totals: list[_Totals]) -> Markup:
    kinds = summary.outcomes.by_kind.values()
    figures = {
        "events": summary.events,
        "trades here": sum(total.here.count for total in totals),
        "shares traded here": sum(total.here.qty for total in totals),
        "your orders": summary.outcomes.count,
        "your shares filled": sum(tally.filled.qty for tally in kinds),
    }
    texts = {name: f"{value:,}" for name, value in figures.items()}
    if summary.ledgers:
        fees = amount_text(dollars(summary.performance.ledger.fees))
        texts = {"P&L, net of fees": pnl_text(summary.performance.pnl), "fees": fees} | texts
    cards = (tag("div", tag("b", text), name) for name, text in texts.items())
    return tag("div", *cards, class_="figures")


def _symbols(totals: dict[str, _Totals]) -> Markup:
    headings = [
        "Symbol",
        "Trades",
        "Shares",
        "Mean price",
        "Other prints",
        "You bought",
        "You sold",
    ]
    rows = (
        [
            tag("a", symbol, href=f"#symbol-{number}") if number < MAX_CHARTED else symbol,
            f"{total.here.count:,}",
            f"{total.here.qty:,}",
            tables.average_text(total.here),
            *(f"{traded.qty:,}" for traded in (total.away, total.bought, total.sold)),
        ]
        for number, (symbol, total) in enumerate(totals.items())
    )
    parts = [tag("h2", "Symbols"), table(headings, rows, "symbols")]
    if len(totals) > MAX_CHARTED:
        note = f"The first {MAX_CHARTED} are charted: those with your fills, then the busiest."
        parts.append(tag("p", note, class_="note"))
    return tag("section", *parts)


def _symbol(number: int, symbol: str, timeline: Timeline, run_end: int) -> Markup:
    parts = [tag("h2", symbol), charts(timeline, run_end)]
    if timeline.ladder:
        caption = tag("b", "Book"), f"as last seen with orders in it, {_stamp(timeline.ladder.ts)}"
        ladder = tables.ladder_table(timeline.ladder)
        parts.append(tag("figure", tag("figcaption", *caption), ladder))
    return tag("section", *parts, id=f"symbol-{number}")


def _orders(outcomes: Outcomes) -> Iterator[Markup]:
    yield tag("h2", "Your orders")
    if not outcomes.count:
        yield tag("p", "You sent no orders, so this page shows the market alone.", class_="note")
        return
    if outcomes.by_kind:
        yield tables.kinds_table(outcomes.by_kind)
    listed = outcomes.listed
    yield tables.orders_table(listed)
    note = "The orders that traded come first."
    if outcomes.count > len(listed):
        note += (
            f" These are {len(listed):,} of {outcomes.count:,} orders "
            f"({outcomes.rejected:,} rejected). The totals by kind cover every accepted one."
        )
    if outcomes.forgotten_busts:
        note += (
            f" These tables still count {outcomes.forgotten_busts:,} old fills that were busted."
        )
    yield tag("p", note, class_="note")
    yield tag("p", _LEGEND, class_="note")
