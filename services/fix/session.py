"""The FIX session layer for one logged-on connection. It does no I/O and reads no clock."""

from collections.abc import Callable

from sortedcontainers import SortedDict

from arca.protocol.times import NEVER, SECOND
from arca.services.fix import dictionary
from arca.services.fix.dictionary import Fault, Reason
from arca.services.fix.message_store import MessageStore, Sent
from arca.services.fix.outbox import Outbox
from arca.services.fix.tags import OUR_COMP_ID, MsgType, Tag
from arca.services.fix.wire import BEGIN_STRING, Fields, Message, parse_timestamp

MAX_CLOCK_ERROR_S = 120
MAX_HEARTBEAT_S = 3600
LOGOUT_WAIT = 2 * SECOND

# Early messages beyond these are dropped. That is safe: we ask for all from the gap onward.
_MAX_EARLY = 100
_MAX_EARLY_BYTES = 1 << 18
_BYTES_OF_A_FIELD = 100

_MUST_RESET = "The gateway lost records: log on with ResetSeqNumFlag=Y and MsgSeqNum=1"
_BAD_TIME = Fault(Reason.SENDING_TIME, "SendingTime accuracy problem")


def logon_problem(logon: Message, now: int) -> str | None:
    """Why this cannot open a session, whoever sent it."""
    if logon.type != MsgType.Logon:
        return "the first message is not a Logon"
    if logon.get(Tag.BeginString) != BEGIN_STRING:
        return f"BeginString is not {BEGIN_STRING}"
    if fault := dictionary.find_fault(logon):
        return f"{fault.text} (tag {fault.tag})"
    if logon.get(Tag.TargetCompID) != OUR_COMP_ID:
        return f"TargetCompID is not {OUR_COMP_ID}"
    if not _is_timely(logon, now):
        return f"SendingTime is not within {MAX_CLOCK_ERROR_S} seconds of the real time, in UTC"
    if int(logon.get(Tag.HeartBtInt)) > MAX_HEARTBEAT_S:
        return f"HeartBtInt is above {MAX_HEARTBEAT_S}"
    if logon.flag(Tag.ResetSeqNumFlag) and logon.number(Tag.MsgSeqNum) != 1:
        return "ResetSeqNumFlag is set, but MsgSeqNum is not 1"
    return None


def _is_timely(message: Message, now: int) -> bool:
    sent = parse_timestamp(message.get(Tag.SendingTime))
    return sent is None or abs(sent // SECOND - now // SECOND) < MAX_CLOCK_ERROR_S


class Session:
    """Keeps both sequences, and gives `deliver` each valid application message once, in order."""

    def __init__(
        self, logon: Message, store: MessageStore, deliver: Callable[[Message], None], now: int
    ) -> None:
        self.user = logon.get(Tag.SenderCompID)
        self.ending: str | None = None  # why, from the moment that nothing more may be sent
        self.close_at = NEVER
        self._store = store
        self._deliver = deliver
        # Messages ahead of a gap. None stands for one that has been acted on all the same.
        self._early: SortedDict[int, Message | None] = SortedDict()
        self._gap_end = 0
        self._now = self._last_sent = self._silent_since = now
        self._tested = False
        self._log_on(logon)

    def send_report(self, report: Sent, now: int) -> None:
        self.outbox.add_report(self._store.keep(report))
        self._last_sent = now

    def log_out(self, text: str, now: int, wait: int = LOGOUT_WAIT) -> None:
        if self.ending is None:
            self._send(MsgType.Logout, [(Tag.Text, text)])
            self._end(text or "it logged out", now + wait)

    def wake_at(self) -> int:
        if self.ending is not None or not self._interval:
            return NEVER
        if self._tested:
            return self._silent_since + self._patience
        return min(self._last_sent + self._interval, self._silent_since + self._patience)

    def excuse(self, duration: int, now: int) -> None:
        self._silent_since = min(self._silent_since + duration, now)

    def tick(self, now: int) -> None:
        if now < self.wake_at():
            return
        self._now = now
        if self._tested:
            self._end("it did not answer a TestRequest", now)
            return
        if now >= self._last_sent + self._interval:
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
            self._reject(message, fault)
            self._count(seq)
            self.log_out(fault.text, now)
        else:
            self._sequence(message, seq)
            self._release_early()

    def _log_on(self, logon: Message) -> None:
        seq, reset = int(logon.get(Tag.MsgSeqNum)), logon.flag(Tag.ResetSeqNumFlag)
        heartbeat_s = int(logon.get(Tag.HeartBtInt))
        self._interval = heartbeat_s * SECOND
        self._patience = self._interval * 6 // 5  # a fifth more, for the time on the wire
        extended = logon.flag(Tag.ExtendedReports) if logon.get(Tag.ExtendedReports) else None
        self.outbox = Outbox(self.user, self._store, extended)
        missed = self._store.reset() if reset else []
        self._early.clear()
        self._early_bytes = 0
        self._gap_end = 0
        if self._store.must_reset:
            self.log_out(_MUST_RESET, self._now, wait=0)
            return
        if seq < self._store.next_in:
            self._too_low(seq)
            return
        terms: Fields = [(Tag.EncryptMethod, "0"), (Tag.HeartBtInt, str(heartbeat_s))]
        self._send(MsgType.Logon, [*terms, (Tag.ResetSeqNumFlag, "Y" if reset else "")])
        self._pass(seq)
        for report in missed:
            self.send_report(report, self._now)

    def _fatal_fault(self, message: Message) -> Fault | None:
        sender, target = message.get(Tag.SenderCompID), message.get(Tag.TargetCompID)
        if sender not in ("", self.user) or target not in ("", OUR_COMP_ID):
            return Fault(Reason.COMP_ID, "CompID problem")
        if not _is_timely(message, self._now):
            return _BAD_TIME
        sent = parse_timestamp(message.get(Tag.SendingTime))
        first_sent = parse_timestamp(message.get(Tag.OrigSendingTime))
        if message.flag(Tag.PossDupFlag) and sent and first_sent and first_sent > sent:
            return _BAD_TIME
        return None

    def _sequence(self, message: Message, seq: int) -> None:
        expected = self._store.next_in
        fault = _fault_in(message)
        if not fault and self._acts_out_of_turn(message, seq):
            return
        if seq == expected:
            self._process(message, fault)
        elif seq > expected:
            self._hold(seq, message)
        elif not message.flag(Tag.PossDupFlag):
            self._too_low(seq)
        elif fault := _duplicate_fault(message):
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
            if problem := logon_problem(message, self._now):
                self.log_out(problem, self._now)
            else:
                self._log_on(message)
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
            self._reject(message, Fault(Reason.UNNUMBERED, "The session is already logged on"))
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
        if len(self._early) < _MAX_EARLY and self._early_bytes + size <= _MAX_EARLY_BYTES:
            self._early_bytes += size - _size(self._early.get(seq))
            self._early[seq] = message
        expected = self._store.next_in
        if expected >= self._gap_end:
            self._gap_end = seq
            wanted: Fields = [(Tag.BeginSeqNo, str(expected)), (Tag.EndSeqNo, "0")]
            self._send(MsgType.ResendRequest, wanted)

    def _release_early(self) -> None:
        while self._early and (seq := self._early.peekitem(0)[0]) <= self._store.next_in:
            message = self._early.pop(seq)
            self._early_bytes -= _size(message)
            if message is None:
                self._count(seq)
            elif seq == self._store.next_in and self.ending is None:
                self._process(message, _fault_in(message))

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

    def _too_low(self, seq: int) -> None:
        text = f"MsgSeqNum too low, expecting {self._store.next_in} but received {seq}"
        self.log_out(text, self._now, wait=0)

    def _reject(self, message: Message, fault: Fault) -> None:
        fields: Fields = [
            (Tag.RefSeqNum, str(message.number(Tag.MsgSeqNum))),
            (Tag.Text, fault.text),
            (Tag.RefTagID, "" if fault.tag is None else f"{fault.tag:d}"),
            (Tag.RefMsgType, message.type),
            (Tag.SessionRejectReason, fault.reason),
        ]
        self._send(MsgType.Reject, message.return_route() + fields)

    def _send(self, message_type: MsgType, fields: Fields) -> None:
        self.outbox.add_admin(message_type, fields)
        self._last_sent = self._now

    def _end(self, reason: str, close_at: int) -> None:
        self.ending, self.close_at = reason, close_at


def _size(message: Message | None) -> int:
    return sum(_BYTES_OF_A_FIELD + len(value) for _, value in message.fields) if message else 0


def _fault_in(message: Message) -> Fault | None:
    return dictionary.find_fault(message) or _duplicate_fault(message)


def _duplicate_fault(message: Message) -> Fault | None:
    resent = message.flag(Tag.PossDupFlag) and message.type != MsgType.SequenceReset
    if resent and not message.get(Tag.OrigSendingTime):
        return dictionary.missing(Tag.OrigSendingTime)
    return None
