"""Cancel, reduce and replace, and when each must wait."""

from typing import Final

from arca.engine.book.order import Order
from arca.engine.book.signed import unsigned
from arca.engine.book.state import Book
from arca.engine.entry.admission import freeze_rule
from arca.engine.entry.arrival import accept, prepare
from arca.engine.entry.marking import mark
from arca.engine.matching import reporting
from arca.engine.matching.cancelling import cancel, enforce_minimum, recall, sync_entries
from arca.engine.matching.reporting import Refusal
from arca.engine.order_types.table import KINDS
from arca.engine.rulebook import citations as cite
from arca.engine.rulebook import kinds
from arca.protocol.commands import CancelAll, NewOrder, Reduce, Replace, Request
from arca.protocol.prices import NO_PRICE
from arca.protocol.public import Depth

_SELLS: Final = ("sell", "sell_short", "sell_short_exempt")


def find(book: Book, request: Request) -> Order | None:
    """The open order that a request is about. If there is none, it rejects the request."""
    account = book.account_of(request.user)
    order = account.orders.get(request.id)
    if order is not None:
        return order
    if request.id in account.used:
        refusal = Refusal("too_late", f"Order {request.id!r} is already filled or cancelled.")
    else:
        refusal = Refusal("unknown_order", f"You have no order {request.id!r} in {book.symbol}.")
    reporting.rejected(book, request, refusal)
    return None


def instruct(book: Book, request: Request) -> None:
    if book.filled_in_auction and (request.user, request.id) in book.filled_in_auction:
        _defer_though_filled(book, request)
        return
    order = find(book, request)
    if order is None:
        return
    refusal = _refuse_change(book, order)
    if refusal is not None:
        reporting.rejected(book, request, refusal)
        return
    rule = _rule_that_defers(book, order)
    if rule is None:
        _carry_out(book, order, request)
        return
    order.deferred = True
    _defer(book, request, rule)


def _defer(book: Book, request: Request, rule: str) -> None:
    book.deferred.append((book.stamp(), request))
    reporting.pending(book, request, "auction", rule)


def _defer_though_filled(book: Book, request: Request) -> None:
    """Rule 7.35P(g)(1) makes no exception for an order that the auction has filled."""
    name = (request.user, request.id)
    if book.filled_in_auction[name]:
        reporting.rejected(book, request, _second_instruction(book))
    else:
        book.filled_in_auction[name] = True
        _defer(book, request, cite.PROCESSING_PERIOD)


def _second_instruction(book: Book) -> Refusal:
    text = "An earlier instruction for this order is waiting for the auction."
    rule = cite.PROCESSING_PERIOD if book.auction else cite.DEFERRED_IN_FREEZE
    return Refusal("instruction_pending", text, rule)


def carry_out_deferred(book: Book, request: Request) -> None:
    order = find(book, request)
    if order is not None:
        _carry_out(book, order, request)
        order.deferred = False


def _refuse_change(book: Book, order: Order) -> Refusal | None:
    if order.deferred:
        return _second_instruction(book)
    if not order.kind.auction_only:
        return None
    if kinds.CLOSE in order.kind.auctions:
        if book.freeze() == kinds.CLOSE:
            return Refusal("freeze", "A MOC or LOC cannot be changed in the freeze.", cite.CLOSE)
    elif "core_lock" in book.context.reached and book.session < kinds.CORE and not book.halts:
        text = "A MOO or LOO cannot be changed this close to the open."
        return Refusal("freeze", text, cite.CORE_OPEN)
    return None


def _rule_that_defers(book: Book, order: Order) -> str | None:
    if book.auction:
        return cite.PROCESSING_PERIOD if order.entered < book.auction_stamp else None
    if order.entry is None and order.order_id in book.waiting:
        freeze = book.freeze()
        if freeze == kinds.EARLY_OPEN or freeze == kinds.CORE_OPEN:
            return freeze_rule(freeze)
    return None


def _carry_out(book: Book, order: Order, request: Request) -> None:
    routed = order.routed_shares
    if routed is not None and order.leaves == routed.to_cancel:
        text = "The order is already being cancelled, as its routed shares return."
        refusal: Refusal | None = Refusal("instruction_pending", text, cite.ROUTING)
    elif isinstance(request, Reduce):
        refusal = _refuse_side(order, request.side) or _reduce(book, order, request)
    elif isinstance(request, Replace):
        refusal = _refuse_side(order, request.side) or _replace(book, order, request)
    else:
        _cancel(book, order, request)
        return
    if refusal is not None:
        reporting.rejected(book, request, refusal)


def _refuse_side(order: Order, side: str | None) -> Refusal | None:
    if side is None or side == order.side_name or (side in _SELLS and not order.side.buys):
        return None
    return Refusal("bad_side", f"The side can change only among: {', '.join(_SELLS)}.")


def _cancel(book: Book, order: Order, request: Request) -> None:
    routed = order.routed_shares
    if routed is not None and order.open + routed.at_listing_venue == 0:
        reporting.pending(book, request, "routed", cite.ROUTING)
    cancel(book, order, "requested", None)


def _reduce(book: Book, order: Order, request: Reduce) -> Refusal | None:
    """Takes shares off an order, which keeps its working time. Routed ones go as they return."""
    by, routed = request.by, order.routed_shares
    if by < 0 or (by == 0 and request.side is None):
        return Refusal("bad_qty", "An order is reduced by one share or more.")
    if by >= order.leaves - (0 if routed is None else routed.to_cancel):
        _cancel(book, order, request)
        return None
    if routed is not None:
        recall(book, order, min(max(by - order.open, 0), routed.at_listing_venue))
    now = min(by, order.open)
    if routed is not None and now < by:
        routed.to_cancel += by - now
        routed.reason = "requested"
        routed.rule = None
    if now == 0 and by > 0:
        reporting.pending(book, request, "routed", cite.ROUTING)
    else:
        order.take_off(now)
        reporting.reduced(book, order, now)
        sync_entries(book, order)
        enforce_minimum(book, order)
    if request.side is not None and not order.done:
        mark(book, order, request.side)
    return None


def successor_of(book: Book, order: Order, request: Replace) -> NewOrder:
    """The order that a replace enters, for the shares that are not yet filled."""
    kind = request.kind or order.kind.name
    has_price = kind not in KINDS or not KINDS[kind].unpriced
    return NewOrder(
        book.symbol,
        request.user,
        request.new_id,
        request.side or order.side_name,
        order.leaves if request.qty is None else request.qty - order.filled,
        request.price or (unsigned(order.limit) if has_price else NO_PRICE),
        kind,
        request.tif or kinds.TIF_NAMES[order.tif],
        request.terms or order.terms,
    )


def _replace(book: Book, order: Order, request: Replace) -> Refusal | None:
    routed = order.routed_shares
    if routed is not None and routed.routes:
        text = "An order cannot be replaced while a route is unanswered."
        return Refusal("route_pending", text, cite.ROUTING)
    total = order.filled + order.leaves if request.qty is None else request.qty
    if 0 <= total <= order.filled:
        _cancel(book, order, request)
        return None
    command = successor_of(book, order, request)
    successor = prepare(book, command)
    if isinstance(successor, Refusal):
        return successor
    successor.filled = order.filled
    if order.deferred:
        successor.ignores_away_quotes = False  # Rule 7.35P(h)(3)(C)
    reporting.replaced(book, order, successor.id, successor.open)
    if routed is not None:
        recall(book, order, routed.at_listing_venue)
    order.open = 0
    sync_entries(book, order)
    last = book.context.events[-1]
    if isinstance(last, Depth) and successor.kind.displayed:
        last.replaced_by = book.order_count + 1
    accept(book, successor, command.tif)
    return None


def cancel_all(book: Book, command: CancelAll) -> None:
    """Cancels a user's orders, or everyone's. No freeze or processing period holds it back."""
    if not command.user:
        orders = book.open_orders()
    elif (account := book.accounts.get(command.user)) is not None:
        orders = account.in_order()
    else:
        return
    for order in orders:
        if not (command.keep_auction_orders and order.kind.auction_only):
            cancel(book, order, command.reason, None)
