"""Random orders of every kind, with the modifiers that each allows."""

from arca.protocol.prices import price_text

MARKET_MAKER = "mm"
USERS = ("ann", "bob", MARKET_MAKER)
STP_MODES = ("cancel_newest", "cancel_oldest", "decrement", "cancel_both")

MODIFIERS = {
    "limit": ("ioc", "now", "lasting", "iso", "display_qty", "proactive"),
    "market": (),
    "inside_limit": ("now", "display_qty", "proactive"),
    "arca_only": ("display_qty", "non_display_remove"),
    "alo": ("iso",),
    "pnp": (),
    "non_displayed": ("non_display_remove",),
    "mpl": ("ioc", "min_qty"),
    "mpl_alo": (),
    "tracking": ("min_qty",),
    "discretionary": ("proactive",),
    "market_peg": ("offset",),
    "primary_peg": ("display_qty",),
    "discretionary_peg": (),
    "cross": (),
    "q": ("display_qty",),
    "moo": (),
    "loo": (),
    "moc": (),
    "loc": (),
    "primary_only": (),
    "primary_until_945": (),
    "primary_after_355": (),
}
KINDS = tuple(MODIFIERS)
AUCTION_ONLY = ("moo", "loo", "moc", "loc")
PRIMARY = ("primary_only", "primary_until_945", "primary_after_355")
UNPRICED = ("market", "moo", "moc")
EVERY_MODIFIER = sorted({name for names in MODIFIERS.values() for name in names})

_ANY_SESSION = ("limit", "inside_limit", "arca_only", "alo", "pnp", "non_displayed", "mpl")
_SESSIONS = (["early"], ["core"], ["core"], ["late"], ["early", "core"], ["core", "late"])
_ROUND_LOT_AT_LEAST = ("alo", "mpl_alo", "primary_peg", "q")


def random_size(random):
    return random.choice((100, 100, 100, 200, 200, 300, 500, 30, 50, 70, 150, 260))


def random_terms(random, kind, tick, dates, with_sessions=False):
    """All of an order but its symbol, id, side and price. One in fifty takes any modifiers."""
    order = {"user": random.choice(USERS), "kind": kind, "qty": random_size(random)}
    careless = random.random() < 0.02
    for name in EVERY_MODIFIER if careless else MODIFIERS[kind]:
        if random.random() < (0.13 if kind == "limit" or careless else 0.3):
            order |= _modifier(random, name, tick, dates)
    if kind == "discretionary":
        order["discretion"] = price_text(tick * random.randint(1, 4))
    if kind != "cross" and kind not in AUCTION_ONLY + PRIMARY and random.random() < 0.2:
        order["stp"] = random.choice(STP_MODES)
    if random.random() < 0.06:
        order["no_midpoint"] = True
    if with_sessions and kind in _ANY_SESSION and random.random() < 0.4:
        order["sessions"] = random.choice(_SESSIONS)
    return order if careless else _made_valid(random, order)


def _modifier(random, name, tick, dates):
    if name in ("ioc", "now"):
        return {"tif": name}
    if name == "lasting":
        lasting = random.choice(({"tif": "gtc"}, {"tif": "gtd", "expires": random.choice(dates)}))
        flags = [flag for flag in ("do_not_reduce", "do_not_increase") if random.random() < 0.3]
        return lasting | dict.fromkeys(flags, True)
    if name in ("display_qty", "min_qty"):
        return {name: random.choice((100, 100, 200))}
    if name == "offset":
        return {name: price_text(tick * random.randint(1, 3))}
    return {name: True}


def _made_valid(random, order):
    kind, tif = order["kind"], order.get("tif", "day")
    if tif in ("ioc", "now"):
        for name in ("display_qty", "proactive", "sessions"):
            order.pop(name, None)
    if tif in ("gtc", "gtd"):
        order.pop("sessions", None)
    if tif not in ("day", "ioc") or "proactive" in order:
        order.pop("iso", None)
    if (kind, tif) == ("limit", "ioc") and random.random() < 0.3:
        order["min_qty"] = random.choice((100, 200))
    if kind not in ("limit", "market", "inside_limit", "arca_only", "non_displayed", "mpl"):
        order.pop("no_midpoint", None)
    if kind in _ROUND_LOT_AT_LEAST or (kind, tif) == ("mpl", "ioc"):
        order["qty"] = max(order["qty"], 100)
    if kind == "tracking":
        order["qty"] = random.choice((100, 200, 500))
    if kind == "q":
        order["user"] = MARKET_MAKER
    order["qty"] = max(order["qty"], order.get("min_qty", 0)) + order.get("display_qty", 0)
    return order
