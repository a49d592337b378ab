"""One order, as its commands and reports tell it."""

from support.invariants.sides import sign_of
from support.orders import AUCTION_ONLY

SESSIONS = ("early", "core", "late")
_CORE_ONLY = (
    "market",
    "tracking",
    "market_peg",
    "primary_peg",
    "discretionary_peg",
    "primary_only",
)


class Order:
    def __init__(self, terms, accepted, step):
        self.terms = terms
        self.key = (accepted["user"], accepted["id"])
        self.order_id = accepted["order_id"]
        self.kind = terms.get("kind", "limit")
        self.tif = terms.get("tif", "day")
        self.sign = sign_of(terms["side"])
        self.stands = False  # as a short sale, when the NBB reaches it
        self.limit = terms.get("price")
        self.leaves = accepted["qty"]
        self.filled = 0
        self.adjusted = False
        self.entered = accepted["ts"]
        self.step = self.timed_in = step  # of its entry, and of its last new working price
        self.routes = []  # [venue, shares], unanswered
        self.returned_in = None  # the last step in which shares came back from a route
        self.routed_at = None  # the price of its last route
        self.priced = None
        self.marked_in = None  # the last step in which it became a short sale, or ceased to be one
        self.displays = []  # since just before the step of the last `priced`
        self.priced_in = None  # the step of the last `priced`

    def has(self, modifier):
        return self.terms.get(modifier)

    def mark(self, side, step):
        was_short, self.terms = self.is_short, self.terms | {"side": side}
        if self.is_short != was_short:
            self.marked_in, self.stands = step, False

    def is_kept_from(self, other):
        """By self-trade prevention."""
        owners = {(each.has("firm") or each.key[0]) for each in (self, other)}
        sub_ids = {self.has("sub_id"), other.has("sub_id")} - {None}
        return self.has("stp") and other.has("stp") and len(owners) == 1 and len(sub_ids) < 2

    @property
    def is_short(self):
        return self.terms["side"] == "sell_short" and self.kind != "cross"

    @property
    def sessions(self):
        core_only = self.kind in _CORE_ONLY + AUCTION_ONLY or self.tif in ("gtc", "gtd")
        return self.has("sessions") or (("core",) if core_only else SESSIONS)

    @property
    def out(self):
        return sum(shares for _, shares in self.routes)

    def __repr__(self):
        return f"{self.key[1]}({self.kind})"
