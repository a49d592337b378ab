"""Putting an order's shares into the book, moving them, and taking them out."""

from typing import cast

from arca.engine.book.ladder import Level
from arca.engine.book.order import (
    DISPLAY_PRIORITY,
    MARKET_PRIORITY,
    MOVES_KEPT,
    NON_DISPLAY_PRIORITY,
    Entry,
    Order,
)
from arca.engine.book.signed import LOW, unsigned
from arca.engine.book.state import Book
from arca.engine.book.yielding import may_yield
from arca.engine.matching import reporting
from arca.protocol.public import Depth


def priority_of(order: Order) -> int:
    """Rule 7.36P(e), for an order in the ladder. A reserve is always Priority 3."""
    if order.working == order.display:
        return DISPLAY_PRIORITY
    return MARKET_PRIORITY if order.kind.unpriced else NON_DISPLAY_PRIORITY


def enter(book: Book, order: Order, working: int, display: int, rule: str) -> None:
    """Puts an order in the ladder, with the working time `entered`."""
    order.working = working
    order.display = display
    order.posted_display = display
    priority = priority_of(order)
    displayed_qty = order.first_slice()
    entry = order.entry = Entry(
        order, displayed_qty, working, priority, display != LOW, order.entered
    )
    order.side.ladder.level_at(working).insert(entry)
    if displayed_qty < order.open:
        _add_reserve(order, entry, order.open - displayed_qty)
    reporting.priced(book, order, working, priority, rule)
    if order.price_tested:
        book.note_new_display(order)
    update_display(book, order)
    queue_for_settling(book, order)


def _add_reserve(order: Order, last: Entry, qty: int) -> None:
    reserve = last.later = Entry(order, qty, order.working, NON_DISPLAY_PRIORITY, False, last.step)
    reserve.tie = last.tie + 1
    order.side.ladder.level_at(order.working).insert(reserve)


def move(book: Book, order: Order, working: int, display: int, rule: str) -> None:
    """Re-prices a resting order. By Rule 7.36P(f) a new working price is a new working time."""
    if working == order.working and display == order.display:
        return
    if working != order.working:
        _retime(book, order)
    if order.price_tested and display != order.display:
        book.note_new_display(order)
    order.working = working
    order.display = display
    priority = priority_of(order)
    entry = order.entry
    while entry is not None:
        _unlink(entry)
        entry.price = working
        if entry.displayed or not order.kind.displayed:
            entry.priority = priority
        order.side.ladder.level_at(working).insert(entry)
        entry = entry.later
    reporting.priced(book, order, working, priority, rule)
    if display > order.posted_display:
        book.display_rises.append(order)
    else:
        post_display(book, order)
    queue_for_settling(book, order)
    book.note_repriced(order)


def _retime(book: Book, order: Order) -> None:
    """Gives a new working time. Orders are re-priced oldest first, and the ties keep them so."""
    step, oldest = book.step(), order.oldest_entry()
    tie = book.last_tie = max(oldest.tie, book.last_tie + 2)
    entry = order.entry
    while entry is not None:
        if entry.step != step:
            _remember_step(entry)
        entry.step = step
        entry.tie = max(entry.tie, tie if entry.displayed or entry is order.entry else tie + 1)
        entry = entry.later


def _remember_step(entry: Entry) -> None:
    past = entry.past
    if past is None:
        entry.past = [entry.step]
    else:
        past.append(entry.step)
        if len(past) > 2 * MOVES_KEPT:
            del past[1:MOVES_KEPT]


def restore_order_of_time(book: Book, level: Level | None) -> None:
    """Sorts by age the orders that came to a price in two batches within the present step."""
    if level is None:
        return
    entries = level.joined_at(book.step())
    for entry in entries:
        level.unlink(entry)
    tie = 0
    for entry in sorted(entries, key=_time_before_step):
        tie = entry.tie = max(entry.tie, tie + 1)
        level.insert(entry)


def _time_before_step(entry: Entry) -> tuple[int, int]:
    return entry.step if entry.past is None else entry.past[-1], entry.tie


def post_display(book: Book, order: Order) -> None:
    order.posted_display = order.display
    update_display(book, order)


def update_display(book: Book, order: Order) -> None:
    """Brings the BBO and the depth feed up to date with the order's displayed size."""
    qty = 0
    entry = order.entry
    while entry is not None and entry.displayed:
        qty += entry.qty
        entry = entry.later
    old, trade_id = order.displayed_at, order.traded_in
    order.traded_in = 0
    if qty == order.displayed_qty and (old is None or old.price == order.posted_display):
        return
    side = order.side
    first = order.entry
    level = None
    if first is not None and qty:
        level = first.level if first.price == order.posted_display else None
        level = level or side.ladder.level_at(order.posted_display)
        side.add_displayed(level, order, qty)
    price = order.posted_display
    if old is not None:
        side.add_displayed(old, order, -order.displayed_qty)
        side.ladder.drop_if_empty(old)
        if level is None:
            price = old.price
    order.displayed_qty = qty
    order.displayed_at = level
    book.streams.depth(order.order_id, side.name, unsigned(price), qty, trade_id)


def queue_for_settling(book: Book, order: Order) -> None:
    """Notes for settling whether the order now needs a refill, or may have to give way."""
    entry, side = order.entry, order.side
    side.note_change(order)
    if entry is None:
        return
    level = entry.level
    if order.kind.last_resort and order.group is not None:
        order.group.forget(order.limit)  # its size says which takers it suits
    if level is not None and may_yield(order) and order.group is None:
        level.may_yield = True
        for index in side.yielding:
            index.add(order)
    unprotected = order.display > side.away_offer and order.open < side.round_lot
    used_up = order.terms.display_qty is not None and order.displayed_qty < min(
        side.round_lot, order.open
    )
    if unprotected or used_up:
        book.to_review.append(order)


def shrink(book: Book, entry: Entry, qty: int) -> None:
    """Takes shares out of one entry. The caller has taken them off the order's `open`."""
    order = entry.order
    entry.qty -= qty
    if entry.qty == 0:
        _drop(order, entry)
    update_display(book, order)
    queue_for_settling(book, order)


def resize(book: Book, order: Order) -> None:
    """Makes the entries hold what is open: the reserve gives and takes first."""
    entries = order.entries()
    if not entries:
        return
    excess = sum([entry.qty for entry in entries]) - order.open
    if excess < 0 and order.terms.display_qty is not None and entries[-1].displayed:
        _add_reserve(order, entries[-1], -excess)
    elif excess < 0:
        entries[-1].qty -= excess
    while excess > 0:
        entry = entries.pop()
        qty = min(excess, entry.qty)
        entry.qty -= qty
        excess -= qty
        if entry.qty == 0:
            _drop(order, entry)
    update_display(book, order)
    queue_for_settling(book, order)


def refill(book: Book, order: Order) -> None:
    """Rule 7.31P(d)(1): with less than a round lot shown, a new slice comes from the reserve."""
    display_qty = order.terms.display_qty
    if display_qty is None or order.entry is None or order.displayed_qty >= order.side.round_lot:
        return
    entries = order.entries()
    reserve = entries[-1]
    if reserve.displayed:
        return
    if not book.context.earlier_rules:
        display_qty = max(display_qty, order.side.round_lot)  # which may have been raised since
    qty = min(display_qty, reserve.qty)
    fresh = Entry(order, qty, order.working, priority_of(order), True, book.stamp())
    fresh.later = reserve
    if len(entries) == 1:
        order.entry = fresh
    else:
        entries[-2].later = fresh
    order.side.ladder.level_at(order.working).insert(fresh)
    shrink(book, reserve, qty)
    depth = cast(Depth, book.context.events[-1])
    depth.refill = True
    if order.terms.report_refills:
        reporting.refilled(book, order, qty, depth.seq)


def remove(book: Book, order: Order) -> None:
    """Takes all of the order out of the book."""
    order.side.note_change(order)
    while order.entry is not None:
        _drop(order, order.entry)
    update_display(book, order)


def move_to_waiting(book: Book, order: Order) -> None:
    remove(book, order)
    order.target_price = order.limit
    if order.open:
        book.add_waiting(order)


def _drop(order: Order, entry: Entry) -> None:
    _unlink(entry)
    before = order.entry
    if before is entry:
        order.entry = entry.later
    else:
        while before is not None and before.later is not entry:
            before = before.later
        assert before is not None
        before.later = entry.later
    entry.later = None
    if order.entry is None and order.indexed:
        order.side.drop_from_indexes(order)


def _unlink(entry: Entry) -> None:
    order, level = entry.order, entry.level
    assert level is not None
    if order.group is not None:
        order.group.unlink(entry)
        order.side.note_members(order.group)
        return
    level.unlink(entry)
    if level.head is None:
        order.side.ladder.drop_if_empty(level)
