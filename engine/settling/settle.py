"""After every input the book settles, and only then is the quote published."""

from arca.engine.book.groups import Group
from arca.engine.book.order import Entry, Order
from arca.engine.book.ranking import by_rank, by_time, is_older, outranks
from arca.engine.book.side import Side
from arca.engine.book.signed import HIGH, LOW
from arca.engine.book.state import Book
from arca.engine.entry.arrival import execute
from arca.engine.matching.cancelling import enforce_minimum, sync_entries
from arca.engine.matching.discretion import take_one_within_reach
from arca.engine.matching.resting import post_display
from arca.engine.matching.taking import best_match
from arca.engine.order_types.table import order_type_of
from arca.engine.rulebook.kinds import CORE
from arca.engine.settling.repricing import reprice
from arca.engine.settling.short_sales import judge_standing
from arca.protocol.prices import NO_PRICE
from arca.protocol.times import NEVER, SECOND


def settle_and_publish(book: Book) -> None:
    if book.needs_settling() or not book.context.shortcuts:
        if book.continuous:
            settle(book)
        elif book.short_sale_triggered:
            book.turn_short_sale_test(True)
        if publish(book) and book.continuous and book.test_stability():
            settle(book)  # the finding that it replaced may have held an order back
            publish(book)
        book.note_settled()
    if book.imbalances and book.imbalance_due == NEVER and book.order_count:
        book.imbalance_due = (book.context.now // SECOND + 1) * SECOND
        book.set_alarm()


def settle(book: Book, in_time_order: bool = False) -> None:
    """Re-prices and trades until nothing more can. Takers go by rank, or `in_time_order`."""
    bids, asks = book.bids, book.asks
    if (
        book.away_changed
        or book.to_review
        or book.repriced
        or not bids.has_nothing_to_reprice()
        or not asks.has_nothing_to_reprice()
        or book.short_sale_triggered
        or asks.short_sale_test
        or asks.permitted != HIGH
        or not book.context.shortcuts
    ):
        _reprice_and_trade(book, in_time_order)
    if book.newly_displayed:
        judge_standing(book)
    bids.quote_depends_from = bids.settled_bid = bids.own_bid()
    asks.quote_depends_from = asks.settled_bid = asks.own_bid()
    if bids.primary_pegs.orders or asks.primary_pegs.orders:
        bids.quote_depends_from = min(bids.quote_depends_from, bids.pbb_without_pegs())
        asks.quote_depends_from = min(asks.quote_depends_from, asks.pbb_without_pegs())


def _reprice_and_trade(book: Book, in_time_order: bool) -> None:
    began = book.last_stamp
    while True:
        reprice(book)
        taker = _next_taker(book, began, in_time_order)
        if taker is not None:
            _let_take(book, taker.order)
        elif not take_one_within_reach(book) and not _post_rising_displays(book):
            break
    if book.repriced:
        for order in book.repriced:
            order.is_repriced = False
            order.routes_next = False
        book.repriced.clear()
    book.may_act_uncrossed = False


def _next_taker(book: Book, began: int, in_time_order: bool) -> Entry | None:
    """The re-priced order to act next: of a side the best-ranked, and of two sides the later.

    `began` is the last working time that was given out before this settling.
    """
    uncrossed_too = book.may_act_uncrossed or not book.context.shortcuts
    if not uncrossed_too:
        if not book.repriced and book.last_stamp == began:
            return None
        if book.bids.best_working() + book.asks.best_working() < 0:
            return None
    router = _first_to_route(book) if uncrossed_too else None
    if router is not None:
        return router
    bid = _best_taker(book, book.bids, began, in_time_order)
    ask = _best_taker(book, book.asks, began, in_time_order)
    return ask if bid is None or (ask is not None and is_older(bid, ask)) else bid


def _first_to_route(book: Book) -> Entry | None:
    """An order that an away quote crosses, and that must route before anyone can take it."""
    best: Entry | None = None
    for order in book.repriced:
        entry = order.entry
        crossed = order.routes_next and order.working > order.side.away_offer
        if crossed and entry is not None and (best is None or _goes_first(entry, best)):
            best = entry
    return best


def _goes_first(entry: Entry, other: Entry) -> bool:
    same_side = entry.order.side is other.order.side
    return outranks(entry, other) if same_side else is_older(other, entry)


def _comes_first(entry: Entry, other: Entry | None, in_time_order: bool) -> bool:
    return other is None or (is_older(entry, other) if in_time_order else outranks(entry, other))


def _best_taker(book: Book, side: Side, began: int, in_time_order: bool) -> Entry | None:
    best: Entry | None = None
    lowest = -side.contra.best_working()
    for order in book.repriced:
        entry = order.entry
        if entry is None or order.side is not side:
            continue
        reach = order.limit if order.kind.adds_only else entry.price
        out_of_reach = reach < lowest and not order.routes_next
        if out_of_reach or not _comes_first(entry, best, in_time_order):
            continue
        if order.routes_next or order_type_of(order.kind).can_take(order):
            best = entry
    for group in side.groups:
        if group.moved_at > began and not group.kind.last_resort:
            entry = _taker_in_group(group, lowest, began, in_time_order)
            if entry is not None and _comes_first(entry, best, in_time_order):
                best = entry
    return best


def _taker_in_group(group: Group, lowest: int, began: int, in_time_order: bool) -> Entry | None:
    first = group.best_for(lowest, HIGH)
    if first is None:
        return None
    order_type = order_type_of(group.kind)
    if first.step > began and order_type.can_take(first.order):
        return first
    if group.kind.adds_only:
        return None  # what holds one MPL-ALO back holds them all
    if best_match(first.order, HIGH, first.price, False) is None:
        return None  # it only locks ALOs, and no member has a better price
    members = group.working_from(lowest)
    failed: set[tuple[int, int, int]] = set()
    for entry in by_time(members) if in_time_order else by_rank(members):
        terms = (entry.price, entry.qty, entry.order.min_qty)
        if entry.step > began and terms not in failed:
            if order_type.can_take(entry.order):
                return entry
            if entry.order.terms.stp is None:
                failed.add(terms)
    return None


def _let_take(book: Book, order: Order) -> None:
    if order.routes_next:
        order.routes_next = False
        execute(book, order, order.open)
        return
    order.start_taking(order.open)
    order_type_of(order.kind).take_again(book, order)
    order.stop_taking()
    sync_entries(book, order)
    enforce_minimum(book, order)


def _post_rising_displays(book: Book) -> bool:
    """Lets display prices that rose into the BBO, which happens only after takers have acted."""
    if not book.display_rises:
        return False
    for order in book.display_rises:
        if order.entry is not None:
            post_display(book, order)
    book.display_rises.clear()
    return True


def publish(book: Book) -> bool:
    """Publishes our quote and the PBBO, and says whether either changed.

    Our quote is empty in a halt, and stays as it was in an Auction Processing Period.
    """
    bids, asks, streams = book.bids, book.asks, book.streams
    changed = False
    if book.halts:
        changed = streams.quote(LOW, 0, LOW, 0)
    elif not book.auction:
        bid, ask = bids.own_bid(), asks.own_bid()
        changed = streams.quote(bid, bids.bid_qty, ask, asks.bid_qty)
    changed = streams.pbbo(bids, asks) or changed
    pbb, pbo = streams.buys.pbb, -streams.sells.pbb
    measured = book.continuous and book.session == CORE and LOW < pbb < pbo < HIGH
    book.spreads.note(pbo - pbb if measured else NO_PRICE, book.context.now)
    return changed
