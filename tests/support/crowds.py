"""Flows that crowd a few prices with orders that do not trade, so that searches are long."""

from random import Random

from arca.protocol.prices import CENT, DOLLAR, price_text
from support.orders import STP_MODES, UNPRICED

_SIZES = ("mpl", "mpl", "mpl", "tracking", "limit", "discretionary", "discretionary_peg")
_HELD = ("limit", "limit", "arca_only", "alo", "non_displayed", "inside_limit", "market")
_AUCTION = ("limit", "limit", "arca_only", "loo", "loc", "loc", "moo", "moc", "market")

# The kinds, the time of the first command, and the milliseconds from each to the next.
CROWDS = {
    "sizes": ((*_SIZES, "market_peg", "mpl_alo"), "10:00:00", 1),
    "held": ((*_HELD, "primary_peg"), "10:00:00", 1),
    "early open": (_AUCTION, "03:57:30", 600),
    "core open": (_AUCTION, "09:27:30", 600),
    "halt": (_AUCTION, "10:00:00", 600),
    "close": (_AUCTION, "15:57:00", 600),
}


def _price(cents):
    return price_text(10 * DOLLAR + cents * CENT)


def _order(random, kind):
    side = random.choice(("buy", "buy", "sell", "sell_short"))
    order = {"type": "order", "kind": kind, "side": side, "qty": 100 * random.randint(1, 9)}
    if kind not in UNPRICED:
        order["price"] = _price(random.randint(-6, 6))
    if kind == "limit" and random.random() < 0.3:
        order |= {"tif": "ioc", "qty": random.randint(1, 3000)}
    takes_minimum = kind in ("mpl", "tracking") or "tif" in order
    if takes_minimum and random.random() < 0.7:
        order["min_qty"] = random.choice((order["qty"], random.randint(1, order["qty"])))
    elif kind == "discretionary":
        order["discretion"] = price_text(CENT * random.randint(1, 8))
    elif kind == "market_peg" and random.random() < 0.5:
        order["offset"] = price_text(CENT * random.randint(1, 8))
    elif kind == "limit" and "tif" not in order:
        order |= random.choice(({}, {}, {"display_qty": 100}, {"proactive": True}, {"qty": 40}))
    return order | ({"stp": random.choice(STP_MODES)} if random.random() < 0.3 else {})


def _command(random, kinds, number):
    draw, earlier = random.random(), random.randint(max(0, number - 60), number)
    if draw < 0.65:
        return _order(random, random.choice(kinds)) | _name(number)
    if draw < 0.72:
        return {"type": "cancel"} | _name(earlier)
    if draw < 0.8:
        return {"type": "reduce", "by": random.choice((70, 100, 200))} | _name(earlier)
    if draw < 0.82:
        return {"type": "short_sale_test", "on": random.random() < 0.7}
    if draw < 0.84:
        lower, upper = _price(-random.randint(3, 20)), _price(random.randint(3, 20))
        return {"type": "bands", "lower": lower, "upper": upper}
    bid = random.randint(-5, 3)
    quote = {"bid": _price(bid), "ask": _price(bid + random.randint(0, 6))}
    return {"type": "away_quote", "venue": "Q", "bid_qty": 300, "ask_qty": 300} | quote


def _name(number):
    return {"id": f"o{number}", "user": ("ann", "bob")[number % 2]}


def crowd(name, seed, count=330):
    random, (kinds, start, pause) = Random(seed), CROWDS[name]
    hours, minutes, seconds = map(int, start.split(":"))
    commands = [{"type": "symbol", "prior_close": "10.00"}]
    commands += [_command(random, kinds, number) for number in range(count)]
    if name == "halt":
        commands.insert(count // 4, {"type": "halt"})
        commands.insert(count - 20, {"type": "resume"})
    for number, command in enumerate(commands):
        now = ((hours * 60 + minutes) * 60 + seconds) * 1000 + number * pause
        time = f"{now // 3_600_000:02}:{now // 60_000 % 60:02}:{now % 60_000 / 1000:06.3f}"
        command |= {"symbol": "XYZ", "time": f"2016-09-01T{time}"}
    return [{"type": "config", "time": commands[0]["time"], "luld": "given"}, *commands]
