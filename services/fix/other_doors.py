"""Orders that did not come through FIX, which a drop copy and a firm's bulk cancel must know of."""

from arca.protocol.prices import NO_PRICE, parse_price
from arca.services.fix.account import Account
from arca.services.fix.orders import Order
from arca.services.fix.replies import cited
from arca.services.fix.tags import Tag
from arca.services.fix.terms import tags_of
from arca.services.gateway.review import Review
from arca.services.gateway.router_session import Line
from arca.services.gateway.symbol_flow import SymbolFlow

_NAME_AN_OPEN_ORDER = ("fill", "reduced", "replaced", "adjusted", "cancelled")


def adopt(account: Account, flow: SymbolFlow, report: Line) -> int | None:
    """The key of the new order that a report needs, if it needs one.

    An order whose start we never saw is made from what the report says, so that no fill is lost.
    """
    if report["type"] != "accepted" and report["type"] not in _NAME_AN_OPEN_ORDER:
        return None
    key, order = _keep(account, report)
    if report["type"] != "accepted":
        order.order_id, order.qty = 0, report["leaves"] + report.get("qty", 0)
        flow.open_orders[order.id] = key
    return key


def forget_if_over(account: Account, flow: SymbolFlow, key: int) -> None:
    """Another door has no rate like FIX's, so only what a request or a bust may need is kept."""
    order = account.orders.rows[key]
    may_be_asked_for = flow.unsent or key in flow.sent_by_order
    if order.end and not may_be_asked_for and not (order.filled and account.readers(order)):
        account.orders.pop(key)


def tell_rejection(account: Account, report: Line) -> None:
    text = cited(report["text"], report["rule"])
    account.reject_order(_order_from(account, report), report["reason"], text)


def adopt_unknown(account: Account, review: Review, ids: set[tuple[str, str]], since: int) -> None:
    """After a loss: those that came while we were not reading. Their corrections tell of them.

    One that ended with no fill is left out, as it may have been told of and forgotten.
    """
    known = [review.fates[place] for place in ids if place in review.fates]
    seen = set(map(id, known))
    for fate in review.fates.values():
        matters = fate.leaves or (fate.fills and fate.ts >= since)
        if id(fate) not in seen and matters and fate.accepted:
            seen.add(id(fate))
            _keep(account, fate.accepted)


def relabel(order: Order, report: Line) -> None:
    """Takes what another door has changed, as far as an `accepted` or a fill shows it."""
    order.kind = report.get("kind", order.kind)
    tags = tags_of(report["side"], order.kind, report.get("tif", ""))
    if not (order.by_another_door and "tif" in report):
        tags = {int(Tag.Side): tags[Tag.Side]}
    if not tags.items() <= order.tags.items():
        order.tags |= tags
        order.labels = list((dict(order.labels) | tags).items())


def _keep(account: Account, report: Line) -> tuple[int, Order]:
    key, order = account.take_number(), _order_from(account, report)
    account.orders[key] = order
    return key, order


def _order_from(account: Account, report: Line) -> Order:
    is_whole = report["type"] == "accepted"
    firms = account.settings.firms
    usual_firm = firms[0] if firms and (is_whole or len(firms) == 1) else ""
    tags = tags_of(report.get("side", ""), report.get("kind", ""), report.get("tif", ""))
    price = report["price"] if is_whole else None
    return Order(
        symbol=report["symbol"],
        cl_ord_id=report["id"],
        id=report["id"],
        tags=tags,
        labels=[(int(Tag.Symbol), report["symbol"]), *tags.items()],
        route=[],
        ts=report["ts"],
        kind=report.get("kind", ""),
        qty=report["qty"] if is_whole else 0,
        price=NO_PRICE if price is None else parse_price(price),
        firm=report.get("firm") or usual_firm,
        serial=report["seq"],
        by_another_door=True,
    )
