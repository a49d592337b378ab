"""Each resting order is priced as its rule says."""

from arca.protocol.prices import tick_down, tick_up
from support.invariants.picture import HALTED, HIDDEN, MIDPOINT, TRACKS_THE_PBBO
from support.invariants.sides import BUY, SELL, SIDES, beyond, collar, least, reaches, step_back
from support.invariants.trades import is_sweeping

_PRIORITY = {"market": 1, "tracking": 4}


def is_locked_or_crossed(pbbo):
    return pbbo[BUY] is not None and reaches(BUY, pbbo[BUY], pbbo[SELL])


def midpoint(pbbo):
    """None unless the PBBO is sound."""
    sound = pbbo[BUY] is not None and beyond(BUY, pbbo[SELL] or 0, pbbo[BUY])
    return (pbbo[BUY] + pbbo[SELL]) // 2 if sound else None


def live_entries(picture):
    return picture.book[BUY] + picture.book[SELL] if picture.trading else []


def prices_are_within_limit_and_bands(picture):
    for entry in live_entries(picture):
        order, working, display = entry["order"], entry["working"], entry["display"]
        assert not beyond(order.sign, working, order.limit), order
        assert not beyond(order.sign, working, picture.band(order.sign)), order
        if display is not None:
            assert order.kind not in HIDDEN and not beyond(order.sign, display, working), order
        else:
            assert order.kind in HIDDEN or order.has("display_qty"), order
        assert entry["priority"] == _PRIORITY.get(order.kind, 2 if display == working else 3)


def hidden_orders_follow_the_market(picture):
    if not picture.trading:
        return
    pbbo = picture.pbbo()
    for entry in live_entries(picture) + picture.book["waiting"]:
        order = entry["order"]
        if order.kind in (*TRACKS_THE_PBBO, "non_displayed") and picture.state in order.sessions:
            price = _hidden_price(picture, pbbo, order)
            if price and order.kind not in MIDPOINT:
                price = least(order.sign, price, picture.floor(order))
            assert entry["working"] == price, order
            assert entry["qty"] >= (order.has("min_qty") or 0), order
        elif order.kind == "market" and picture.state == "core":
            _check_market_order(picture, entry, pbbo[-order.sign])


def _check_market_order(picture, entry, far):
    order, sign = entry["order"], entry["order"].sign
    assert far is not None and not beyond(sign, entry["working"], far), order
    assert not beyond(sign, entry["working"], picture.floor(order)), order
    assert entry["working"] != far or not picture.within_bands(far), order
    if not order.filled:  # its own fills do not move its collar
        edge = collar(sign, picture.tape.last_sale, picture.rules.guideline_percent)
        expected = least(sign, step_back(sign, edge), far, picture.floor(order))
        assert entry["working"] == expected, order


def _hidden_price(picture, pbbo, order):
    """None for an order that must wait."""
    sign, limit, middle = order.sign, order.limit, midpoint(pbbo)
    if order.kind == "non_displayed":
        return least(sign, limit, picture.far[sign])
    if order.kind == "market_peg":
        assert pbbo[-sign] is not None, order
        on_tick = tick_down if sign == BUY else tick_up
        pegged = least(sign, limit, on_tick(pbbo[-sign] - sign * (order.has("offset") or 0)))
        return None if is_locked_or_crossed(pbbo) else pegged
    if order.kind == "discretionary_peg":
        waits = pbbo[sign] is None or is_locked_or_crossed(pbbo)
        return None if waits else least(sign, limit, pbbo[sign])
    if middle is None:
        return None
    price = middle if order.kind in MIDPOINT else pbbo[sign]
    return None if beyond(sign, price, limit) else price


def primary_pegs_follow_the_near_side(picture):
    pegs = [entry for entry in live_entries(picture) if entry["order"].kind == "primary_peg"]
    pbbo = picture.pbbo(without="primary_peg") if pegs else None
    for entry in pegs:
        order = entry["order"]
        assert pbbo[order.sign] is not None, order
        if not is_locked_or_crossed(pbbo):
            assert entry["working"] == least(order.sign, order.limit, pbbo[order.sign]), order


def displayed_orders_leave_their_limit_only_by_rule(picture):
    for entry in live_entries(picture):
        order, working, display = entry["order"], entry["working"], entry["display"]
        if (
            display in (None, order.limit)
            or order.kind == "primary_peg"
            or picture.restricts(order)
        ):
            continue
        sign, far = order.sign, picture.far[order.sign]
        if working != display:
            assert (working, display) == (far, far and step_back(sign, far)), order
        elif order.kind == "inside_limit":
            assert reaches(sign, display, far) or _is_still_quoted(picture, sign, display), order
        else:
            assert reaches(sign, display, far) or steps_back(picture, entry), order


def _is_still_quoted(picture, sign, price):
    return any(quote.get(SIDES[-sign]) == price for quote in picture.latest.values())


def an_inside_limit_waits_for_a_new_best_price(picture):
    """Having emptied an away price, it goes no further while a venue's latest quote has it."""
    emptied = {}
    for event in picture.events:
        order = picture.order(event) if event["type"] == "routed" else None
        if order and order.kind == "inside_limit":
            price = emptied.setdefault(order, event["price"])
            assert price == event["price"] or not _is_still_quoted(picture, order.sign, price)
    for entry in live_entries(picture):
        order = entry["order"]
        price = emptied.get(order, order.routed_at)
        if order.kind != "inside_limit" or not price or picture.restricts(order):
            continue
        waited = order in emptied or (order, price) in _displays(picture.book_before[order.sign])
        undisturbed = not reaches(order.sign, price, picture.far[order.sign])
        if waited and undisturbed and _is_still_quoted(picture, order.sign, price):
            assert entry["working"] == price or picture.has_returns(order), order


def _displays(entries):
    return [(entry["order"], entry["display"]) for entry in entries]


def steps_back(picture, entry):
    order = entry["order"]
    in_the_way = any(
        (other["display"], other["priority"]) == (order.limit, 2)
        for other in picture.book[-order.sign]
    )
    stepped = entry["working"] == step_back(order.sign, order.limit)
    return order.kind == "alo" and in_the_way and stepped


def no_new_display_price_locks_an_away_quote(picture, event):
    order, display = picture.order(event), event["display"]
    moved = display is not None and (order.priced is None or order.priced["display"] != display)
    if moved and not is_sweeping(picture, order):
        assert not reaches(order.sign, display, picture.far[order.sign]), order


def only_round_lots_stand_their_ground(picture):
    for entry in live_entries(picture):
        order, far = entry["order"], picture.far[entry["order"].sign]
        if beyond(order.sign, entry["working"], far):
            assert order.kind not in HIDDEN and order.leaves - order.out >= picture.lot, order
        if (
            order.has("proactive")
            and not picture.restricts(order)
            and entry["display"]
            and reaches(order.sign, entry["display"], far)
        ):
            assert not picture.within_bands(far), order


def a_worse_quote_never_locks_an_away_quote(picture):
    """Rule 7.31P(a)(2)(C): only the bid that an away market locked may stand."""
    if not picture.trading or picture.command.get("iso") or picture.command["type"] == "replace":
        return
    types = [event["type"] for event in picture.events]
    if "quote" in types and "bands" in types[types.index("quote") :]:
        return  # the new bands may have let in an away quote, which then did the locking
    before = picture.quote_before
    for sign, name in SIDES.items():
        price = picture.bbo(sign)[0]
        if price and before.get(name) and beyond(sign, before[name], price):
            assert not reaches(sign, price, picture.far[sign])


def a_halt_freezes_prices(picture):
    if picture.state in HALTED and picture.book_before["state"] in HALTED:
        for sign in SIDES:
            before = {entry["order"]: entry["working"] for entry in picture.book_before[sign]}
            for entry in picture.book[sign]:
                order = entry["order"]
                adjusted = picture.command["type"] == "corporate_action"
                assert order.kind != "market"
                assert adjusted or before.get(order) == entry["working"], order


def reserve_orders_show_a_round_lot(picture):
    shown = {}
    for entry in live_entries(picture):
        if entry["display"] is not None:
            shown[entry["order"]] = shown.get(entry["order"], 0) + entry["qty"]
    for entry in live_entries(picture):
        if entry["display"] is None and entry["order"].has("display_qty"):
            assert shown.get(entry["order"], 0) >= picture.lot, entry["order"]
