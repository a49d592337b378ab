"""One pass over the orders whose prices may be out of date. It visits no others."""

from arca.engine.book.groups import Group
from arca.engine.book.order import Order
from arca.engine.book.ranking import oldest_first, ranked
from arca.engine.book.short_sale_test import permitted_price, turn_test
from arca.engine.book.side import NOT_PRICED, Side
from arca.engine.book.signed import HIGH, LOW
from arca.engine.book.state import Book
from arca.engine.book.yielding import yielding_orders
from arca.engine.matching.cancelling import cancel
from arca.engine.matching.resting import refill, restore_order_of_time
from arca.engine.order_types.alo import is_displayed_against
from arca.engine.order_types.grouped import GroupedOrder
from arca.engine.order_types.inside_limit import free_to_go_on
from arca.engine.order_types.limit import hold_at_away_offer, route_next
from arca.engine.order_types.primary import fill_at_listing_venue
from arca.engine.order_types.primary_peg import pegs_to_reprice
from arca.engine.order_types.table import order_type_of
from arca.engine.rulebook import citations as cite
from arca.engine.settling.short_sales import reprice_short_sales


def reprice(book: Book) -> None:
    """Refill reserves, re-price displayed orders and then hidden ones, cancel what must go."""
    bids, asks = book.bids, book.asks
    if book.short_sale_triggered:
        turn_test(book, True)
    while True:
        if book.away_changed:
            book.away_changed = False
            _note_away_quotes(book, bids)
            _note_away_quotes(book, asks)
        if asks.short_sale_test or asks.permitted != HIGH:
            # The bids go first, as they make the Permitted Price.
            due = _all_due(book)
            _reprice_in_order(book, [order for order in due if not order.price_tested])
            reprice_short_sales(book, due)
        elif book.to_review or _may_have_orders_due(bids) or _may_have_orders_due(asks):
            _reprice_in_order(book, _all_due(book))
        if bids.primary_pegs.orders or asks.primary_pegs.orders:
            _reprice_primary_pegs(book)
        uncrossed = _uncross_next_bid(book, bids) or _uncross_next_bid(book, asks)
        stale = asks.short_sale_test and asks.permitted != permitted_price(book)
        if uncrossed or stale or _free_to_step_up(bids) or _free_to_step_up(asks):
            book.end_step()
            continue
        _reprice_hidden(book, bids)
        _reprice_hidden(book, asks)
        book.end_step()
        if not (_enforce_band(book, bids) or _enforce_band(book, asks) or book.to_review):
            return


def _note_away_quotes(book: Book, side: Side) -> None:
    if side.at_listing_venue.orders:
        fill_at_listing_venue(book, side)
    if side.inside_limits.orders and not book.reopening:
        for order in free_to_go_on(side):
            route_next(book, order)


def _all_due(book: Book) -> list[Order]:
    return _refill(book) + _orders_due(book, book.bids) + _orders_due(book, book.asks)


def _refill(book: Book) -> list[Order]:
    to_review, book.to_review = book.to_review, []
    for order in to_review:
        refill(book, order)
    return to_review


def _may_have_orders_due(side: Side) -> bool:
    return side.away_offer != side.priced_against or _free_to_step_up(side)


def _free_to_step_up(side: Side) -> bool:
    """Whether a displayed sell that an ALO stepped back from has gone."""
    for limit in side.stepped_back.by_price:
        if not is_displayed_against(side, limit):
            return True
    return False


def _orders_due(book: Book, side: Side) -> list[Order]:
    """Those whose price depends on an away offer that has moved, or on a sell that has gone."""
    due: list[Order] = []
    if _free_to_step_up(side):
        for limit in sorted(side.stepped_back.by_price):
            if not is_displayed_against(side, limit):
                due.extend(side.stepped_back.by_price[limit].values())
    offer, priced_against = side.away_offer, side.priced_against
    if offer == priced_against:
        return due
    side.priced_against = offer
    if side.held.orders:
        highest = max(offer, priced_against)
        due.extend(side.held.moved_by(highest) if book.context.shortcuts else side.held.all())
    # What lies above the last away offer was dealt with then, unless a band was in the way.
    top = priced_against if priced_against >= -side.contra.band else HIGH
    if offer <= top:
        due.extend(yielding_orders(side, False, offer, top, priced_against == NOT_PRICED))
    return due


def _reprice_in_order(book: Book, orders: list[Order]) -> None:
    for order in oldest_first(orders) if len(orders) > 1 else orders:
        if order.entry is not None:
            order_type_of(order.kind).reprice(book, order)


def _reprice_primary_pegs(book: Book) -> None:
    bids, asks = book.bids, book.asks
    pbb, pbo = bids.pbb_without_pegs(), asks.pbb_without_pegs()
    if pbb != bids.peg_reference or pbo != asks.peg_reference or pbb == LOW or pbo == LOW:
        due = pegs_to_reprice(book, bids, pbb, pbo) + pegs_to_reprice(book, asks, pbo, pbb)
        _reprice_in_order(book, due)


def _uncross_next_bid(book: Book, side: Side) -> bool:
    """Rule 7.31P(a)(2)(C): the bid that stood its ground is gone, and the next may not lock."""
    offer = side.away_offer
    if offer == HIGH or not (book.reopening or offer <= side.own_bid() < side.settled_bid):
        return False
    routers = book.routers
    while routers and not (routers[-1].routes_next and routers[-1].entry is not None):
        routers.pop()
    if routers:
        return False  # what routes may clear the away offer
    levels = side.ladder.between(offer, HIGH)
    if book.context.shortcuts and not any(
        each.displayed_qty or each.has_display_priority() for each in levels
    ):
        return False
    entries = [entry for level in levels for entry in level.entries()]
    orders = [entry.order for entry in entries if entry.order.display >= offer]
    if not orders:
        return False
    book.last_tie = 0
    for order in oldest_first(orders):
        hold_at_away_offer(book, order, cite.NEXT_BEST_QUOTE)
    restore_order_of_time(book, side.ladder.find(offer))
    if side.short_sale_test:
        restore_order_of_time(book, side.ladder.find(side.permitted))
    return True


def _reprice_hidden(book: Book, side: Side) -> None:
    if side.markets.orders:
        _reprice_market_orders(book, side)
    if side.offsets.count:
        pbo = side.pbo()
        prices = (pbo, side.pbb() >= pbo, side.permitted)
        if prices != side.offsets.priced_for or not book.context.shortcuts:
            side.offsets.priced_for = prices
            _move_groups(book, side, list(side.every_group.values()))
            side.note_offsets_moved()
        else:
            _move_groups(book, side, [group for group in side.groups if not group.offset])
    else:
        _move_groups(book, side, side.groups)


def _reprice_market_orders(book: Book, side: Side) -> None:
    markets, pbo = side.markets, side.pbo()
    prices = (pbo, side.permitted, pbo > side.band, pbo < -side.contra.band)
    all_of_them = prices != markets.priced_for or not book.context.shortcuts
    due, markets.due, markets.priced_for = markets.due, {}, prices
    _reprice_in_order(book, markets.all() if all_of_them else list(due.values()))


def _move_groups(book: Book, side: Side, groups: list[Group]) -> None:
    for place in range(len(groups) - 1, -1, -1):  # backward, as a group may be cancelled
        group = groups[place]
        order_type = order_type_of(group.kind)
        assert isinstance(order_type, GroupedOrder)
        order_type.follow(book, side, group)


def _enforce_band(book: Book, side: Side) -> bool:
    """Rule 7.11P(a)(5): a buy that works above the upper band is cancelled."""
    if side.band == HIGH or side.best_working(True) <= side.band:
        return False
    entries = ranked(side, side.band + 1)
    for entry in entries:
        if entry.order.open:
            cancel(book, entry.order, "band", cite.BANDS)
    return len(entries) > 0
