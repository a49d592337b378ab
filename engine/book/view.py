"""A book as the operator sees it, and an order as its owner does. Looking changes nothing."""

from typing import Any

from arca.engine.book.order import Entry, Order, order_number
from arca.engine.book.ranking import ranked
from arca.engine.book.signed import LOW, unsigned
from arca.engine.book.state import Book
from arca.engine.rulebook.kinds import TIF_NAMES
from arca.protocol import events
from arca.protocol.prices import wire_price


def book_event(book: Book) -> events.Book:
    waiting = list(book.waiting.values())
    for group in [*book.bids.every_group.values(), *book.asks.every_group.values()]:
        waiting.extend([entry.order for entry in group.members(LOW) if entry.price == LOW])
    return events.Book(
        book.symbol,
        book.context.now,
        0,
        book.state(),
        [_live(entry) for entry in ranked(book.bids, LOW)],
        [_live(entry) for entry in ranked(book.asks, LOW)],
        [_row(order, order.open, LOW, LOW, None) for order in sorted(waiting, key=order_number)],
    )


def _live(entry: Entry) -> events.BookEntry:
    display = entry.order.display if entry.displayed else LOW
    return _row(entry.order, entry.qty, entry.price, display, entry.priority)


def _row(
    order: Order, qty: int, working: int, display: int, priority: int | None
) -> events.BookEntry:
    return events.BookEntry(
        order.account.user,
        order.id,
        order.order_id,
        order.side_name,
        order.kind.name,
        qty,
        unsigned(order.limit),
        unsigned(working),
        unsigned(display),
        priority,
    )


def open_orders_of(book: Book, user: str) -> list[dict[str, Any]]:
    account = book.accounts.get(user)
    return [] if account is None else [describe(book, order) for order in account.in_order()]


def describe(book: Book, order: Order) -> dict[str, Any]:
    return {
        "symbol": book.symbol,
        "id": order.id,
        "order_id": order.order_id,
        "side": order.side_name,
        "kind": order.kind.name,
        "tif": TIF_NAMES[order.tif],
        "price": wire_price(unsigned(order.limit)),
        "qty": order.filled + order.leaves,
        "filled": order.filled,
        "leaves": order.leaves,
    }
