"""All that is known about one symbol. The rules that act on it are in the folders above."""

from typing import Final

from arca.engine.book.context import Context
from arca.engine.book.crumbling import Crumbling
from arca.engine.book.order import Account, Order, order_number
from arca.engine.book.side import NOT_PRICED, Side
from arca.engine.book.signed import HIGH, LOW
from arca.engine.book.spreads import Spreads
from arca.engine.book.streams import Streams
from arca.engine.book.tape import Tape
from arca.engine.rulebook import kinds
from arca.engine.rulebook.percent import WHOLE, parts
from arca.protocol import states
from arca.protocol.commands import BY_LULD, OUR_VENUE, AwayQuote, Request
from arca.protocol.prices import NO_PRICE
from arca.protocol.public import Status
from arca.protocol.times import NEVER

ROUND_LOT: Final = 100
STAMP_SPACING: Final = 1 << 20  # room for the order of what happens in one step

_SESSIONS_LEFT: Final = {
    states.CLOSED: 0,
    states.PRE_OPEN: kinds.ALL_DAY,
    states.EARLY: kinds.ALL_DAY,
    states.CORE: kinds.CORE | kinds.LATE,
    states.LATE: kinds.LATE,
}


class Book:
    """One symbol. Its own prices are plain; those of its sides and orders are signed.

    An input that changes nothing but an order behind the quote is not followed by settling. So a
    change that settling must see is made by a method here or in `Side`, which notes it.
    """

    def __init__(self, symbol: str, context: Context) -> None:
        self.symbol = symbol
        self.symbol_index: int | None = None
        self.context = context
        self.listing = OUR_VENUE
        self.has_auctions = True
        self.luld_tier = 2
        self.prior_close = NO_PRICE

        self.bids = Side("buy", ROUND_LOT, context)
        self.asks = Side("sell", ROUND_LOT, context)
        self.bids.contra = self.asks
        self.asks.contra = self.bids
        self.accounts: dict[str, Account] = {}
        self._last_account: Account | None = None
        self.waiting: dict[int, Order] = {}  # accepted, but not live
        self.routed_orders: dict[int, Order] = {}  # with shares at other venues
        self.routed_markets: dict[int, Order] = {}
        self.own_collars: dict[int, Order] = {}  # Market Orders that may not be at the last sale
        self.deferred: list[tuple[int, Request]] = []
        # By user and id, those that the running auction filled, and whether an instruction waits.
        self.filled_in_auction: dict[tuple[str, str], bool] = {}
        self.streams = Streams(symbol, context)
        self.crumbling = Crumbling()
        self.spreads = Spreads()

        self.order_count = 0
        self.trade_count = 0
        self.away_quote_count = 0
        self.last_stamp = 0
        self.last_tie = 0
        self._step = 0

        self.sale = NO_PRICE  # today's last of a round lot or more, at any venue
        self.tape = Tape(1)
        self.official_close = NO_PRICE
        self.short_sale_days = 0  # the daily closes until the price test ends
        self.short_sale_trigger = NO_PRICE  # a sale at or below it starts the test
        self.short_sale_triggered = False
        self.lower_band = NO_PRICE
        self.upper_band = NO_PRICE
        self.band_reference = NO_PRICE
        self.first_band_reference = NO_PRICE

        self.phase = states.CLOSED
        self.session = 0  # this and the next are bits, as an order's sessions are
        self.sessions_left = 0
        self.halts = 0  # the causes, as bits
        self.paused_to_close = False  # the pause began too late to reopen
        self.reopening = False  # from a halt until the orders that were live have settled
        self.auction = kinds.NO_AUCTION  # the one whose processing period is running
        self.auction_price = NO_PRICE
        self.auction_stamp = 0
        self.auction_ends = NEVER
        self.continuous = False
        self.imbalances = kinds.NO_AUCTION  # the one whose imbalance is being published
        self.imbalance_due = NEVER

        # Work for the next settling.
        self.to_review: list[Order] = []  # reserves to refill, and odd lots that are crossed
        self.repriced: list[Order] = []  # and so may now take
        self.routers: list[Order] = []  # those of them that were due to route
        self.may_act_uncrossed = False  # one of those can, though no working prices meet
        self.display_rises: list[Order] = []
        self.newly_displayed: list[Order] = []  # short sales, which may or may not stand
        self.away_changed = False
        self._needs_settling = True

    @property
    def round_lot(self) -> int:
        return self.bids.round_lot

    def listed_here(self) -> bool:
        return self.listing == OUR_VENUE

    def last_sale(self) -> int:
        return self.sale or self.prior_close

    def state(self) -> str:
        if self.phase == states.CLOSED:
            return states.CLOSED
        if self.halts:
            return states.PAUSED if self.halts == BY_LULD else states.HALTED
        return states.AUCTION if self.auction else self.phase

    def freeze(self) -> str:
        """The auction whose freeze is running."""
        stopped = (self.halts != 0 and not self._awaits_close()) or self.auction != kinds.NO_AUCTION
        return self.context.freeze if self.has_auctions and not stopped else kinds.NO_AUCTION

    def _awaits_close(self) -> bool:
        return self.halts == BY_LULD and self.paused_to_close

    def derive_state(self) -> None:
        """Works out what follows from the phase, halts, auction and bands, once one has changed."""
        self._needs_settling = True
        before = (self.session, self.imbalances)
        self.session = kinds.SESSIONS.get(self.phase, 0)
        self.sessions_left = _SESSIONS_LEFT[self.phase]
        self.continuous = self.session != 0 and not self.halts and not self.auction
        in_core = self.session == kinds.CORE
        upper = self.bids.signed_or(self.upper_band, HIGH) if in_core else HIGH
        lower = self.asks.signed_or(self.lower_band, HIGH) if in_core else HIGH
        if upper != self.bids.band or lower != self.asks.band:
            self._set_bands(upper, lower)
        self._exclude_non_executable(self.bids)
        self._exclude_non_executable(self.asks)
        self.derive_short_sale_trigger()
        if not self.has_auctions or self.auction:
            self.imbalances = kinds.NO_AUCTION
        elif self.halts and self.session and not self._awaits_close():
            self.imbalances = kinds.HALT if self.listed_here() else kinds.NO_AUCTION
        else:
            self.imbalances = self.context.imbalances
        if (self.session, self.imbalances) != before:
            self.drop_totals()

    def drop_totals(self) -> None:
        for side in (self.bids, self.asks):
            side.on_offer = side.for_auction = None

    def _set_bands(self, upper: int, lower: int) -> None:
        """A band changes nothing unless it cancels an order, or lets one route."""
        bids, asks, context = self.bids, self.asks, self.context
        could_route = (bids.can_route(), asks.can_route())
        bids.band, asks.band = upper, lower
        is_same = could_route == (bids.can_route(), asks.can_route())
        cancels = bids.best_working(True) > upper or asks.best_working(True) > lower
        if cancels or not is_same or context.earlier_rules or not context.shortcuts:
            self.reprice_all()

    def _exclude_non_executable(self, side: Side) -> None:
        band = HIGH if self.context.earlier_rules else side.band
        if band != side.away.band:
            self.away_changed = side.away.set_band(band) or self.away_changed
            side.note_away_change()

    def publish_status(self, reason: str) -> None:
        context = self.context
        context.events.append(
            Status(
                self.symbol,
                context.now,
                self.streams.status_seq.next(),
                self.state(),
                reason,
                self.listing,
                self.prior_close,
                self.round_lot,
                self.luld_tier,
                context.time_of("core_open"),
                context.time_of("core_close"),
                self.asks.short_sale_test,
                self.symbol_index,
            )
        )

    def derive_short_sale_trigger(self) -> None:
        context = self.context
        watched = self.listed_here() and (self.session == kinds.CORE or self.auction == kinds.CLOSE)
        share = WHOLE - parts(context.rules.short_sale_fall_percent)
        trigger = self.prior_close * share // WHOLE
        self.short_sale_trigger = trigger if watched and not context.earlier_rules else NO_PRICE

    def note_new_display(self, order: Order) -> None:
        """Notes that a short sale must be judged again, once the book has settled."""
        if order.display != LOW:
            order.stands = False
            self.newly_displayed.append(order)
            self._needs_settling = True

    def reprice_all(self) -> None:
        """Makes the next settling look at every order that the away quotes bear on."""
        self._needs_settling = True
        self.bids.priced_against = NOT_PRICED
        self.asks.priced_against = NOT_PRICED
        self.bids.markets.priced_for = self.asks.markets.priced_for = None

    def note_new_rules(self) -> None:
        self.derive_short_sale_trigger()
        self.bids.markets.priced_for = self.asks.markets.priced_for = None

    def note_unsettled(self) -> None:
        self._needs_settling = True

    def needs_settling(self) -> bool:
        if self._needs_settling or self.bids.quote_dirty or self.asks.quote_dirty:
            return True
        return bool(self.to_review) or bool(self.repriced)

    def note_settled(self) -> None:
        self._needs_settling = self.bids.quote_dirty = self.asks.quote_dirty = False

    def note_executed(self, order: Order) -> None:
        """Notes that shares have arrived or returned, and have done what they could."""
        if not order.kind.plain or order.indexed:
            self._needs_settling = True

    def note_repriced(self, order: Order, may_act_uncrossed: bool = False) -> None:
        """Gives the order a turn to take while the book settles."""
        self.may_act_uncrossed = self.may_act_uncrossed or may_act_uncrossed
        if not order.is_repriced:
            order.is_repriced = True
            self.repriced.append(order)

    def set_collar(self, order: Order, base: int) -> None:
        """Sets the sale that a Market Order's collar is measured from."""
        order.collar_base = base
        order.side.markets.due[order.order_id] = order
        if base != self.sale:
            self.own_collars[order.order_id] = order

    def add_waiting(self, order: Order) -> None:
        self.waiting[order.order_id] = order
        order.side.note_change(order)

    def start_tape(self) -> None:
        """No trade so far can be busted any more."""
        self.tape = Tape(self.trade_count + 1)
        if self.sale != NO_PRICE:
            self.tape.add_away_sale(self.sale)

    def withdraw_away_quotes(self) -> None:
        for side in (self.bids, self.asks):
            side.away.withdraw_all()
            side.note_away_change()

    def set_away_quote(self, quote: AwayQuote) -> bool:
        """Takes in a venue's quote, and says whether that is a change."""
        bids, asks = self.bids, self.asks
        self.away_quote_count += 1
        number = self.away_quote_count
        new_bid = bids.away.set(quote.venue, bids.signed_or(quote.bid, LOW), quote.bid_qty, number)
        new_ask = asks.away.set(quote.venue, asks.signed_or(quote.ask, LOW), quote.ask_qty, number)
        if not new_bid and not new_ask:
            return False
        bids.note_away_change()
        asks.note_away_change()
        waiting = bool(bids.inside_limits.orders) or bool(asks.inside_limits.orders)
        if waiting or self.routed_orders or not self.context.shortcuts:
            self.away_changed = self._needs_settling = True
        return True

    def test_stability(self) -> bool:
        """Tests whether a side of the PBBO is crumbling. Says whether there is a new finding."""
        median, rules, now = self.spreads.median(), self.context.rules, self.context.now
        if median == NO_PRICE or not self.crumbling.test(rules, now, self.bids, median):
            return False
        self.set_alarm()
        self._needs_settling = True
        return True

    def end_instability(self) -> None:
        self.crumbling.lapse(self.bids)
        self._needs_settling = True

    def set_alarm(self) -> None:
        due = min(self.auction_ends, min(self.imbalance_due, self.crumbling.holds_until))
        self.context.alarms.set(self.symbol, due)

    def stamp(self) -> int:
        """A working time later than every other."""
        self._step = 0
        self.last_stamp += STAMP_SPACING
        return self.last_stamp

    def step(self) -> int:
        """The working time of all that is re-priced until `end_step`."""
        if self._step == 0:
            self._step = self.stamp()
            self.last_tie = 0
        return self._step

    def end_step(self) -> None:
        self._step = 0
        self.last_tie = 0

    def account_of(self, user: str) -> Account:
        account = self._last_account
        if account is None or account.user != user:
            account = self.accounts.get(user)
            if account is None:
                count = self.context.open_order_count_of(user)
                account = self.accounts[user] = Account(user, count)
            self._last_account = account
        return account

    def open_orders(self) -> list[Order]:
        """Every open order, in order of acceptance."""
        routed = [order for order in self.routed_orders.values() if order.open == 0]
        orders = self.bids.orders() + self.asks.orders() + list(self.waiting.values()) + routed
        return sorted(orders, key=order_number)

    def market_orders(self) -> list[Order]:
        """The Market Orders that have a collar: resting, or routed."""
        return list(
            (self.bids.markets.orders | self.asks.markets.orders | self.routed_markets).values()
        )

    def note_routed(self, order: Order) -> None:
        self.routed_orders[order.order_id] = order
        if order.kind.unpriced:
            self.routed_markets[order.order_id] = order

    def dismantle(self) -> None:
        """Cuts the links among orders, which the garbage collector does not see."""
        for side in (self.bids, self.asks):
            for ladder in [side.ladder, *side.every_group.values()]:
                ladder.dismantle()
            for index in side.every_index():
                index.clear()
            side.yielding.clear()
            side.every_group.clear()
            side.note_offsets_moved()
        for account in self.accounts.values():
            account.orders.clear()
        self.own_collars.clear()
        self.drop_totals()
        for orders in (self.waiting, self.routed_orders, self.routed_markets):
            orders.clear()
