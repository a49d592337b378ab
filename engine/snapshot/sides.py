"""Where a book's orders stand, as plain data: the ladder, the groups, and the side's indexes."""

from typing import Any

from arca.engine.book.cohort import Cohort
from arca.engine.book.groups import Group
from arca.engine.book.indexes import OrderIndex, PriceIndex
from arca.engine.book.order import Entry, Order, order_number, working_time
from arca.engine.book.side import Side
from arca.engine.book.signed import LOW
from arca.engine.book.state import Book
from arca.engine.order_types.table import KINDS
from arca.engine.snapshot.orders import Data, dump_order, load_order


def dump_orders(book: Book) -> Data:
    routed = [order for order in book.routed_orders.values() if order.open == 0]
    outside = sorted([*book.waiting.values(), *routed], key=order_number)
    return {
        "accounts": [
            [each.user, each.seq, each.used_in_order.copy()] for each in book.accounts.values()
        ],
        "outside": [dump_order(order) for order in outside],
        "bids": _dump_side(book.bids),
        "asks": _dump_side(book.asks),
        "touched": [_name(order) for order in book.to_review if order.entry is not None],
        "newly_displayed": [_name(each) for each in book.newly_displayed if each.entry is not None],
    }


def load_orders(book: Book, data: Data) -> None:
    for user, seq, ids in data["accounts"]:
        account = book.account_of(user)
        account.seq = seq
        account.set_used(list(ids))
    for row in data["outside"]:
        order = load_order(book, row)
        if order.open:
            book.waiting[order.order_id] = order
    _load_side(book, book.bids, data["bids"])
    _load_side(book, book.asks, data["asks"])
    for order in book.market_orders():
        book.set_collar(order, order.collar_base)
    book.to_review = [_named(book, name) for name in data.get("touched", [])]
    book.newly_displayed = [_named(book, name) for name in data.get("newly_displayed", [])]


def _name(order: Order) -> list[str]:
    return [order.account.user, order.id]


def _named(book: Book, name: Any) -> Order:
    return book.accounts[name[0]].orders[name[1]]


def _dump_side(side: Side) -> Data:
    entries = [entry for level in side.ladder.levels for entry in level.entries()]
    data: Data = {
        "ladder": [dump_order(entry.order) for entry in entries if entry.order.entry is entry],
        "groups": [_dump_group(group) for group in side.every_group.values()],
    }
    for index in side.every_index():
        data[index.stored_as] = _dump_index(index)
    return data


def _load_side(book: Book, side: Side, data: Data) -> None:
    for row in data["ladder"]:
        load_order(book, row)
    for group in data["groups"]:
        side.add_group(_load_group(book, group))
    side.note_offsets_moved()
    for index in side.every_index():
        rows = data.get(index.stored_as, [])
        orders = [_named(book, row[1] if isinstance(index, PriceIndex) else row) for row in rows]
        for order in sorted(orders, key=working_time):
            if index is side.at_listing_venue:
                index.add(order)
            else:
                side.add_to(index, order)


def _dump_index(index: OrderIndex) -> list[Any]:
    if not isinstance(index, PriceIndex):
        return [_name(index.orders[number]) for number in sorted(index.orders)]
    return [
        [price, _name(orders[number])]
        for price, orders in sorted(index.by_price.items())
        for number in sorted(orders)
    ]


def _dump_group(group: Group) -> Data:
    return {
        "offset": group.offset,
        "short": group.short,
        "active": group.active,
        "reference": group.reference,
        "reach": group.reach,
        "moved_at": group.moved_at,
        "resumed_at": group.resumed_at,
        "kind": group.kind.name,
        "moves": [[step, lowest] for step, lowest in group.moves],
        "cohorts": [_dump_cohort(group.cohort(place)) for place in range(len(group.levels))],
    }


def _dump_cohort(cohort: Cohort) -> list[Any]:
    members = [[entry.priority, entry.tie, dump_order(entry.order)] for entry in cohort.entries()]
    return [cohort.left_at, cohort.split_at, members]


def _load_group(book: Book, data: Data) -> Group:
    group = Group(KINDS[data["kind"]], 0, LOW, data.get("short", False))
    group.offset = data.get("offset", group.offset)
    group.active = data.get("active", group.active)
    group.reference = data.get("reference", group.reference)
    group.reach = data.get("reach", group.reach)
    group.moved_at = data.get("moved_at", group.moved_at)
    group.resumed_at = data.get("resumed_at", group.resumed_at)
    group.moves = [(step, lowest) for step, lowest in data.get("moves", [])]
    for left_at, split_at, members in data["cohorts"]:
        for priority, tie, row in members:
            order = load_order(book, row)
            order.group = group
            entry = order.entry = Entry(order, order.open, LOW, priority, False, tie)
            group.add(entry)
        cohort = group.cohort(-1)
        cohort.left_at, cohort.split_at = left_at, split_at
    return group
