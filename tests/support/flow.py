"""Seeded streams of commands, as JSON objects, on a range so narrow that features meet.

`generate(seed, count, **options)` gives a whole file for `arca run`, its `config` line first.
A `Flow` that is told the events (`observe`) aims its instructions at orders that are still open.
Each seed draws its own few kinds and its own mix, so that rare pairs are common in some seed.
"""

from dataclasses import dataclass
from datetime import date
from random import Random

from arca.protocol.order_fields import MODIFIERS
from arca.protocol.prices import parse_price, price_text, tick_at
from arca.protocol.times import MILLISECOND, SECOND, stamp_on, stamp_text, time_of_day
from support.orders import (
    AUCTION_ONLY,
    KINDS,
    MARKET_MAKER,
    PRIMARY,
    UNPRICED,
    USERS,
    random_size,
    random_terms,
)

DATES = ("2016-09-01", "2016-09-02", "2016-09-06", "2016-09-07", "2016-09-08")
VENUES = ("nyse", "Q", "Z", "K")
_STOPS = (
    *("03:45:00", "03:59:30", "04:00:00", "08:30:00", "09:29:10", "09:29:56", "09:30:00"),
    *("09:44:50", "09:45:00", "15:30:00", "15:55:00", "15:59:05", "16:00:00", "16:10:00"),
    "20:00:00",
)
_BREAKER_STOP = "15:25:00"
_INDEX_CLOSE = "2000"
_INDEX_VALUES = (("1990", "1860.01"), ("1860", "1740.01"), ("1740", "1600.01"), ("1600", "1500"))
_PAUSES = (0, 0, 0, 0, MILLISECOND // 4, MILLISECOND, 4 * MILLISECOND, 11 * MILLISECOND, SECOND)


@dataclass(frozen=True)
class Options:
    symbols: tuple = ("XYZ",)
    centre: str = "10.00"  # "1.00" straddles the change of tick
    kinds: tuple | None = None  # None: each seed draws its own
    away_fills: str | None = None  # None: each seed draws "instant" or "manual"
    listing: str | None = None  # None: each seed draws "arca" or "nyse"
    away: bool = True  # away quotes and trades
    timed: bool = True  # False leaves `time` out, as a live exchange wants
    halts: bool = False
    bands: str | None = None  # "given" by commands, or "computed" so narrow that they bind
    days: int = 0  # 0 stays in the Core session; else whole days, with their auctions
    corporate_actions: bool = False
    operator: bool = False  # cancel_all
    upheavals: bool = False  # new facts of the symbol, large splits, market-wide halts
    crumbles: bool = False  # many venues, which often leave a price together
    tight: bool = False  # price protection and collars a few ticks wide
    corners: bool = False  # PNP ISOs, unpriced Primary Only Orders, a PBBO too wide for the open
    short_sales: bool = False  # most sells are short, and the price test comes and goes
    breakers: bool = False  # the index falls
    lots: bool = False  # each seed draws its round lot, and a few orders are very large
    amends: bool = False  # firms and sub ids, sells marked anew, and replaces with other terms
    busts: bool = False  # a few of them name no trade that stands


def generate(seed, count, **options):
    flow = Flow(seed, count, **options)
    return flow.setup() + [flow.next() for _ in range(count)]


def _ends_an_order(event):
    if event["type"] == "rejected":
        return event["request"] == "order" or event["reason"] == "unknown_order"
    return event["type"] == "replaced" or event.get("leaves") == 0


class Flow:
    def __init__(self, seed, count, **options):
        self.options = options = Options(**options)
        self.random = random = Random(seed)
        self.centre = parse_price(options.centre)
        self.listing = options.listing or random.choice(("arca", "arca", "nyse"))
        self.away_fills = options.away_fills or random.choice(("instant", "instant", "manual"))
        self.kinds = options.kinds or self._draw_kinds()
        self.venues = VENUES if options.crumbles else VENUES[: random.choice((1, 1, 2, 4))]
        self.reach = random.choice((2, 3, 5))
        self.disorder = random.choice((0.02, 0.1, 0.3))
        self.fair = dict.fromkeys(options.symbols, 0)
        self.open = {}  # (symbol, user, id), as an ordered set
        self.routes = []
        self.trades = []  # (symbol, trade_id)
        self.level = 0  # of the index's fall
        self.observed = False
        self.halted = set()
        self.queued = []
        self.ids = 0
        self.stops = [
            stamp_on(date.fromisoformat(day), time_of_day(stop))
            for day in DATES[: options.days]
            for stop in sorted(_STOPS + (_BREAKER_STOP,) * options.breakers)
        ]
        self.stop_chance = 1.2 * len(self.stops) / max(count, 1)
        at_ten = stamp_on(date.fromisoformat(DATES[0]), time_of_day("10:00"))
        self.now = self.stops.pop(0) if self.stops else at_ten
        self.mix = self._draw_mix()
        self.round_lot = random.choice((1, 10, 100)) if options.lots else 100

    def setup(self):
        """The `config` command, then one `symbol` command for each symbol."""
        options = self.options
        config = {
            "type": "config",
            "luld": options.bands or "given",
            "away_fills": self.away_fills,
            "market_makers": [MARKET_MAKER],
            "auction_processing_ms": self.random.choice((0, 1, 20, 1000)),
        }
        if options.tight:
            for name in ("guideline", "core_open_collar", "halt_collar", "close_collar"):
                config[f"{name}_percent"] = [self.random.choice((0.25, 0.4))] * 3
        if options.bands == "computed":
            config |= {"luld_tier2_percent": 0.3, "luld_move_percent": 0.1, "luld_pause_s": 3}
            config |= {"luld_reference_age_s": 2, "luld_limit_state_s": 2}
        if options.corners:
            config["core_open_spread_percent"] = 0.4
        if options.short_sales:
            config["short_sale_fall_percent"] = self.random.choice((0.1, 0.2, 0.4))
        if options.breakers:
            config["breaker_halt_s"] = self.random.choice((2, 900 if options.days else 5))
        facts = {"listing": self.listing, "prior_close": options.centre, "median_spread": "0.06"}
        if options.lots:
            facts["round_lot"] = self.round_lot
        symbols = [{"type": "symbol", "symbol": symbol} | facts for symbol in options.symbols]
        return [self._stamped(config), *symbols]

    def next(self):
        if self.queued:
            pause, command = self.queued.pop(0)
            self.now += pause
            return self._stamped(command)
        self._pass_time()
        symbol = self.random.choice(self.options.symbols)
        make = self.random.choices(list(self.mix), list(self.mix.values()))[0]
        command = make(symbol)
        return self._stamped(command if make == self._index else {"symbol": symbol} | command)

    def observe(self, events):
        """Takes events as JSON objects."""
        self.observed = True
        for event in events:
            key = (event["symbol"], event.get("user"), event.get("id"))
            if event["type"] == "routed" and self.away_fills == "manual":
                self.routes.append((key, event["venue"], event["qty"]))
            elif event["type"] == "trade":
                self.trades.append((event["symbol"], event["trade_id"]))
            elif _ends_an_order(event):
                self.open.pop(key, None)

    def price(self, ticks):
        """The price that many ticks from the centre."""
        return price_text(max(self.centre + ticks * tick_at(self.centre + min(ticks, 0)), 100))

    def _draw_kinds(self):
        options = self.options
        unusable = AUCTION_ONLY if self.listing != "arca" else PRIMARY
        if not options.days and not options.halts:
            unusable += AUCTION_ONLY
        usable = [kind for kind in KINDS if kind not in unusable]
        return ("limit", *self.random.sample(usable, self.random.choice((2, 3, 5, len(usable)))))

    def _draw_mix(self):
        options, choice = self.options, self.random.choice
        return {
            self._order: 50,
            self._cancel: choice((8, 20)),
            self._reduce: 4,
            self._replace: 6,
            self._upheaval: 4 * options.upheavals,
            self._cancel_all: 0.3 * options.operator,
            self._away_quote: choice((10, 25, 50)) * options.away,
            self._crumble: (2 + 8 * options.crumbles) * (options.away and self.venues == VENUES),
            self._away_trade: 3 * options.away,
            self._route_report: 12 * (self.away_fills == "manual"),
            self._halt_or_resume: 8 * options.halts,
            self._bands: 3 * (options.bands == "given"),
            self._corporate_action: 1 * options.corporate_actions,
            self._short_sale_test: (1 if options.days else 5) * options.short_sales,
            self._index: 3 * options.breakers,
            self._bust: 5 * options.busts,
        }

    def _pass_time(self):
        self.now += self.random.choice(_PAUSES)
        if self.stops and self.random.random() < self.stop_chance:
            self.now = max(self.now, self.stops.pop(0))
            if self.options.breakers and _BREAKER_STOP in stamp_text(self.now):
                self.queued.append((self.random.randint(0, 1), self._index(None)))

    def _stamped(self, command):
        time = stamp_text(self.now).replace(" ", "T")
        return command | {"time": time} if self.options.timed else command

    def _near(self, symbol):
        return self.price(self.fair[symbol] + self.random.randint(-self.reach, self.reach))

    def _new_id(self, symbol, user):
        self.ids += 1
        self.open[symbol, user, f"o{self.ids}"] = None
        return f"o{self.ids}"

    def _order(self, symbol):
        random = self.random
        kind = random.choice(self.kinds)
        terms = random_terms(random, kind, tick_at(self.centre), DATES[:2], self.options.days > 0)
        side = random.choice(("buy", "buy", "buy", "sell", "sell", "sell_short"))
        if self.options.short_sales and side != "buy":
            side = random.choice(
                (side, "sell_short", "sell_short", "sell_short", "sell_short_exempt")
            )
        if self.options.lots:
            for name in sorted(terms.keys() & {"qty", "display_qty", "min_qty"}):
                terms[name] = max(terms[name] * self.round_lot // 100, 1)
            terms["qty"] *= random.choice((1, 1, 5000))
        if self.options.amends:
            terms["firm"] = random.choice((None, "ABCD", "ABCD", "WXYZ"))
            terms["sub_id"] = random.choice((None, "1", "2"))
            terms["report_refills"] = random.random() < 0.5
        corner = self.options.corners and random.random() < 0.3
        if corner and kind == "pnp":
            terms["iso"] = True
        unpriced = kind in UNPRICED or (corner and kind == "primary_only")
        order = {"type": "order", "id": self._new_id(symbol, terms["user"]), "side": side} | terms
        return order if unpriced else order | {"price": self._near(symbol)}

    def _target(self, type_, key=None):
        recent = list(self.open)[-30:] or [(self.options.symbols[0], "ann", "never")]
        symbol, user, id_ = key or self.random.choice(recent)
        return {"type": type_, "symbol": symbol, "user": user, "id": id_}

    def _cancel(self, symbol):
        cancel = self._target("cancel")
        if not self.observed:
            self.open.pop((cancel["symbol"], cancel["user"], cancel["id"]), None)
        return cancel

    def _cancel_all(self, symbol):
        return {"type": "cancel_all", "user": self.random.choice(USERS)}

    def _reduce(self, symbol):
        reduce = self._target("reduce") | {"by": self.random.choice((20, 50, 100, 100, 250))}
        if self.options.amends:
            reduce["side"] = self.random.choice(("sell", "sell_short", "sell_short_exempt"))
            reduce["by"] *= self.random.choice((0, 0, 1))
        return reduce

    def _replace(self, symbol):
        replace = self._target("replace")
        replace["new_id"] = self._new_id(replace["symbol"], replace["user"])
        qty, price = {"qty": random_size(self.random)}, {"price": self._near(replace["symbol"])}
        if self.options.amends:
            order = {"kind": "limit", "tif": "day"} | self._order(replace["symbol"])
            replace |= {name: order[name] for name in ("side", "kind", "tif")}
            replace["terms"] = {name: order[name] for name in order if name in MODIFIERS}
        return replace | self.random.choice((qty, price, qty | price))

    def _route_report(self, symbol):
        random = self.random
        if self.routes:
            key, venue, qty = self.routes.pop(random.randrange(min(2, len(self.routes))))
        elif self.observed:
            return self._order(symbol)
        else:
            key, venue, qty = None, random.choice(self.venues), 30
        filled = random.choice((0, qty, qty // 2))
        return self._target("route_report", key) | {"venue": venue, "filled": filled}

    def _quote(self, venue, bid, ask):
        quote = {"type": "away_quote", "venue": venue}
        for side, ticks in (("bid", bid), ("ask", ask)):
            if ticks is not None:
                size = self.random.choice((100, 100, 200, 500, 1000))
                quote |= {side: self.price(ticks), f"{side}_qty": size}
        return quote

    def _away_quote(self, symbol):
        random = self.random
        fair = self.fair[symbol] = max(-3, min(3, self.fair[symbol] + random.randint(-1, 1)))
        least = -2 if random.random() < self.disorder else 1
        bid, ask = (fair + sign * random.randint(least, self.reach) for sign in (-1, 1))
        sides = [None if random.random() < self.disorder / 3 else side for side in (bid, ask)]
        return self._quote(random.choice(self.venues), *sides)

    def _crumble(self, symbol):
        """All venues agree, and then all but one leave a side at once."""
        bid, ask = self.fair[symbol] - 2, self.fair[symbol] + 2
        left = self.random.choice(((bid - 1, ask), (bid, ask + 1)))
        quotes = [self._quote(venue, bid, ask) for venue in VENUES]
        quotes += [self._quote(venue, *left) for venue in VENUES[1:]]
        for place, quote in enumerate(quotes[1:], 1):
            pause = 2 * MILLISECOND if place == len(VENUES) else 0
            self.queued.append((pause, {"symbol": symbol} | quote))
        return quotes[0]

    def _away_trade(self, symbol):
        trade = {"venue": self.random.choice(self.venues), "qty": random_size(self.random)}
        return {"type": "away_trade", "price": self._near(symbol)} | trade

    def _halt_or_resume(self, symbol):
        if symbol in self.halted:
            self.halted.remove(symbol)
            return {"type": "resume"}
        if self.random.random() < 0.7:
            return self._order(symbol)
        self.halted.add(symbol)
        return {"type": "halt"}

    def _short_sale_test(self, symbol):
        return {"type": "short_sale_test", "on": self.random.random() < 0.65}

    def _index(self, symbol):
        """It wanders from level to level, and seldom as far as the third, which ends the day."""
        random = self.random
        level = max(0, self.level + random.choice((-2, -1, 0, 1, 1, 2)))
        self.level = level if level < 3 else 3 * (random.random() < 0.1 + 0.15 * self.options.days)
        index = {"type": "index", "value": random.choice(_INDEX_VALUES[self.level])}
        return index | {"prior_close": _INDEX_CLOSE} if random.random() < 0.7 else index

    def _bust(self, symbol):
        random = self.random
        if not self.trades or random.random() < 0.1:
            return {"type": "bust", "trade_id": random.randint(1, 20)}
        place = random.choice((-1, -1, random.randrange(len(self.trades))))
        symbol, trade_id = self.trades.pop(place)
        return {"type": "bust", "symbol": symbol, "trade_id": trade_id}

    def _upheaval(self, symbol):
        choice = self.random.choice
        facts = {"round_lot": (1, 10, 100, 200), "listing": ("arca", "nyse")}
        name, values = choice([*facts.items(), ("auctions", (True, False))])
        return choice(
            (
                {"type": "symbol", name: choice(values)},
                {"type": "corporate_action", "split": choice(([2, 1], [1, 2], [1000, 3]))},
                {"type": "corporate_action", "dividend": self.options.centre},
                {"type": choice(("halt", "resume", "resume")), "symbol": None, "all": True},
            )
        )

    def _bands(self, symbol):
        lower, upper = (self.fair[symbol] + sign * self.random.randint(1, 7) for sign in (-1, 1))
        return {"type": "bands", "lower": self.price(lower), "upper": self.price(upper)}

    def _corporate_action(self, symbol):
        dividends = ({"dividend": "0.01"}, {"dividend": "0.025"})
        splits = ({"split": [501, 500]}, {"split": [500, 501]})  # small, to stay in the range
        return {"type": "corporate_action"} | self.random.choice(dividends + splits)
