"""From a request to the exchange's command, at the moment that its turn comes."""

from arca.protocol.prices import NO_PRICE, wire_price
from arca.services.fix.account import Account
from arca.services.fix.orders import SAME_QTY, Action, Order, Request
from arca.services.fix.replies import Refusal, invalid
from arca.services.fix.tags import Tag
from arca.services.fix.terms import UNPRICED, check_price, order_terms
from arca.services.gateway.router_session import Line

_BESIDE_THE_MODIFIERS = ("side", "kind", "tif")


def command_for(account: Account, request: Request, order: Order) -> Line:
    """It raises a Refusal of a replace that the order, as it is by now, does not allow."""
    if request.action == Action.CANCEL:
        return {"type": "cancel"}
    if request.action == Action.ORDER:
        price = wire_price(order.price)
        return {"type": "order", "qty": order.qty, "price": price} | _terms(order.tags, order)
    if not request.is_whole:
        _inherit(request, order)
    check_price(request.tags, request.price != NO_PRICE)
    if request.is_whole and request.price == NO_PRICE and request.tags[Tag.OrdType] not in UNPRICED:
        raise Refusal("Price (44) is missing.", invalid(Tag.Price))
    old, new = _terms(order.tags, order), _terms(request.tags, order)
    new_side = {"side": new["side"]} if new["side"] != old["side"] else {}
    has_same_terms = new == old | new_side
    if has_same_terms and _is_modify(request, order, bool(new_side)):
        return {"type": "reduce", "by": order.qty - request.qty} | new_side
    if request.qty > order.filled:  # else it cancels
        account.members.check_not_blocked(account.user, order.firm, order.mpid)
    price = wire_price(request.price)
    command = {"type": "replace", "new_id": request.cl_ord_id, "qty": request.qty, "price": price}
    if has_same_terms:
        return command | new_side
    if new["kind"] == "primary_only" and order.price and not request.price:
        raise Refusal("A replace cannot take a Primary Only Order's price.", invalid(Tag.Price))
    return command | {name: new.pop(name) for name in _BESIDE_THE_MODIFIERS} | {"terms": new}


def _terms(tags: dict[int, str], order: Order) -> Line:
    return order_terms(tags) | ({"firm": order.firm} if order.firm else {})


def _inherit(request: Request, order: Order) -> None:
    """In the standard, what a replace leaves out stays as it was."""
    request.tags = order.tags | request.tags
    request.qty = order.qty if request.qty == SAME_QTY else request.qty
    if request.tags[Tag.OrdType] not in UNPRICED:
        request.price = request.price or order.price
    if order_terms(request.tags) == order_terms(order.tags):
        request.labels = [label for label in request.labels if label[0] == Tag.Account]
    request.labels = list(dict(order.labels + request.labels).items())


def _is_modify(request: Request, order: Order, changes_side: bool) -> bool:
    """Whether it only lowers the size or moves among the sells, and so keeps the order's place."""
    if request.is_whole and _fixed_labels(request) != _fixed_labels(order):
        return False
    is_smaller = request.qty < order.qty or (changes_side and request.qty == order.qty)
    return request.price == order.price and is_smaller


def _fixed_labels(holder: Request | Order) -> set[tuple[int, str]]:
    return {label for label in holder.labels if label[0] in (Tag.Account, Tag.OrderCapacity)}
