"""Auctions by brute force: every price is tried against every order."""

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction

from arca.protocol.prices import tick_at, tick_down
from arca.protocol.times import SECOND
from support.invariants.picture import HALTED, HIDDEN, SESSIONS
from support.invariants.sides import BUY, SELL, SIDES, best, beyond, collar, reaches, step_back

_AUCTION_ONLY = {"core_open": ("moo", "loo"), "halt": ("moo", "loo"), "close": ("moc", "loc")}
_AT_MARK = {"early_open": "early_open", "core_open": "core_open", "core_close": "close"}
_MARK_OF = {name: mark for mark, name in _AT_MARK.items()}
_FREEZE = {"early_open": "early_freeze", "core_open": "core_freeze", "close": "close_freeze"}


@dataclass
class Interest:
    order: object
    limit: int | None  # for a short sale, no less than the Permitted Price
    qty: int
    reserve: bool
    offsets_only: bool
    place: int | None  # among the live orders of its side

    def can_trade_at(self, price):
        return self.limit is None or reaches(self.order.sign, self.limit, price)

    def __post_init__(self):
        self.time = (self.order.timed_in, self.order.order_id)

    def rank(self):
        if self.offsets_only:
            return (2, 0, False)
        return (1, -self.order.sign * self.limit, self.reserve) if self.limit else (0, 0, False)


class Auction:
    def __init__(self, picture, name, ts):
        self.picture, self.name, self.session = picture, name, picture.session_at(ts)
        self.interest = list(self._gather())
        self.price = self._collared(self._best_price())

    def shares(self, sign, price, counts=lambda part: not part.offsets_only):
        parts = [part for part in self.interest if part.order.sign == sign and counts(part)]
        return sum(part.qty for part in parts if part.can_trade_at(price))

    @property
    def volume(self):
        firm = {sign: self.shares(sign, self.price) for sign in SIDES}
        short = min(firm, key=firm.get)
        return min(firm[-short], self.shares(short, self.price, lambda part: True))

    def allocate(self, sign, volume, price=None):
        """Each part of one side in rank order, with the shares that it gets."""
        parts = [part for part in self.interest if part.order.sign == sign]
        for part in sorted(parts, key=lambda part: (part.rank(), part.time)):
            if part.can_trade_at(price) if price else not part.offsets_only:
                shares = min(part.qty, volume)
                volume -= shares
                yield part, shares

    def _gather(self):
        picture = self.picture
        opening = self.name in ("early_open", "core_open")
        for key in (BUY, SELL, "waiting"):
            for place, entry in enumerate(picture.book[key]):
                order, qty = entry["order"], entry["qty"]
                if not self._takes_part(order):
                    continue
                limit = best(BUY, order.limit, picture.floor(order))
                if key != "waiting":
                    reserve = entry["display"] is None and order.kind != "market"
                    yield Interest(order, limit, qty, reserve, False, place)
                    continue
                late = opening and order.entered >= picture.at(_FREEZE[self.name])
                late = late and order.step > picture.interrupted_in  # a halt ends a freeze
                shown = min(qty, order.has("display_qty") or qty)
                yield Interest(order, limit, shown, False, late, None)
                if shown < qty:
                    yield Interest(order, limit, qty - shown, True, late, None)

    def _takes_part(self, order):
        if order.kind in ("moo", "loo", "moc", "loc"):
            return order.kind in _AUCTION_ONLY.get(self.name, ())
        session = {"early_open": "early", "halt": self.session}.get(self.name, "core")
        if order.kind == "market":
            return self.name != "close" and session == "core"
        return order.kind not in (*HIDDEN, "primary_only") and session in order.sessions

    def reference(self):
        picture = self.picture
        pbbo = picture.pbbo()
        if self.name == "core_open" and all(pbbo.values()) and pbbo[BUY] <= pbbo[SELL]:
            middle = (pbbo[BUY] + pbbo[SELL]) // 2
            widest = middle * Fraction(str(picture.rules.core_open_spread_percent)) / 100
            if pbbo[SELL] - pbbo[BUY] <= widest:
                return middle
        opening = self.name in ("early_open", "core_open")
        return picture.facts["prior_close"] if opening else picture.tape.last_sale

    def _best_price(self):
        reference = self.reference()
        limits = [part.limit for part in self.interest if part.limit] + [reference]
        prices, price = [reference], tick_down(min(limits))
        while price <= max(limits):
            prices.append(price)
            price += tick_at(price)
        volumes = {price: min(self.shares(sign, price) for sign in SIDES) for price in prices}
        most = max(volumes.values())
        prices = [price for price in prices if volumes[price] == most]
        for sign in SIDES:
            for part, shares in self.allocate(sign, most):
                if shares < part.qty and part.order.kind not in ("loo", "loc"):
                    limit = part.order.limit and part.limit  # an unpriced short sale is a LOO
                    prices = [price for price in prices if not limit or reaches(sign, price, limit)]
        return min(prices, key=lambda price: abs(price - reference))

    def edge(self, sign):
        if self.name == "early_open":
            return None
        percents = getattr(self.picture.rules, f"{self.name}_collar_percent")
        return collar(sign, self.reference(), percents)

    def _collared(self, price):
        for sign in SIDES:
            edge = self.edge(sign)
            if edge is not None and not beyond(sign, edge, price):
                return step_back(sign, edge)
        return price


def auction_due(picture, ts):
    """The auction that the input about to be applied at `ts` starts, if any."""
    if not picture.has_auctions or "status" not in picture.last:
        return None
    breaker = picture.breaker
    resumed = picture.command["type"] == "resume" or ts == picture.pause_ends
    resumed = not breaker.stays_halted if breaker.ended else resumed and not breaker.level
    if picture.state in HALTED and resumed and picture.session in SESSIONS:
        return Auction(picture, "halt", ts) if picture.facts["listing"] == "arca" else None
    for mark, name in _AT_MARK.items():
        stopped = picture.state == "halted" or (picture.state == "paused" and name != "close")
        if picture.now < ts == picture.at(mark) and not stopped:
            return Auction(picture, name, ts)
    return None


def the_auction_matches_a_brute_force_search(picture):
    if any(event.get("state") == "paused" for event in picture.events):
        return  # a pause that begins and ends within one input cannot be foreseen
    auction = picture.auction
    trades = [e for e in picture.events if e["type"] == "trade"]
    prints = [(t["kind"], t["price"], t["qty"]) for t in trades if t["kind"] in (*_FREEZE, "halt")]
    volume = auction.volume if auction else 0
    assert prints == ([(auction.name, auction.price, volume)] if volume else [])


def the_auction_allocates_by_rank(picture):
    auction = picture.auction
    filled = Counter()
    for event in picture.events:
        if event.get("liquidity") == "auction":
            filled[picture.order(event)] += event["qty"]
    for sign in SIDES if filled and auction else ():
        allocation = list(auction.allocate(sign, auction.volume, auction.price))
        ranks = {part.rank() for part, shares in allocation if shares}
        last_in = [part for part, _ in allocation if part.rank() == max(ranks)]
        time_is_plain = all(_works_from_entry(part) for part in last_in)
        for order in {part.order for part, _ in allocation}:
            own = [(part, shares) for part, shares in allocation if part.order is order]
            least = sum(shares for part, shares in own if time_is_plain or part not in last_in)
            most = least + sum(p.qty for p, _ in own if p in last_in and not time_is_plain)
            assert least <= filled[order] <= most, order


def _works_from_entry(part):
    order = part.order
    never_moved = order.priced_in == order.step and not order.has("display_qty")
    return part.place is None or never_moved


def imbalance_due(picture, ts):
    """What the last `imbalance` must say once the clock reaches `ts`."""
    if not picture.has_auctions or picture.now // SECOND == ts // SECOND:
        return None
    windows = {
        "early_open": ("pre_open", "early_open"),
        "core_open": ("core_imbalance", "core_open"),
        "close": ("close_imbalance", "core_close"),
    }
    for name, (start, end) in windows.items() if picture.state in ("pre_open", *SESSIONS) else ():
        if picture.at(start) <= picture.now and ts < picture.at(end):
            return Auction(picture, name, ts), ts >= picture.at(_FREEZE[name])
    return None


def the_imbalance_matches_a_brute_force_search(picture):
    if not picture.imbalance or any(event["type"] != "imbalance" for event in picture.events):
        return
    auction, frozen = picture.imbalance
    if any(part.offsets_only for part in auction.interest):
        return
    buys, sells = (
        auction.shares(sign, auction.price, lambda part: frozen or not part.reserve)
        for sign in (BUY, SELL)
    )
    last = picture.last.get("imbalance", {})
    if last.get("auction") != auction.name:
        last = {}
    assert (last.get("paired", 0), last.get("imbalance", 0)) == (
        min(buys, sells),
        abs(buys - sells),
    )
    if buys or sells:
        assert last["price"] == auction.price
        assert last["side"] == (None if buys == sells else "buy" if buys > sells else "sell")
        sign = BUY if buys > sells else SELL
        at_market = auction.shares(sign, auction.price, lambda part: part.limit is None)
        assert last["market_imbalance"] == max(at_market - min(buys, sells), 0)
        assert (last["reference"], last["freeze"]) == (auction.reference(), frozen)
        assert (last["lower"], last["upper"]) == (auction.edge(SELL), auction.edge(BUY))
        assert last["auction_at"] == picture.at(_MARK_OF[auction.name])
