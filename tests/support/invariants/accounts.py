"""Streams, shares and reasons."""

from collections import Counter

from support.invariants.picture import TRACKS_THE_PBBO
from support.invariants.sides import BUY, SELL, sign_of
from support.orders import AUCTION_ONLY, PRIMARY

_REQUESTS = ("order", "cancel", "reduce", "replace")


def seq_counts_by_one(picture, event):
    stream = ("user", event["user"]) if "user" in event else event["type"]
    assert event["seq"] == picture.seqs.get(stream, 0) + 1
    assert event["ts"] >= picture.now
    picture.seqs[stream] = event["seq"]


def no_price_is_zero(picture, event):
    for name in ("price", "working", "display", "bid", "ask", "lower", "upper"):
        assert event.get(name) is None or event[name] > 0


def an_input_causes_a_few_events_an_order(picture):
    """However many shares there are. Timers that the input's time has passed count apart."""
    most = max(Counter(event["ts"] for event in picture.events).values(), default=0)
    assert most <= 40 + 12 * len(picture.orders), most


def leaves_add_up(picture, event):
    order = picture.order(event)
    only_marked = event["type"] == "reduced" and picture.command.get("by") == 0
    assert 0 < event["qty"] <= order.leaves or only_marked, order
    assert event["leaves"] == order.leaves - event["qty"], order


def a_replacement_is_the_new_total_less_fills(picture, event):
    old, replace = picture.replacements[event["user"], event["new_id"]]
    assert not old.routes
    assert event["leaves"] == replace.get("qty", old.leaves + old.filled) - old.filled > 0


def a_rule_is_cited(picture, event):
    asked_for = event["type"] == "cancelled" and event["reason"] in ("requested", "operator")
    assert asked_for or event["rule"]


def every_request_is_answered(picture):
    command = picture.command
    if command["type"] in _REQUESTS:
        key = (command["user"], command["id"])
        assert any((event.get("user"), event.get("id")) == key for event in picture.events)


def each_trade_has_its_fills(picture):
    fills = {}
    for event in picture.events:
        if event["type"] == "fill" and event["liquidity"] != "routed":
            fills.setdefault(event["trade_id"], []).append(event)
    for trade in [event for event in picture.events if event["type"] == "trade"]:
        own = fills.pop(trade["trade_id"], [])
        assert {fill["price"] for fill in own} == {trade["price"]}
        liquidity = sorted(fill["liquidity"] for fill in own)
        if trade["kind"] == "cross":
            assert (liquidity, own[0]["qty"]) == (["cross"], trade["qty"])
            continue
        continuous = trade["kind"] == "continuous"
        assert liquidity == (["added", "removed"] if continuous else ["auction"] * len(own))
        for sign in (BUY, SELL):
            assert sum(f["qty"] for f in own if sign_of(f["side"]) == sign) == trade["qty"]
    assert not fills, "fills without a trade"


def open_shares_are_in_the_book_or_away(picture):
    held = Counter()
    for entry in picture.book[BUY] + picture.book[SELL] + picture.book["waiting"]:
        assert entry["qty"] > 0
        held[entry["order"]] += entry["qty"]
    for order in picture.orders.values():
        at_the_listing_venue = order.kind in PRIMARY and not held[order]
        assert at_the_listing_venue or held[order] + order.out == order.leaves, order


def the_last_priced_is_the_book(picture):
    for sign in (BUY, SELL):
        for entry in picture.book[sign]:
            order = entry["order"]
            assert order.priced, order
            is_reserve = order.has("display_qty") and entry["display"] is None
            if order.kind not in TRACKS_THE_PBBO:
                names = ("working",) if is_reserve else ("working", "display", "priority")
                assert all(entry[name] == order.priced[name] for name in names), order


def priced_tells_of_a_change(picture, event):
    order = picture.order(event)
    assert not (order.priced and order.kind in TRACKS_THE_PBBO) or order.marked_in == picture.step


def only_eligible_orders_are_live(picture):
    assert picture.book["state"] == picture.state
    live = [entry["order"] for sign in (BUY, SELL) for entry in picture.book[sign]]
    for order in live:
        assert order.tif not in ("ioc", "now"), order
        assert order.kind not in (*AUCTION_ONLY, "cross", "primary_only"), order
        assert not picture.trading or picture.state in order.sessions, order
    for order in [entry["order"] for entry in picture.book["waiting"]]:
        if picture.state == "closed":
            assert order.tif in ("gtc", "gtd"), order
        elif picture.trading and picture.state in order.sessions:
            assert order.kind in TRACKS_THE_PBBO + AUCTION_ONLY, order
