"""The public events tell the displayed book, all of it and nothing else."""

from itertools import pairwise

from support.invariants.picture import HALTED, HIDDEN
from support.invariants.sides import BUY, SELL, SIDES, best, sign_of
from support.orders import AUCTION_ONLY

_TWO_SIDES = {"bid", "bid_qty", "ask", "ask_qty"}
_DAY = {"listing", "prior_close", "round_lot", "luld_tier", "core_open", "core_close"}
_TERMS = {"reference", "lower", "upper", "market_imbalance", "freeze", "auction_at"}
_PUBLIC_FIELDS = {
    "trade": {"trade_id", "price", "qty", "kind", "aggressor", "iso"},
    "trade_bust": {"trade_id", "price", "qty", "traded_at"},
    "away_trade": {"venue", "price", "qty"},
    "quote": _TWO_SIDES,
    "depth": {"order_id", "side", "price", "qty", "trade_id", "replaced_by", "refill"},
    "pbbo": _TWO_SIDES | {"bid_venues", "ask_venues"},
    "bands": {"lower", "upper", "reference", "reason"},
    "status": {"state", "reason", "short_sale_test", "symbol_index"} | _DAY,
    "imbalance": {"auction", "price", "paired", "imbalance", "side"} | _TERMS,
}
_ENVELOPE = {"type", "symbol", "ts", "seq"}
PUBLIC = tuple(_PUBLIC_FIELDS)


def nothing_hidden_is_published(picture, event):
    assert event.keys() - _ENVELOPE <= _PUBLIC_FIELDS[event["type"]]
    if event["type"] == "depth":
        assert event["side"] in ("buy", "sell"), "a short sale is not public"
        order = next(o for o in picture.orders.values() if o.order_id == event["order_id"])
        assert order.kind not in HIDDEN and order.tif not in ("ioc", "now"), order
        if order.has("display_qty"):
            assert event["qty"] < order.has("display_qty") + picture.lot, order
        # A display price that rises is published only after the order has taken what it can.
        assert event["price"] in order.displays, order


def only_changes_are_published(picture, event):
    if event["type"] == "depth":
        shown = (event["side"], event["price"], event["qty"]) if event["qty"] else None
        assert picture.depth.get(event["order_id"]) != shown
    elif event["type"] in picture.last:
        last = picture.last[event["type"]]
        assert any(event[name] != last[name] for name in _PUBLIC_FIELDS[event["type"]])


def depth_names_its_cause(picture):
    orders = {order.order_id: order for order in picture.orders.values()}
    traded, replacing = {}, picture.command["type"] == "replace"
    for before, event in pairwise([{"type": ""}, *picture.events]):
        if event["type"] == "fill" and event["trade_id"]:
            traded[picture.orders[event["user"], event["id"]].order_id] = event["trade_id"]
        elif event["type"] == "accepted" and before["type"] == "depth" and replacing:
            is_shown = event["kind"] not in (*HIDDEN, *AUCTION_ONLY, "cross", "primary_only")
            assert before["replaced_by"] == (event["order_id"] if is_shown else None)
        elif event["type"] == "depth":
            if event["trade_id"] is not None:
                assert event["trade_id"] == traded[event["order_id"]]
            elif before["type"] == "trade" and before["aggressor"] and not event["refill"]:
                provided = traded.get(event["order_id"]) == before["trade_id"]
                assert not provided or event["side"] == before["aggressor"]
            assert event["replaced_by"] is None or before["type"] == "replaced"
            assert not event["refill"] or orders[event["order_id"]].has("display_qty")


def depth_rebuilds_the_displayed_book(picture):
    if picture.state == "auction":
        return
    displayed = {}
    for sign in SIDES:
        for entry in picture.book[sign]:
            if entry["display"] is not None:
                _, price, qty = displayed.get(entry["order_id"], (sign, entry["display"], 0))
                assert price == entry["display"], entry["order"]
                displayed[entry["order_id"]] = (sign, price, qty + entry["qty"])
    rebuilt = {key: (sign_of(side), *rest) for key, (side, *rest) in picture.depth.items()}
    assert rebuilt == displayed


def the_quote_is_the_book(picture):
    quote = picture.last.get("quote", {})
    if picture.state == "auction":
        assert picture.last["status"] in picture.events or quote not in picture.events
        return
    for sign, name in SIDES.items():
        expected = (None, 0) if picture.state in HALTED else picture.bbo(sign)
        assert (quote.get(name), quote.get(f"{name}_qty", 0)) == expected


def the_pbbo_is_the_best_of_all_quotes(picture):
    pbbo = picture.last.get("pbbo", {})
    quotes = [picture.last.get("quote", {}), *picture.away.values()]
    for sign, name in SIDES.items():
        price = best(sign, quotes[0].get(name), picture.far[-sign])
        sizes = [quote[f"{name}_qty"] for quote in quotes if price and quote.get(name) == price]
        published = (pbbo.get(name), pbbo.get(f"{name}_qty", 0), pbbo.get(f"{name}_venues", 0))
        assert published == (price, sum(sizes), len(sizes))


def our_displayed_bid_is_below_our_displayed_offer(picture):
    bid, ask = (
        best(sign, *[entry["display"] for entry in picture.book[sign]]) for sign in (BUY, SELL)
    )
    assert bid is None or ask is None or bid < ask
