"""All that is known about one symbol. The rules that act on it are in the modules beside this."""

from typing import Final

from arca.engine.book.context import CLOSED, PRE_OPEN, Context
from arca.engine.book.crumbling import Crumbling
from arca.engine.book.order import Account, Order, order_number
from arca.engine.book.side import NOT_PRICED, Side
from arca.engine.book.signed import HIGH
from arca.engine.book.spreads import Spreads
from arca.engine.book.streams import Streams
from arca.engine.rulebook import kinds
from arca.protocol.commands import BY_LULD, OUR_VENUE, Request
from arca.protocol.prices import NO_PRICE
from arca.protocol.times import NEVER

ROUND_LOT: Final = 100
STAMP_SPACING: Final = 1 << 20  # room for the order of what happens in one step

_SESSIONS_LEFT: Final = {
    CLOSED: 0,
    PRE_OPEN: kinds.ALL_DAY,
    "early": kinds.ALL_DAY,
    "core": kinds.CORE | kinds.LATE,
    "late": kinds.LATE,
}


class Book:
    """Its own prices are plain; those of its sides and orders are signed."""

    def __init__(self, symbol: str, context: Context) -> None:
        self.symbol = symbol
        self.context = context
        self.listing = OUR_VENUE
        self.has_auctions = True
        self.luld_tier = 2
        self.prior_close = NO_PRICE

        self.bids = Side("buy", ROUND_LOT)
        self.asks = Side("sell", ROUND_LOT)
        self.bids.contra = self.asks
        self.asks.contra = self.bids
        self.accounts: dict[str, Account] = {}
        self._last_account: Account | None = None
        self.waiting: dict[int, Order] = {}  # accepted, but not live
        self.routed_orders: dict[int, Order] = {}  # with shares at other venues
        self.routed_markets: dict[int, Order] = {}
        self.deferred: list[tuple[int, Request]] = []
        self.streams = Streams(symbol, context)
        self.crumbling = Crumbling()
        self.spreads = Spreads()

        self.order_count = 0
        self.trade_count = 0
        self.away_quote_count = 0
        self.last_stamp = 0
        self.last_tie = 0
        self._step = 0

        self.sale = NO_PRICE
        self.official_close = NO_PRICE
        self.lower_band = NO_PRICE
        self.upper_band = NO_PRICE
        self.band_reference = NO_PRICE
        self.first_band_reference = NO_PRICE

        self.phase = CLOSED
        self.session = 0
        self.sessions_left = 0
        self.halts = 0
        self.paused_to_close = False
        self.reopening = False
        self.auction = kinds.NO_AUCTION  # the one whose processing period is running
        self.auction_price = NO_PRICE
        self.auction_stamp = 0
        self.auction_ends = NEVER
        self.continuous = False
        self.imbalances = kinds.NO_AUCTION
        self.imbalance_due = NEVER

        # Work for the next settling.
        self.to_review: list[Order] = []
        self.repriced: list[Order] = []
        self.may_act_uncrossed = (
            False  # a mover may act though no working prices meet: a route, or an ALO
        )
        self.display_rises: list[Order] = []
        self.away_changed = False
        self.needs_settling = True  # most inputs change nothing but an order behind the quote

    @property
    def round_lot(self) -> int:
        return self.bids.round_lot

    def listed_here(self) -> bool:
        return self.listing == OUR_VENUE

    def last_sale(self) -> int:
        return self.sale or self.prior_close

    def state(self) -> str:
        if self.phase == CLOSED:
            return CLOSED
        if self.halts:
            return "paused" if self.halts == BY_LULD else "halted"
        return "auction" if self.auction else self.phase

    def freeze(self) -> str:
        """The auction whose freeze is running."""
        stopped = (self.halts != 0 and not self._awaits_close()) or self.auction != kinds.NO_AUCTION
        return self.context.freeze if self.has_auctions and not stopped else kinds.NO_AUCTION

    def _awaits_close(self) -> bool:
        return self.halts == BY_LULD and self.paused_to_close

    def derive_state(self) -> None:
        """Call it after a change of phase, halts, auction or bands."""
        self.needs_settling = True
        self.session = kinds.SESSIONS.get(self.phase, 0)
        self.sessions_left = _SESSIONS_LEFT[self.phase]
        self.continuous = self.session != 0 and not self.halts and not self.auction
        in_core = self.session == kinds.CORE
        upper = self.bids.signed_or(self.upper_band, HIGH) if in_core else HIGH
        lower = self.asks.signed_or(self.lower_band, HIGH) if in_core else HIGH
        if upper != self.bids.band or lower != self.asks.band:
            self.bids.band = upper
            self.asks.band = lower
            self.reprice_all()
        if not self.has_auctions or self.auction:
            self.imbalances = kinds.NO_AUCTION
        elif self.halts and self.session and not self._awaits_close():
            self.imbalances = kinds.HALT if self.listed_here() else kinds.NO_AUCTION
        else:
            self.imbalances = self.context.imbalances

    def reprice_all(self) -> None:
        """The next settling is to look at every order that the away quotes bear on."""
        self.needs_settling = True
        self.bids.priced_against = NOT_PRICED
        self.asks.priced_against = NOT_PRICED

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
                account = self.accounts[user] = Account(
                    user, self.context.open_order_count_of(user)
                )
            self._last_account = account
        return account

    def open_orders(self) -> list[Order]:
        """In order of acceptance."""
        routed_shares = [order for order in self.routed_orders.values() if order.open == 0]
        orders = (
            self.bids.orders() + self.asks.orders() + list(self.waiting.values()) + routed_shares
        )
        return sorted(orders, key=order_number)

    def market_orders(self) -> list[Order]:
        """Those that have a collar: resting, or routed."""
        return list((self.bids.markets | self.asks.markets | self.routed_markets).values())

    def note_routed(self, order: Order) -> None:
        self.routed_orders[order.order_id] = order
        if order.kind.unpriced:
            self.routed_markets[order.order_id] = order

    def dismantle(self) -> None:
        """Cuts the links among orders, which the garbage collector does not see."""
        for side in (self.bids, self.asks):
            for ladder in [side.ladder, *side.groups]:
                for level in ladder.levels:
                    for entry in level.entries():
                        level.unlink(entry)
                        entry.order.entry = None
            for orders in (side.held, side.inside_limits, side.markets):
                orders.clear()
            for shelf in (
                side.stepped_back,
                side.primary_pegs,
                side.discretionary,
                side.at_listing_venue,
            ):
                shelf.clear()
        for account in self.accounts.values():
            account.orders.clear()
