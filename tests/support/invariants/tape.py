"""The day's trades, the prices that come from them, and their busts (Rule 7.10)."""

from collections import Counter
from dataclasses import dataclass

from arca.protocol.times import SECOND
from support.invariants.sides import BUY, SELL


@dataclass
class Sale:
    trade_id: int | None
    price: int
    ts: int
    step: int
    after_the_close: bool


class Tape:
    def __init__(self, picture):
        self.picture = picture
        self.sales = []  # round lots, here and away, that have not been busted
        self.trades = {}  # ours by id, while they can be busted
        self.fills = {}
        self.due = None  # the trade that this input must bust, and its fills
        self.auction = None  # the last one's name and step, and the last sale as it began
        self.print = None  # the last auction's print, busted or not
        self.reference_since = 0

    @property
    def last_sale(self):
        return self.sales[-1].price if self.sales else self.picture.facts["prior_close"]

    def begin(self, command):
        self.due = None
        if command["type"] == "bust" and (id_ := command["trade_id"]) in self.trades:
            self.due = self.trades.pop(id_), self.fills.pop(id_, [])
            self.sales = [sale for sale in self.sales if sale.trade_id != id_]

    def note(self, event):
        """Called before the picture notes it."""
        picture = self.picture
        if event["type"] == "fill" and event["trade_id"]:
            self.fills.setdefault(event["trade_id"], []).append(event)
        elif event["type"] == "trade":
            self.trades[event["trade_id"]] = event
            if event["kind"] not in ("continuous", "cross"):
                self.print = event | {"step": picture.step}
        elif event["type"] == "status" and event["state"] == "auction" != picture.state:
            self.auction = event["reason"], picture.step, self.last_sale
        elif event["type"] == "bands" and _is_a_new_reference(picture, event):
            self.reference_since = event["ts"]
        if event["type"] in ("trade", "away_trade") and event["qty"] >= picture.lot:
            late = event["ts"] >= picture.at("core_close") and event.get("kind") != "close"
            sale = Sale(event.get("trade_id"), event["price"], event["ts"], picture.step, late)
            self.sales.append(sale)

    def close(self):
        """Gives the official close. A round lot in the Closing Auction is Core's last sale."""
        self.sales = [sale for sale in self.sales if not sale.after_the_close]
        official = self.last_sale
        self.sales, self.trades, self.fills, self.auction = [], {}, {}, None
        return official

    def in_the_mean(self, ts):
        picture = self.picture
        start = max(ts - picture.rules.luld_window_s * SECOND + 1, picture.at("core_open"))
        step = self.print["step"] if self.print else 0
        return [sale for sale in self.sales if sale.ts >= start and sale.step >= step]


def a_bust_is_reported_to_each_order_and_the_feed(picture):
    if picture.command["type"] != "bust":
        return
    trade, fills = picture.tape.due or (None, [])
    assert picture.refused == (trade is None)
    public, private = ("trade_id", "price", "qty"), ("user", "id", "trade_id", "price", "qty")
    trades = [trade] if trade else []
    assert _told(picture.events, "trade_bust", *public) == _told(trades, "trade", *public)
    assert _told(picture.events, "busted", *private) == _told(fills, "fill", *private)


def _told(events, type_, *names):
    return Counter(tuple(e[name] for name in names) for e in events if e["type"] == type_)


def a_bust_leaves_the_book_alone(picture):
    """Unless it moves the bands or a Market Order's collar."""
    if picture.command["type"] != "bust" or any(e["type"] == "bands" for e in picture.events):
        return
    before, after = (
        [(entry["order"], entry["qty"], entry["working"]) for entry in entries]
        for book in (picture.book_before, picture.book)
        for entries in [book[BUY] + book[SELL] + book["waiting"]]
    )
    assert before == after or any(order.kind == "market" for order, *_ in before)


def the_prior_close_is_the_official_close(picture):
    if picture.state != "closed":
        assert picture.last["status"]["prior_close"] == picture.facts["prior_close"]


def _is_a_new_reference(picture, bands):
    last = picture.last.get("bands", {}).get("reference")
    return bands["reason"] == "auction" or bands["reference"] not in (None, last)


def the_luld_reference_comes_from_round_lots_that_stand(picture, bands):
    tape, reference = picture.tape, bands["reference"]
    if picture.rules.luld != "computed" or not _is_a_new_reference(picture, bands):
        return
    if bands["reason"] == "auction":
        name, step, sale = tape.auction
        if tape.print and tape.print["step"] == step and tape.print["qty"] >= picture.lot:
            assert reference == tape.print["price"]
        elif name == "halt":
            assert reference in (sale, tape.last_sale)  # as its processing period began, or ended
        else:
            assert reference == picture.facts["prior_close"]
    elif bands["reason"] == "update":
        sales = tape.in_the_mean(bands["ts"])
        first = sum(sale.step < picture.step for sale in sales)
        means = [sales[:end] for end in range(first, len(sales) + 1)]
        if not picture.last.get("bands", {}).get("reference"):  # no print in a halt has set one
            means.append(sales[first : first + 1])
        assert any(_is_the_mean(reference, each) for each in means)


def _is_the_mean(price, sales):
    return sales and abs(price * len(sales) - sum(sale.price for sale in sales)) < len(sales)


def the_luld_mean_is_tested_after_a_bust(picture):
    tape, rules, bands = picture.tape, picture.rules, picture.last.get("bands", {})
    if not (tape.due and rules.luld == "computed" and picture.state == "core" and bands):
        return
    pbbo, sales = picture.pbbo(), tape.in_the_mean(picture.now)
    frozen = any(pbbo[sign] == picture.bands[sign] for sign in (BUY, SELL))
    young = picture.now - tape.reference_since < rules.luld_reference_age_s * SECOND
    if sales and bands["reference"] and tape.due[0]["qty"] >= picture.lot and not (frozen or young):
        mean = sum(sale.price for sale in sales) / len(sales)
        assert abs(mean / bands["reference"] - 1) * 100 <= rules.luld_move_percent + 1e-4
