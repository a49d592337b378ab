"""Inputs that affect every order of a shape."""

from benchmarks.shapes.market import (
    ASK,
    BID,
    SYMBOL,
    Market,
    Step,
    dollars,
    pegs_with_many_offsets,
    shape,
)


def _held_orders_are_freed(count: int, kind: str) -> Step:
    market = Market(ask=BID + 2)
    market.rest(count, "buy", 100, BID + 8, kind=kind)
    market.rest(count, "sell", 100, BID + 5)
    return lambda: market.quote(BID, ASK)


@shape(affects_all=True)
def _a_quote_frees_held_orders_to_trade(count: int) -> Step:
    return _held_orders_are_freed(count, "arca_only")


@shape(affects_all=True)
def _a_quote_frees_alos_to_trade(count: int) -> Step:
    return _held_orders_are_freed(count, "alo")


@shape(affects_all=True)
def _a_quote_makes_proactive_orders_route(count: int) -> Step:
    market = Market()
    market.rest(count, "buy", 100, BID + 5, proactive=True)
    return lambda: market.quote(BID, BID + 4, 100 * count)


@shape(affects_all=True)
def _a_quote_brings_sells_within_discretion(count: int) -> Step:
    market = Market(ask=BID + 2)
    market.rest(count, "sell", 100, BID + 5)
    market.rest(count, "buy", 100, BID, kind="discretionary", discretion="0.05")
    return lambda: market.quote(BID, ASK)


@shape(affects_all=True)
def _a_quote_makes_mpl_orders_trade(count: int) -> Step:
    market = Market(ask=BID)
    market.rest(count, "buy", 100, ASK, 1, kind="mpl")
    market.rest(count, "sell", 100, BID, -1, kind="mpl")
    return lambda: market.quote(BID, ASK)


@shape(affects_all=True)
def _a_sweep_of_discretionary_orders(count: int) -> Step:
    market = Market()
    for number in range(count):
        market.order("buy", 100, BID + 1, kind="discretionary", discretion=dollars(5 + number))
    return lambda: market.order("sell", 100 * count, BID + 4, tif="ioc")


@shape(affects_all=True)
def _a_sweep_of_mpl_orders_with_many_limits(count: int) -> Step:
    market = Market()
    market.rest(count, "buy", 100, ASK + count, -1, kind="mpl")
    return lambda: market.order("sell", 100 * count, BID + 1, tif="ioc")


@shape(affects_all=True)
def _a_sweep_of_pegs_with_many_offsets(count: int) -> Step:
    market = pegs_with_many_offsets(count, BID)
    return lambda: market.order("sell", count, BID // 2, tif="ioc")


@shape(affects_all=True)
def _market_orders_rest_after_the_open(count: int) -> Step:
    market = Market("09:00", ask=2 * BID)
    market.rest(count, "buy", 100, None, kind="market")
    return lambda: market.exchange.clock("09:30:01")


@shape(affects_all=True)
def _a_sweep_of_market_orders(count: int) -> Step:
    market = Market(ask=2 * BID)
    market.rest(count, "buy", 100, None, kind="market")
    return lambda: market.order("sell", 100 * count, ASK, tif="ioc")


@shape(affects_all=True)
def _a_halt_ends_with_the_bids_crossed(count: int) -> Step:
    market = Market(listing="nyse")
    market.rest(count, "buy", 100, BID + 5)
    market.rest(count, "sell", 100, BID + 1, kind="mpl")
    market.exchange.halt(SYMBOL)
    market.quote(BID, BID + 2)
    return lambda: market.exchange.resume(SYMBOL)


@shape(affects_all=True)
def _the_short_sale_test_ends(count: int) -> Step:
    market = Market()
    market.exchange.short_sale_test(SYMBOL, True)
    market.rest(count, "buy", 100, BID + 1)
    market.rest(count, "sell_short", 100, BID)
    return lambda: market.exchange.short_sale_test(SYMBOL, False)


@shape(affects_all=True)
def _a_small_quote_gives_each_proactive_order_its_turn(count: int) -> Step:
    market = Market()
    market.rest(count, "buy", 100, BID + 5, proactive=True)
    return lambda: market.quote(BID, BID + 4)


@shape(affects_all=True)
def _mpl_orders_take_behind_others_that_cannot(count: int) -> Step:
    market = Market(ask=BID)
    market.rest(count, "sell", 100, BID, kind="mpl")
    market.rest(count, "buy", 1_000_000, ASK, kind="mpl", min_qty=1_000_000)
    market.rest(count, "buy", 100, ASK, kind="mpl")
    market.order("sell", 100, BID, kind="mpl")
    return lambda: market.quote(BID, ASK)


@shape(affects_all=True)
def _a_book_of_mpl_orders_with_limits_in_no_order(count: int) -> Step:
    market = Market()
    for number in range(count):
        market.order("buy", 100, ASK + number * 7919 % count, kind="mpl")
    return lambda: market.exchange.book(SYMBOL)
