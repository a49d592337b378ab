"""What the gateway remembers of an order, and of a request that has had no final answer."""

from enum import StrEnum

import msgspec

from arca.protocol.prices import NO_PRICE
from arca.services.fix.wire import Fields

SAME_QTY = -1


class Status(StrEnum):
    """OrdStatus (39) and ExecType (150), which share their values."""

    NEW = "0"
    PARTLY_FILLED = "1"
    FILLED = "2"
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


class Name(msgspec.Struct, array_like=True):
    """A ClOrdID that has been seen. That of a rejected request may be used again."""

    key: int
    rejected: bool = False


class Request(msgspec.Struct, omit_defaults=True):
    action: Action
    key: int  # the order's
    cl_ord_id: str = ""  # none for a cancel on disconnect, which the gateway itself makes
    orig_cl_ord_id: str = ""
    qty: int = SAME_QTY
    price: int = NO_PRICE
    route: Fields = []
    command: dict[str, object] = {}  # as sent to the exchange, and empty until then


class Order(msgspec.Struct, omit_defaults=True):
    """One order through all its replaces."""

    symbol: str
    cl_ord_id: str
    id: str  # the exchange's name for it, which a replace that only lowers the size keeps
    tags: dict[int, str]  # those that choose its kind and modifiers
    labels: Fields  # those that every report repeats
    route: Fields
    ts: int  # of its last change, on the exchange's clock
    kind: str = ""
    from_pillar_client: bool = False
    qty: int = 0
    price: int = NO_PRICE
    order_id: int | None = None
    filled: int = 0
    value: int = 0
    leaves: int = 0
    end: Status | None = None
    deferred: list[Request] = []  # instructions that the exchange holds
    abandoned: bool = False  # to be cancelled as soon as none is held

    @property
    def status(self) -> Status:
        if self.end is not None:
            return self.end
        if self.order_id is None:
            return Status.PENDING_NEW
        if self.deferred:
            cancelling = any(request.action == Action.CANCEL for request in self.deferred)
            return Status.PENDING_CANCEL if cancelling else Status.PENDING_REPLACE
        return Status.PARTLY_FILLED if self.filled else Status.NEW

    @property
    def average_price(self) -> int:
        return (2 * self.value + self.filled) // (2 * self.filled) if self.filled else 0
