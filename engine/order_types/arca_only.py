"""Rule 7.31P(e)(1): a Limit Order that never routes, and so is held at the away offer."""

from arca.engine.book.order import Order
from arca.engine.order_types.limit import Limit
from arca.engine.rulebook import citations as cite


class ArcaOnly(Limit):
    def hold_rule(self, order: Order) -> str:
        return cite.ARCA_ONLY_HELD
