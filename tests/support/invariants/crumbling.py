"""The quote instability test of Rule 7.31P(h)(3)(D), worked out from the published PBBO."""

from math import exp

from arca.protocol.times import MILLISECOND
from support.invariants.sides import SIDES


class Crumbling:
    def __init__(self, picture):
        self.picture = picture
        self.history = []
        self.finding = None  # side, price, end
        self.before = None

    def follow(self):
        """Called after each input."""
        picture = self.picture
        self.before = self._unstable_side(self.history[-1] if self.history else None)
        for event in picture.events:
            if event["type"] == "pbbo":
                self.history.append(event)
        if self.history and any(e["type"] in ("pbbo", "quote") for e in picture.events):
            self._test(self.history[-1])

    def holds(self, sign):
        return self._unstable_side(self.history[-1] if self.history else None) == sign

    def held_before(self, sign):
        return self.before == sign

    def _unstable_side(self, pbbo):
        if self.finding:
            sign, price, end = self.finding
            return sign if self.picture.now < end and pbbo[SIDES[sign]] == price else None
        return None

    def _test(self, now):
        picture, rules = self.picture, self.picture.rules
        cutoff = picture.now - rules.crumble_lookback_ms * MILLISECOND
        while len(self.history) > 1 and self.history[1]["ts"] <= cutoff:
            del self.history[0]
        then, median = self.history[0], picture.facts.get("median_spread")
        if then["ts"] > cutoff or not (median and now["bid"] and now["ask"]):
            return
        if (then["bid"], then["ask"]) != (now["bid"], now["ask"]):
            return
        for sign, name in SIDES.items():
            near, far = f"{name}_venues", f"{SIDES[-sign]}_venues"
            terms = (1, now[near], now[far], then[near], then[far])
            score = sum(c * term for c, term in zip(rules.crumble_coefficients, terms, strict=True))
            unstable = 1 / (1 + exp(-score)) > rules.crumble_threshold
            if unstable and now["ask"] - now["bid"] <= median and now[far] > now[near]:
                self.finding = (sign, now[name], picture.now + rules.crumble_hold_ms * MILLISECOND)
