"""Reading a client's frame line by line, and the answers that belong to no stream."""

import re
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Final

import orjson

from arca.protocol.errors import CommandError
from arca.protocol.parsing import decode_line
from arca.protocol.transport.keys import REVOKED, Peer
from arca.protocol.values import MAX_NAME_LENGTH

Fields = dict[str, Any]

_MOST_ERRORS: Final = 1000
_FRAME_OVERHEAD: Final = 800
_LINE: Final = re.compile(rb"\S[^\n]*")


def lines_of(data: bytes) -> Iterator[bytes]:
    """The lines that are not blank, each found only when it is asked for."""
    return (match[0] for match in _LINE.finditer(data))


def answer(fields: Fields, ref: str | None = None) -> bytes:
    return orjson.dumps(fields if ref is None else fields | {"ref": ref}) + b"\n"


def error(text: str, ref: str | None = None) -> bytes:
    return answer({"type": "error", "text": text}, ref)


def take_ref(fields: Fields) -> str | None:
    ref = fields.pop("ref", None)
    if ref is None or (isinstance(ref, str) and 0 < len(ref) <= MAX_NAME_LENGTH):
        return ref
    raise CommandError(f'"ref" must be a string of 1 to {MAX_NAME_LENGTH} characters.')


def name_in(fields: Fields, key: str, default: str | None = None) -> str:
    value = fields.get(key)
    if value is None and default is not None:
        return default
    if isinstance(value, str) and 0 < len(value) <= MAX_NAME_LENGTH:
        return value
    raise CommandError(f'"{key}" must be a string of 1 to {MAX_NAME_LENGTH} characters.')


def whole_number(value: object, key: str, least: int = 0, most: int = 1 << 60) -> int:
    if isinstance(value, int) and not isinstance(value, bool) and least <= value <= most:
        return value
    raise CommandError(f'"{key}" must be a whole number from {least} to {most}.')


def allow_only(fields: Fields, *keys: str) -> None:
    for key in fields:
        if key != "type" and key not in keys:
            raise CommandError(f"The {fields['type']} command has no field {key[:40]!r}.")


def frame_refusal(route: bytes, data: bytes, peer: Peer | None, most_bytes: int) -> bytes:
    """The error for a frame of which nothing may be read, or nothing."""
    if peer is not None and peer.role == REVOKED:
        return error("This key has been revoked.")
    if peer is not None and (len(route) != 5 or route[0] != 0):
        return error("Do not set ROUTING_ID: another client could take it over.")
    if len(data) > most_bytes:
        return error(f"A frame may hold {most_bytes} bytes, and this one has {len(data)}.")
    if not data or data.isspace():
        return error("This frame is empty: a message is one frame of one or more JSON lines.")
    return b""


class Errors:
    """Answers one frame's bad lines, up to a limit, so that noise cannot bring a flood back."""

    def __init__(self, reply: Callable[[bytes], None]) -> None:
        self._reply = reply
        self._count = 0

    def gives_up(self) -> bool:
        """Whether the frame is mostly noise. If so, that is said."""
        if self._count < _MOST_ERRORS - 1:
            return False
        text = f"A frame may have {self._count} bad lines: the rest of this one is not read."
        self._reply(error(text))
        return True

    def handle(self, line: bytes, act: Callable[[Fields, str | None], None]) -> None:
        if not line.strip():
            return
        ref: str | None = None
        try:
            fields = decode_line(line)
            ref = take_ref(fields)
            name_in(fields, "type")
            act(fields, ref)
        except CommandError as fault:
            self._count += 1
            if ref is not None or self._count <= _MOST_ERRORS:
                self._reply(error(str(fault), ref))


Act = Callable[[bytes, Fields, str | None], None]


class Frames:
    """Frames that are read in order, some lines at a time, so that a large one holds up nobody."""

    def __init__(self) -> None:
        self.size = 0
        self._frames: deque[tuple[Iterator[bytes], Errors, Act, int]] = deque()

    def add(self, data: bytes, reply: Callable[[bytes], None], act: Act) -> None:
        size = len(data) + _FRAME_OVERHEAD
        self._frames.append((lines_of(data), Errors(reply), act, size))
        self.size += size

    def read(self, count: int) -> None:
        while count > 0 and self._frames:
            lines, errors, act, size = self._frames[0]
            line = next(lines, None)
            if line is None or errors.gives_up():
                self._frames.popleft()
                self.size -= size
            else:
                errors.handle(line, partial(act, line))
                count -= 1
