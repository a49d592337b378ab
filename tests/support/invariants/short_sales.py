"""The short sale price test of Rule 7.16P: when it is on, and what it does to each short sale."""

from fractions import Fraction

from support.invariants.picture import HIDDEN, MIDPOINT, TRACKS_THE_PBBO
from support.invariants.prices import is_locked_or_crossed, live_entries, steps_back
from support.invariants.sides import BUY, SELL, beyond, least, reaches, step_back

RULE = "7.16P"
_FILLS_HERE = ("added", "removed", "auction")


class ShortSales:
    """What the test must be, from the commands and the trades, and which short sales stand."""

    def __init__(self, picture):
        self.picture = picture
        self.closes_left = 0
        self.triggered = False  # and not yet announced
        self.taker = None
        self.nbb = None  # as the last taker, or auction, began
        self.was_on = False  # before this input

    def begin(self, command):
        self.taker, self.was_on = None, self.picture.test_is_on
        if command["type"] == "short_sale_test":
            self.closes_left = 2 * command["on"]

    def note(self, event):
        """Called before the picture notes it."""
        picture = self.picture
        if event["type"] in ("trade", "away_trade") and self._triggers(event):
            self.closes_left, self.triggered = 2, not picture.test_is_on
        elif event["type"] == "status":
            self.triggered = self.triggered and not event["short_sale_test"]
            if event["state"] == "closed" != picture.state:
                self.closes_left = max(0, self.closes_left - 1)
        elif event["type"] == "priced":
            self.taker = None
            self._note_display(picture.order(event), event["display"])
        elif event.get("liquidity") in _FILLS_HERE:
            self.nbb, self.taker = self.nbb_for(event), self._taker_of(event)

    def nbb_for(self, fill):
        """It does not move while an order is taking."""
        goes_on = self.taker and self.taker == self._taker_of(fill)
        return self.nbb if goes_on else self.picture.nbb()

    def _taker_of(self, fill):
        if fill["liquidity"] == "removed":
            return self.picture.order(fill)
        return self.taker if fill["liquidity"] == "added" else "auction"

    def _triggers(self, trade):
        picture = self.picture
        if picture.facts["listing"] != "arca":
            return False
        if picture.session_at(trade["ts"]) != "core" and trade.get("kind") != "close":
            return False
        fall = Fraction(str(picture.rules.short_sale_fall_percent)) / 100
        low = trade["price"] <= picture.facts["prior_close"] * (1 - fall)
        return low and trade["qty"] >= picture.lot

    def _note_display(self, order, display):
        if order.is_short and display not in (None, (order.priced or {}).get("display")):
            order.stands = self._is_clear(order, display)

    def _is_clear(self, order, display):
        return not order.has("display_qty") and not reaches(SELL, display, self.picture.nbb())

    def follow(self):
        """Called with each new book. None is for a short sale that may stand or not.

        An input can settle more than once, and the book is seen only after the last time.
        """
        picture = self.picture
        before = _displayed_short_sales(picture.book_before)
        for order, entry in _displayed_short_sales(picture.book).items():
            clear = self._is_clear(order, entry["display"])
            if picture.has_returns(order) or order.marked_in == picture.step:
                order.stands = clear
            elif len(set(order.displays)) > 1 or order not in before:
                is_new = order.priced_in == picture.step
                order.stands = None if is_new and clear != order.stands else order.stands
            entry["stands"] = order.stands


def _displayed_short_sales(book):
    return {e["order"]: e for e in book[SELL] if e["order"].is_short and e["display"] is not None}


def the_test_is_on_when_it_must_be(picture):
    assert picture.test_is_on == (picture.short_sales.closes_left > 0)


def the_test_starts_once_the_taker_has_finished(picture, event):
    test = picture.short_sales
    if event["type"] == "status":
        starts = event["short_sale_test"] and not picture.test_is_on
        assert not starts or test.closes_left
    elif test.triggered:
        assert event["type"] == "fill"
        assert event["liquidity"] != "removed" or picture.order(event).key == _last_taker(picture)


def _last_taker(picture):
    takers = [(e["user"], e["id"]) for e in picture.events if e.get("liquidity") == "removed"]
    return takers[-1] if takers else None


def no_short_sale_trades_at_or_below_the_bid(picture, fill):
    order = picture.order(fill)
    if picture.restricts(order) and fill["liquidity"] in _FILLS_HERE:
        stands = fill["liquidity"] == "added" and order.stands is not False
        floor = picture.short_sales.nbb_for(fill)
        if stands and reaches(BUY, fill["price"], order.priced["display"]):
            return
        if floor and order.kind not in MIDPOINT and fill["liquidity"] != "auction":
            assert fill["price"] >= step_back(SELL, floor), order
        else:
            assert not reaches(SELL, fill["price"], floor), order


def no_short_sale_is_first_displayed_at_or_below_the_bid(picture, event):
    order, display = picture.order(event), event["display"]
    if picture.restricts(order) and display not in (None, (order.priced or {}).get("display")):
        assert not reaches(SELL, display, picture.nbb()), order


def no_short_sale_routes(picture, event):
    order = picture.order(event)
    assert not picture.restricts(order) or picture.goes_to_listing(order, event), order


def a_price_that_the_test_gives_cites_it(picture, event):
    order = picture.order(event)
    if event["rule"] == RULE:
        assert order.is_short, order
    elif picture.restricts(order) and order.limit and event["working"] != order.limit:
        assert order.kind in (*TRACKS_THE_PBBO, "primary_peg", "alo"), order


def a_pnp_or_q_short_sale_is_rejected_at_the_bid(picture):
    command = picture.command
    if command["type"] != "order" or command.get("kind") not in ("pnp", "q"):
        return
    answer = next(e for e in picture.events if e.get("id") == command["id"])
    bid = picture.pbbo(book=picture.book_before)[BUY]
    barred = picture.short_sales.was_on and command["side"] == "sell_short"
    barred = barred and reaches(SELL, command["price"], bid)
    if answer["type"] == "rejected":
        assert barred or answer["rule"] != RULE
    elif picture.book_before["state"] in picture.order(command).sessions:
        assert not barred


def displayed_short_sales_follow_the_permitted_price(picture):
    if not picture.test_is_on:
        return
    permitted = picture.permitted()
    for entry in live_entries(picture):
        order, working = entry["order"], entry["working"]
        if not order.is_short or order.kind in HIDDEN:
            continue
        assert entry["display"] in (working, None), order
        if beyond(SELL, working, permitted):
            assert order.stands is not False, order
        elif order.kind != "primary_peg":
            assert working == least(SELL, order.limit, permitted) or steps_back(picture, entry)
        elif is_locked_or_crossed(picture.pbbo(without="primary_peg")):
            _check_held_peg(picture, order, working, permitted)


def _check_held_peg(picture, order, working, permitted):
    """While the market is locked or crossed it only ever goes to the Permitted Price."""
    before = _displayed_short_sales(picture.book_before).get(order)
    was_locked = is_locked_or_crossed(picture.pbbo("primary_peg", picture.book_before))
    if before and was_locked and picture.command["type"] == "away_quote":
        assert working <= max(before["working"], permitted), order


def a_short_sale_that_stands_keeps_its_price(picture):
    """Judged where nothing trades or goes, and Rule 7.31P(a)(2)(C) has no cause to apply."""
    if not picture.test_is_on or picture.command["type"] not in ("away_quote", "short_sale_test"):
        return
    if any(event["type"] in ("fill", "cancelled", "routed") for event in picture.events):
        return
    offer = picture.quote_before.get("ask")
    now = _displayed_short_sales(picture.book)
    for order, was in _displayed_short_sales(picture.book_before).items():
        protected = order.leaves - order.out >= picture.lot
        protected = protected or not beyond(SELL, was["display"], picture.far[SELL])
        offer_stays = offer == picture.bbo(SELL)[0] or (
            was["display"] == offer and was["qty"] >= picture.lot
        )
        if was["stands"] and protected and offer_stays:
            assert order.kind == "primary_peg" or now[order]["display"] <= was["display"], order


def short_sales_are_priced_afresh_when_the_test_ends(picture):
    if picture.test_is_on or not picture.short_sales.was_on or not picture.trading:
        return
    before, far = _displayed_short_sales(picture.book_before), picture.far[SELL]
    for order, entry in _displayed_short_sales(picture.book).items():
        waits = order.kind == "inside_limit" and entry["working"] == order.routed_at
        if order.kind != "primary_peg" and before[order]["display"] != order.limit and not waits:
            display = least(SELL, order.limit, far and step_back(SELL, far))
            prices = (least(SELL, order.limit, far), display)
            assert (entry["working"], entry["display"]) == prices or steps_back(picture, entry)
