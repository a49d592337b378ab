"""All that is stored for one user, and the way by which replies reach them."""

from collections.abc import Sequence
from typing import Any

from arca.services.fix import replies
from arca.services.fix.ledger import Ledger, Reply, Sent
from arca.services.fix.orders import Action, Name, Order, Request, Status
from arca.services.fix.session import Session
from arca.services.fix.tables import Table
from arca.services.fix.wire import join_fields


class Common:
    """What all accounts share: the two clocks, and numbers that are never given out twice."""

    def __init__(self, now: int) -> None:
        self.now = now
        self.exchange_time = 0
        self.day_start = 0
        self.exchange_is_silent = False
        self.facts = Table(str, int)
        self.identity = Table(str, str)
        # Counting on from the time keeps the numbers new even if the store is thrown away.
        self.facts["number"] = now // 1000

    def take_number(self) -> int:
        self.facts["number"] += 1
        return self.facts["number"]

    def tables(self) -> dict[str, Table[Any, Any]]:
        return {"facts": self.facts, "identity": self.identity}


class Account:
    def __init__(self, user: str, common: Common, reports_kept: int) -> None:
        self.user = user
        self.common = common
        self.session: Session | None = None
        self.ledger = Ledger(reports_kept)
        self.orders = Table(int, Order)
        self.names = Table(tuple[str, str], Name)  # by symbol and ClOrdID
        self.requests = Table(int, Request)
        self.seqs = Table(str, int)  # the last report applied, in symbols with something open
        self.own_seqs = Table(str, int)  # up to these reports, every order came through FIX
        self.choices = Table(str, int)  # those of the latest Logon

    def tables(self) -> dict[str, Table[Any, Any]]:
        return {
            "numbers": self.ledger.numbers,
            "sent": self.ledger.sent,
            "orders": self.orders,
            "names": self.names,
            "requests": self.requests,
            "seqs": self.seqs,
            "own_seqs": self.own_seqs,
            "choices": self.choices,
        }

    def send(self, reply: Reply) -> None:
        """For a user who is away it takes its number all the same, and waits to be asked for."""
        report = Sent(
            reply.type, join_fields(reply.fields), self.common.now, reply.for_pillar_client
        )
        if self.session is None or self.session.ending is not None:
            self.ledger.keep(report)
        else:
            self.session.send_report(report, self.common.now)

    def report(
        self,
        order: Order,
        exec_type: Status,
        details: Sequence[tuple[int, str]],
        request: Request | None = None,
    ) -> None:
        number = self.common.take_number()
        self.send(replies.execution_report(order, exec_type, number, details, request))

    def reject_order(self, order: Order, reason: str, text: str) -> None:
        order.end, order.leaves = Status.REJECTED, 0
        self.report(order, Status.REJECTED, replies.rejection_details(reason, text))

    def reject(self, request: Request, reason: str, text: str) -> None:
        order = self.orders[request.key]
        if request.cl_ord_id:
            self.names[order.symbol, request.cl_ord_id] = Name(request.key, rejected=True)
        if request.action == Action.ORDER:
            self.reject_order(order, reason, text)
        elif request.cl_ord_id:
            self.send(replies.cancel_reject(order, request, reason, text))

    def reject_as_late(self, request: Request) -> None:
        end = self.orders.rows[request.key].end
        if end == Status.REJECTED:
            self.reject(request, "unknown_order", "Unknown order: it was rejected.")
        else:
            state = "filled" if end == Status.FILLED else "cancelled"
            self.reject(request, "too_late", f"Too late to {request.action}: the order is {state}.")

    def forget_finished(self) -> None:
        """Frees the ClOrdIDs of earlier days."""
        wanted = {request.key for request in self.requests.rows.values()}
        for key, order in list(self.orders.rows.items()):
            if order.end is not None and order.ts < self.common.day_start and key not in wanted:
                self.orders.pop(key)
        for spelling, name in list(self.names.rows.items()):
            if name.key not in self.orders.rows:
                self.names.pop(spelling)
