"""A user's limits on open orders and on the size and value of each, and their firms."""

from typing import Final

from arca.engine.market import Market
from arca.protocol.commands import Cancel, NewOrder, Replace, Request
from arca.protocol.modifiers import UNMODIFIED, Modifiers
from arca.protocol.prices import DOLLAR, NO_PRICE, parse_price
from arca.protocol.transport.messages import UserLimits

_WITHIN: Final = ("", "")
_USERS_WITHOUT_KEYS: Final = 4  # anyone can invent a name, so they have that many limits in all


class Allowance:
    """Checks one user's requests against their limits. 0 is no limit."""

    def __init__(self, limits: UserLimits, is_own: bool = False) -> None:
        self._is_own = is_own
        self._open_orders: int = limits.open_orders
        self._qty: int = limits.order_qty or 0
        self._dollars: int = limits.order_value or 0
        self._repriced: int = limits.repriced_orders or 0
        self._firms: tuple[str, ...] | None = limits.firms

    def breach(self, request: Request, market: Market, has_key: bool) -> tuple[str, str]:
        """The reason and text of a refusal, or two empty strings."""
        found = _WITHIN
        if isinstance(request, NewOrder):
            if market.open_count(request.user) >= self._open_orders:
                text = f"You may have {self._open_orders} open orders: cancel one first."
                found = ("open_order_limit", text)
            elif self._repriced and market.adds_one_repriced_singly(request):
                found = self._judge_repriced(request, market, has_key)
            if not found[0] and request.modifiers is not UNMODIFIED:
                found = self._judge_firm(request.modifiers)
            if not found[0] and (self._qty or self._dollars):
                found = self._judge(request.qty, request.price, request.symbol, market)
            if found[0] and market.has_id(request.symbol, request.user, request.id):
                return _WITHIN  # an order sent again must hear that the first is in
        elif not isinstance(request, Cancel):
            if self._repriced and market.adds_one_repriced_singly(request):
                found = self._judge_repriced(request, market, has_key)
            if not found[0] and isinstance(request, Replace):
                found = self._judge_replace(request, market)
        return found

    def _judge_firm(self, terms: Modifiers) -> tuple[str, str]:
        """An order with self-trade prevention that names no firm is given the user's first."""
        if terms.firm is None and terms.stp is not None and self._firms:
            terms.firm = self._firms[0]
        if terms.firm is None or self._firms is None or terms.firm in self._firms:
            return _WITHIN
        return "unknown_firm", f"The configuration does not give you the firm {terms.firm!r}."

    def _judge_repriced(self, order: Request, market: Market, has_key: bool) -> tuple[str, str]:
        who, most = "You", self._repriced
        if market.repriced_singly(order.symbol, order.user) < most:
            who, most = "All users together", _USERS_WITHOUT_KEYS * most
            if has_key or self._is_own or market.all_repriced_singly(order.symbol) < most:
                return _WITHIN
        orders = f"{most} open orders in {order.symbol} that are re-priced one by one"
        return "repriced_order_limit", f"{who} may have {orders} (repriced_orders)."

    def _judge_replace(self, replace: Replace, market: Market) -> tuple[str, str]:
        if replace.terms is not None and (found := self._judge_firm(replace.terms))[0]:
            return found
        qty, price = replace.qty, replace.price
        if self._dollars and (qty is None or price == NO_PRICE):
            order = market.open_order(replace.symbol, replace.user, replace.id)
            if order is None:
                return _WITHIN
            qty = order["qty"] if qty is None else qty
            if price == NO_PRICE and order["price"] is not None:
                price = parse_price(order["price"])
        return self._judge(qty or 0, price, replace.symbol, market)

    def _judge(self, qty: int, price: int, symbol: str, market: Market) -> tuple[str, str]:
        if self._qty and qty > self._qty:
            return "size_limit", f"Your orders may be for {self._qty} shares at most."
        if not self._dollars:
            return _WITHIN
        price = market.last_sale(symbol) if price == NO_PRICE else price
        if price == NO_PRICE:
            return "value_limit", "With no last sale to value it by, your order needs a price."
        if qty * price > self._dollars * DOLLAR:
            return "value_limit", f"Your orders may be worth ${self._dollars} at most."
        return _WITHIN
