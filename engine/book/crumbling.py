"""Rule 7.31P(h)(3)(D): the test of whether the PBB is about to fall."""

from collections import deque
from math import log

from mypy_extensions import mypyc_attr

from arca.engine.book.side import Side
from arca.engine.book.signed import HIGH, LOW
from arca.protocol.rules import Rules
from arca.protocol.times import MILLISECOND, NEVER


@mypyc_attr(acyclic=True)
class PbboSample:
    """The PBBO from `ts` on, in the prices of the buy side."""

    def __init__(self, ts: int, pbb: int, pbo: int, bid_venues: int, ask_venues: int) -> None:
        self.ts = ts
        self.pbb = pbb
        self.pbo = pbo
        self.bid_venues = bid_venues
        self.ask_venues = ask_venues


def _venues_at_best(side: Side) -> int:
    pbb = side.pbb()
    ours = 1 if side.own_bid() == pbb and pbb != LOW else 0
    return ours + (side.away.best_venues if side.away.best == pbb else 0)


def _is_unstable(rules: Rules, near: int, far: int, near_before: int, far_before: int) -> bool:
    if far <= near:
        return False
    c0, c1, c2, c3, c4 = rules.crumble_coefficients
    exponent = c0 + c1 * near + c2 * far + c3 * near_before + c4 * far_before
    # The same as comparing the factor, 1 / (1 + e^-exponent), but it cannot overflow.
    return exponent > log(rules.crumble_threshold / (1 - rules.crumble_threshold))


class Crumbling:
    def __init__(self) -> None:
        self.samples: deque[PbboSample] = deque()
        self.holds_until = NEVER

    def test(self, rules: Rules, now: int, bids: Side, median_spread: int) -> bool:
        """Tests the PBBO after a protected quote has changed. Says whether a side is unstable."""
        asks = bids.contra
        seen = PbboSample(now, bids.pbb(), bids.pbo(), _venues_at_best(bids), _venues_at_best(asks))
        before = self._record(seen, now - rules.crumble_lookback_ms * MILLISECOND)
        if before is None or before.pbb != seen.pbb or before.pbo != seen.pbo:
            return False
        if seen.pbb == LOW or seen.pbo == HIGH or seen.pbo - seen.pbb > median_spread:
            return False
        buyers, sellers = seen.bid_venues, seen.ask_venues
        if _is_unstable(rules, buyers, sellers, before.bid_venues, before.ask_venues):
            side = bids
        elif _is_unstable(rules, sellers, buyers, before.ask_venues, before.bid_venues):
            side = asks
        else:
            return False
        side.unstable_bid = side.pbb()
        side.contra.unstable_bid = LOW
        self.holds_until = now + rules.crumble_hold_ms * MILLISECOND
        return True

    def lapse(self, bids: Side) -> None:
        bids.unstable_bid = LOW
        bids.contra.unstable_bid = LOW
        self.holds_until = NEVER

    def _record(self, seen: PbboSample, then: int) -> PbboSample | None:
        """Adds a sample, and gives the one that was in force at `then`."""
        samples = self.samples
        if samples and samples[-1].ts == seen.ts:
            samples.pop()
        samples.append(seen)
        while len(samples) > 1 and samples[1].ts <= then:
            samples.popleft()
        return samples[0] if samples[0].ts <= then else None
