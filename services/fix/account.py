"""All that is stored for one user, and the way by which replies reach them."""

from collections.abc import Callable, Sequence
from itertools import takewhile

from arca.protocol.times import NEVER
from arca.protocol.transport.faults import DELAY, REPEAT, SKIP, Faults
from arca.services.config import User
from arca.services.fix import pillar_replies, replies
from arca.services.fix.logon import DEFAULT_CHOICES, pillar_choices, standard_choices
from arca.services.fix.members import Members
from arca.services.fix.message_store import MessageStore, Reply, Sent
from arca.services.fix.orders import Action, Bustable, Order, Request, Status, UsedId
from arca.services.fix.replies import Report
from arca.services.fix.session import Session
from arca.services.fix.tags import Tag
from arca.services.fix.wire import Message, join_fields
from arca.services.gateway.router_session import Line
from arca.services.gateway.tables import Table, Tables

# The keys of `choices` that hold RawData's three bytes. SELF_TRADE is a character's code.
CANCEL_ON_DISCONNECT, SELF_TRADE, REFILLS = "cancel_on_disconnect", "self_trade", "refills"
_CHOSEN_CANCEL = "chosen_cancel"  # which, unlike the first, stays once it has been acted on
FOLLOWED_SINCE = "followed_since"  # a key of `days`

_ENDINGS: dict[Status | None, str] = {Status.FILLED: "filled", Status.DONE_FOR_DAY: "done"}


class Account:
    def __init__(
        self,
        user: str,
        settings: User,
        messages: MessageStore,
        members: Members,
        real_time: Callable[[], int],
        faults: Faults,
    ) -> None:
        self.user = user
        self.settings = settings
        self.members = members
        self.router = members.gateway.router
        self.take_number = members.gateway.take_number
        self._real_time = real_time
        self._faults = faults
        self.session: Session | None = None
        self.is_throttled = False  # the message that is being read had to wait for the rate
        self.messages = messages
        self.orders = Table(int, Order)
        self.used_ids = Table(tuple[str, str], UsedId)  # by symbol and ClOrdID
        self.fills = Table(tuple[str, int, str], Bustable)  # by symbol, trade_id and the order's id
        self.days = Table(str, int)  # the start of the latest that we have seen
        self.requests = Table(int, Request)
        self.own_seqs = Table(str, int)  # up to these reports, every order came through FIX
        self.counts = Table(str, int)
        self.choices = Table(str, int)  # those of the latest Logon

    def tables(self) -> Tables:
        """Its tables under their stored names, but for `requests`, which its `UserFlow` names."""
        return {
            "numbers": self.messages.numbers,
            "sent": self.messages.sent,
            "day_ends": self.messages.day_ends,
            "held": self.messages.held,
            "orders": self.orders,
            "names": self.used_ids,
            "fills": self.fills,
            "days": self.days,
            "own_seqs": self.own_seqs,
            "choices": self.choices,
            "counts": self.counts,
        }

    @property
    def chosen(self) -> str:
        """The choices of the latest Logon, as RawData gives them."""
        rows = self.choices.rows
        if _CHOSEN_CANCEL not in rows:
            return DEFAULT_CHOICES
        return f"{rows[_CHOSEN_CANCEL]}{rows[REFILLS]}{rows[SELF_TRADE]:c}"

    def take_choices(self, logon: Message) -> None:
        today = DEFAULT_CHOICES if self.messages.is_new_day else self.chosen
        is_pillar = self.settings.speaks_pillar
        chosen = pillar_choices(logon, today) if is_pillar else standard_choices(logon)
        self.choices[CANCEL_ON_DISCONNECT] = self.choices[_CHOSEN_CANCEL] = int(chosen[0])
        self.choices[REFILLS], self.choices[SELF_TRADE] = int(chosen[1]), ord(chosen[2])

    def send(self, reply: Reply) -> None:
        """Numbers and stores a reply, and sends it. A user who is away can ask for it later."""
        now = self._real_time()
        report = Sent(reply.type, join_fields(reply.fields), now, reply.for_pillar_client)
        store = self.messages
        if not (self._faults.take(DELAY, self.user) or store.is_holding):
            self._number(report, now)
            return
        store.hold(report)
        if len(store.held.rows) > store.kept:
            self._number(store.held.pop(next(iter(store.held.rows))), now)

    def held_until(self) -> int:
        """When the first held report may go to a user who is logged on."""
        first = next(iter(self.messages.held.rows.values()), None)
        if first is None:
            return NEVER
        delay = self._faults.delay(self.user)
        return first.time + delay if delay else 0

    def send_held(self) -> None:
        held, now, delay = self.messages.held, self._real_time(), self._faults.delay(self.user)
        due = takewhile(lambda row: not delay or row[1].time + delay <= now, held.rows.items())
        for place, _ in list(due):
            self._number(held.pop(place), now)

    def _number(self, report: Sent, now: int) -> None:
        session = self.session
        if session is None or session.ending is not None:
            self.messages.keep(report)
            return
        if self._faults.take(SKIP, self.user):
            self.messages.take_number()
        seq = session.send_report(report, now)
        if (fault := self._faults.take(REPEAT, self.user)) and fault.poss_dup:
            session.outbox.add_resend(seq, seq)
        elif fault:
            session.outbox.add_report(seq)

    def count_order(self) -> int:
        self.counts["orders"] = self.counts.rows.get("orders", 0) + 1
        return self.counts.rows["orders"]

    def report(
        self,
        order: Order,
        exec_type: Status,
        details: Sequence[tuple[int, str]],
        request: Request | None = None,
        facts: Line | None = None,
    ) -> str:
        """Sends an execution report to the owner and to each drop copy, and gives its ExecID."""
        gateway, tags = self.members.gateway, dict(details)
        exec_id = replies.next_exec_id(self.user, order, gateway.era)
        ts = order.ts if Tag.TransactTime in tags else max(order.ts, gateway.exchange_now)
        report = Report(self.user, order, exec_type, exec_id, tags, request, facts or {}, ts)
        report.by_market_maker = self.user in self.members.market_makers
        for reader in self.readers(order):
            if reader.settings.speaks_pillar:
                worded = pillar_replies.execution_reports(report)
            else:
                worded = replies.execution_reports(report, is_copy=reader is not self)
            for reply in worded:
                reader.send(reply)
        return exec_id

    def readers(self, order: Order) -> "list[Account]":
        """What came by another door before the day on which we began to follow is only noted."""
        if not order.by_another_door:
            return [self, *self.members.copies(self.user, order.firm)]
        is_old = order.ts < self.days.rows.get(FOLLOWED_SINCE, 0)
        return [] if is_old else self.members.copies(self.user, order.firm)

    def reject_order(
        self, order: Order, reason: str, text: str, request: Request | None = None
    ) -> None:
        order.end, order.leaves = Status.REJECTED, 0
        details = replies.rejection_details(reason, text)
        self.report(order, Status.REJECTED, details, request, {"reason": reason})

    def reject_instruction(
        self, order: Order | None, request: Request, reason: str, text: str
    ) -> None:
        """Of the drop copies, only Pillar's have these."""
        now = self.members.gateway.exchange_now
        for reader in [self, *self.members.copies(self.user, order.firm if order else "")]:
            if reader.settings.speaks_pillar:
                reader.send(pillar_replies.cancel_reject(self.user, order, request, reason, now))
            elif reader is self:
                self.send(replies.cancel_reject(order, request, reason, text))

    def reject(self, request: Request, reason: str, text: str) -> None:
        order = self.orders[request.key]
        if request.cl_ord_id:
            self.used_ids[order.symbol, request.cl_ord_id] = UsedId(request.key, rejected=True)
        if request.action == Action.ORDER:
            self.reject_order(order, reason, text, request)
        elif request.cl_ord_id:
            self.reject_instruction(order, request, reason, text)

    def reject_as_late(self, request: Request) -> None:
        end = self.orders.rows[request.key].end
        if end == Status.REJECTED:
            self.reject(request, "unknown_order", "Unknown order: it was rejected.")
        else:
            state = _ENDINGS.get(end, "cancelled")
            self.reject(request, "too_late", f"Too late to {request.action}: the order is {state}.")

    def forget_finished(self, midnight: int) -> None:
        """Frees the ClOrdIDs of earlier days."""
        self._forget_fills(midnight)
        over = {key for key, order in self.orders.rows.items() if order.end and order.ts < midnight}
        over -= {request.key for request in self.requests.rows.values()}
        for key in sorted(over - {fill.key for fill in self.fills.rows.values()}):
            self.orders.pop(key)
        for place, used in list(self.used_ids.rows.items()):
            if used.key in over or used.key not in self.orders.rows:
                self.used_ids.pop(place)

    def _forget_fills(self, midnight: int) -> None:
        """Keeps those of the last day that we saw, as we may have been down when one was busted."""
        seen = self.days.rows.get("latest", 0)
        if midnight > seen and self.fills.rows:
            self.days["latest"] = midnight
            for place in [place for place, fill in self.fills.rows.items() if fill.ts < seen]:
                self.fills.pop(place)
