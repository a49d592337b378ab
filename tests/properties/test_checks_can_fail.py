"""Each check, working alone on the usual flows, catches an exchange with a fault made for it.

A fault changes the commands on their way in, or the events and the book on their way out.
"""

from decimal import Decimal

import pytest

from support.flow import Flow
from support.invariants.examiner import (
    BOOK_CHECKS,
    EVENT_CHECKS,
    INPUT_CHECKS,
    STREAM_CHECKS,
    Examiner,
    Violation,
)
from support.invariants.scenarios import SCENARIOS
from support.invariants.shrinking import settling_ends, shrink

CHECKS = {
    check.__name__: check
    for group in (STREAM_CHECKS, INPUT_CHECKS, BOOK_CHECKS, *EVENT_CHECKS.values())
    for check in group
}


def matches(message, pattern):
    return all(message.get(key) == value for key, value in pattern.items())


def changed(message, changes):
    """A change that is a function is applied to the old value, if there is one."""
    for key, new in changes.items():
        if not callable(new):
            message = message | {key: new}
        elif message.get(key) is not None:
            message = message | {key: new(message[key])}
    return message


class Fault:
    def command(self, command):
        return command

    def events(self, events):
        return events


class Misreads(Fault):
    def __init__(self, pattern, **changes):
        self.pattern, self.changes = pattern, changes

    def command(self, command):
        return changed(command, self.changes) if matches(command, self.pattern) else command


class Ignores(Misreads):
    def command(self, command):
        return {"type": "clock"} if matches(command, self.pattern) else command


class Mistakes(Misreads):
    """Carries out another command instead."""

    def command(self, command):
        return self.changes if matches(command, self.pattern) else command


class Misreports(Misreads):
    def command(self, command):
        return command

    def events(self, events):
        return [changed(e, self.changes) if matches(e, self.pattern) else e for e in events]


class Withholds(Misreports):
    def events(self, events):
        return [event for event in events if not matches(event, self.pattern)]


class Repeats(Misreports):
    def events(self, events):
        return [copy for e in events for copy in [e] * (1 + matches(e, self.pattern))]


class Stutters(Misreports):
    def events(self, events):
        return events + [event for event in events if matches(event, self.pattern)] * 100


class Delays(Misreports):
    """To the end of the input's events."""

    def events(self, events):
        return sorted(events, key=lambda event: matches(event, self.pattern))


class Hides(Misreports):
    """Leaves book entries out."""

    def events(self, events):
        return Misreports(BOOK, bids=lambda bids: self.entries(bids)).events(events)

    def entries(self, entries):
        return [entry for entry in entries if not matches(entry, self.pattern)]


class Misbooks(Hides):
    def entries(self, entries):
        return [changed(e, self.changes) if matches(e, self.pattern) else e for e in entries]


def cents(count):
    return lambda price: str(Decimal(price) + Decimal(count) / 100)


def kind(name):
    return {"type": "order", "kind": name}


ORDER, BOOK, FILL, AWAY = ({"type": name} for name in ("order", "book", "fill", "away_quote"))
BUYS = ORDER | {"side": "buy"}
SHORT_SALES = ORDER | {"side": "sell_short"}
INDEX, BUST = {"type": "index"}, {"type": "bust"}
AS_EXEMPT = Misreads(SHORT_SALES, side="sell_short_exempt")
REVERSED_BIDS = Misreports(BOOK, bids=lambda bids: bids[::-1])
NEWEST_FIRST = Misreports(
    BOOK,
    bids=lambda bids: sorted(
        bids, key=lambda e: (-Decimal(e["working"]), e["priority"], -e["order_id"])
    ),
)
AS_ISO = Misreads(kind("alo"), iso=True)

# check: the scenario, and the fault
FAULTS = {
    "depth_names_its_cause": ("core", Misreports({"type": "depth"}, trade_id=None)),
    "no_price_is_zero": ("core", Misreports(FILL, price="0")),
    "an_input_causes_a_few_events_an_order": ("core", Stutters({"type": "pbbo"})),
    "seq_counts_by_one": ("core", Withholds({"type": "quote", "seq": 3})),
    "leaves_add_up": ("core", Misreports(FILL, leaves=lambda leaves: leaves + 1)),
    "a_replacement_is_the_new_total_less_fills": (
        "core",
        Misreads({"type": "replace"}, qty=lambda qty: qty + 100),
    ),
    "a_rule_is_cited": ("core", Misreports({"type": "priced"}, rule=None)),
    "priced_tells_of_a_change": ("hidden", Repeats({"type": "priced"})),
    "every_request_is_answered": ("core", Ignores({"type": "reduce"})),
    "each_trade_has_its_fills": ("core", Withholds({"type": "trade"})),
    "open_shares_are_in_the_book_or_away": ("core", Hides({"display": None})),
    "only_eligible_orders_are_live": ("days", Misreads(ORDER, sessions=None)),
    "the_last_priced_is_the_book": ("core", Misreports({"type": "priced"}, working=cents(1))),
    "no_trade_is_outside_a_limit": ("core", Misreads(BUYS, price=cents(1))),
    "no_trade_goes_through_an_away_quote": ("hidden", AS_ISO),
    "nothing_trades_outside_a_session": ("halts", Misreports({"state": "core"}, state="halted")),
    "nothing_trades_outside_the_bands": ("bands", Misreports({"type": "bands"}, upper=cents(-1))),
    "routes_go_to_the_oldest_best_quote": ("hidden", Misreads(kind("alo"), kind="limit")),
    "each_kind_trades_only_as_it_may": ("hidden", Misreads(kind("alo"), kind="limit")),
    "a_cross_is_strictly_inside_our_quote": (
        "core",
        Misreports({"liquidity": "cross"}, price=cents(2)),
    ),
    "self_trades_are_prevented": ("core", Misreads(ORDER, stp=None)),
    "an_arriving_order_takes_in_rank_order": ("core", NEWEST_FIRST),
    "nothing_hidden_is_published": ("core", Misreads(ORDER, display_qty=None)),
    "only_changes_are_published": ("core", Repeats({"type": "quote"})),
    "depth_rebuilds_the_displayed_book": ("core", Withholds({"type": "depth", "qty": 0})),
    "the_quote_is_the_book": ("core", Withholds({"type": "quote", "bid": None})),
    "the_pbbo_is_the_best_of_all_quotes": ("core", Ignores(AWAY | {"venue": "Q"})),
    "our_displayed_bid_is_below_our_displayed_offer": ("core", Misbooks({}, display=cents(1))),
    "prices_are_within_limit_and_bands": ("core", Misreads(BUYS, price=cents(1))),
    "hidden_orders_follow_the_market": ("hidden", Misreads(kind("mpl"), kind="non_displayed")),
    "primary_pegs_follow_the_near_side": ("pegs", Misreads(kind("primary_peg"), kind="arca_only")),
    "displayed_orders_leave_their_limit_only_by_rule": ("core", Misreads(BUYS, price=cents(-1))),
    "no_new_display_price_locks_an_away_quote": ("hidden", AS_ISO),
    "an_inside_limit_waits_for_a_new_best_price": (
        "displayed",
        Misreads(kind("inside_limit"), kind="limit"),
    ),
    "a_hidden_order_does_not_take_an_alo_that_it_locks": (
        "hidden",
        Misreads(kind("mpl_alo"), kind="mpl"),
    ),
    "only_round_lots_stand_their_ground": ("core", Misreads(ORDER, proactive=False)),
    "a_worse_quote_never_locks_an_away_quote": ("core", Ignores(AWAY)),
    "a_halt_freezes_prices": ("halts", Misreports({"state": "core"}, state="halted")),
    "reserve_orders_show_a_round_lot": ("core", Misbooks({"priority": 2}, qty=99)),
    "the_book_ranks_by_price_then_priority": ("core", REVERSED_BIDS),
    "an_order_keeps_its_place_until_its_price_changes": ("core", NEWEST_FIRST),
    "no_marketable_pair_is_left": ("hidden", Misreads(kind("mpl"), kind="mpl_alo")),
    "no_discretion_is_left_unused": ("hidden", Misreads(ORDER, discretion=lambda _: "0.01")),
    "no_discretion_is_used_on_a_crumbling_quote": (
        "crumbling",
        Misreads({"type": "symbol"}, median_spread="0.01"),
    ),
    "the_auction_matches_a_brute_force_search": (
        "auctions",
        Misreads({"type": "symbol"}, prior_close="10.01"),
    ),
    "the_auction_allocates_by_rank": ("auctions", Misreads(kind("loo"), kind="moo", price=None)),
    "the_imbalance_matches_a_brute_force_search": ("auctions", Withholds({"type": "imbalance"})),
    "the_test_is_on_when_it_must_be": (
        "short auctions",
        Misreads({"type": "symbol"}, prior_close="9.99"),
    ),
    "the_test_starts_once_the_taker_has_finished": ("short displayed", Delays({"type": "status"})),
    "no_short_sale_trades_at_or_below_the_bid": ("short hidden", AS_EXEMPT),
    "no_short_sale_is_first_displayed_at_or_below_the_bid": (
        "short displayed",
        Misreads(SHORT_SALES | {"iso": True}, side="sell_short_exempt"),
    ),
    "no_short_sale_routes": ("short displayed", AS_EXEMPT),
    "a_price_that_the_test_gives_cites_it": (
        "short displayed",
        Misreports({"rule": "7.16P"}, rule="7.31P(a)(2)"),
    ),
    "a_pnp_or_q_short_sale_is_rejected_at_the_bid": (
        "short displayed",
        Misreads(kind("pnp"), kind="arca_only", iso=False),
    ),
    "displayed_short_sales_follow_the_permitted_price": (
        "short displayed",
        Misreads(SHORT_SALES, price=cents(1)),
    ),
    "a_short_sale_that_stands_keeps_its_price": (
        "short displayed",
        Misreads(SHORT_SALES | kind("limit"), display_qty=100),
    ),
    "short_sales_are_priced_afresh_when_the_test_ends": (
        "short displayed",
        Misreads(SHORT_SALES, price=cents(1)),
    ),
    "an_index_halts_only_at_a_new_level": ("breakers", Misreads(INDEX, value=cents(1))),
    "nothing_resumes_before_a_breaker_ends": ("breakers", Misreads(INDEX, value=cents(1))),
    "the_last_halt_or_resume_decides_as_a_breaker_ends": ("breakers", Ignores({"type": "resume"})),
    "a_bust_is_reported_to_each_order_and_the_feed": (
        "busts",
        Withholds({"type": "busted", "side": "buy"}),
    ),
    "a_bust_leaves_the_book_alone": ("breakers", Mistakes(BUST, type="cancel_all", user="ann")),
    "the_prior_close_is_the_official_close": ("busts", Ignores(BUST)),
    "the_luld_reference_comes_from_round_lots_that_stand": ("busts", Ignores(BUST)),
    "the_luld_mean_is_tested_after_a_bust": ("breakers", Ignores(BUST)),
}


class Misled(Examiner):
    def __init__(self, check, fault, *setup):
        self.check, self.fault = check, fault
        super().__init__(*setup)

    def ask(self, command):
        time = {"time": command["time"]} if "time" in command else {}
        return self.fault.events(super().ask(self.fault.command(command) | time))

    def judge(self, check, *event):
        if check is self.check:
            super().judge(check, *event)


@pytest.mark.parametrize("name", CHECKS)
def test_a_fault_is_caught_by(name):
    scenario, fault = FAULTS[name]
    with pytest.raises(Violation, match=name):
        for seed in range(30):
            flow = Flow(seed, 300, **SCENARIOS[scenario])
            misled = Misled(CHECKS[name], fault, *flow.setup())
            for _ in range(300):
                flow.observe(misled.submit(flow.next()))


def test_a_book_that_never_settles_is_caught():
    with pytest.raises(TimeoutError), settling_ends(0.01):
        while True:
            pass


def test_a_failing_flow_shrinks_to_the_commands_that_matter():
    def run(commands):
        misled = Misled(
            CHECKS["self_trades_are_prevented"], Misreads(ORDER, stp=None), *commands[:2]
        )
        for command in commands[2:]:
            misled.submit(command)

    flow = Flow(1, 200, kinds=("limit",), away=False)
    shortest = shrink(flow.setup() + [flow.next() for _ in range(200)], run)
    assert len(shortest) <= 5
    with pytest.raises(Violation):
        run(shortest)
