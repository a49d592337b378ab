"""The FIX session layer for one logged-on connection. It does no I/O and reads no clock."""

from collections.abc import Callable

from sortedcontainers import SortedDict

from arca.protocol.times import NEVER, SECOND
from arca.services.fix import dictionary
from arca.services.fix.dictionary import Fault, Reason
from arca.services.fix.logon import is_timely, logon_problem, option_problem
from arca.services.fix.message_store import MessageStore, Sent
from arca.services.fix.outbox import Outbox
from arca.services.fix.tags import OUR_COMP_ID, MsgType, Tag
from arca.services.fix.wire import BEGIN_STRING, Fields, Message, parse_timestamp

LOGOUT_WAIT = 2 * SECOND

_MOST_EARLY_BYTES = 1 << 18
_BYTES_OF_A_FIELD = 100

_BAD_TIME = Fault(Reason.SENDING_TIME, "SendingTime accuracy problem")


class Session:
    """Keeps both sequences, and gives `deliver` each valid application message once, in order."""

    _LENIENCE_PERCENT = 20  # of HeartBtInt, for the time on the wire
    _MOST_EARLY = 100  # more are dropped. That is safe: we ask for all from the gap onward
    _HOW_TO_RESET = "ResetSeqNumFlag=Y and MsgSeqNum=1"

    def __init__(
        self,
        outbox: Outbox,
        store: MessageStore,
        deliver: Callable[[Message], None],
        resend_time: int,
        now: int,
    ) -> None:
        self.user = outbox.user
        self.outbox = outbox
        self.ending: str | None = None  # why, from the moment that nothing more may be sent
        self.close_at = NEVER
        self.interval = 0
        self._store = store
        self._deliver = deliver
        # Messages ahead of a gap. None stands for one that has been acted on all the same.
        self._early: SortedDict[int, Message | None] = SortedDict()
        self._resend_time = resend_time
        self._now = self._last_sent = self._silent_since = self._stuck_since = now
        self._tested = False

    def restarts(self, logon: Message, is_new_day: bool) -> bool:
        """Whether a Logon starts both directions at 1."""
        return logon.flag(Tag.ResetSeqNumFlag) or (is_new_day and logon.number(Tag.MsgSeqNum) == 1)

    def admits(self, logon: Message, restarts: bool) -> bool:
        """Whether a Logon may start the session. If not, it has been answered."""
        if not restarts and self._store.must_reset:
            text = f"The gateway lost records: log on with {self._HOW_TO_RESET}"
            self.log_out(text, self._now, wait=0)
        elif not restarts and int(logon.get(Tag.MsgSeqNum)) < self._store.next_in:
            self._too_low(logon, self._too_low_text(logon))
        return self.ending is None

    def log_on(self, logon: Message, restarts: bool, choices: str = "") -> None:
        seq, heartbeat_s = int(logon.get(Tag.MsgSeqNum)), int(logon.get(Tag.HeartBtInt))
        self.interval = heartbeat_s * SECOND
        self._patience = self.interval * (100 + self._LENIENCE_PERCENT) // 100
        self.outbox.clear()
        self.outbox.extended = self._wants_extended(logon)
        if restarts:
            self._store.renumber(1, 1)
        self._store.note_logon()
        self._early.clear()
        self._early_bytes = self._gap_end = 0
        self._count(seq)
        terms: Fields = [(Tag.EncryptMethod, "0"), (Tag.HeartBtInt, str(heartbeat_s))]
        self._send(MsgType.Logon, terms + self._logon_fields(logon, choices))
        self._pass(seq)

    def send_report(self, report: Sent, now: int) -> int:
        seq = self._store.keep(report)
        self.outbox.add_report(seq)
        self._last_sent = now
        return seq

    def log_out(self, text: str, now: int, wait: int = LOGOUT_WAIT) -> None:
        if self.ending is None:
            self._send(MsgType.Logout, [(Tag.Text, text)])
            self._end(text or "it logged out", now + wait)

    def cut(self, text: str, now: int, log_out: bool = True) -> None:
        """Ends at once, without what was queued, whose numbers may be about to change."""
        self.outbox.clear()
        if log_out:
            self.log_out(text, now)
        self._end(self.ending or text, now)

    def wake_at(self) -> int:
        if self.ending is not None:
            return NEVER
        due = self._resend_deadline()
        if self.interval:
            due = min(due, self._silent_since + self._patience)
        if self.interval and not self._tested:
            due = min(due, self._last_sent + self.interval)
        return due

    def _resend_deadline(self) -> int:
        is_open = self._store.next_in < self._gap_end
        return self._stuck_since + self._resend_time if is_open else NEVER

    def excuse(self, duration: int, now: int) -> None:
        self._silent_since = min(self._silent_since + duration, now)
        self._stuck_since = min(self._stuck_since + duration, now)

    def tick(self, now: int) -> None:
        if self.outbox.answers_waiting:  # our ResendRequest may be among them
            self._stuck_since = now
        if now < self.wake_at():
            return
        self._now = now
        if now >= self._resend_deadline():
            text = f"The ResendRequest from MsgSeqNum {self._store.next_in} was not answered"
            self.log_out(text, now, wait=0)
            return
        if self._tested:
            self._give_up("A TestRequest was not answered")
            return
        if now >= self._last_sent + self.interval:
            self._send(MsgType.Heartbeat, [])
        if now >= self._silent_since + self._patience:
            self._send(MsgType.TestRequest, [(Tag.TestReqID, "TEST")])
            self._tested, self._silent_since = True, now  # however late we ask, it has as long

    def receive(self, message: Message, now: int) -> None:
        self._now = self._silent_since = now
        self._tested = False
        seq = message.number(Tag.MsgSeqNum)
        if self.ending is not None:
            if message.type == MsgType.Logout:
                self._count(seq)
                self.close_at = now
        elif message.get(Tag.BeginString) != BEGIN_STRING:
            self.log_out("Incorrect BeginString", now)
        elif seq is None:
            self.log_out("MsgSeqNum is missing or not a number", now)
        elif fault := self._fatal_fault(message):
            self._count(seq)
            self._reject(message, fault)
            self.log_out(fault.text, now)
        else:
            expected = self._store.next_in
            self._sequence(message, seq)
            self._release_early()
            if self._store.next_in != expected:
                self._stuck_since = now

    def _wants_extended(self, logon: Message) -> bool | None:
        return logon.flag(Tag.ExtendedReports) if logon.get(Tag.ExtendedReports) else None

    def _logon_fields(self, logon: Message, choices: str) -> Fields:
        return [(Tag.ResetSeqNumFlag, "Y" if logon.flag(Tag.ResetSeqNumFlag) else "")]

    def _give_up(self, text: str) -> None:
        self._end(text, self._now)

    def _fault_in(self, message: Message) -> Fault | None:
        return dictionary.find_fault(message) or _duplicate_fault(message)

    def _fatal_fault(self, message: Message) -> Fault | None:
        sender, target = message.get(Tag.SenderCompID), message.get(Tag.TargetCompID)
        if sender not in ("", self.user) or target not in ("", OUR_COMP_ID):
            return Fault(Reason.COMP_ID, "CompID problem")
        if not is_timely(message, self._now):
            return _BAD_TIME
        sent = parse_timestamp(message.get(Tag.SendingTime))
        first_sent = parse_timestamp(message.get(Tag.OrigSendingTime))
        if message.flag(Tag.PossDupFlag) and sent and first_sent and first_sent > sent:
            return _BAD_TIME
        return None

    def _sequence(self, message: Message, seq: int) -> None:
        expected = self._store.next_in
        fault = self._fault_in(message)
        if not fault and self._acts_out_of_turn(message, seq):
            return
        if seq == expected:
            self._process(message, fault)
        elif seq > expected:
            self._hold(seq, message)
        elif not message.flag(Tag.PossDupFlag):
            self._too_low(message, self._too_low_text(message))
        else:
            self._take_duplicate(message)

    def _take_duplicate(self, message: Message) -> None:
        if fault := _duplicate_fault(message):
            self._reject(message, fault)

    def _acts_out_of_turn(self, message: Message, seq: int) -> bool:
        """Handles the messages that count whatever their number, or two gaps could deadlock."""
        if message.type == MsgType.Logout:
            self._count(seq)
            self.log_out("", self._now, wait=0)
        elif message.type == MsgType.ResendRequest:
            self._resend(message)
            self._pass(seq)
        elif message.type == MsgType.SequenceReset and not message.flag(Tag.GapFillFlag):
            self._skip_to(message)
        elif message.type == MsgType.Logon and message.flag(Tag.ResetSeqNumFlag):
            if problem := logon_problem(message, self._now) or option_problem(message):
                self.log_out(problem, self._now)
            else:
                self.log_on(message, restarts=True)
        else:
            return False
        return True

    def _process(self, message: Message, fault: Fault | None) -> None:
        self._store.next_in += 1
        if fault:
            self._reject(message, fault)
        elif message.type == MsgType.TestRequest:
            self._send(MsgType.Heartbeat, [(Tag.TestReqID, message.get(Tag.TestReqID))])
        elif message.type == MsgType.SequenceReset:
            self._skip_to(message)
        elif message.type == MsgType.Logon:
            self._reject(message, Fault(Reason.OTHER, "The session is already logged on"))
        elif message.type not in (MsgType.Heartbeat, MsgType.Reject):
            self._deliver(message)

    def _count(self, seq: int | None) -> None:
        if seq == self._store.next_in:
            self._store.next_in += 1

    def _pass(self, seq: int) -> None:
        """Accounts for the number of a message that has been acted on."""
        if seq > self._store.next_in:
            self._hold(seq, None)
        self._count(seq)

    def _hold(self, seq: int, message: Message | None) -> None:
        size = _size(message)
        if len(self._early) < self._MOST_EARLY and self._early_bytes + size <= _MOST_EARLY_BYTES:
            self._early_bytes += size - _size(self._early.get(seq))
            self._early[seq] = message
        expected = self._store.next_in
        if expected >= self._gap_end:
            self._gap_end, self._stuck_since = seq, self._now
            wanted: Fields = [(Tag.BeginSeqNo, str(expected)), (Tag.EndSeqNo, "0")]
            self._send(MsgType.ResendRequest, wanted)

    def _release_early(self) -> None:
        while self._early and (seq := self._early.peekitem(0)[0]) <= self._store.next_in:
            message = self._early.pop(seq)
            self._early_bytes -= _size(message)
            if message is None:
                self._count(seq)
            elif seq == self._store.next_in and self.ending is None:
                self._process(message, self._fault_in(message))

    def _skip_to(self, reset: Message) -> None:
        new_seq, expected = int(reset.get(Tag.NewSeqNo)), self._store.next_in
        if new_seq < expected:
            text = f"NewSeqNo {new_seq} is below the expected MsgSeqNum {expected}"
            self._reject(reset, Fault(Reason.BAD_VALUE, text))
        else:
            self._store.next_in = new_seq

    def _resend(self, request: Message) -> None:
        first, last = int(request.get(Tag.BeginSeqNo)), int(request.get(Tag.EndSeqNo))
        newest = self._store.next_out - 1
        if 1 <= first <= min(last or newest, newest):
            self.outbox.add_resend(first, min(last or newest, newest))
            self._last_sent = self._now
        else:
            text = f"No message is in that range: those sent are 1 to {newest}"
            self._reject(request, Fault(Reason.BAD_VALUE, text, Tag.BeginSeqNo))

    def _too_low_text(self, message: Message) -> str:
        seq = message.number(Tag.MsgSeqNum)
        return f"MsgSeqNum too low, expecting {self._store.next_in} but received {seq}"

    def _too_low(self, message: Message, text: str) -> None:
        self.log_out(text, self._now, wait=0)

    def _reject(self, message: Message, fault: Fault) -> None:
        fields: Fields = [
            (Tag.RefSeqNum, str(message.number(Tag.MsgSeqNum))),
            (Tag.Text, fault.text),
            (Tag.RefTagID, "" if fault.tag is None else f"{fault.tag:d}"),
            (Tag.RefMsgType, message.type),
            (Tag.SessionRejectReason, self._reason_code(fault.reason)),
        ]
        self._send(MsgType.Reject, self._return_route(message) + fields)

    def _return_route(self, message: Message) -> Fields:
        return message.return_route()

    def _reason_code(self, reason: Reason) -> str:
        """FIX 4.2's codes end at 11."""
        return reason if int(reason) <= int(Reason.INVALID_TYPE) else ""

    def _send(self, message_type: MsgType, fields: Fields) -> None:
        self.outbox.add_admin(message_type, fields)
        self._last_sent = self._now

    def _end(self, reason: str, close_at: int) -> None:
        self.ending, self.close_at = reason, close_at


def _size(message: Message | None) -> int:
    return sum(_BYTES_OF_A_FIELD + len(value) for _, value in message.fields) if message else 0


def _duplicate_fault(message: Message) -> Fault | None:
    resent = message.flag(Tag.PossDupFlag) and message.type != MsgType.SequenceReset
    if resent and not message.get(Tag.OrigSendingTime):
        return dictionary.missing(Tag.OrigSendingTime)
    return None
