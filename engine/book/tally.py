"""Totals over a side's orders, for questions that would otherwise visit them all."""

from mypy_extensions import mypyc_attr

from arca.engine.book.order import Entry, Order


@mypyc_attr(acyclic=True)
class Shares:
    """Some of an order's shares, as they were counted."""

    def __init__(self, order: Order, price: int, qty: int, entry: Entry | None) -> None:
        self.order = order
        self.price = price
        self.qty = qty
        self.step = order.entered if entry is None else entry.step
        self.tie = 0 if entry is None else entry.tie
        self.is_reserve = entry is not None and order.kind.displayed and not entry.displayed
        self.is_offset = False


class Tally:
    """Orders are only noted as they change, and are counted when a total is next wanted."""

    def __init__(self) -> None:
        self._changed: dict[int, Order] = {}
        self._counted: dict[int, list[Shares]] = {}

    def note(self, order: Order) -> None:
        if order.open or order.order_id in self._counted:
            self._changed[order.order_id] = order
        else:
            self._changed.pop(order.order_id, None)

    def catch_up(self) -> None:
        for number, order in self._changed.items():
            for shares in self._counted.pop(number, []):
                self.count(shares, -shares.qty)
            if parts := self.shares_of(order):
                self._counted[number] = parts
                for shares in parts:
                    self.count(shares, shares.qty)
        self._changed.clear()

    def shares_of(self, order: Order) -> list[Shares]:
        raise NotImplementedError

    def count(self, shares: Shares, qty: int) -> None:
        """Counts them in, or with a negative `qty` out."""
        raise NotImplementedError
