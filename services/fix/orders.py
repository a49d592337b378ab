"""What the gateway stores of an order, and of a request that has had no final answer.

An attribute may be renamed, and one added with a default. A stored `name` or a default may not
change, since a value that equals its default is left out.
"""

from enum import StrEnum

from msgspec import Struct, field

from arca.protocol.prices import NO_PRICE
from arca.services.fix.tags import Tag
from arca.services.fix.wire import Fields

SAME_QTY = -1


class Status(StrEnum):
    """OrdStatus (39) and ExecType (150), which share their values."""

    NEW = "0"
    PARTLY_FILLED = "1"
    FILLED = "2"
    DONE_FOR_DAY = "3"  # it ended in reports that were missed
    CANCELLED = "4"
    REPLACED = "5"
    PENDING_CANCEL = "6"
    REJECTED = "8"
    PENDING_NEW = "A"
    RESTATED = "D"
    PENDING_REPLACE = "E"


class Action(StrEnum):
    ORDER = "order"
    CANCEL = "cancel"
    REPLACE = "replace"


class UsedId(Struct, array_like=True):
    """A ClOrdID that has been seen, stored by position. A rejected request's may be used again."""

    key: int
    rejected: bool = False


class Bustable(Struct, array_like=True):
    """A fill that the exchange may yet bust, stored by position."""

    key: int
    exec_id: str
    exec_type: Status
    ts: int


class Request(Struct, omit_defaults=True):
    action: Action = field(name="action")
    key: int = field(name="key")  # the order's
    # Empty for a cancel on disconnect or in bulk, which the gateway itself makes.
    cl_ord_id: str = field(name="cl_ord_id", default="")
    orig_cl_ord_id: str = field(name="orig_cl_ord_id", default="")
    qty: int = field(name="qty", default=SAME_QTY)
    price: int = field(name="price", default=NO_PRICE)
    route: Fields = field(name="route", default_factory=list)
    # As sent to the exchange, and empty until then.
    command: dict[str, object] = field(name="command", default_factory=dict)
    # A replace's own, and once it has been sent those that the order is to have.
    tags: dict[int, str] = field(name="tags", default_factory=dict)
    labels: Fields = field(name="labels", default_factory=list)
    is_whole: bool = field(name="whole", default=False)  # it inherits nothing from the order
    was_throttled: bool = field(name="throttled", default=False)

    @property
    def keeps_place(self) -> bool:
        return "by" in self.command


class Order(Struct, omit_defaults=True):
    """One order through all its replaces."""

    symbol: str = field(name="symbol")
    cl_ord_id: str = field(name="cl_ord_id")
    # The exchange's name for it, which a replace that only lowers the size keeps.
    id: str = field(name="id")
    tags: dict[int, str] = field(name="tags")  # those that choose its kind and modifiers
    labels: Fields = field(name="labels")  # those that reports repeat
    route: Fields = field(name="route")
    ts: int = field(name="ts")  # of its last change, on the exchange's clock
    kind: str = field(name="kind", default="")
    from_pillar_client: bool = field(name="from_pillar_client", default=False)
    qty: int = field(name="qty", default=0)
    price: int = field(name="price", default=NO_PRICE)
    order_id: int | None = field(name="order_id", default=None)
    # Busted shares stay in `filled`, as a replace still counts them, but leave `value`.
    filled: int = field(name="filled", default=0)
    busted: int = field(name="busted", default=0)
    value: int = field(name="value", default=0)
    leaves: int = field(name="leaves", default=0)
    end: Status | None = field(name="end", default=None)
    # The instructions that the exchange holds, and whether to cancel it once it holds none.
    deferred: list[Request] = field(name="deferred", default_factory=list)
    must_cancel: bool = field(name="abandoned", default=False)
    why_unasked: str = field(name="why_unasked", default="disconnect")  # of our own cancel
    firm: str = field(name="firm", default="")
    symbol_index: int = field(name="symbol_index", default=0)
    by_another_door: bool = field(name="by_another_door", default=False)
    # For ExecIDs: which of the user's orders it is, and how many reports it has had.
    serial: int = field(name="serial", default=0)
    reports: int = field(name="reports", default=0)

    def take_replace(self, request: Request) -> None:
        self.cl_ord_id = request.cl_ord_id
        self.tags, self.labels = request.tags or self.tags, request.labels or self.labels
        self.kind = str(request.command.get("kind", self.kind))
        if request.is_whole:
            self.route = request.route

    @property
    def mpid(self) -> str:
        """The OnBehalfOfCompID (115) that it came with."""
        return dict(self.route).get(Tag.DeliverToCompID, "")

    @property
    def status(self) -> Status:
        if self.end is not None:
            return self.end
        if self.order_id is None:
            return Status.PENDING_NEW
        if self.deferred:
            cancelling = any(request.action == Action.CANCEL for request in self.deferred)
            return Status.PENDING_CANCEL if cancelling else Status.PENDING_REPLACE
        return Status.PARTLY_FILLED if self.cum_qty else Status.NEW

    @property
    def cum_qty(self) -> int:
        return self.filled - self.busted

    @property
    def average_price(self) -> int:
        qty = self.cum_qty
        return (2 * self.value + qty) // (2 * qty) if qty else 0
