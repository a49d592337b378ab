"""Books of `count` orders of one shape, each with an input that affects them all, or does not."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from arca import Exchange
from arca.protocol.prices import CENT, price_text

Step = Callable[[], object]

_SYMBOL = "XYZ"
_BID, _ASK = 100_000, 100_010  # in cents, with room for many prices within the guideline
_REPEATS = 10


@dataclass(frozen=True)
class Shape:
    name: str
    build: Callable[[int], Step]
    affects_all: bool


SHAPES: list[Shape] = []


def _shape(*, affects_all: bool) -> Callable[[Callable[[int], Step]], None]:
    def add(build: Callable[[int], Step]) -> None:
        SHAPES.append(Shape(build.__name__.strip("_").replace("_", " "), build, affects_all))

    return add


def _dollars(cents: int | None) -> str | None:
    return None if cents is None else price_text(cents * CENT)


class _Market:
    def __init__(
        self, time: str = "10:00", bid: int | None = _BID, ask: int = _ASK, **facts: Any
    ) -> None:
        self.exchange = Exchange(time=time, luld="given")
        self.exchange.symbol(_SYMBOL, prior_close=_dollars(_BID), **facts)
        self.quote(bid, ask)
        self._sent = 0

    def quote(self, bid: int | None, ask: int | None, qty: int = 100, venue: str = "Q") -> None:
        sides: dict[str, Any] = {"bid": _dollars(bid), "ask": _dollars(ask)}
        self.exchange.away_quote(symbol=_SYMBOL, venue=venue, bid_qty=qty, ask_qty=qty, **sides)

    def order(self, side: str, qty: int, cents: int | None = None, **terms: Any) -> str:
        self._sent += 1
        id = str(self._sent)
        first = self.exchange.order(
            symbol=_SYMBOL, id=id, side=side, qty=qty, price=_dollars(cents), **terms
        )[0]
        if first.type == "rejected":
            raise ValueError(first)
        return id

    def rest(
        self, count: int, side: str, qty: int, cents: int | None, apart: int = 0, **terms: Any
    ) -> None:
        for number in range(count):
            self.order(side, qty, cents and cents + number * apart, **terms)

    def send(self, side: str, qty: int, cents: int | None = None, **terms: Any) -> Step:
        return lambda: [self.order(side, qty, cents, **terms) for _ in range(_REPEATS)]

    def add_and_cancel(self, side: str, cents: int | None, qty: int = 100, **terms: Any) -> Step:
        def cancel(id: str) -> object:
            return self.exchange.cancel(symbol=_SYMBOL, id=id)

        return lambda: [cancel(self.order(side, qty, cents, **terms)) for _ in range(_REPEATS)]

    def flicker(self, *quotes: tuple[int | None, int | None]) -> Step:
        def step() -> None:
            for bid, ask in quotes * _REPEATS:
                self.quote(bid, ask)

        return step


@_shape(affects_all=True)
def _a_quote_frees_held_orders_to_trade(count: int) -> Step:
    market = _Market(ask=_BID + 2)
    market.rest(count, "buy", 100, _BID + 8, kind="arca_only")
    market.rest(count, "sell", 100, _BID + 5)
    return lambda: market.quote(_BID, _ASK)


@_shape(affects_all=True)
def _a_quote_frees_alos_to_trade(count: int) -> Step:
    market = _Market(ask=_BID + 2)
    market.rest(count, "buy", 100, _BID + 8, kind="alo")
    market.rest(count, "sell", 100, _BID + 5)
    return lambda: market.quote(_BID, _ASK)


@_shape(affects_all=True)
def _a_quote_makes_proactive_orders_route(count: int) -> Step:
    market = _Market()
    market.rest(count, "buy", 100, _BID + 5, proactive=True)
    return lambda: market.quote(_BID, _BID + 4, 100 * count)


@_shape(affects_all=True)
def _a_quote_brings_sells_within_discretion(count: int) -> Step:
    market = _Market(ask=_BID + 2)
    market.rest(count, "sell", 100, _BID + 5)
    market.rest(count, "buy", 100, _BID, kind="discretionary", discretion="0.05")
    return lambda: market.quote(_BID, _ASK)


@_shape(affects_all=True)
def _a_quote_makes_mpl_orders_trade(count: int) -> Step:
    market = _Market(ask=_BID)
    market.rest(count, "buy", 100, _ASK, 1, kind="mpl")
    market.rest(count, "sell", 100, _BID, -1, kind="mpl")
    return lambda: market.quote(_BID, _ASK)


@_shape(affects_all=True)
def _a_sweep_of_discretionary_orders(count: int) -> Step:
    market = _Market()
    for number in range(count):
        market.order("buy", 100, _BID + 1, kind="discretionary", discretion=_dollars(5 + number))
    return lambda: market.order("sell", 100 * count, _BID + 4, tif="ioc")


@_shape(affects_all=True)
def _a_sweep_of_mpl_orders_with_many_limits(count: int) -> Step:
    market = _Market()
    market.rest(count, "buy", 100, _ASK + count, -1, kind="mpl")
    return lambda: market.order("sell", 100 * count, _BID + 1, tif="ioc")


def _pegs_with_many_offsets(count: int, limit: int) -> _Market:
    market = _Market(bid=_BID // 2)
    for number in range(count):
        market.order("buy", 1, limit, kind="market_peg", offset=_dollars(20 + number))
    return market


@_shape(affects_all=True)
def _a_sweep_of_pegs_with_many_offsets(count: int) -> Step:
    market = _pegs_with_many_offsets(count, _BID)
    return lambda: market.order("sell", count, _BID // 2, tif="ioc")


@_shape(affects_all=True)
def _market_orders_rest_after_the_open(count: int) -> Step:
    market = _Market("09:00", ask=2 * _BID)
    market.rest(count, "buy", 100, None, kind="market")
    return lambda: market.exchange.clock("09:30:01")


@_shape(affects_all=True)
def _a_sweep_of_market_orders(count: int) -> Step:
    market = _Market(ask=2 * _BID)
    market.rest(count, "buy", 100, None, kind="market")
    return lambda: market.order("sell", 100 * count, _ASK, tif="ioc")


@_shape(affects_all=True)
def _a_halt_ends_with_the_bids_crossed(count: int) -> Step:
    market = _Market(listing="nyse")
    market.rest(count, "buy", 100, _BID + 5)
    market.rest(count, "sell", 100, _BID + 1, kind="mpl")
    market.exchange.halt(_SYMBOL)
    market.quote(_BID, _BID + 2)
    return lambda: market.exchange.resume(_SYMBOL)


@_shape(affects_all=True)
def _the_short_sale_test_ends(count: int) -> Step:
    market = _Market()
    market.exchange.short_sale_test(_SYMBOL, True)
    market.rest(count, "buy", 100, _BID + 1)
    market.rest(count, "sell_short", 100, _BID)
    return lambda: market.exchange.short_sale_test(_SYMBOL, False)


@_shape(affects_all=False)
def _orders_beside_pegs_with_many_offsets(count: int) -> Step:
    return _pegs_with_many_offsets(count, _BID).add_and_cancel("buy", _BID // 2 + 1)


@_shape(affects_all=False)
def _a_trade_with_one_of_many_pegs_at_their_limit(count: int) -> Step:
    return _pegs_with_many_offsets(count, _BID // 2 + 1).send("sell", 1, _BID // 2, tif="ioc")


@_shape(affects_all=False)
def _a_trade_with_one_of_many_discretionary_orders(count: int) -> Step:
    market = _Market()
    market.rest(count, "buy", 100, _BID + 1, kind="discretionary", discretion="0.05")
    return market.send("sell", 1, _BID + 4, tif="ioc")


@_shape(affects_all=False)
def _a_trade_with_one_of_many_mpl_limits(count: int) -> Step:
    market = _Market()
    market.rest(count, "buy", 100, _ASK, 1, kind="mpl")
    market.order("sell", 1, _BID + 1, tif="ioc")
    return market.send("sell", 1, _BID + 1, tif="ioc")


@_shape(affects_all=False)
def _a_minimum_size_against_a_long_queue(count: int) -> Step:
    market = _Market()
    market.rest(count, "buy", 10_000, _BID + 1)
    market.rest(count, "buy", 10_000, _ASK, kind="mpl")
    return market.send("sell", 100, _BID + 1, tif="ioc", min_qty=100)


@_shape(affects_all=False)
def _small_orders_pass_minimum_sizes(count: int) -> Step:
    market = _Market()
    market.rest(count, "buy", 1000, _ASK, kind="mpl", min_qty=1000)
    return market.send("sell", 100, _BID + 1, tif="ioc")


@_shape(affects_all=False)
def _quotes_while_minimum_sizes_keep_orders_crossed(count: int) -> Step:
    market = _Market()
    market.rest(count, "sell", 100, _BID, kind="mpl")
    for number in range(count):
        market.order("buy", 1_000_000 + number, _ASK, kind="mpl", min_qty=1_000_000)
    return market.flicker((_BID, _ASK - 2), (_BID, _ASK))


@_shape(affects_all=False)
def _quotes_while_mpl_orders_lock_mpl_alos(count: int) -> Step:
    market = _Market()
    market.rest(count, "sell", 100, _BID, kind="mpl")
    market.rest(count, "buy", 100, _ASK, kind="mpl_alo")
    return market.flicker((_BID, _ASK - 2), (_BID, _ASK))


@_shape(affects_all=False)
def _orders_while_a_peg_is_too_small_for_minimum_sizes(count: int) -> Step:
    market = _Market()
    market.rest(count, "sell", 1000, _BID, kind="mpl", min_qty=1000)
    market.rest(count, "buy", 100, _ASK, kind="discretionary_peg")
    return market.add_and_cancel("buy", _BID)


@_shape(affects_all=False)
def _large_orders_pass_tracking_orders(count: int) -> Step:
    market = _Market()
    market.quote(_BID, _ASK, 1_000_000)
    market.rest(count, "buy", 100, _BID, kind="tracking")
    return market.send("sell", 200, _BID)


@_shape(affects_all=False)
def _alos_lock_hidden_orders(count: int) -> Step:
    market = _Market()
    market.rest(count, "sell", 100, _BID + 5, kind="non_displayed")
    step = market.add_and_cancel("buy", _BID + 5, kind="alo")
    step()
    return step


@_shape(affects_all=False)
def _a_hidden_order_keeps_locking_alos(count: int) -> Step:
    market = _Market(bid=_BID + 6)
    market.order("sell", 100, _BID + 5, kind="non_displayed")
    market.rest(count, "buy", 100, _BID + 5, kind="alo")
    step = market.flicker((_BID, _ASK), (_BID + 6, _ASK))
    step()
    return step


@_shape(affects_all=False)
def _orders_beneath_many_hidden_prices(count: int) -> Step:
    market = _Market(ask=2 * _BID)
    market.rest(count, "buy", 100, _BID + 2, 1, kind="non_displayed")
    step = market.add_and_cancel("buy", _BID + 1)
    step()
    return step


@_shape(affects_all=False)
def _orders_beside_market_orders_at_their_collar(count: int) -> Step:
    market = _Market(ask=2 * _BID)
    market.rest(count, "buy", 100, None, kind="market")
    return market.add_and_cancel("buy", _BID + 1)


@_shape(affects_all=False)
def _a_market_order_joins_a_long_queue(count: int) -> Step:
    market = _Market(ask=2 * _BID)
    market.rest(count, "buy", 100, _BID * 103 // 100 - 1)
    return market.add_and_cancel("buy", None, kind="market")


@_shape(affects_all=False)
def _orders_beside_primary_pegs(count: int) -> Step:
    market = _Market()
    market.rest(count, "buy", 100, _ASK, kind="primary_peg")
    return market.add_and_cancel("sell", _ASK - 1)


@_shape(affects_all=False)
def _quotes_cross_one_odd_lot_in_a_long_queue(count: int) -> Step:
    market = _Market()
    market.rest(count, "buy", 100, _BID + 5)
    market.order("buy", 50, _BID + 5)
    step = market.flicker((_BID, _BID + 3), (_BID, _ASK))
    step()
    return step


@_shape(affects_all=False)
def _quotes_below_held_orders_that_stand(count: int) -> Step:
    market = _Market(ask=_BID + 6)
    market.rest(count, "buy", 100, _BID + 8, kind="arca_only")
    step = market.flicker((_BID, _BID + 3), (_BID, _BID + 4))
    step()
    return step


@_shape(affects_all=False)
def _quotes_while_inside_limit_orders_wait(count: int) -> Step:
    market = _Market()
    for _ in range(count):
        market.quote(_BID, _ASK)
        market.order("buy", 200, _ASK + 5, kind="inside_limit")
    return market.flicker((_BID - 1, _ASK), (_BID, _ASK))


@_shape(affects_all=False)
def _the_listing_venue_fills_one_of_many(count: int) -> Step:
    market = _Market(listing="Q")
    market.rest(count, "buy", 10_000, _BID + 5, kind="primary_only")
    return market.flicker((_BID, _BID + 4), (_BID, _ASK))


@_shape(affects_all=False)
def _the_bid_reaches_short_sales_that_stand(count: int) -> Step:
    market = _Market()
    market.exchange.short_sale_test(_SYMBOL, True)
    market.rest(count, "sell_short", 100, _BID + 2)
    step = market.flicker((_BID + 3, _ASK), (_BID, _ASK))
    step()
    return step


@_shape(affects_all=False)
def _moc_orders_in_the_freeze(count: int) -> Step:
    market = _Market("15:50")
    for number in range(count):
        market.order("buy", 100, _BID + number % 20, kind="loc")
    market.order("buy", 5_000_000, kind="moc")
    market.exchange.clock("15:59:01")
    return market.send("sell", 1, kind="moc")
