"""Where Pillar's session layer differs from the standard's (its specification, section 7)."""

from arca.services.fix import dictionary, pillar_checks
from arca.services.fix.dictionary import Fault, Reason
from arca.services.fix.logon import CHOICES
from arca.services.fix.pillar_replies import route_for
from arca.services.fix.session import Session
from arca.services.fix.tags import MsgType, Tag
from arca.services.fix.wire import Fields, Message

# SessionStatus (1409)
_ACTIVE, _LOGGED_OUT, _WRONG_PASSWORD = "0", "4", "5"

_HEARTBEATS_S = range(1, 61)
_LONGEST_TEXT = 100
_SAY_NEXT_NUMBER = (MsgType.Logon, MsgType.Logout, MsgType.Reject)


class PillarSession(Session):
    _LENIENCE_PERCENT = 0
    _MOST_EARLY = 0  # it asks for them again, and acts only on the copy
    _HOW_TO_RESET = "MsgSeqNum=1"

    def restarts(self, logon: Message, is_new_day: bool) -> bool:
        """A client may have spent its first numbers on Logons that failed."""
        seq = int(logon.get(Tag.MsgSeqNum))
        if seq == 1:
            return is_new_day or self._store.must_reset
        return is_new_day and seq < self._store.next_in

    def admits(self, logon: Message, restarts: bool) -> bool:
        if fault := _logon_fault(logon):
            self._reject(logon, fault)
            self.log_out(fault.text, self._now, wait=0)
            return False
        return super().admits(logon, restarts)

    def refuse_password(self) -> None:
        """It takes no number, since a stranger may change nothing of the user's."""
        text = "Invalid username or password"
        fields: Fields = [(Tag.SessionStatus, _WRONG_PASSWORD), (Tag.Text, text)]
        self.outbox.add_admin(MsgType.Logout, [*fields, self._next_number()], takes_number=False)
        self._end("the password is wrong", self._now)

    def _wants_extended(self, logon: Message) -> bool:
        return True

    def _logon_fields(self, logon: Message, choices: str) -> Fields:
        return [
            (Tag.RawDataLength, str(len(choices))),
            (Tag.RawData, choices),
            (Tag.Username, self.user),
            (Tag.SessionStatus, _ACTIVE),
        ]

    def _give_up(self, text: str) -> None:
        self.log_out(text, self._now, wait=0)

    def _fault_in(self, message: Message) -> Fault | None:
        return pillar_checks.find_fault(message)

    def _acts_out_of_turn(self, message: Message, seq: int) -> bool:
        expected = self._store.next_in
        if message.type == MsgType.Logon or (message.type == MsgType.Logout and seq != expected):
            return False
        if message.type == MsgType.ResendRequest and seq < expected:
            return False
        return super()._acts_out_of_turn(message, seq)

    def _take_duplicate(self, message: Message) -> None:
        pass

    def _too_low(self, message: Message, text: str) -> None:
        self._reject(message, Fault(Reason.BAD_VALUE, text, Tag.MsgSeqNum))
        self._end(text, self._now)

    def _return_route(self, message: Message) -> Fields:
        return route_for(self.user, message.return_route(), None)

    def _reason_code(self, reason: Reason) -> str:
        return reason

    def _send(self, message_type: MsgType, fields: Fields) -> None:
        fields = [(tag, text[:_LONGEST_TEXT] if tag == Tag.Text else text) for tag, text in fields]
        if message_type == MsgType.Logout:  # only an answer has no text
            fields.append((Tag.SessionStatus, _LOGGED_OUT if dict(fields)[Tag.Text] else _ACTIVE))
        if message_type in _SAY_NEXT_NUMBER:
            fields.append(self._next_number())
        super()._send(message_type, fields)

    def _next_number(self) -> tuple[int, str]:
        return Tag.NextExpectedMsgSeqNum, str(self._store.next_in)


def _logon_fault(logon: Message) -> Fault | None:
    if logon.flag(Tag.ResetSeqNumFlag):
        return Fault(Reason.BAD_VALUE, "ResetSeqNumFlag must be N", Tag.ResetSeqNumFlag)
    if logon.number(Tag.HeartBtInt) not in _HEARTBEATS_S:
        return Fault(Reason.BAD_VALUE, "HeartBtInt must be from 1 to 60", Tag.HeartBtInt)
    if Tag.RawData in logon.values and Tag.RawDataLength not in logon.values:
        return dictionary.missing(Tag.RawDataLength)
    if Tag.RawData in logon.values and not CHOICES.fullmatch(logon.get(Tag.RawData)):
        text = "RawData must be three bytes: 0, 1 or 2; 0 or 1; and T, N, O, C or D"
        return Fault(Reason.BAD_VALUE, text, Tag.RawData)
    return None
