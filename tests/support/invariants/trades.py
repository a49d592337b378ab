"""What each fill and each route must respect, judged at the moment of the event."""

from support.invariants.picture import HALTED, MIDPOINT
from support.invariants.sides import BUY, SELL, SIDES, beyond, least, reaches
from support.orders import PRIMARY

_ROUTABLE = ("market", "limit", "inside_limit", "discretionary", *PRIMARY)
_DISCRETIONARY = ("discretionary", "discretionary_peg")
_CONTINUOUS = ("added", "removed", "cross")


def is_sweeping(picture, order):
    """An ISO ignores away quotes only as it arrives."""
    return order.has("iso") and order.priced_in in (None, picture.step)


def no_trade_is_outside_a_limit(picture, event):
    order = picture.order(event)
    routed_before_adjustment = order.adjusted and event.get("liquidity") == "routed"
    if order.limit is not None and not routed_before_adjustment:
        may_stretch = event.get("liquidity") in _CONTINUOUS
        reach = order.limit + order.sign * (order.has("discretion") or 0) * may_stretch
        assert not beyond(order.sign, event["price"], reach), order
        assert order.kind != "cross" or event["price"] == order.limit


def no_trade_goes_through_an_away_quote(picture, fill):
    order, price = picture.order(fill), fill["price"]
    if fill["liquidity"] == "cross":
        assert not any(beyond(sign, price, picture.far[sign]) for sign in SIDES)
    elif fill["liquidity"] in _CONTINUOUS and beyond(order.sign, price, picture.far[order.sign]):
        displayed_there = order.priced and order.priced["display"] == price
        was_protected = _shares_before(picture, order) >= picture.lot
        stands_its_ground = fill["liquidity"] == "added" and displayed_there and was_protected
        routes = order.has("proactive") and not picture.restricts(order)
        if routes and picture.within_bands(picture.far[order.sign]):
            stands_its_ground = False
        assert stands_its_ground or is_sweeping(picture, order), order


def _shares_before(picture, order):
    fills = [e for e in picture.events if e["type"] == "fill" and picture.order(e) is order]
    return order.leaves + sum(fill["qty"] for fill in fills)


def nothing_trades_outside_a_session(picture, event):
    if event["type"] == "routed" or event["liquidity"] in _CONTINUOUS:
        assert picture.trading
        assert picture.state in picture.order(event).sessions
    elif event["liquidity"] == "auction":
        assert picture.state not in HALTED


def nothing_trades_outside_the_bands(picture, event):
    order = picture.order(event)
    if event["type"] == "routed" and picture.goes_to_listing(order, event):
        price = event["price"]  # it may rest there, so only its own side's band counts
        assert price is None or not beyond(order.sign, price, picture.band(order.sign))
    elif event["type"] == "routed" or event["liquidity"] in _CONTINUOUS:
        assert picture.within_bands(event["price"])


def routes_go_to_the_oldest_best_quote(picture, event):
    order = picture.order(event)
    assert order.kind in _ROUTABLE and order.tif != "ioc" and not order.has("iso"), order
    if picture.goes_to_listing(order, event):
        assert (event["venue"], event["price"]) == (picture.facts["listing"], order.limit)
        return
    name = SIDES[-order.sign]
    assert event["price"] == picture.far[order.sign]
    quote = next(quote for quote in picture.away.values() if quote.get(name) == event["price"])
    assert event["venue"] == quote["venue"]
    assert event["qty"] == min(quote[f"{name}_qty"], event["qty"])


def each_kind_trades_only_as_it_may(picture, fill):
    order, price = picture.order(fill), fill["price"]
    if fill["liquidity"] == "removed":
        assert order.kind != "tracking"
        assert order.kind != "alo" or price != order.limit, order
    elif fill["liquidity"] == "added":
        assert fill["qty"] >= (order.has("min_qty") or 0), order


def self_trades_are_prevented(picture):
    sides = {}
    for event in picture.events:
        if event["type"] == "fill" and event["liquidity"] in ("added", "removed"):
            sides.setdefault(event["trade_id"], []).append(picture.order(event))
    for one, other in sides.values():
        assert not one.is_kept_from(other)


def an_arriving_order_takes_in_rank_order(picture):
    """It passes over no resting order that it could have had, here or before it routes."""
    command = picture.command
    taker = picture.orders.get((command.get("user"), command.get("id")))
    if command["type"] != "order" or taker is None or taker.step != picture.step:
        return
    queue = [dict(entry) for entry in picture.book_before[-taker.sign]]
    queue = [entry for entry in queue if _cannot_be_passed(picture, taker, entry)]
    for price, provider, shares in _first_sweep(picture, taker):
        own = next((entry for entry in queue if entry["order"] is provider), None)
        if own and price == own["working"]:
            assert own is queue[0], queue[0]["order"]
        elif queue and provider and provider.has("min_qty"):
            assert not beyond(taker.sign, price, queue[0]["working"]), queue[0]["order"]
        elif queue:
            assert not own or provider.kind in _DISCRETIONARY, provider
            assert not reaches(taker.sign, price, queue[0]["working"]), queue[0]["order"]
        if own:
            own["qty"] -= shares
            queue = [entry for entry in queue if entry["qty"]]
    if _gave_up(picture, taker) and queue:
        far = None if taker.has("iso") else picture.far[taker.sign]
        bound = least(taker.sign, taker.limit, far, picture.floor(taker, picture.book_before))
        assert not reaches(taker.sign, bound, queue[0]["working"]), queue[0]["order"]


def _gave_up(picture, taker):
    """Whether a plain IOC order was cancelled for want of anything to take."""
    cancelled = any(event.get("reason") == "ioc" for event in picture.events)
    return cancelled and taker.kind == "limit" and not taker.has("min_qty")


def _cannot_be_passed(picture, taker, entry):
    order = entry["order"]
    prevented = taker.is_kept_from(order)
    avoided = taker.has("no_midpoint") and order.kind in MIDPOINT
    special = order.kind == "tracking" or order.has("min_qty")
    return not (prevented or avoided or special) and picture.within_bands(entry["working"])


def _first_sweep(picture, taker):
    """Price, provider (None when routed) and shares of each step, until anything is re-priced."""
    events = picture.events
    providers = {e["trade_id"]: picture.order(e) for e in events if e.get("liquidity") == "added"}
    for event in events:
        if event["type"] == "priced":
            return
        if event["type"] == "routed" and not picture.goes_to_listing(taker, event):
            yield event["price"], None, event["qty"]
        elif event.get("liquidity") == "removed":
            if picture.order(event) is not taker:
                return
            yield event["price"], providers[event["trade_id"]], event["qty"]


def a_cross_is_strictly_inside_our_quote(picture, fill):
    if fill["liquidity"] == "cross" and picture.order(fill).step == picture.step:
        for sign in (BUY, SELL):
            assert not reaches(sign, fill["price"], picture.bbo(-sign)[0])
