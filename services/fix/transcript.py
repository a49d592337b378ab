"""The latest messages of each user, both ways, for the operator. They are kept in memory only."""

import re
from collections import OrderedDict, deque
from typing import Final

from arca.protocol.transport.answers import Fields
from arca.protocol.transport.messages import pack, unpack
from arca.protocol.values import MAX_NAME_LENGTH
from arca.services.fix.tags import Tag
from arca.services.fix.wire import Message, Reader

BYTES_A_USER: Final = 1 << 19
BYTES_IN_ALL: Final = 1 << 25
HIDDEN: Final = "(hidden)"

_ENTRY_BYTES: Final = 200
_USER_BYTES: Final = 1000
_BODY_LENGTH: Final = 9  # which would tell how long a password is
# Signature, SecureData, RawData, Password, NewPassword, and those two encrypted. FIX 4.2 has no
# Password, so some clients send theirs as RawData.
_SECRETS: Final = frozenset((89, 91, 96, 554, 925, 1402, 1404))
_CHOICES: Final = re.compile("[012]([01][TNOCD])?")

_Entry = tuple[int, str, bytes]


class Transcript:
    def __init__(self) -> None:
        self._entries: OrderedDict[str, deque[_Entry]] = OrderedDict()  # the longest idle first
        self._sizes: dict[str, int] = {}
        self._size = 0

    def add_received(self, user: str, message: Message, now: int) -> None:
        fields = message.fields
        if not _SECRETS.isdisjoint(message.values):
            fields = [(tag, HIDDEN if _is_secret(tag, value) else value) for tag, value in fields]
        self._add(user, (now, "in", pack(fields)))

    def add_sent(self, user: str, messages: bytes, now: int) -> None:
        self._add(user, (now, "out", messages))

    def add_note(self, user: str, text: str, now: int) -> None:
        self._add(user, (now, "note", text.encode()))

    def latest(self, user: str, count: int) -> list[Fields]:
        rows: list[Fields] = []
        for entry in reversed(self._entries.get(user, ())):
            if len(rows) < count:
                rows += reversed(_rows(*entry))
        return rows[:count][::-1]

    def _add(self, user: str, entry: _Entry) -> None:
        if not 0 < len(user) <= MAX_NAME_LENGTH:
            return
        if user not in self._entries:
            self._entries[user], self._sizes[user] = deque(), 0
            self._size += _USER_BYTES
        entries = self._entries[user]
        entries.append(entry)
        self._entries.move_to_end(user)
        self._count(user, entry, 1)
        while self._sizes[user] > BYTES_A_USER and len(entries) > 1:
            self._count(user, entries.popleft(), -1)
        while self._size > BYTES_IN_ALL:
            idle, _ = self._entries.popitem(last=False)
            self._size -= self._sizes.pop(idle) + _USER_BYTES

    def _count(self, user: str, entry: _Entry, sign: int) -> None:
        size = sign * (len(entry[2]) + _ENTRY_BYTES)
        self._sizes[user] += size
        self._size += size


def _is_secret(tag: int, value: str) -> bool:
    return tag in _SECRETS and not (tag == Tag.RawData and _CHOICES.fullmatch(value))


def _rows(ts: int, way: str, data: bytes) -> list[Fields]:
    if way == "note":
        return [{"ts": ts, "way": way, "text": data.decode()}]
    if way == "in":
        messages = [unpack(data)]
    else:
        reader = Reader(len(data))
        reader.feed(data)
        messages = [message.fields for message in iter(reader.read, None)]
    return [
        {"ts": ts, "way": way, "fields": [each for each in fields if each[0] != _BODY_LENGTH]}
        for fields in messages
    ]
