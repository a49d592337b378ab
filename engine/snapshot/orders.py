"""The orders of a book as plain data, for a snapshot. A plain order is a short row."""

from typing import Any, Final

from arca.engine.book.groups import Cohort, Group
from arca.engine.book.order import Absent, Entry, Order, Route, order_number
from arca.engine.book.price_index import Shelf
from arca.engine.book.side import Side
from arca.engine.book.signed import LOW
from arca.engine.book.state import Book
from arca.engine.matching.resting import minds_away
from arca.engine.rulebook.kinds import KINDS
from arca.protocol.modifiers import UNMODIFIED, parse_modifiers

_FLAGS: Final = ["sweeps", "carried", "offset_only", "spent", "deferred"]
_GROUP: Final = ["offset", "active", "reference", "reach", "moved_at", "resumed_at"]

Data = dict[str, Any]


def dump_orders(book: Book) -> Data:
    absent = [order for order in book.absentees.values() if order.open == 0]
    outside = sorted([*book.waiting.values(), *absent], key=order_number)
    return {
        "accounts": [
            [each.user, each.seq, each.used_in_order.copy()] for each in book.accounts.values()
        ],
        "outside": [_dump_order(order) for order in outside],
        "bids": _dump_side(book.bids),
        "asks": _dump_side(book.asks),
        "touched": [_name(order) for order in book.touched if order.entry is not None],
    }


def load_orders(book: Book, data: Data) -> None:
    for user, seq, ids in data["accounts"]:
        account = book.account_of(user)
        account.seq = seq
        account.set_used(list(ids))
    for row in data["outside"]:
        order = _load_order(book, row)
        if order.open:
            book.waiting[order.order_id] = order
    _load_side(book, book.bids, data["bids"])
    _load_side(book, book.asks, data["asks"])
    book.touched = [_named(book, name) for name in data["touched"]]


def _name(order: Order) -> list[str]:
    return [order.account.user, order.id]


def _named(book: Book, name: Any) -> Order:
    return book.accounts[name[0]].orders[name[1]]


def _lists(side: Side) -> dict[str, dict[int, Order]]:
    return {"held": side.held, "pausing": side.pausing, "markets": side.markets}


def _shelves(side: Side) -> dict[str, Shelf]:
    return {
        "stepped_back": side.stepped_back,
        "primary_pegs": side.primary_pegs,
        "discretionary": side.discretionary,
        "parked": side.parked,
    }


def _dump_side(side: Side) -> Data:
    entries = [entry for level in side.ladder.levels for entry in level.entries()]
    data: Data = {
        "ladder": [_dump_order(entry.order) for entry in entries if entry.order.entry is entry],
        "groups": [_dump_group(group) for group in side.groups],
    }
    for name, orders in _lists(side).items():
        data[name] = [_name(orders[number]) for number in sorted(orders)]
    for name, shelf in _shelves(side).items():
        data[name] = [
            [price, _name(order)]
            for price in shelf.prices
            for order in sorted(shelf.at(price), key=order_number)
        ]
    return data


def _load_side(book: Book, side: Side, data: Data) -> None:
    for row in data["ladder"]:
        _load_entries(_load_order(book, row), row)
    side.groups = [_load_group(book, group) for group in data["groups"]]
    for name, orders in _lists(side).items():
        for each in data[name]:
            side.watch(orders, _named(book, each))
    for name, shelf in _shelves(side).items():
        for price, each in data[name]:
            side.shelve(shelf, price, _named(book, each))


def _dump_group(group: Group) -> Data:
    return {name: getattr(group, name) for name in _GROUP} | {
        "kind": group.kind.name,
        "moves": [[step, lowest] for step, lowest in group.moves],
        "cohorts": [_dump_cohort(group.cohort(place)) for place in range(len(group.levels))],
    }


def _dump_cohort(cohort: Cohort) -> list[Any]:
    members = [[entry.priority, entry.tie, _dump_order(entry.order)] for entry in cohort.entries()]
    return [cohort.left_at, cohort.split_at, members]


def _load_group(book: Book, data: Data) -> Group:
    group = Group(KINDS[data["kind"]], 0, LOW)
    for name in _GROUP:
        setattr(group, name, data[name])
    group.moves = [(step, lowest) for step, lowest in data["moves"]]
    for left_at, split_at, members in data["cohorts"]:
        for priority, tie, row in members:
            order = _load_order(book, row)
            order.group = group
            entry = order.entry = Entry(order, order.open, LOW, priority, False, tie)
            group.add(entry)
        cohort = group.cohort(-1)
        cohort.left_at, cohort.split_at = left_at, split_at
    return group


def _dump_order(order: Order) -> list[Any]:
    row: list[Any] = [
        order.account.user,
        order.id,
        order.order_id,
        order.side_name,
        order.kind.name,
        order.tif,
        order.limit,
        order.sessions,
        order.entered,
        order.filled,
        order.open,
        _dump_the_unusual(order),
    ]
    entry = order.entry
    if entry is not None and order.group is None:
        row += [order.working, order.display]
        while entry is not None:
            row += [entry.qty, entry.priority, entry.displayed, entry.step, entry.tie]
            row.append(None if entry.past is None else entry.past.copy())
            entry = entry.later
    return row


def _dump_the_unusual(order: Order) -> Data | None:
    data: Data = {} if order.terms is UNMODIFIED else order.terms.to_dict()
    data = {"terms": data} if data else data
    if order.sweeps or order.carried or order.offset_only or order.spent or order.deferred:
        data["flags"] = [name for name in _FLAGS if getattr(order, name)]
    if not order.checked:
        data["unchecked"] = True
    if order.aim != order.limit or order.hold_rule is not None or order.collar_base:
        data["pricing"] = [order.aim, order.hold_rule, order.collar_base]
    absent = order.absent
    if absent is not None:
        routes = [[route.venue, route.qty, route.price] for route in absent.routes]
        data["away"] = [order.away, routes, absent.parked, absent.owed, absent.reason, absent.rule]
    return data or None


def _load_order(book: Book, row: Any) -> Order:
    account, unusual = book.accounts[row[0]], row[11]
    side = book.bids if row[3] == "buy" else book.asks
    terms = UNMODIFIED
    if unusual is not None and "terms" in unusual:
        terms = parse_modifiers(unusual["terms"])
    name = side.name if row[3] == side.name else row[3]  # one copy of the text for all
    order = Order(
        account, row[1], side, name, KINDS[row[4]], row[5], row[6], row[10], row[7], terms
    )
    order.order_id = row[2]
    order.entered = row[8]
    order.filled = row[9]
    order.sweeps = False
    order.checked = True
    account.add(order)
    if unusual is not None:
        _load_the_unusual(book, order, unusual)
    return order


def _load_the_unusual(book: Book, order: Order, data: Data) -> None:
    for name in data.get("flags", ()):
        setattr(order, name, True)
    order.checked = "unchecked" not in data
    if "pricing" in data:
        order.aim, order.hold_rule, order.collar_base = data["pricing"]
    if "away" in data:
        absent = order.absent = Absent()
        order.away, routes, absent.parked, absent.owed, absent.reason, absent.rule = data["away"]
        absent.routes = [Route(venue, qty, price) for venue, qty, price in routes]
        book.note_absent(order)


def _load_entries(order: Order, row: Any) -> None:
    side = order.side
    order.working = row[12]
    order.display = order.posted = row[13]
    level = side.ladder.level_at(order.working)
    level.minds_away = level.minds_away or minds_away(order)
    last: Entry | None = None
    for at in range(14, len(row), 6):
        entry = Entry(order, row[at], order.working, row[at + 1], row[at + 2], row[at + 3])
        entry.tie = row[at + 4]
        entry.past = None if row[at + 5] is None else list(row[at + 5])
        level.insert(entry)
        if last is None:
            order.entry = entry
        else:
            last.later = entry
        last = entry
        order.shown += entry.qty if entry.displayed else 0
    if order.shown:
        order.shown_in = side.ladder.level_at(order.display)
        side.add_shown(order.shown_in, order, order.shown)
