"""After every input the book settles, and only then is the quote published."""

from arca.engine.book.groups import Group
from arca.engine.book.order import Entry, Order
from arca.engine.book.ranking import by_rank, by_time, is_older, outranks
from arca.engine.book.side import Side
from arca.engine.book.signed import HIGH, LOW
from arca.engine.book.state import Book
from arca.engine.entry.arrival import work
from arca.engine.matching.cancelling import enforce_minimum, fit
from arca.engine.matching.discretion import take_one_within_reach
from arca.engine.matching.resting import post
from arca.engine.order_types.table import conduct_of
from arca.engine.rulebook.kinds import CORE
from arca.engine.settling.repricing import reprice
from arca.protocol.prices import NO_PRICE
from arca.protocol.times import NEVER, SECOND


def conclude(book: Book) -> None:
    if book.stirred or book.bids.stirred or book.asks.stirred or book.touched or book.movers:
        if book.continuous:
            settle(book)
        if publish(book) and book.continuous and judge_stability(book):
            settle(book)  # the finding that it replaced may have held an order back
            publish(book)
        book.stirred = book.bids.stirred = book.asks.stirred = False
    if book.imbalances and book.imbalance_due == NEVER and book.order_count:
        book.imbalance_due = (book.floor.now // SECOND + 1) * SECOND
        book.set_alarm()


def settle(book: Book, in_time_order: bool = False) -> None:
    bids, asks = book.bids, book.asks
    if book.away_changed or book.touched or book.movers or not bids.is_calm() or not asks.is_calm():
        _repeat_until_still(book, in_time_order)
    bids.stirs_from = bids.settled_bid = bids.own_bid()
    asks.stirs_from = asks.settled_bid = asks.own_bid()
    if bids.primary_pegs.prices or asks.primary_pegs.prices:
        bids.stirs_from = min(bids.stirs_from, bids.pbb_without_pegs())
        asks.stirs_from = min(asks.stirs_from, asks.pbb_without_pegs())


def _repeat_until_still(book: Book, in_time_order: bool) -> None:
    began = book.last_stamp
    while True:
        reprice(book)
        taker = _next_taker(book, began, in_time_order)
        if taker is not None:
            _let_take(book, taker.order)
        elif not take_one_within_reach(book) and not _post_rising_displays(book):
            break
    if book.movers:
        for order in book.movers:
            order.moved = False
            order.routes_next = False
        book.movers.clear()
    book.eager = False


def _next_taker(book: Book, began: int, in_time_order: bool) -> Entry | None:
    """On one side the best-ranked acts first. Between the sides, the later working time."""
    if not book.movers and book.last_stamp == began:
        return None
    if not book.eager and book.bids.best_working() + book.asks.best_working() < 0:
        return None
    router = _crossed_router(book) if book.eager else None
    if router is not None:
        return router
    bid = _best_taker(book, book.bids, began, in_time_order)
    ask = _best_taker(book, book.asks, began, in_time_order)
    return ask if bid is None or (ask is not None and is_older(bid, ask)) else bid


def _crossed_router(book: Book) -> Entry | None:
    """It does not stand its ground, so it must route before anyone can take it at its price."""
    best: Entry | None = None
    for order in book.movers:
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
    floor = -side.contra.best_working()
    for order in book.movers:
        entry = order.entry
        if entry is None or order.side is not side:
            continue
        reach = order.limit if order.kind.adds_only else entry.price
        if (reach < floor and not order.routes_next) or not _comes_first(
            entry, best, in_time_order
        ):
            continue
        if order.routes_next or conduct_of(order.kind).can_take(order):
            best = entry
    for group in side.groups:
        if group.moved_at > began and not group.kind.last_resort:
            entry = _taker_in_group(group, floor, began, in_time_order)
            if entry is not None and _comes_first(entry, best, in_time_order):
                best = entry
    return best


def _taker_in_group(group: Group, floor: int, began: int, in_time_order: bool) -> Entry | None:
    first = group.best_for(floor, HIGH)
    if first is None:
        return None
    conduct = conduct_of(group.kind)
    if first.step > began and conduct.can_take(first.order):
        return first
    if group.kind.adds_only:
        return None  # what holds one MPL-ALO back holds them all
    members = group.working_from(floor)
    failed: set[tuple[int, int, int]] = set()
    for entry in by_time(members) if in_time_order else by_rank(members):
        terms = (entry.price, entry.qty, entry.order.min_qty)
        if entry.step > began and terms not in failed:
            if conduct.can_take(entry.order):
                return entry
            if entry.order.terms.stp is None:
                failed.add(terms)
    return None


def _let_take(book: Book, order: Order) -> None:
    if order.routes_next:
        order.routes_next = False
        work(book, order, order.open)
        return
    order.hand = order.open
    conduct_of(order.kind).take_again(book, order)
    order.hand = 0
    fit(book, order)
    enforce_minimum(book, order)


def _post_rising_displays(book: Book) -> bool:
    """A display price that rises enters the BBO only after the takers have acted."""
    if not book.rising:
        return False
    for order in book.rising:
        if order.entry is not None:
            post(book, order)
    book.rising.clear()
    return True


def publish(book: Book) -> bool:
    """Says whether a protected quote changed. None is published in a processing period."""
    bids, asks, feed = book.bids, book.asks, book.feed
    changed = False
    if book.halts:
        changed = feed.quote(LOW, 0, LOW, 0)
    elif not book.auction:
        bid, ask = bids.own_bid(), asks.own_bid()
        changed = feed.quote(bid, bids.bid_qty, ask, asks.bid_qty)
    changed = feed.pbbo(bids, asks) or changed
    pbb, pbo = feed.buys.pbb, -feed.sells.pbb
    measured = book.continuous and book.session == CORE and LOW < pbb < pbo < HIGH
    book.spreads.note(pbo - pbb if measured else NO_PRICE, book.floor.now)
    return changed


def judge_stability(book: Book) -> bool:
    median, floor = book.spreads.median(), book.floor
    if median == NO_PRICE or not book.crumbling.test(floor.rules, floor.now, book.bids, median):
        return False
    book.set_alarm()
    book.stirred = True
    return True
