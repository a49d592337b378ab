"""Inputs that affect only a few orders of a shape, or none."""

from benchmarks.shapes.market import (
    ASK,
    BID,
    SYMBOL,
    Market,
    Step,
    pegs_with_many_offsets,
    shape,
    warmed,
)


@shape(affects_all=False)
def _orders_beside_pegs_with_many_offsets(count: int) -> Step:
    return pegs_with_many_offsets(count, BID).add_and_cancel("buy", BID // 2 + 1)


@shape(affects_all=False)
def _a_trade_with_one_of_many_pegs_at_their_limit(count: int) -> Step:
    return pegs_with_many_offsets(count, BID // 2 + 1).send("sell", 1, BID // 2, tif="ioc")


@shape(affects_all=False)
def _a_trade_with_one_of_many_discretionary_orders(count: int) -> Step:
    market = Market()
    market.rest(count, "buy", 100, BID + 1, kind="discretionary", discretion="0.05")
    return market.send("sell", 1, BID + 4, tif="ioc")


@shape(affects_all=False)
def _a_trade_with_one_of_many_mpl_limits(count: int) -> Step:
    market = Market()
    market.rest(count, "buy", 100, ASK, 1, kind="mpl")
    market.order("sell", 1, BID + 1, tif="ioc")
    return market.send("sell", 1, BID + 1, tif="ioc")


@shape(affects_all=False)
def _a_minimum_size_against_a_long_queue(count: int) -> Step:
    market = Market()
    market.rest(count, "buy", 10_000, BID + 1)
    market.rest(count, "buy", 10_000, ASK, kind="mpl")
    return market.send("sell", 100, BID + 1, tif="ioc", min_qty=100)


@shape(affects_all=False)
def _small_orders_pass_minimum_sizes(count: int) -> Step:
    market = Market()
    market.rest(count, "buy", 1000, ASK, kind="mpl", min_qty=1000)
    return market.send("sell", 100, BID + 1, tif="ioc")


@shape(affects_all=False)
def _quotes_while_minimum_sizes_keep_orders_crossed(count: int) -> Step:
    market = Market()
    market.rest(count, "sell", 100, BID, kind="mpl")
    for number in range(count):
        market.order("buy", 1_000_000 + number, ASK, kind="mpl", min_qty=1_000_000)
    return market.flicker((BID, ASK - 2), (BID, ASK))


@shape(affects_all=False)
def _quotes_while_mpl_orders_lock_mpl_alos(count: int) -> Step:
    market = Market()
    market.rest(count, "sell", 100, BID, kind="mpl")
    market.rest(count, "buy", 100, ASK, kind="mpl_alo")
    return market.flicker((BID, ASK - 2), (BID, ASK))


@shape(affects_all=False)
def _orders_while_a_peg_is_too_small_for_minimum_sizes(count: int) -> Step:
    market = Market()
    market.rest(count, "sell", 1000, BID, kind="mpl", min_qty=1000)
    market.rest(count, "buy", 100, ASK, kind="discretionary_peg")
    return market.add_and_cancel("buy", BID)


@shape(affects_all=False)
def _large_orders_pass_tracking_orders(count: int) -> Step:
    market = Market()
    market.quote(BID, ASK, 1_000_000)
    market.rest(count, "buy", 100, BID, kind="tracking")
    return market.send("sell", 200, BID)


@shape(affects_all=False)
def _alos_lock_hidden_orders(count: int) -> Step:
    market = Market()
    market.rest(count, "sell", 100, BID + 5, kind="non_displayed")
    return warmed(market.add_and_cancel("buy", BID + 5, kind="alo"))


@shape(affects_all=False)
def _a_hidden_order_keeps_locking_alos(count: int) -> Step:
    market = Market(bid=BID + 6)
    market.order("sell", 100, BID + 5, kind="non_displayed")
    market.rest(count, "buy", 100, BID + 5, kind="alo")
    return warmed(market.flicker((BID, ASK), (BID + 6, ASK)))


@shape(affects_all=False)
def _orders_beneath_many_hidden_prices(count: int) -> Step:
    market = Market(ask=2 * BID)
    market.rest(count, "buy", 100, BID + 2, 1, kind="non_displayed")
    return warmed(market.add_and_cancel("buy", BID + 1))


@shape(affects_all=False)
def _orders_beside_market_orders_at_their_collar(count: int) -> Step:
    market = Market(ask=2 * BID)
    market.rest(count, "buy", 100, None, kind="market")
    return market.add_and_cancel("buy", BID + 1)


@shape(affects_all=False)
def _a_market_order_joins_a_long_queue(count: int) -> Step:
    market = Market(ask=2 * BID)
    market.rest(count, "buy", 100, BID * 103 // 100 - 1)
    return market.add_and_cancel("buy", None, kind="market")


@shape(affects_all=False)
def _orders_beside_primary_pegs(count: int) -> Step:
    market = Market()
    market.rest(count, "buy", 100, ASK, kind="primary_peg")
    return market.add_and_cancel("sell", ASK - 1)


@shape(affects_all=False)
def _quotes_cross_one_odd_lot_in_a_long_queue(count: int) -> Step:
    market = Market()
    market.rest(count, "buy", 100, BID + 5)
    market.order("buy", 50, BID + 5)
    return warmed(market.flicker((BID, BID + 3), (BID, ASK)))


@shape(affects_all=False)
def _quotes_below_held_orders_that_stand(count: int) -> Step:
    market = Market(ask=BID + 6)
    market.rest(count, "buy", 100, BID + 8, kind="arca_only")
    return warmed(market.flicker((BID, BID + 3), (BID, BID + 4)))


@shape(affects_all=False)
def _quotes_while_inside_limit_orders_wait(count: int) -> Step:
    market = Market()
    for _ in range(count):
        market.quote(BID, ASK)
        market.order("buy", 200, ASK + 5, kind="inside_limit")
    return market.flicker((BID - 1, ASK), (BID, ASK))


@shape(affects_all=False)
def _the_listing_venue_fills_one_of_many(count: int) -> Step:
    market = Market(listing="Q")
    market.rest(count, "buy", 10_000, BID + 5, kind="primary_only")
    return market.flicker((BID, BID + 4), (BID, ASK))


@shape(affects_all=False)
def _the_bid_reaches_short_sales_that_stand(count: int) -> Step:
    market = Market()
    market.exchange.short_sale_test(SYMBOL, True)
    market.rest(count, "sell_short", 100, BID + 2)
    return warmed(market.flicker((BID + 3, ASK), (BID, ASK)))


@shape(affects_all=False)
def _moc_orders_in_the_freeze(count: int) -> Step:
    market = Market("15:50")
    for number in range(count):
        market.order("buy", 100, BID + number % 20, kind="loc")
    market.order("buy", 5_000_000, kind="moc")
    market.exchange.clock("15:59:01")
    return market.send("sell", 1, kind="moc")


@shape(affects_all=False)
def _quotes_cross_many_prices(count: int) -> Step:
    market = Market()
    market.rest(count, "buy", 100, BID, -1)
    return warmed(market.flicker((BID // 2, BID // 2 + 1), (BID, ASK)))


@shape(affects_all=False)
def _quotes_lock_hidden_orders_and_odd_lots(count: int) -> Step:
    market = Market()
    market.rest(count, "buy", 100, BID + 5, kind="non_displayed")
    market.rest(count, "buy", 50, BID + 5)
    return warmed(market.flicker((BID, BID + 5), (BID, ASK)))


@shape(affects_all=False)
def _quotes_move_one_held_order_among_others_that_stand(count: int) -> Step:
    market = Market(ask=BID + 6)
    market.rest(count, "buy", 100, BID + 8, kind="arca_only")
    market.quote(BID, BID + 3)
    market.order("buy", 100, BID + 8, kind="non_displayed")
    return warmed(market.flicker((BID, BID + 4), (BID, BID + 3)))


@shape(affects_all=False)
def _the_bid_falls_beside_short_sales_above_their_limit(count: int) -> Step:
    market = Market()
    market.exchange.short_sale_test(SYMBOL, True)
    market.rest(count, "sell_short", 100, BID - 3)
    return warmed(market.flicker((BID + 3, ASK), (BID, ASK)))


@shape(affects_all=False)
def _the_bands_move_beside_held_and_market_orders(count: int) -> Step:
    market = Market(ask=BID * 104 // 100)
    market.rest(count, "buy", 100, None, kind="market")
    market.rest(count, "buy", 100, BID * 105 // 100, kind="arca_only")
    return warmed(market.move_bands)


@shape(affects_all=False)
def _imbalances_of_a_deep_auction(count: int) -> Step:
    market = Market("09:00")
    market.rest(count, "buy", 100, BID - count // 2, 1, sessions=["core"])
    market.rest(count, "sell", 100, BID + count // 2, -1, kind="loo")
    return warmed(market.each_second(market.add_and_cancel("buy", BID, kind="loo")))


@shape(affects_all=False)
def _moc_orders_in_the_freeze_beside_a_long_queue(count: int) -> Step:
    market = Market("15:50")
    for _ in range(count):
        market.order("buy", 100, BID)
        market.order("buy", 100, BID, kind="loc")
    market.exchange.clock("15:59:01")
    return warmed(market.send("sell", 1, kind="moc"))


@shape(affects_all=False)
def _a_minimum_size_that_the_whole_book_cannot_meet(count: int) -> Step:
    market = Market()
    market.rest(count, "buy", 100, BID, -1)
    market.rest(count, "buy", 100, ASK, 1, kind="mpl")
    return warmed(market.send("sell", 5_000_000, BID - 2_900, tif="ioc", min_qty=5_000_000))


@shape(affects_all=False)
def _a_minimum_size_against_its_own_users_orders(count: int) -> Step:
    market = Market()
    market.rest(count, "buy", 100, ASK, kind="mpl", stp="cancel_oldest")
    return warmed(market.send("sell", 200, BID + 1, tif="ioc", min_qty=200, stp="cancel_oldest"))


@shape(affects_all=False)
def _small_orders_trade_behind_minimum_sizes(count: int) -> Step:
    market = Market()
    for apart in (0, 1):
        market.rest(count, "buy", 1000, ASK, apart, kind="mpl", min_qty=1000)
        market.rest(count, "buy", 1000, ASK, apart, kind="mpl")
    return warmed(market.send("sell", 1, BID + 1, tif="ioc"))
