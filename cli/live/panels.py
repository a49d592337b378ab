"""What each panel of the live view shows. Users name the symbols, so all text is plain `Text`."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise

from rich.console import Group
from rich.table import Table
from rich.text import Text

from arca.cli.event_lines import printable
from arca.client.view import Level, SymbolView
from arca.protocol import states
from arca.protocol.public import Pbbo, Quote, TapeTrade, Trade, TradeBust
from arca.protocol.times import new_york

Print = Trade | TapeTrade | TradeBust

UP, DOWN, WARN, CALM, FAINT = "#5fd787", "#ff7b72", "#f0c674", "#79c0ff", "#8b949e"
_BID_BAR, _ASK_BAR, _CHOSEN = "on #1b4d2e", "on #5c2326", "bold on #1f3a5f"
_STATE_COLOURS = {
    states.CORE: UP,
    states.HALTED: DOWN,
    states.PAUSED: DOWN,
    states.AUCTION: WARN,
    states.CLOSED: FAINT,
}
_AUCTIONS = {
    "early_open": "Early Open",
    "core_open": "Core Open",
    "halt": "Halt",
    "close": "Closing",
}
_PRINTS = {"continuous": "", "early_open": "open", "core_open": "open"}
_NO_CAUSES = ("", "short_sale_test", "listed")  # reasons for a status that changes no state
# The states in which each auction is still to come.
_COLLECTING = {
    "early_open": (states.PRE_OPEN,),
    "core_open": (states.PRE_OPEN, states.EARLY),
    "halt": states.STOPPED,
    "close": (states.CORE, states.PAUSED),
}


def new_table(*titles: str) -> Table:
    """An empty table, with its first column set left and the others right."""
    table = Table(box=None, expand=True, padding=(0, 0, 0, 1), pad_edge=False, header_style=FAINT)
    for index, title in enumerate(titles):
        table.add_column(title, justify="right" if index else "left", no_wrap=True)
    return table


def symbols(views: Sequence[SymbolView], chosen: str, width: int) -> Table:
    titles = ("", "state", "last", "change")[: 4 if width >= 32 else 3]
    table = new_table(*titles)
    for view in views:
        state = view.status.state if view.status else ""
        last = str(view.trade.price) if view.trade else "-"
        name = Text(view.symbol)
        if view.status and view.status.short_sale_test:
            name.append(" SSR", WARN)
        cells = name, Text(state, _STATE_COLOURS.get(state, CALM)), last, _change(view)
        table.add_row(*cells[: len(titles)], style=_CHOSEN if view.symbol == chosen else "")
    return table


def _change(view: SymbolView) -> Text:
    close = view.status.prior_close if view.status else None
    if view.trade is None or close is None:
        return Text()
    change = view.trade.price / close - 1
    return Text(f"{change:+.2%}", UP if change > 0 else DOWN if change < 0 else FAINT)


def ladder(view: SymbolView, width: int, height: int) -> Text:
    """Offers above bids, with the best of each held at the middle so that the eye can rest."""
    depth = max(1, (height - 1) // 2)
    bids, asks = view.bids[:depth], view.asks[:depth]
    if not bids and not asks:
        return Text("\n" * depth + "No displayed orders", FAINT, justify="center")
    largest = max(level.qty for level in bids + asks)
    middle = max(len(str(level.price)) for level in bids + asks) + 2
    wing = max(1, (width - middle) // 2)

    def price(level: Level, colour: str) -> Text:
        return Text(f"{level.price} ".rjust(middle), colour)

    def bar(level: Level, style: str, leftward: bool) -> Text:
        size = f"{level.qty:,}"
        text = Text(size.rjust(wing) if leftward else size.ljust(wing))
        length = max(1, wing * level.qty // largest)
        text.stylize(style, *((wing - length, wing) if leftward else (0, length)))
        return text

    lines = [Text("bid".rjust(wing) + " " * middle + "ask", FAINT)]
    lines += [Text()] * (depth - len(asks))
    lines += [Text(" " * wing) + price(a, DOWN) + bar(a, _ASK_BAR, False) for a in reversed(asks)]
    lines += [bar(bid, _BID_BAR, True) + price(bid, UP) for bid in bids]
    return Text("\n", no_wrap=True, overflow="crop").join(lines)


def tape(prints: Sequence[Print], width: int, height: int) -> Table:
    """The latest trades and busts, given newest first. A trade at another venue is faint."""
    titles = ("time", "price", "size", "")[: 4 if width >= 28 else 3]
    table = new_table(*titles)
    busted = {each.trade_id for each in prints if isinstance(each, TradeBust)}
    standing = [each for each in prints if getattr(each, "trade_id", None) not in busted]
    moves = {id(trade): trade.price - before.price for trade, before in pairwise(standing)}
    for each in prints[: height - 1]:
        move = moves.get(id(each), 0)
        price = Text(str(each.price), UP if move > 0 else DOWN if move < 0 else "")
        size = f"{-each.qty if isinstance(each, TradeBust) else each.qty:,}"
        note, style = _note(each, busted)
        cells = f"{new_york(each.ts):%H:%M:%S}", price, size, Text(printable(note))
        table.add_row(*cells[: len(titles)], style=style)
    return table


def _note(each: Print, busted: set[int]) -> tuple[str, str]:
    """What a row of the tape says of itself, and its style."""
    if isinstance(each, TapeTrade):
        return each.venue, FAINT
    if isinstance(each, TradeBust):
        return "bust", f"bold {WARN}"
    if each.trade_id in busted:
        return "", f"strike {FAINT}"
    note = _PRINTS.get(each.kind, each.kind)
    return note, f"bold {WARN}" if note else ""


def market(view: SymbolView) -> Group:
    table = Table.grid(padding=(0, 1), expand=True)
    for label, ratio in ((True, None), (False, 1), (True, None), (False, 1)):
        table.add_column(style=FAINT if label else "", ratio=ratio, no_wrap=True)
    table.add_row("PBBO", _two_sides(view.pbbo), "Bands", _bands(view))
    table.add_row("Ours", _two_sides(view.quote), "State", _state(view))
    return Group(table, _imbalance(view))


def title(view: SymbolView) -> str:
    tested = view.status is not None and view.status.short_sale_test
    return printable(view.symbol) + (": short sale price test on (SSR)" if tested else "")


def _two_sides(quote: Quote | Pbbo | None) -> Text:
    if quote is None:
        return Text("none", FAINT)
    bid, ask = _side(quote.bid, quote.bid_qty, UP), _side(quote.ask, quote.ask_qty, DOWN)
    return Text.assemble(bid, (" / ", FAINT), ask)


def _side(price: Decimal | None, qty: int, colour: str) -> Text:
    if price is None:
        return Text("none", FAINT)
    return Text.assemble((str(price), colour), f" x{qty:,}")


def _bands(view: SymbolView) -> Text:
    bands = view.bands
    if bands is None or (bands.lower is None and bands.upper is None):
        return Text("none", FAINT)
    around = f" around {bands.reference}" if bands.reference else ""
    return Text.assemble(f"{bands.lower or 'none'} to {bands.upper or 'none'}", (around, FAINT))


def _state(view: SymbolView) -> Text:
    if view.status is None:
        return Text()
    state, reason = view.status.state, view.status.reason
    is_cause = state in states.STOPPED and reason not in _NO_CAUSES
    why = f" ({printable(reason.replace('circuit_breaker_level_', 'breaker, Level '))})" * is_cause
    return Text.assemble((state, _STATE_COLOURS.get(state, CALM)), (why, FAINT))


def _imbalance(view: SymbolView) -> Text:
    """The coming auction's imbalance. The feed's last outlives its auction, and is then hidden."""
    latest, status = view.imbalance, view.status
    if not latest or not status or status.state not in _COLLECTING.get(latest.auction, ()):
        return Text("Imbalance none", FAINT)
    price = f" at {latest.price}" if latest.price else ""
    left = f"{latest.imbalance:,} more to {latest.side}" if latest.imbalance else "none left over"
    auction = f"{_AUCTIONS[latest.auction]} Auction: {latest.paired:,} paired{price}, {left}"
    return Text.assemble(("Imbalance ", FAINT), (auction, WARN), no_wrap=True)
