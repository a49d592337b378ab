"""From a client's application message to a request, or at once to its refusal."""

from arca.protocol.parsing import MAX_SYMBOL_LENGTH
from arca.protocol.prices import NO_PRICE, parse_price
from arca.services.fix import replies
from arca.services.fix.account import Account
from arca.services.fix.modifiers import shares
from arca.services.fix.orders import Action, Order, Request, Status, UsedId
from arca.services.fix.replies import Refusal
from arca.services.fix.tags import MsgType, Tag
from arca.services.fix.terms import check_locate, check_price, order_terms, symbol_of, term_tags
from arca.services.fix.wire import Fields, Message

MAX_CL_ORD_ID = 20
MAX_UNANSWERED = 100_000

_ACTIONS: dict[str, Action] = {
    MsgType.OrderCancelRequest: Action.CANCEL,
    MsgType.OrderCancelReplaceRequest: Action.REPLACE,
}
_LABELS = (Tag.Account, Tag.Symbol, Tag.SymbolSfx, Tag.Side, Tag.OrdType, Tag.TimeInForce)
_AT_THE_CLOSE = (Tag.TimeInForce, "7")  # Pillar's: a FIX 4.2 client would refuse it in a report
_UNDISCLOSED_SIDE = "7"

# These choose no order type, and FIX 4.2 has no 528: whoever sends both was written for Pillar.
_PILLAR_REQUIRES = (Tag.TradingSessionID, Tag.OrderCapacity)


def read_request(account: Account, message: Message) -> Request | None:
    """The request that a message makes, or None if the message has been answered here."""
    if message.type == MsgType.OrderStatusRequest:
        _tell_status(account, message)
    elif message.type != MsgType.NewOrderSingle and message.type not in _ACTIONS:
        account.send(replies.unsupported(message))
    elif not (message.flag(Tag.PossResend) and _symbol_and_id(message) in account.used_ids.rows):
        read = _instruction if message.type in _ACTIONS else _new_order
        return read(account, message)
    return None


def _new_order(account: Account, message: Message) -> Request | None:
    order = _blank_order(account, message)
    is_taken = _is_taken(account, message)
    key = account.take_number()
    request = Request(Action.ORDER, key, order.cl_ord_id, route=order.route)
    try:
        order.qty = shares(message.values, Tag.OrderQty) or 0
        order.price = _price(message)
        _check_request(account, message)
        if Tag.OrderQty not in message.values:
            raise Refusal("OrderQty (38) is missing.")
        if len(order.symbol) > MAX_SYMBOL_LENGTH:
            raise Refusal("There is no such symbol.", "unknown_symbol")
        order.kind = order_terms(order.tags)["kind"]
        check_locate(order.tags, message)
        check_price(order.tags, order.price != NO_PRICE)
    except Refusal as refusal:
        account.reject_order(order, refusal.reason, refusal.text)
    is_fit_to_keep = len(order.id) <= MAX_CL_ORD_ID and len(order.symbol) <= MAX_SYMBOL_LENGTH
    if is_fit_to_keep and not is_taken:
        account.orders[key] = order
        account.used_ids[_symbol_and_id(message)] = UsedId(key, rejected=order.end is not None)
    return None if order.end else request


def _instruction(account: Account, message: Message) -> Request | None:
    original = message.get(Tag.OrigClOrdID)
    used = account.used_ids.rows.get((symbol_of(message), original))
    order = account.orders.rows[used.key] if used else None
    request = Request(_ACTIONS[message.type], used.key if used else 0, message.get(Tag.ClOrdID))
    request.orig_cl_ord_id, request.route = original, message.return_route()
    try:
        if order is None:
            raise Refusal("Unknown order: none in this symbol has that ClOrdID.", "unknown_order")
        _check_request(account, message)
        if message.get(Tag.Side) not in ("", order.tags[Tag.Side]):
            raise Refusal("Side (54) is not that of the order.")
        if request.action == Action.REPLACE:
            _read_changes(request, message, order)
    except Refusal as refusal:
        account.send(replies.cancel_reject(order, request, refusal.reason, refusal.text))
        return None
    account.used_ids[_symbol_and_id(message)] = UsedId(request.key)
    return request


def _read_changes(request: Request, message: Message, order: Order) -> None:
    if (qty := shares(message.values, Tag.OrderQty)) is not None:
        request.qty = qty
    request.price = _price(message)
    new_tags = order.tags | term_tags(message)
    if order.end is None and order_terms(new_tags) != order_terms(order.tags):
        raise Refusal("A replace can change only OrderQty (38) and Price (44).")
    check_locate(order.tags, message)
    check_price(new_tags, (request.price or order.price) != NO_PRICE)


def _check_request(account: Account, message: Message) -> None:
    if len(message.get(Tag.ClOrdID)) > MAX_CL_ORD_ID:
        raise Refusal(f"ClOrdID (11) has more than {MAX_CL_ORD_ID} characters.")
    if _is_taken(account, message):
        raise Refusal("This ClOrdID (11) has been used in this symbol today.", "duplicate_id")
    if account.router.is_silent:
        raise Refusal("The exchange is not answering.")
    if len(account.requests.rows) >= MAX_UNANSWERED:
        raise Refusal("Too many requests are waiting for an answer.", "rate_limit")


def _tell_status(account: Account, message: Message) -> None:
    used = account.used_ids.rows.get(_symbol_and_id(message))
    order, details = _blank_order(account, message), Fields()
    if used is None:
        order.end = Status.REJECTED
        details = replies.rejection_details("unknown_order", "Unknown order.")
    else:
        order = account.orders.rows[used.key]
    account.send(replies.execution_report(order, order.status, 0, details))


def _blank_order(account: Account, message: Message) -> Order:
    values = {int(Tag.Side): _UNDISCLOSED_SIDE} | message.values
    labels = [(int(tag), values[tag]) for tag in _LABELS if tag in values]
    return Order(
        symbol=symbol_of(message),
        cl_ord_id=message.get(Tag.ClOrdID),
        id=message.get(Tag.ClOrdID),
        tags=term_tags(message),
        labels=[label for label in labels if label != _AT_THE_CLOSE],
        route=message.return_route(),
        ts=account.router.exchange_time,
        from_pillar_client=all(tag in values for tag in _PILLAR_REQUIRES),
    )


def _price(message: Message) -> int:
    """Reads Price (44). Zero is no price, as many send it with a market order."""
    price = parse_price(message.get(Tag.Price) or "0")
    if price < NO_PRICE:
        raise Refusal("Price (44) must be above zero and under $10,000,000, in six decimals.")
    return price


def _symbol_and_id(message: Message) -> tuple[str, str]:
    return symbol_of(message), message.get(Tag.ClOrdID)


def _is_taken(account: Account, message: Message) -> bool:
    used = account.used_ids.rows.get(_symbol_and_id(message))
    return used is not None and not used.rejected
