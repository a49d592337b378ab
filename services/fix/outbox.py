"""A connection's outgoing messages, encoded only when the socket has room for them."""

import re
from collections import deque
from dataclasses import dataclass

from arca.services.fix.message_store import MessageStore, Reply
from arca.services.fix.tags import OUR_COMP_ID, MsgType, Tag
from arca.services.fix.wire import Fields, frame, join_fields, timestamp_text, with_sending_time

_BYTES_OF_AN_ANSWER = 256  # one that echoes a long field counts as several

# A stock FIX 4.2 dictionary has no tag of four digits, and refuses a message that carries one.
_EXTENDED_FIELD = re.compile(r"(?<=\x01)[0-9]{4,}=[^\x01]*\x01")


@dataclass
class _Resend:
    first: int
    last: int


class Outbox:
    def __init__(self, user: str, store: MessageStore) -> None:
        self.user = user
        self._store = store
        self.extended: bool | None = None  # whether reports have Pillar's tags; None: as each says
        self._queue: deque[int | tuple[int, Reply] | _Resend] = deque()
        self.answers_waiting = 0  # what the client itself asked for, as opposed to reports

    def __len__(self) -> int:
        return len(self._queue)

    def clear(self) -> None:
        self._queue.clear()
        self.answers_waiting = 0

    def add_report(self, seq: int) -> None:
        self._queue.append(seq)

    def add_admin(self, message_type: MsgType, fields: Fields, takes_number: bool = True) -> None:
        seq = self._store.take_number() if takes_number else self._store.next_out
        self._queue.append((seq, Reply(message_type, fields)))
        self.answers_waiting += _weight(fields)

    def add_resend(self, first: int, last: int) -> None:
        self._queue.append(_Resend(first, last))
        self.answers_waiting += 1

    def take(self, most_bytes: int, now: int) -> bytes:
        data = bytearray()
        while self._queue and len(data) < most_bytes:
            item = self._queue.popleft()
            if isinstance(item, int):
                data += self._report(item, now, again=False)
                continue
            if isinstance(item, _Resend):
                data += self._resend_one(item, now)
                if item.first <= item.last:
                    self._queue.appendleft(item)
                else:
                    self.answers_waiting -= 1
            else:
                seq, reply = item
                data += self._encode(reply.type, seq, now, join_fields(reply.fields))
                self.answers_waiting -= _weight(reply.fields)
        return bytes(data)

    def _resend_one(self, resend: _Resend, now: int) -> bytes:
        """The next report of the range, or one gap fill for all that comes before it."""
        seq, kept = resend.first, self._store.sent.rows
        if seq in kept:
            resend.first += 1
            return self._report(seq, now, again=True)
        oldest = min(resend.last + 1, max(seq, self._store.next_out - self._store.kept))
        later = range(oldest, resend.last + 1)
        resend.first = next((number for number in later if number in kept), later.stop)
        return self._gap_fill(seq, resend.first, now)

    def _gap_fill(self, seq: int, new_seq: int, now: int) -> bytes:
        text = join_fields([(Tag.NewSeqNo, str(new_seq)), (Tag.GapFillFlag, "Y")])
        return self._encode(MsgType.SequenceReset, seq, now, text, first_sent=now)

    def _report(self, seq: int, now: int, again: bool) -> bytes:
        report = self._store.sent.rows.get(seq)
        if report is None:
            return self._gap_fill(seq, seq + 1, now)
        if not report.written:
            report = self._store.sent[seq]
            report.written, report.time = True, now
        extended = report.for_pillar_client if self.extended is None else self.extended
        text = report.text if extended else _EXTENDED_FIELD.sub("", report.text)
        return self._encode(report.type, seq, now, text, min(report.time, now) if again else None)

    def _encode(
        self, message_type: str, seq: int, now: int, text: str, first_sent: int | None = None
    ) -> bytes:
        header: Fields = [
            (Tag.MsgType, message_type),
            (Tag.MsgSeqNum, str(seq)),
            (Tag.SenderCompID, OUR_COMP_ID),
            (Tag.SendingTime, timestamp_text(now)),
            (Tag.TargetCompID, self.user),
        ]
        if first_sent is not None:
            header += [(Tag.PossDupFlag, "Y"), (Tag.OrigSendingTime, timestamp_text(first_sent))]
        return frame(join_fields(header) + with_sending_time(text, now))


def _weight(fields: Fields) -> int:
    return 1 + sum(len(value) for _, value in fields) // _BYTES_OF_AN_ANSWER
