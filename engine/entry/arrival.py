"""An order comes in: it is accepted, takes what it can, and rests, waits or is cancelled."""

from arca.engine.book.order import Order
from arca.engine.book.state import Book
from arca.engine.entry.admission import admit, can_trade_now, check_market
from arca.engine.entry.validation import validate
from arca.engine.matching import reporting
from arca.engine.matching.cancelling import cancel, sync_entries
from arca.engine.matching.reporting import Refusal
from arca.engine.order_types.base import cancel_rest
from arca.engine.order_types.table import order_type_of
from arca.engine.rulebook import citations as cite
from arca.engine.rulebook import kinds
from arca.protocol.commands import NewOrder


def submit(book: Book, command: NewOrder) -> None:
    order = prepare(book, command)
    if isinstance(order, Refusal):
        reporting.rejected(book, command, order)
    else:
        accept(book, order, command.tif)


def prepare(book: Book, command: NewOrder) -> Order | Refusal:
    order = validate(book, book.account_of(command.user), command)
    return order if isinstance(order, Refusal) else admit(book, order) or order


def accept(book: Book, order: Order, tif: str) -> None:
    book.order_count += 1
    order.order_id = book.order_count
    order.entered = book.stamp()
    account = order.account
    account.add(order)
    account.used.add(order.id)
    account.used_in_order.append(order.id)
    reporting.accepted(book, order, tif)
    if can_trade_now(book, order):
        execute(book, order, order.open)
    else:
        order.offset_only = book.freeze() in (kinds.EARLY_OPEN, kinds.CORE_OPEN)
        book.add_waiting(order)


def release(book: Book, order: Order) -> None:
    """Rule 7.35P(h)(3)(B): an order that waited is handled as if it were arriving."""
    del book.waiting[order.order_id]
    order.side.note_change(order)
    order.ignores_away_quotes = order.ignores_away_quotes and order.tif == kinds.IOC  # (h)(3)(C)
    refusal = None if order.market_checked else check_market(book, order)
    if refusal is not None:
        cancel(book, order, refusal.reason, refusal.rule)
        return
    if not (order.carried and book.context.earlier_rules):
        order.entered = book.stamp()
    order.carried = False
    execute(book, order, order.open)


def execute(book: Book, order: Order, qty: int) -> None:
    """Lets shares trade and route, and rests or cancels what is left of them.

    They are arriving, or returning from an away venue, or resting and now due to route.
    """
    kind = order.kind
    order_type = order_type_of(kind)
    order.start_taking(qty)
    order_type.arrive(book, order)
    if order.taking_qty == 0:
        sync_entries(book, order)
    elif order.tif == kinds.IOC:
        cancel_rest(book, order, "ioc", cite.IOC)
    elif order.tif == kinds.NOW:
        cancel_rest(book, order, "now", cite.NOW)
    elif order.limit > order.side.band and not (kind.unpriced or kind.pegged or kind.at_midpoint):
        cancel_rest(book, order, "band", cite.BANDS)
    elif order.taking_qty < order.min_qty:
        cancel_rest(book, order, "min_qty", kind.rule)
    else:
        order_type.rest(book, order)
    order.stop_taking()
    if order.ignores_away_quotes:
        order.ignores_away_quotes = False
        if order.entry is not None:
            order.side.stand_ground_at(order.display)
    book.note_executed(order)
