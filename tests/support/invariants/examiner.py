"""Runs commands through an Exchange, and every check after each."""

from collections import Counter

from arca import Exchange
from arca.protocol.errors import CommandError
from arca.protocol.rules import parse_rules
from arca.protocol.times import parse_time
from support.invariants import (
    accounts,
    auctions,
    breakers,
    feed,
    prices,
    ranking,
    short_sales,
    tape,
    trades,
)
from support.invariants.crumbling import Crumbling
from support.invariants.picture import Picture, with_integer_prices

_FILL_OR_ROUTE = (
    trades.no_trade_is_outside_a_limit,
    trades.nothing_trades_outside_a_session,
    trades.nothing_trades_outside_the_bands,
)
STREAM_CHECKS = (accounts.seq_counts_by_one, accounts.no_price_is_zero)
EVENT_CHECKS = {
    "fill": (
        accounts.leaves_add_up,
        *_FILL_OR_ROUTE,
        trades.no_trade_goes_through_an_away_quote,
        trades.each_kind_trades_only_as_it_may,
        trades.a_cross_is_strictly_inside_our_quote,
        short_sales.no_short_sale_trades_at_or_below_the_bid,
        short_sales.the_test_starts_once_the_taker_has_finished,
    ),
    "routed": (
        *_FILL_OR_ROUTE,
        trades.routes_go_to_the_oldest_best_quote,
        short_sales.no_short_sale_routes,
    ),
    "cancelled": (accounts.leaves_add_up, accounts.a_rule_is_cited),
    "reduced": (accounts.leaves_add_up,),
    "replaced": (accounts.a_replacement_is_the_new_total_less_fills,),
    "priced": (
        accounts.a_rule_is_cited,
        accounts.priced_tells_of_a_change,
        prices.no_new_display_price_locks_an_away_quote,
        short_sales.no_short_sale_is_first_displayed_at_or_below_the_bid,
        short_sales.a_price_that_the_test_gives_cites_it,
    ),
    **dict.fromkeys(feed.PUBLIC, (feed.nothing_hidden_is_published,)),
    **dict.fromkeys(
        ("depth", "quote", "pbbo"),
        (feed.nothing_hidden_is_published, feed.only_changes_are_published),
    ),
}
EVENT_CHECKS["status"] += (short_sales.the_test_starts_once_the_taker_has_finished,)
EVENT_CHECKS["quote"] += (short_sales.the_test_starts_once_the_taker_has_finished,)
EVENT_CHECKS["bands"] += (tape.the_luld_reference_comes_from_round_lots_that_stand,)
INPUT_CHECKS = (
    short_sales.the_test_is_on_when_it_must_be,
    breakers.an_index_halts_only_at_a_new_level,
    breakers.nothing_resumes_before_a_breaker_ends,
    breakers.the_last_halt_or_resume_decides_as_a_breaker_ends,
    tape.a_bust_is_reported_to_each_order_and_the_feed,
    tape.the_prior_close_is_the_official_close,
    accounts.an_input_causes_a_few_events_an_order,
    accounts.every_request_is_answered,
    accounts.each_trade_has_its_fills,
    auctions.the_auction_matches_a_brute_force_search,
    auctions.the_auction_allocates_by_rank,
    auctions.the_imbalance_matches_a_brute_force_search,
    feed.depth_names_its_cause,
    feed.the_pbbo_is_the_best_of_all_quotes,
)
BOOK_CHECKS = (
    accounts.open_shares_are_in_the_book_or_away,
    accounts.only_eligible_orders_are_live,
    accounts.the_last_priced_is_the_book,
    feed.our_displayed_bid_is_below_our_displayed_offer,
    feed.depth_rebuilds_the_displayed_book,
    feed.the_quote_is_the_book,
    prices.prices_are_within_limit_and_bands,
    prices.hidden_orders_follow_the_market,
    prices.primary_pegs_follow_the_near_side,
    prices.displayed_orders_leave_their_limit_only_by_rule,
    prices.an_inside_limit_waits_for_a_new_best_price,
    prices.only_round_lots_stand_their_ground,
    prices.a_worse_quote_never_locks_an_away_quote,
    prices.a_halt_freezes_prices,
    prices.reserve_orders_show_a_round_lot,
    ranking.the_book_ranks_by_price_then_priority,
    ranking.an_order_keeps_its_place_until_its_price_changes,
    ranking.no_marketable_pair_is_left,
    ranking.a_hidden_order_does_not_take_an_alo_that_it_locks,
    ranking.no_discretion_is_left_unused,
    ranking.no_discretion_is_used_on_a_crumbling_quote,
    trades.self_trades_are_prevented,
    trades.an_arriving_order_takes_in_rank_order,
    short_sales.a_pnp_or_q_short_sale_is_rejected_at_the_bid,
    short_sales.displayed_short_sales_follow_the_permitted_price,
    short_sales.a_short_sale_that_stands_keeps_its_price,
    short_sales.short_sales_are_priced_afresh_when_the_test_ends,
    tape.a_bust_leaves_the_book_alone,
    tape.the_luld_mean_is_tested_after_a_bust,
)


class Violation(AssertionError):
    def __init__(self, check, detail):
        super().__init__(f"{check.__name__}: {detail}")
        self.check = check


def exchange_for(config):
    return Exchange(**{key: value for key, value in config.items() if key != "type"})


def unless_refused(submit, command):
    """None for an error, which only a bust or an index of a flow may be."""
    try:
        return submit(command)
    except CommandError:
        if command["type"] not in ("bust", "index"):
            raise
        return None


class Examiner:
    """For one symbol. Time passes by commands of its own, so each input has one cause."""

    def __init__(self, config, symbol):
        self.exchange = exchange_for(config)
        self.symbol = symbol["symbol"]
        settings = {key: value for key, value in config.items() if key not in ("type", "time")}
        self.picture = Picture(parse_rules(settings))
        self.picture.crumbling = Crumbling(self.picture)
        self.picture.short_sales = short_sales.ShortSales(self.picture)
        self.picture.now = parse_time(config["time"], 0)
        self.seen = Counter()
        self.apply(symbol, self.picture.now)

    def submit(self, command):
        picture, events = self.picture, []
        ts = parse_time(command["time"], picture.now) if "time" in command else picture.now
        while picture.now < ts:
            starts = [start for start in picture.auction_times() if picture.now < start <= ts]
            if not starts and not self.passes_time_apart(ts):
                break
            stop = max(picture.now + 1, min(starts) - 1) if starts else min(ts, picture.next_day())
            events += self.apply({"type": "clock", "time": stop}, stop)
        return events + self.apply(command, ts)

    def apply(self, command, ts):
        picture = self.picture
        picture.begin(with_integer_prices(command), ts)
        self.foresee(ts)
        events = unless_refused(self.ask, command)
        events, picture.refused = events or [], events is None
        if command["type"] == "route_report" and all(e["type"] != "rejected" for e in events):
            picture.answer_route()
        for event in map(with_integer_prices, events):
            if event["type"] == "busted":
                del event["liquidity"]  # by which the checks know a fill
            for check in STREAM_CHECKS + EVENT_CHECKS.get(event["type"], ()):
                self.judge(check, event)
            picture.note(event)
            self.seen[event.get("liquidity") or event["type"]] += 1
            self.seen[event["reason"] if event["type"] == "status" else event.get("rule")] += 1
        picture.now = ts
        picture.crumbling.follow()
        looks = self.looks_at_the_book()
        if looks:
            picture.show(self.book())
        for check in INPUT_CHECKS + BOOK_CHECKS * looks:
            self.judge(check)
        return events

    def foresee(self, ts):
        picture = self.picture
        picture.auction = auctions.auction_due(picture, ts)
        picture.imbalance = self.looks_at_the_book() and auctions.imbalance_due(picture, ts)

    def passes_time_apart(self, ts):
        return True

    def looks_at_the_book(self):
        return True

    def ask(self, command):
        return [event.to_dict() for event in self.exchange.submit(command)]

    def book(self):
        [book] = self.ask({"type": "book", "symbol": self.symbol})
        sides = ("bids", "asks", "waiting")
        return book | {name: [with_integer_prices(entry) for entry in book[name]] for name in sides}

    def judge(self, check, *event):
        try:
            check(self.picture, *event)
        except AssertionError as error:
            raise Violation(check, f"{error} {event[0] if event else ''}") from error


class Bookkeeper(Examiner):
    """Only what must hold whatever the operator does, and at the lowest prices there are."""

    CHECKS = (
        *STREAM_CHECKS,
        accounts.an_input_causes_a_few_events_an_order,
        accounts.leaves_add_up,
        accounts.every_request_is_answered,
        accounts.each_trade_has_its_fills,
        accounts.open_shares_are_in_the_book_or_away,
        feed.our_displayed_bid_is_below_our_displayed_offer,
        feed.depth_rebuilds_the_displayed_book,
        feed.the_quote_is_the_book,
        ranking.the_book_ranks_by_price_then_priority,
        ranking.no_marketable_pair_is_left,
        trades.no_trade_is_outside_a_limit,
        trades.nothing_trades_outside_a_session,
    )

    def foresee(self, ts):
        pass

    def judge(self, check, *event):
        if check in self.CHECKS:
            super().judge(check, *event)
