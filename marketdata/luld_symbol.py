"""One symbol under the LULD Plan: its reference price, its bands and its limit state."""

from collections import deque
from typing import Final

from arca.engine.rulebook.band_width import bands_around, is_wide
from arca.engine.rulebook.percent import WHOLE, parts
from arca.protocol import states
from arca.protocol.commands import OUR_VENUE, Command, Halt, SetBands
from arca.protocol.prices import NO_PRICE
from arca.protocol.public import Bands, Status, TradeBust
from arca.protocol.rules import Rules
from arca.protocol.times import NEVER, SECOND

PAUSE_REASON: Final = "limit_state"

_OUTSIDE_CORE: Final = (states.CLOSED, states.PRE_OPEN, states.EARLY, states.LATE)


def _whole_second_from(ts: int) -> int:
    return ts + -ts % SECOND


class SymbolLuld:
    """Follows one symbol's events. It appends commands to `outbox`, and is woken at `wake_at()`."""

    def __init__(self, symbol: str, rules: Rules, outbox: list[Command]) -> None:
        self.symbol = symbol
        self.outbox = outbox

        self.trading = False
        self.listed_here = False
        self.prior_close = NO_PRICE
        self.round_lot = 0
        self.tier = 0
        self.core_open = 0
        self.core_close = 0
        self.bid = NO_PRICE
        self.ask = NO_PRICE

        # The bands in force, which are the computed ones unless an operator has set others.
        self.lower = NO_PRICE
        self.upper = NO_PRICE
        self.limit_price = NO_PRICE
        self.pause_at = NEVER

        self.first_reference = NO_PRICE
        self.reference = NO_PRICE
        self.reference_ts = 0
        self.computed_lower = NO_PRICE
        self.computed_upper = NO_PRICE
        self.test_at = NEVER  # when the mean could next replace the reference
        self.reshape_at = NEVER  # when the bands could next change around the same reference
        self.trades: deque[tuple[int, int]] = deque()
        self.price_sum = 0
        self.set_rules(rules)

    def set_rules(self, rules: Rules) -> None:
        self.rules = rules
        # Every trade needs these three.
        self._window = rules.luld_window_s * SECOND
        self._least_age = rules.luld_reference_age_s * SECOND
        self._move_parts = parts(rules.luld_move_percent)

    def wake_at(self) -> int:
        if not self.trading:
            return NEVER
        frozen = self.limit_price != NO_PRICE
        ts = self.pause_at if frozen else min(self.test_at, self.reshape_at)
        return ts if ts < self.core_close else NEVER

    def wake(self, now: int) -> None:
        if self.limit_price != NO_PRICE:
            self.pause_at = NEVER
            self.outbox.append(Halt(self.symbol, PAUSE_REASON, None, True))
            return
        if self.test_at <= now:
            self._test_reference(now)
        if self.reshape_at <= now:
            self._compute_bands(now, False)

    def on_status(self, status: Status) -> None:
        if status.state in _OUTSIDE_CORE or status.core_close <= status.ts:
            self.forget_day()
        self.trading = status.state == states.CORE
        self.listed_here = status.listing == OUR_VENUE
        self.prior_close = status.prior_close_units
        self.round_lot = status.round_lot
        self.tier = status.luld_tier
        self.core_open = status.core_open
        self.core_close = status.core_close
        self.judge_limit_state(status.ts)
        self.look_again(status.ts)

    def on_bands(self, bands: Bands) -> None:
        if bands.reason == "close":
            self.forget_day()
            return
        self.lower, self.upper = bands.lower_units, bands.upper_units
        reference = bands.reference_units
        cleared = self.lower == NO_PRICE and self.upper == NO_PRICE
        if cleared or bands.reason == "corporate_action":
            self.forget_trades()  # their prices are from before it
        if reference != NO_PRICE and (bands.reason != "update" or reference != self.reference):
            self._set_reference(reference, bands.ts)
            self.computed_lower, self.computed_upper = self.lower, self.upper
            self.reshape_at = self._next_change_of_width(bands.ts)
        self.judge_limit_state(bands.ts)

    def on_trade(self, ts: int, price: int, qty: int) -> None:
        if not self.core_open <= ts < self.core_close:
            return
        if qty >= self.round_lot:
            self.trades.append((ts, price))
            self.price_sum += price
            if self.trading and self.limit_price == NO_PRICE and self.reference == NO_PRICE:
                self._set_reference(price, ts)
                self._compute_bands(ts, True)
                return
        self._test_unless_frozen(ts)

    def on_bust(self, bust: TradeBust) -> None:
        trade = (bust.traded_at, bust.price_units)
        if bust.qty >= self.round_lot and trade in self.trades:
            self.trades.remove(trade)
            self.price_sum -= bust.price_units
        self._test_unless_frozen(bust.ts)

    def _test_unless_frozen(self, now: int) -> None:
        if self.trading and self.limit_price == NO_PRICE and self.reference != NO_PRICE:
            self._test_reference(now)
        else:
            self._drop_old_trades(now)

    def band_reached(self, bid: int, ask: int) -> int:
        """The band at which these quotes make a limit state, or NO_PRICE."""
        if NO_PRICE < ask < bid:
            return NO_PRICE
        if bid == self.upper and bid != NO_PRICE:
            return bid
        return ask if ask == self.lower else NO_PRICE

    def judge_limit_state(self, now: int) -> None:
        price = self.band_reached(self.bid, self.ask) if self.trading else NO_PRICE
        if price == self.limit_price:
            return
        self.limit_price = price
        pauses = price != NO_PRICE and self.listed_here
        self.pause_at = now + self.rules.luld_limit_state_s * SECOND if pauses else NEVER
        self.look_again(now)

    def look_again(self, now: int) -> None:
        """The bands may have been frozen, or the facts that shape them may have changed."""
        if self.reference != NO_PRICE:
            self.reshape_at = now
            self.test_at = _whole_second_from(now + 1) if self.trades else NEVER

    def forget_trades(self) -> None:
        self.trades.clear()
        self.price_sum = 0

    def forget_day(self) -> None:
        self.forget_trades()
        self.lower = self.upper = self.limit_price = NO_PRICE
        self.first_reference = self.reference = NO_PRICE
        self.computed_lower = self.computed_upper = NO_PRICE
        self.pause_at = self.test_at = self.reshape_at = NEVER

    def _set_reference(self, price: int, now: int) -> None:
        self.first_reference = self.first_reference or price
        self.reference = price
        self.reference_ts = now
        self.test_at = _whole_second_from(max(self._replaceable_at(), now + 1))

    def _replaceable_at(self) -> int:
        return self.reference_ts + self._least_age

    def _drop_old_trades(self, now: int) -> int:
        """Gives the time at which the next trade will leave the mean."""
        window = self._window
        while self.trades:
            ts, price = self.trades[0]
            if ts + window > now:
                return ts + window
            self.trades.popleft()
            self.price_sum -= price
        return NEVER

    def _test_reference(self, now: int) -> None:
        """Also finds the first whole second at which the answer could differ."""
        mean_changes_at = self._drop_old_trades(now)
        count = len(self.trades)
        replaceable_at = self._replaceable_at()
        if count and now < replaceable_at:
            self.test_at = _whole_second_from(replaceable_at)
        elif count and self._mean_has_moved(count):
            self._set_reference(self.price_sum // count, now)
            self._compute_bands(now, True)
        else:
            self.test_at = _whole_second_from(mean_changes_at)

    def _mean_has_moved(self, count: int) -> bool:
        """Compares sums, so that nothing is rounded."""
        unmoved = self.reference * count
        least_move = unmoved * self._move_parts
        return abs(self.price_sum - unmoved) * WHOLE >= least_move

    def _compute_bands(self, now: int, new_reference: bool) -> None:
        wide = is_wide(self.rules, now, self.core_open, self.core_close)
        basis = self.prior_close or self.first_reference
        lower, upper = bands_around(self.rules, self.reference, basis, self.tier, wide)
        self.reshape_at = self._next_change_of_width(now)
        if new_reference or lower != self.computed_lower or upper != self.computed_upper:
            self.computed_lower, self.computed_upper = lower, upper
            self.outbox.append(SetBands(self.symbol, lower, upper, self.reference))

    def _next_change_of_width(self, now: int) -> int:
        narrows = self.core_open + self.rules.luld_wide_after_open_s * SECOND
        widens = self.core_close - self.rules.luld_wide_before_close_s * SECOND
        if now >= widens:
            return NEVER
        return narrows if now < narrows else widens
