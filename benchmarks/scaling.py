"""How time and memory grow with the book, the list of symbols, and an auction."""

import gc
import tracemalloc
from collections.abc import Callable
from functools import partial
from random import Random

from arca import Exchange
from arca.protocol.prices import CENT, price_text
from arca.protocol.public import Status, Trade
from benchmarks.flows import SYMBOL
from benchmarks.measuring import (
    Settings,
    Stopwatch,
    at_most,
    best_in_turn,
    heading,
    require,
    row,
)
from benchmarks.shapes import SHAPES, Shape

SYMBOLS = 10_000
_ROUND_TRIPS = 50_000


def symbol_names(count: int) -> list[str]:
    return [f"S{number}" for number in range(count)]


def _dollars(cents: int) -> str:
    return price_text(cents * CENT)


def _resting_terms(random: Random) -> tuple[str, str, str]:
    """Side, price and kind of an order that trades with no other, in a market near 100.00.

    One in five is an MPL or Discretionary Pegged Order. Those that buy follow the quote, and those
    that sell are held at their limits.
    """
    kind = random.choice(("mpl", "discretionary_peg", *["limit"] * 8))
    side, distance = random.choice(("buy", "sell")), random.randrange(20, 220)
    above = side == "sell" or kind != "limit"
    return side, _dollars(10_000 + (distance if above else -distance)), kind


def _quote(exchange: Exchange, bid: str, ask: str) -> None:
    exchange.away_quote(symbol=SYMBOL, venue="Q", bid=bid, bid_qty=100, ask=ask, ask_qty=100)


def _deep_book(count: int) -> Exchange:
    exchange, random = Exchange(), Random(3)
    _quote(exchange, "99.98", "100.02")
    for number in range(count):
        side, price, kind = _resting_terms(random)
        exchange.order(symbol=SYMBOL, id=str(number), side=side, qty=100, price=price, kind=kind)
    return exchange


def _require_resting(exchange: Exchange, count: int) -> None:
    book = exchange.book(SYMBOL)[-1].to_dict()
    found = len(book["bids"] + book["asks"] + book["waiting"])
    require(found == count, f"{found:,} orders rest in place of {count:,}")


def _time_orders(resting: int, count: int) -> Stopwatch:
    """Each round trip cancels an order from anywhere in the book, and adds one."""
    exchange, random = _deep_book(resting), Random(4)
    ids, steps = [str(number) for number in range(resting)], []
    for number in range(resting, resting + count):
        place = random.randrange(resting)
        steps.append((ids[place], str(number), *_resting_terms(random)))
        ids[place] = str(number)
    with Stopwatch() as watch:
        for old_id, id, side, price, kind in steps:
            exchange.cancel(symbol=SYMBOL, id=old_id)
            exchange.order(symbol=SYMBOL, id=id, side=side, qty=100, price=price, kind=kind)
    _require_resting(exchange, resting)
    return watch


def _time_quotes(resting: int, count: int) -> Stopwatch:
    """Each quote moves both the PBB and the midpoint."""
    exchange = _deep_book(resting)
    bids = [9_995 + number % 7 for number in range(count)]
    quotes = [(_dollars(bid), _dollars(bid + 4)) for bid in bids]
    with Stopwatch() as watch:
        for bid, ask in quotes:
            _quote(exchange, bid, ask)
    _require_resting(exchange, resting)
    return watch


def depth(settings: Settings) -> None:
    """The cost of an order and of an away quote, with ten times the resting orders."""
    small, count = settings.size(10_000), settings.size(_ROUND_TRIPS)
    heading("depth: a fifth of the resting orders are MPL or Discretionary Pegged")
    for what, timer, calls in (("order", _time_orders, 2 * count), ("quote", _time_quotes, count)):
        runs = {f"{size:,}": partial(timer, size, count) for size in (small, 10 * small)}
        best = best_in_turn(settings.rounds, runs)
        for size, watch in best.items():
            each = watch.seconds / calls * 1e6
            row(f"per {what}, {size} resting", f"{each:.2f} us", watch.collector())
        few, many = best.values()
        at_most(f"per {what}, 10 x the book", many.seconds / few.seconds, 1.5)


def _listed(count: int, time: str) -> Exchange:
    exchange = Exchange(time=time)
    for name in symbol_names(count):
        exchange.symbol(name, prior_close="100.00")
    return exchange


def _bytes_held(build: Callable[[], Exchange]) -> int:
    gc.collect()
    tracemalloc.start()
    exchange = build()
    gc.collect()
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    del exchange
    return held


def memory(settings: Settings) -> None:
    """Bytes for each resting order, its id included, and for each idle symbol."""
    orders, symbols = settings.size(100_000), settings.size(SYMBOLS)
    heading(f"memory: by tracemalloc, with {orders:,} orders and with {symbols:,} symbols")
    _deep_book(100)  # what is made once in a process is not counted
    at_most("a resting order", _bytes_held(lambda: _deep_book(orders)) / orders, 600, "bytes")
    idle = _bytes_held(lambda: _listed(symbols, "10:00")) / symbols
    at_most("an idle symbol", idle / 1000, 20, "kB")


def _time_session_change(count: int) -> Stopwatch:
    exchange = _listed(count, "09:29:59")
    with Stopwatch() as watch:
        events = exchange.clock("09:30:01")
    opened = {each.symbol for each in events if isinstance(each, Status) and each.state == "core"}
    require(len(opened) == count, f"{len(opened):,} of {count:,} symbols opened")
    return watch


def _time_one_busy_symbol(idle: int, count: int) -> Stopwatch:
    """The clock crosses a whole second at each order, when any timer that ticks would be due."""
    exchange = _listed(idle, "09:29:59")
    exchange.clock("10:00")
    start = exchange.now
    with Stopwatch() as watch:
        for number in range(count):
            id, time = str(number), start + number * 10**9
            exchange.order(symbol=SYMBOL, id=id, side="buy", qty=100, price="10.00", time=time)
            exchange.cancel(symbol=SYMBOL, id=id)
    return watch


def symbols(settings: Settings) -> None:
    """The Core Open for 10,000 symbols in one process, and what they cost while idle."""
    count, orders = settings.size(SYMBOLS), min(settings.size(15_000), 15_000)
    heading(f"symbols: {count:,} listed, in one process")
    runs = {
        "open": partial(_time_session_change, count),
        "alone": partial(_time_one_busy_symbol, 0, orders),
        "among": partial(_time_one_busy_symbol, count, orders),
    }
    best = best_in_turn(settings.rounds, runs)
    at_most("the Core Open, auctions included", best["open"].seconds, 1, "s")
    ratio = best["among"].seconds / best["alone"].seconds
    row("one busy symbol among them / alone", f"{ratio:.2f} x")


def _time_auction(count: int) -> Stopwatch:
    exchange, random = Exchange(time="09:00"), Random(5)
    exchange.symbol(SYMBOL, prior_close="100.00")
    for number in range(count):
        exchange.order(
            symbol=SYMBOL,
            id=str(number),
            side=random.choice(("buy", "sell")),
            qty=100 * random.randint(1, 5),
            price=_dollars(10_000 + random.randint(-200, 200)),
            kind=random.choice(("limit", "limit", "loo")),
            sessions=["core"],
        )
    exchange.clock("09:29:59")
    with Stopwatch() as watch:
        events = exchange.clock("09:30:01")
    prints = [event for event in events if isinstance(event, Trade) and event.kind == "core_open"]
    require(len(prints) == 1, f"the auction printed {len(prints)} times")
    return watch


def auction(settings: Settings) -> None:
    """Core Open Auctions of 10,000 and 100,000 orders, with the transition that follows."""
    small = settings.size(10_000)
    heading("auction: about half of the orders trade, and the limit orders among the rest stay")
    runs = {f"{size:,} orders": partial(_time_auction, size) for size in (small, 10 * small)}
    best = best_in_turn(settings.rounds, runs)
    for name, watch in best.items():
        row(name, f"{watch.seconds * 1e3:,.1f} ms", watch.collector())
    few, many = best.values()
    at_most("10 x the orders", many.seconds / few.seconds, 12)


def _time_shape(shape: Shape, count: int) -> Stopwatch:
    step = shape.build(count)
    with Stopwatch() as watch:
        step()
    return watch


def shapes(settings: Settings) -> None:
    """One input's cost at ten times the resting orders, for each kind that could make it grow."""
    small = settings.size(280)
    heading(f"shapes: the cost with {10 * small:,} orders, against that with {small:,}")
    for shape in SHAPES:
        runs = {str(size): partial(_time_shape, shape, size) for size in (small, 10 * small)}
        few, many = best_in_turn(settings.rounds, runs).values()
        at_most(shape.name, many.seconds / few.seconds, 12 if shape.affects_all else 1.5)
