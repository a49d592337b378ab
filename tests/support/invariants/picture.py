"""One symbol as an outsider can rebuild it. Nothing here looks inside the engine."""

from arca.engine.rulebook.timetable import MARKS
from arca.protocol.prices import parse_price, tick_down
from arca.protocol.times import HOUR, SECOND
from support.invariants.breakers import Breaker
from support.invariants.order import SESSIONS, Order
from support.invariants.sides import BUY, SELL, SIDES, best, beyond, step_back
from support.invariants.tape import Tape

HALTED = ("halted", "paused")
MIDPOINT = ("mpl", "mpl_alo")
TRACKS_THE_PBBO = (*MIDPOINT, "tracking", "market_peg", "discretionary_peg")
HIDDEN = (*TRACKS_THE_PBBO, "non_displayed", "market")
_PRICES = frozenset(
    ("price", "working", "display", "bid", "ask", "lower", "upper", "offset", "discretion"),
) | {"prior_close", "median_spread", "dividend", "reference"}


def with_integer_prices(message):
    result = dict(message)
    for key in _PRICES.intersection(message):
        if message[key] is not None:
            result[key] = parse_price(message[key])
    return result


class Picture:
    def __init__(self, rules):
        self.rules = rules
        self.times = {mark: rules.time(mark) for mark in MARKS}
        self.facts = {"round_lot": 100}
        self.state = "closed"
        self.now = 0
        self.step = 0
        self.command = {}
        self.events = []  # of this step
        self.orders = {}  # open ones, and those that ended in this step
        self.replacements = {}  # terms by (user, new id)
        self.away = {}  # venue: quote, the oldest first
        self.latest = {}  # the same, with nothing taken off for routes
        self.far = {BUY: None, SELL: None}  # the away offer for a buy, and bid for a sell
        self.bands = {BUY: None, SELL: None}
        self.tape, self.breaker = Tape(self), Breaker(self)
        self.refused = False  # the command of this step was an error
        self.seqs = {}
        self.depth = {}
        self.last = {}  # the last public event of each type
        self.book = self.book_before = {
            BUY: [],
            SELL: [],
            "waiting": [],
            "state": "closed",
            "far": self.far,
        }
        self.ended = []
        self.quote_before = {}
        self.pause_ends = None
        self.interrupted_in = 0  # the last step that was not all continuous trading or pre-open
        self.crumbling = self.short_sales = self.auction = self.imbalance = None

    @property
    def lot(self):
        return self.facts["round_lot"]

    @property
    def has_auctions(self):
        return self.facts.get("auctions", self.facts["listing"] == "arca")

    @property
    def trading(self):
        return self.state in SESSIONS

    @property
    def test_is_on(self):
        return self.last.get("status", {}).get("short_sale_test", False)

    @property
    def session(self):
        return self.session_at(self.now)

    def session_at(self, ts):
        """By the clock, halted or not."""
        marks = ("early_open", "core_open", "core_close", "late_close")
        return (None, *SESSIONS, None)[sum(ts >= self.at(mark) for mark in marks)]

    def at(self, mark):
        core_open = self.last["status"]["core_open"]
        return core_open + self.times[mark] - self.times["core_open"]

    def auction_times(self):
        starts = [self.at(mark) for mark in ("early_open", "core_open", "core_close")]
        return starts + [end for end in (self.pause_ends, self.breaker.ends) if end]

    def next_day(self):
        """The next time at which a day may begin, and its timetable becomes known."""
        return self.now + 24 * HOUR - (self.now - self.at("pre_open")) % (24 * HOUR)

    def order(self, message):
        return self.orders[message["user"], message["id"]]

    def band(self, sign):
        """The band that holds back that side."""
        return self.bands[sign] if self.state == "core" else None

    def within_bands(self, price):
        return not any(beyond(sign, price, self.band(sign)) for sign in SIDES)

    def executable(self, sign, price):
        """An away bid above the upper band, or an offer below the lower, counts as none."""
        outside = price and beyond(sign, price, self.bands[sign])
        return None if outside and self.session == "core" else price

    def bbo(self, sign, without=None, book=None):
        """Our protected price and size on one side, from the book."""
        entries = (book or self.book)[sign]
        shown = [(e["display"], e["qty"]) for e in entries if e["order"].kind != without]
        return self._protected(sign, shown)

    def _protected(self, sign, shown):
        sizes = {}
        for price, qty in shown:
            if price is not None:
                sizes[price] = sizes.get(price, 0) + qty
        total = 0
        for price in sorted(sizes, reverse=sign == BUY):
            total += sizes[price]
            if total >= self.lot:
                return price, total - total % self.lot
        return None, 0

    def pbbo(self, without=None, book=None):
        far = book["far"] if book else self.far
        return {sign: best(sign, far[-sign], self.bbo(sign, without, book)[0]) for sign in SIDES}

    def nbb(self):
        """From `depth`, so that it is known in the middle of an input."""
        bids = [(price, qty) for side, price, qty in self.depth.values() if side == "buy"]
        return best(BUY, self.far[SELL], self._protected(BUY, bids)[0])

    def permitted(self, book=None):
        """The Permitted Price, from the book."""
        bid = self.pbbo(book=book)[BUY]
        return bid and step_back(SELL, bid)

    def restricts(self, order):
        return order.is_short and self.test_is_on

    def floor(self, order, book=None):
        """The Permitted Price, if it binds that order."""
        return self.permitted(book) if self.restricts(order) else None

    def has_returns(self, order):
        """Whether shares came back to it from a route in this step."""
        return order.returned_in == self.step

    def begin(self, command, ts):
        for key in self.ended:
            self.orders.pop(key, None)
        self.step += 1
        if self.state not in ("pre_open", *SESSIONS):
            self.interrupted_in = self.step
        self.quote_before = self.last.get("quote", {})
        self.command, self.events, self.ended = command, [], []
        self.tape.begin(command)
        self.breaker.begin(command, ts)
        self.short_sales.begin(command)
        match command["type"]:
            case "symbol":
                self.facts |= command
            case "away_quote":
                self.away.pop(command["venue"], None)
                self.away[command["venue"]] = dict(command)
                self.latest[command["venue"]] = command
                self._find_away_prices()
            case "corporate_action":
                self._adjust(command)
            case "replace" if (command["user"], command["id"]) in self.orders:
                old = self.order(command)
                self.replacements[command["user"], command["new_id"]] = (old, command)

    def answer_route(self):
        """For a `route_report` that was not rejected."""
        order = self.order(self.command)
        venues = [venue for venue, _ in order.routes]
        if self.command["venue"] in venues:  # else it is a Primary order's listing venue
            _, shares = order.routes.pop(venues.index(self.command["venue"]))
            if shares > self.command["filled"]:
                order.returned_in = self.step

    def note(self, event):
        self.short_sales.note(event)
        self.tape.note(event)
        self.events.append(event)
        self.now = event["ts"]
        if "user" in event:
            self._note_report(event)
        else:
            self._note_public(event)

    def show(self, book):
        self.book_before = self.book
        self.book = {"state": book["state"], "far": dict(self.far)}
        for key, name in ((BUY, "bids"), (SELL, "asks"), ("waiting", "waiting")):
            self.book[key] = [entry | {"order": self.order(entry)} for entry in book[name]]
        self.short_sales.follow()

    def _note_report(self, event):
        if event["type"] in ("rejected", "pending", "busted"):
            return
        if event["type"] == "accepted":
            self._accept(event)
        order = self.order(event)
        match event["type"]:
            case "priced":
                if order.priced_in != self.step:
                    order.displays = order.displays[-1:]
                if event["working"] != (order.priced or {}).get("working"):
                    order.timed_in = self.step
                order.displays.append(event["display"])
                order.priced, order.priced_in = event, self.step
            case "routed":
                self._route(order, event)
            case "fill":
                order.filled += event["qty"]
                self._fill_at_listing_venue(order, event)
            case "reduced" if self.command.get("side"):
                order.mark(self.command["side"], self.step)
            case "adjusted":
                order.limit, order.adjusted = event["price"], True
                order.priced = None  # a live one enters again
        order.leaves = 0 if event["type"] == "replaced" else event.get("leaves", order.leaves)
        if not order.leaves:
            self.ended.append(order.key)

    def _accept(self, event):
        key = (event["user"], event["id"])
        if key in self.replacements:
            old, replace = self.replacements.pop(key)
            terms = old.terms | {"price": replace.get("price", old.limit)}
            if "terms" in replace:
                terms = with_integer_prices(replace["terms"]) | {"price": event["price"]}
                terms |= {name: replace[name] for name in ("side", "kind", "tif")}
            order = self.orders[key] = Order(terms, event, self.step)
            order.leaves = next(e["leaves"] for e in self.events if e.get("new_id") == event["id"])
            order.filled = old.filled
        else:
            self.orders[key] = Order(self.command, event, self.step)

    def _route(self, order, event):
        if self.goes_to_listing(order, event):
            return
        order.routed_at = event["price"]
        if self.rules.away_fills == "manual":
            order.routes.append([event["venue"], event["qty"]])
        self._take_away(self.away.get(event["venue"], {}), SIDES[-order.sign], event["qty"])

    def _fill_at_listing_venue(self, order, fill):
        quoted = fill["liquidity"] == "routed" and self.rules.away_fills == "instant"
        if quoted and self.goes_to_listing(order, fill):
            self._take_away(self.away[fill["venue"]], SIDES[-order.sign], fill["qty"])

    def goes_to_listing(self, order, event):
        """Whether this is a Primary order sent whole, rather than routed for being marketable."""
        if order.kind == "primary_until_945":
            return event["ts"] < self.at("primary_return")
        if order.kind == "primary_after_355":
            return event["ts"] >= self.at("primary_send")
        return order.kind == "primary_only"

    def _take_away(self, quote, name, shares):
        if quote.get(name) is not None:
            quote[f"{name}_qty"] -= shares
            if quote[f"{name}_qty"] <= 0:
                quote[name] = None
            self._find_away_prices()

    def _find_away_prices(self):
        for sign, name in SIDES.items():
            prices = [self.executable(sign, quote.get(name)) for quote in self.away.values()]
            self.far[-sign] = best(sign, *prices)

    def _note_public(self, event):
        match event["type"]:
            case "status":
                self._change_state(event)
            case "bands":
                self.bands = {BUY: event["upper"], SELL: event["lower"]}
            case "depth" if event["qty"]:
                self.depth[event["order_id"]] = (event["side"], event["price"], event["qty"])
            case "depth":
                del self.depth[event["order_id"]]
        self.last[event["type"]] = event
        if event["type"] in ("status", "bands"):
            self._find_away_prices()

    def _change_state(self, status):
        if status["core_open"] != self.last.get("status", status)["core_open"]:
            self.tape.sales.clear()
        if status["state"] == self.state:
            return
        self.state = status["state"]
        if self.state not in ("pre_open", *SESSIONS):
            self.interrupted_in = self.step
        if self.state == "closed":
            self.facts["prior_close"] = self.tape.close()
            self.away, self.latest = {}, {}
            for order in self.orders.values():
                order.timed_in = order.step  # tomorrow it is not yet live
        ends = status["ts"] + self.rules.luld_pause_s * SECOND
        in_time = ends <= status["core_close"] - self.rules.luld_last_reopen_before_close_s * SECOND
        self.pause_ends = ends if self.state == "paused" and in_time else None

    def _adjust(self, action):
        new, old = action.get("split", (1, 1))

        def adjusted(price):
            return price and tick_down((price - action.get("dividend", 0)) * old // new)

        for sale in self.tape.sales:
            sale.price = adjusted(sale.price)
        self.facts["prior_close"] = adjusted(self.facts["prior_close"])
