"""From a client's application message to a request, or at once to its refusal."""

from arca.protocol.parsing import MAX_SYMBOL_LENGTH
from arca.protocol.prices import NO_PRICE, parse_price
from arca.services.fix import pillar_checks, replies
from arca.services.fix.account import Account
from arca.services.fix.bulk import cancel_in_bulk
from arca.services.fix.dictionary import is_bulk_cancel
from arca.services.fix.modifiers import shares
from arca.services.fix.orders import Action, Order, Request, Status, UsedId
from arca.services.fix.replies import LABELS, STATUS_EXEC_ID, Refusal, Report, invalid
from arca.services.fix.tags import MsgType, Tag
from arca.services.fix.terms import (
    SELLS,
    UNDISCLOSED_SIDE,
    check_locate,
    check_price,
    order_terms,
    symbol_of,
    term_tags,
)
from arca.services.fix.wire import Fields, Message

MAX_CL_ORD_ID = 20
MAX_UNANSWERED = 100_000

_ACTIONS: dict[str, Action] = {
    MsgType.OrderCancelRequest: Action.CANCEL,
    MsgType.OrderCancelReplaceRequest: Action.REPLACE,
}
# What Pillar's reports repeat of a request, besides its size and price.
REPEATED = (
    *LABELS,
    *(18, 110, 111, 114, 386, 336, 528, 5700, 7928, 9303, 9403, 9416, 9478),
    *(20001, 20002, 20003, 20013, 20052),
)

# These choose no order type, and FIX 4.2 has no 528: whoever sends both was written for Pillar.
_PILLAR_REQUIRES = (Tag.TradingSessionID, Tag.OrderCapacity)


def read_request(account: Account, message: Message) -> Request | None:
    """The request that a message makes, or None if the message has been answered here."""
    if message.type == MsgType.OrderStatusRequest:
        _tell_status(account, message)
    elif message.type != MsgType.NewOrderSingle and message.type not in _ACTIONS:
        account.send(replies.unsupported(message))
    elif is_bulk_cancel(message):
        _bulk_cancel(account, message)
    elif not _is_known_copy(account, message):
        read = _instruction if message.type in _ACTIONS else _new_order
        return read(account, message)
    return None


def _is_known_copy(account: Account, message: Message) -> bool:
    """Pillar passes over PossResend (97)."""
    is_copy = message.flag(Tag.PossResend) and not account.settings.speaks_pillar
    return is_copy and _symbol_and_id(message) in account.used_ids.rows


def _new_order(account: Account, message: Message) -> Request | None:
    order = _blank_order(account, message)
    is_taken = _is_taken(account, message)
    key = account.take_number()
    order.serial = account.count_order()
    order.firm = account.members.firm_of(account.user, order.mpid)
    request = _request(account, Action.ORDER, key, message)
    try:
        order.qty = shares(message.values, Tag.OrderQty) or 0
        order.price = _price(message)
        account.members.check_firm(account.user, order.mpid)
        _check_request(account, message)
        account.members.check_not_blocked(account.user, order.firm, order.mpid)
        if Tag.OrderQty not in message.values:
            raise Refusal("OrderQty (38) is missing.")
        if len(order.symbol) > MAX_SYMBOL_LENGTH:
            raise Refusal("There is no such symbol.", "unknown_symbol")
        order.kind = order_terms(order.tags)["kind"]
        check_locate(order.tags, message)
        check_price(order.tags, order.price != NO_PRICE)
    except Refusal as refusal:
        account.reject_order(order, refusal.reason, refusal.text, request)
    is_fit_to_keep = len(order.id) <= MAX_CL_ORD_ID and len(order.symbol) <= MAX_SYMBOL_LENGTH
    if is_fit_to_keep and not is_taken:
        account.orders[key] = order
        account.used_ids[_symbol_and_id(message)] = UsedId(key, rejected=order.end is not None)
    return None if order.end else request


def _instruction(account: Account, message: Message) -> Request | None:
    original = message.get(Tag.OrigClOrdID)
    used = account.used_ids.rows.get((symbol_of(message), original))
    order = account.orders.rows[used.key] if used else None
    request = _request(account, _ACTIONS[message.type], used.key if used else 0, message)
    try:
        if order is None:
            raise Refusal("Unknown order: none in this symbol has that ClOrdID.", "unknown_order")
        _check_request(account, message)
        _check_same_order(account, message, order)
        if request.action == Action.REPLACE:
            _read_changes(account, request, message, order)
    except Refusal as refusal:
        account.reject_instruction(order, request, refusal.reason, refusal.text)
        return None
    account.used_ids[_symbol_and_id(message)] = UsedId(request.key)
    return request


def _bulk_cancel(account: Account, message: Message) -> None:
    try:
        _check_sender(account, message)  # it must work when the exchange is behind, too
        account.members.check_firm(account.user, message.get(Tag.OnBehalfOfCompID))
        cancel_in_bulk(account, message)
    except Refusal as refusal:
        request = _request(account, Action.CANCEL, 0, message)
        account.reject_instruction(None, request, refusal.reason, refusal.text)


def _request(account: Account, action: Action, key: int, message: Message) -> Request:
    request = Request(action, key, message.get(Tag.ClOrdID), message.get(Tag.OrigClOrdID))
    request.route, request.was_throttled = message.return_route(), account.is_throttled
    return request


def _check_same_order(account: Account, message: Message, order: Order) -> None:
    """Any sell names a sell, since a replace that is on its way may be marking it anew."""
    side, own_side = message.get(Tag.Side), order.tags[Tag.Side]
    if side not in ("", own_side) and not (side in SELLS and own_side in SELLS):
        raise Refusal("Side (54) is not that of the order.", invalid(Tag.Side))
    mpid = message.get(Tag.OnBehalfOfCompID)
    account.members.check_firm(account.user, mpid)
    if mpid and order.firm not in ("", account.members.firm_of(account.user, mpid)):
        raise Refusal("OnBehalfOfCompID (115) is not that of the order.", "unknown_firm")
    if account.settings.speaks_pillar:
        pillar_checks.check_same_sender(message, order)


def _read_changes(account: Account, request: Request, message: Message, order: Order) -> None:
    if (qty := shares(message.values, Tag.OrderQty)) is not None:
        request.qty = qty
    request.price = _price(message)
    request.is_whole = account.settings.speaks_pillar
    request.tags = term_tags(account, message, request.is_whole)
    request.labels = _labels(message.values)
    check_locate(order.tags | request.tags, message)


def _check_sender(account: Account, message: Message) -> None:
    if len(message.get(Tag.ClOrdID)) > MAX_CL_ORD_ID:
        text = f"ClOrdID (11) has more than {MAX_CL_ORD_ID} characters."
        raise Refusal(text, invalid(Tag.ClOrdID))
    if account.settings.is_drop_copy:
        raise Refusal("A drop copy can send no request.", "drop_copy")
    if account.settings.speaks_pillar:
        pillar_checks.check_values(message)


def _check_request(account: Account, message: Message) -> None:
    _check_sender(account, message)
    if _is_taken(account, message):
        raise Refusal("This ClOrdID (11) has been used in this symbol today.", "duplicate_id")
    if account.router.is_silent:
        raise Refusal("The exchange is not answering.", "unavailable")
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
    report = Report(account.user, order, order.status, STATUS_EXEC_ID, dict(details), None, {}, 0)
    account.send(*replies.execution_reports(report, is_copy=False))


def _blank_order(account: Account, message: Message) -> Order:
    values = {int(Tag.Side): UNDISCLOSED_SIDE} | message.values
    return Order(
        symbol=symbol_of(message),
        cl_ord_id=message.get(Tag.ClOrdID),
        id=message.get(Tag.ClOrdID),
        tags=term_tags(account, message),
        labels=_labels(values),
        route=message.return_route(),
        ts=account.router.exchange_time,
        from_pillar_client=all(tag in values for tag in _PILLAR_REQUIRES),
    )


def _labels(values: dict[int, str]) -> Fields:
    return [(int(tag), values[tag]) for tag in REPEATED if tag in values]


def _price(message: Message) -> int:
    """Reads Price (44). Zero is no price, as many send it with a market order."""
    price = parse_price(message.get(Tag.Price) or "0")
    if price < NO_PRICE:
        text = "Price (44) must be above zero and under $10,000,000, in six decimals."
        raise Refusal(text, invalid(Tag.Price))
    return price


def _symbol_and_id(message: Message) -> tuple[str, str]:
    return symbol_of(message), message.get(Tag.ClOrdID)


def _is_taken(account: Account, message: Message) -> bool:
    used = account.used_ids.rows.get(_symbol_and_id(message))
    return used is not None and not used.rejected
