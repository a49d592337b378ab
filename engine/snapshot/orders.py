"""One order as plain data. A plain order is a short row, as a book may hold a million.

A row is a `Head`. That of an order in the ladder goes on with its working and display prices, and
then an `EntryRow` for each of its entries. New state goes under a new key of the head's last field.
"""

from typing import Any, Final

from arca.engine.book.order import Absent, Entry, Order, Route
from arca.engine.book.state import Book
from arca.engine.matching.resting import minds_away
from arca.engine.rulebook.kinds import KINDS
from arca.protocol.modifiers import UNMODIFIED, parse_modifiers

Data = dict[str, Any]

# User, id, order id, side, kind, tif, limit, sessions, entered, filled, open, and all else if any.
Head = tuple[str, str, int, str, str, int, int, int, int, int, int, Data | None]
# Shares, priority, whether displayed, step, tie, and earlier steps if any.
EntryRow = tuple[int, int, bool, int, int, list[int] | None]

_HEAD_FIELDS: Final = 12
_ENTRY_FIELDS: Final = 6


def dump_order(order: Order) -> list[Any]:
    head: Head = (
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
    )
    row: list[Any] = list(head)
    entry = order.entry
    if entry is not None and order.group is None:
        row += [order.working, order.display]
        while entry is not None:
            past = None if entry.past is None else entry.past.copy()
            fields: EntryRow = (
                entry.qty,
                entry.priority,
                entry.displayed,
                entry.step,
                entry.tie,
                past,
            )
            row.extend(fields)
            entry = entry.later
    return row


def load_order(book: Book, row: Any) -> Order:
    """One that was in the ladder is put back there."""
    head: Head = tuple(row[:_HEAD_FIELDS])
    user, id, order_id, side_name, kind, tif, limit, sessions, entered, filled, qty, unusual = head
    account, side = book.accounts[user], book.bids if side_name == "buy" else book.asks
    terms = UNMODIFIED
    if unusual is not None and "terms" in unusual:
        terms = parse_modifiers(unusual["terms"])
    name = side.name if side_name == side.name else side_name  # one copy of the text for all
    order = Order(account, id, side, name, KINDS[kind], tif, limit, qty, sessions, terms)
    order.order_id = order_id
    order.entered = entered
    order.filled = filled
    order.sweeps = False
    order.checked = True
    account.add(order)
    if unusual is not None:
        _load_the_unusual(book, order, unusual)
    if len(row) > _HEAD_FIELDS:
        _load_entries(order, row)
    return order


def _dump_the_unusual(order: Order) -> Data | None:
    data: Data = {} if order.terms is UNMODIFIED else order.terms.to_dict()
    data = {"terms": data} if data else data
    if order.sweeps or order.carried or order.offset_only or order.spent or order.deferred:
        flags = {
            "sweeps": order.sweeps,
            "carried": order.carried,
            "offset_only": order.offset_only,
            "spent": order.spent,
            "deferred": order.deferred,
        }
        data["flags"] = [name for name, is_set in flags.items() if is_set]
    if not order.checked:
        data["unchecked"] = True
    if order.aim != order.limit or order.hold_rule is not None or order.collar_base:
        data["pricing"] = [order.aim, order.hold_rule, order.collar_base]
    absent = order.absent
    if absent is not None:
        routes = [[route.venue, route.qty, route.price] for route in absent.routes]
        data["away"] = [order.away, routes, absent.parked, absent.owed, absent.reason, absent.rule]
    return data or None


def _load_the_unusual(book: Book, order: Order, data: Data) -> None:
    flags = data.get("flags", ())
    order.sweeps = "sweeps" in flags
    order.carried = "carried" in flags
    order.offset_only = "offset_only" in flags
    order.spent = "spent" in flags
    order.deferred = "deferred" in flags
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
    order.working = row[_HEAD_FIELDS]
    order.display = order.posted = row[_HEAD_FIELDS + 1]
    level = side.ladder.level_at(order.working)
    level.minds_away = level.minds_away or minds_away(order)
    last: Entry | None = None
    for at in range(_HEAD_FIELDS + 2, len(row), _ENTRY_FIELDS):
        fields: EntryRow = tuple(row[at : at + _ENTRY_FIELDS])
        qty, priority, displayed, step, tie, past = fields
        entry = Entry(order, qty, order.working, priority, displayed, step)
        entry.tie = tie
        entry.past = None if past is None else list(past)
        level.insert(entry)
        if last is None:
            order.entry = entry
        else:
            last.later = entry
        last = entry
        order.shown += qty if displayed else 0
    if order.shown:
        order.shown_in = side.ladder.level_at(order.display)
        side.add_shown(order.shown_in, order, order.shown)
