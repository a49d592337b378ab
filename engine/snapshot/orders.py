"""One order as plain data. A plain order is a short row, as a book may hold a million.

A row is a `Head`. That of an order in the ladder goes on with its working and display prices, and
then an `EntryRow` for each of its entries. New state goes under a new key of the head's last field.
"""

from typing import Any, Final

from arca.engine.book.order import Entry, Order, Route, RoutedShares
from arca.engine.book.state import Book
from arca.engine.book.yielding import may_yield
from arca.engine.order_types.table import KINDS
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
        _dump_extras(order),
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
    """Makes the order again, and puts it back in the ladder if it was there."""
    head: Head = tuple(row[:_HEAD_FIELDS])
    user, id, order_id, side_name, kind, tif, limit, sessions, entered, filled, qty, extras = head
    account, side = book.accounts[user], book.bids if side_name == "buy" else book.asks
    terms = UNMODIFIED
    if extras is not None and "terms" in extras:
        terms = parse_modifiers(extras["terms"])
    name = side.name if side_name == side.name else side_name  # one copy of the text for all
    order = Order(account, id, side, name, KINDS[kind], tif, limit, qty, sessions, terms)
    order.order_id = order_id
    order.entered = entered
    order.filled = filled
    order.ignores_away_quotes = False
    order.market_checked = True
    account.add(order)
    if extras is not None:
        _load_extras(book, order, extras)
    if len(row) > _HEAD_FIELDS:
        _load_entries(order, row)
    return order


def _dump_extras(order: Order) -> Data | None:
    data: Data = {} if order.terms is UNMODIFIED else order.terms.to_dict()
    data = {"terms": data} if data else data
    if (
        order.ignores_away_quotes
        or order.carried
        or order.offset_only
        or order.auction_over
        or order.deferred
        or not order.stands
    ):
        flags = {
            "sweeps": order.ignores_away_quotes,
            "carried": order.carried,
            "offset_only": order.offset_only,
            "spent": order.auction_over,
            "deferred": order.deferred,
            "does_not_stand": not order.stands,
        }
        data["flags"] = [name for name, is_set in flags.items() if is_set]
    if not order.market_checked:
        data["unchecked"] = True
    if order.target_price != order.limit or order.hold_rule is not None or order.collar_base:
        data["pricing"] = [order.target_price, order.hold_rule, order.collar_base]
    routed = order.routed_shares
    if routed is not None:
        routes = [[route.venue, route.qty, route.price] for route in routed.routes]
        data["away"] = [
            order.away_qty,
            routes,
            routed.at_listing_venue,
            routed.to_cancel,
            routed.reason,
            routed.rule,
        ]
    return data or None


def _load_extras(book: Book, order: Order, data: Data) -> None:
    flags = data.get("flags", ())
    order.ignores_away_quotes = "sweeps" in flags
    order.carried = "carried" in flags
    order.offset_only = "offset_only" in flags
    order.auction_over = "spent" in flags
    order.deferred = "deferred" in flags
    order.stands = "does_not_stand" not in flags
    order.market_checked = "unchecked" not in data
    if "pricing" in data:
        order.target_price, order.hold_rule, order.collar_base = data["pricing"]
    if "away" in data:
        routed = order.routed_shares = RoutedShares()
        (
            order.away_qty,
            routes,
            routed.at_listing_venue,
            routed.to_cancel,
            routed.reason,
            routed.rule,
        ) = data["away"]
        routed.routes = [Route(venue, qty, price) for venue, qty, price in routes]
        book.note_routed(order)


def _load_entries(order: Order, row: Any) -> None:
    side = order.side
    order.working = row[_HEAD_FIELDS]
    order.display = order.posted_display = row[_HEAD_FIELDS + 1]
    level = side.ladder.level_at(order.working)
    level.may_yield = level.may_yield or may_yield(order)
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
        order.displayed_qty += qty if displayed else 0
    if order.displayed_qty:
        order.displayed_at = side.ladder.level_at(order.display)
        side.add_displayed(order.displayed_at, order, order.displayed_qty)
