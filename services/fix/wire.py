"""FIX's tag=value encoding: cutting a byte stream into messages, and writing them.

Text is Latin-1, so that whatever bytes a client puts in an id come back unchanged.
"""

import re
from datetime import UTC, datetime, timedelta

from arca.protocol.times import SECOND, stamp_of
from arca.services.fix.tags import Tag

BEGIN_STRING = "FIX.4.2"
SOH = "\x01"
AT_SENDING = "-"  # stands for NanosecondSendingTime (20009) until the message leaves

Fields = list[tuple[int, str]]

# A data field may hold any byte, so the field before it gives its length.
_LENGTH_TAG_OF = {89: 93, 91: 90, 96: 95, 213: 212, 349: 348, 351: 350, 355: 354}
_ROUTING_PAIRS = (
    (Tag.SenderSubID, Tag.TargetSubID),
    (Tag.SenderLocationID, Tag.TargetLocationID),
    (Tag.OnBehalfOfCompID, Tag.DeliverToCompID),
    (Tag.OnBehalfOfSubID, Tag.DeliverToSubID),
    (Tag.OnBehalfOfLocationID, Tag.DeliverToLocationID),
)
_RETURN_TAG_OF = {int(a): int(b) for pair in _ROUTING_PAIRS for a, b in (pair, pair[::-1])}
_START = b"8=FIX"
_HEAD = re.compile(rb"8=FIX[^\x01]{0,8}\x019=([0-9]{1,20})\x01")
_LONGEST_HEAD = 37
_TRAILER = re.compile(rb"\x0110=([^\x01]*)\x01")
_TAG = re.compile(r"(-?[0-9]{1,9})=")
_NUMBER = re.compile(r"[0-9]{1,18}")
_DECIMAL = re.compile(r"-?([0-9]{1,20}\.?[0-9]{0,30}|\.[0-9]{1,30})")
_TIMESTAMP = re.compile(
    r"(\d{4})(\d\d)(\d\d)-(\d\d):(\d\d):([0-5]\d|60)(?:\.(\d{1,9}))?", flags=re.ASCII
)


class Garbled(Exception):
    """Bytes that are no message. They have been dropped, and reading can go on."""


class Oversized(Exception):
    """A message is longer than the limit, so nothing after it can be trusted."""


class Message:
    def __init__(self, fields: Fields) -> None:
        self.fields = fields
        self.values = dict(reversed(fields))
        self.type = self.values[Tag.MsgType]

    def get(self, tag: int) -> str:
        """The tag's first value, or "" without it."""
        return self.values.get(tag, "")

    def flag(self, tag: int) -> bool:
        return self.get(tag) == "Y"

    def number(self, tag: int) -> int | None:
        return parse_number(self.get(tag))

    def return_route(self) -> Fields:
        """The header fields that take an answer back to the desk or firm that sent this."""
        return [(back, self.get(tag)) for tag, back in _RETURN_TAG_OF.items() if self.get(tag)]


class Reader:
    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._buffer = bytearray()

    def __len__(self) -> int:
        return len(self._buffer)

    def feed(self, data: bytes) -> None:
        self._buffer += data

    def read(self) -> Message | None:
        """The next message, or None until more bytes come."""
        buffer = self._buffer
        head = _HEAD.match(buffer)
        if head is None:
            if self._may_become_a_head():
                return None
            self._drop_to_next_start()
            raise Garbled("it does not start with BeginString and BodyLength")
        body_end = head.end() + int(head[1])
        trailer = _TRAILER.search(buffer, min(body_end, len(buffer)) - 1)
        if max(body_end, trailer.end() if trailer else len(buffer)) > self._max_bytes:
            raise Oversized
        if trailer is None:
            return None
        checksum, length_is_right = bytes(trailer[1]), trailer.start() == body_end - 1
        data = bytes(buffer[:body_end])
        del buffer[: trailer.end()]
        if not length_is_right:
            raise Garbled("its BodyLength is wrong")
        if checksum != _checksum(data):
            raise Garbled("its CheckSum is wrong")
        return Message(_split(data.decode("latin-1")))

    def _may_become_a_head(self) -> bool:
        buffer = self._buffer
        short = len(buffer) < _LONGEST_HEAD and buffer.count(1) < 2
        return short and _START.startswith(buffer[: len(_START)])

    def _drop_to_next_start(self) -> None:
        start = self._buffer.find(_START, 1)
        del self._buffer[: start if start > 0 else max(1, len(self._buffer) - len(_START) + 1)]


def _split(text: str) -> Fields:
    fields: Fields = []
    at = 0
    while at < len(text):
        match = _TAG.match(text, at)
        if match is None:
            raise Garbled("a tag is not a number")
        tag, start = int(match[1]), match.end()
        end = text.index(SOH, start)
        if fields and fields[-1][0] == _LENGTH_TAG_OF.get(tag, SOH):
            end = start + (parse_number(fields[-1][1]) or 0)
            if text[end : end + 1] != SOH:
                raise Garbled(f"tag {tag} is not as long as the field before it says")
        fields.append((tag, text[start:end]))
        at = end + 1
    if len(fields) < 3 or fields[2][0] != Tag.MsgType:
        raise Garbled("MsgType is not its third field")
    return fields


def join_fields(fields: Fields) -> str:
    """Writes the fields that have a value. No value can end its field early."""
    return "".join(f"{tag:d}={value.replace(SOH, ' ')}{SOH}" for tag, value in fields if value)


def frame(text: str) -> bytes:
    """A whole message, from its fields between BodyLength and CheckSum."""
    data = f"8={BEGIN_STRING}{SOH}9={len(text)}{SOH}{text}".encode("latin-1", "replace")
    return b"%b10=%b\x01" % (data, _checksum(data))


def _checksum(data: bytes) -> bytes:
    return b"%03d" % (sum(data) % 256)


def parse_number(text: str) -> int | None:
    return int(text) if _NUMBER.fullmatch(text) else None


def is_decimal(text: str) -> bool:
    return _DECIMAL.fullmatch(text) is not None


def is_flag(text: str) -> bool:
    return text in ("Y", "N")


def timestamp_text(ts: int, decimals: int = 3) -> str:
    seconds, fraction = divmod(ts, SECOND)
    return f"{datetime.fromtimestamp(seconds, UTC):%Y%m%d-%H:%M:%S}." + f"{fraction:09d}"[:decimals]


def with_sending_time(text: str, now: int) -> str:
    field = f"{SOH}{Tag.NanosecondSendingTime:d}="
    before, found, after = text.partition(field + AT_SENDING)
    return before + field + timestamp_text(now, decimals=9) + after if found else text


def parse_timestamp(text: str) -> int | None:
    match = _TIMESTAMP.fullmatch(text)
    if match is None:
        return None
    year, month, day, hour, minute, second = map(int, match.groups()[:6])
    try:
        # The seconds are added on, because FIX allows a leap second.
        moment = datetime(year, month, day, hour, minute, tzinfo=UTC) + timedelta(seconds=second)
    except (ValueError, OverflowError):
        return None
    return stamp_of(moment) + int((match[7] or "").ljust(9, "0"))
