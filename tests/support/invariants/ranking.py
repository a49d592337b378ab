"""The book is in rank order, and nothing in it could still trade."""

from itertools import pairwise, takewhile

from support.invariants.picture import HIDDEN, MIDPOINT, TRACKS_THE_PBBO
from support.invariants.prices import live_entries, midpoint
from support.invariants.sides import BUY, SELL, SIDES, best, beyond, least, reaches


def the_book_ranks_by_price_then_priority(picture):
    for sign in SIDES:
        ranks = [(-sign * entry["working"], entry["priority"]) for entry in picture.book[sign]]
        assert ranks == sorted(ranks)


def an_order_keeps_its_place_until_its_price_changes(picture):
    for sign in SIDES:
        before = {e["order"]: (place, e) for place, e in enumerate(picture.book_before[sign])}
        plain = [entry for entry in picture.book[sign] if _has_one_time(entry["order"])]
        for ahead, behind in pairwise(plain):
            same_rank = all(ahead[name] == behind[name] for name in ("working", "priority"))
            if not same_rank or behind["order"].priced_in == picture.step:
                continue
            place, was = before.get(ahead["order"], (None, None))
            assert was and was["working"] == ahead["working"], ahead["order"]
            if was["priority"] == ahead["priority"] and behind["order"] in before:
                assert place < before[behind["order"]][0], ahead["order"]


def _has_one_time(order):
    return not (order.has("display_qty") or order.kind in TRACKS_THE_PBBO)


def no_marketable_pair_is_left(picture):
    if not picture.trading:
        return
    for bid in picture.book[BUY]:
        for ask in picture.book[SELL]:
            if bid["working"] < ask["working"]:
                break
            assert _kept_apart(picture, bid, ask), (bid["order"], ask["order"])


def _kept_apart(picture, bid, ask):
    for one, other in ((bid, ask), (ask, bid)):
        order, contra = one["order"], other["order"]
        if order.kind == "tracking" or contra.leaves - contra.out < (order.has("min_qty") or 0):
            return True
        if order.has("min_qty") and (order.has("stp") or contra.has("min_qty")):
            return True  # the orders ahead in line may keep it from its minimum
        if order.has("no_midpoint") and contra.kind in MIDPOINT:
            return True
        locks = {"alo": order.limit, "mpl_alo": one["working"]}.get(order.kind) == other["working"]
        if order.kind == "alo" and contra.kind in HIDDEN and contra.kind != "market":
            locks = locks or one["working"] == other["working"]
        if other["priority"] == 2:
            locks = locks and order.kind != "alo"
        elif contra.has("non_display_remove"):
            locks = False
        if locks:
            return True
    return not any(_is_lawful(picture, entry["working"]) for entry in (bid, ask))


def _is_lawful(picture, price):
    through = any(beyond(sign, price, picture.far[sign]) for sign in SIDES)
    return picture.within_bands(price) and not through


def a_hidden_order_does_not_take_an_alo_that_it_locks(picture):
    """Seen where a quote re-prices it, and it still works at the price of the trade."""
    if picture.command["type"] != "away_quote":
        return
    working = {entry["order"]: entry["working"] for entry in live_entries(picture)}
    fills = [event for event in picture.events if event.get("liquidity") in ("added", "removed")]
    providers = {f["trade_id"]: picture.order(f) for f in fills if f["liquidity"] == "added"}
    for fill in fills[:2]:
        taker, provider = picture.order(fill), providers[fill["trade_id"]]
        hidden = taker.kind in HIDDEN and taker.kind != "market"
        if fill["liquidity"] == "removed" and hidden and provider.kind in ("alo", "mpl_alo"):
            locked = working.get(taker) == working.get(provider) == fill["price"]
            all_it_pays = taker.limit == fill["price"] and taker.kind != "discretionary_peg"
            assert taker.has("non_display_remove") or not (locked or all_it_pays), taker


def no_discretion_is_left_unused(picture):
    for entry in live_entries(picture):
        order = entry["order"]
        reach = _reach(picture, order)
        for other in picture.book[-order.sign] if reach else ():
            contra, sign = other["order"], order.sign
            price = best(sign, other["working"], picture.far[-sign], picture.band(-sign))
            if beyond(sign, price, entry["working"]) and reaches(sign, reach, price):
                too_small = order.leaves - order.out < (contra.has("min_qty") or 0)
                avoided = order.has("no_midpoint") and contra.kind in MIDPOINT
                assert contra.kind == "tracking" or too_small or avoided, (order, contra)


def _reach(picture, order):
    """The most that the order may pay by discretion just now."""
    sign = order.sign
    if order.kind == "discretionary":
        reach = order.limit + sign * order.has("discretion")
    elif order.kind == "discretionary_peg" and not picture.crumbling.holds(sign):
        middle = midpoint(picture.pbbo())
        if middle is None:
            return None
        reach = least(sign, order.limit, middle)
    else:
        return None
    return least(sign, reach, picture.far[sign], picture.band(sign), picture.floor(order))


def no_discretion_is_used_on_a_crumbling_quote(picture):
    command = picture.command
    if command["type"] != "order":
        return
    working = {entry["order"]: entry["working"] for s in SIDES for entry in picture.book_before[s]}
    first_sweep = takewhile(lambda event: event["type"] not in ("priced", "routed"), picture.events)
    fill = next((event for event in first_sweep if event.get("liquidity") == "added"), None)
    order = fill and picture.order(fill)
    if order and order.kind == "discretionary_peg" and picture.crumbling.held_before(order.sign):
        assert fill["price"] == working.get(order, fill["price"]), order
