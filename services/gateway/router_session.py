"""A gateway's one connection to the router's order socket, which all its users share."""

from collections.abc import Iterator
from typing import Any, Final

import orjson

from arca.protocol.times import SECOND
from arca.protocol.transport.messages import INDEPENDENT_USERS
from arca.services.config import Limits

Line = dict[str, Any]

_HEARTBEAT: Final = SECOND
_RECONNECT: Final = SECOND // 10


class RouterSession:
    """Keeps the session alive, and notices a new one, after which anything may have been lost."""

    def __init__(self, limits: Limits) -> None:
        self.exchange_time = 0
        self.is_silent = False  # for so long that new requests should be refused
        self.beat_at = 0
        self.heard_at = 0
        self._patience = int(limits.waiting_seconds * SECOND)
        self._frame_bytes = limits.frame_bytes
        self._session: str | None = None
        self._lines: list[Line] = []

    @property
    def is_up(self) -> bool:
        return self._session is not None

    def send(self, line: Line) -> None:
        self._lines.append(line)

    def take_frames(self) -> Iterator[bytes]:
        lines, self._lines = self._lines, []
        frame = bytearray()
        for text in map(orjson.dumps, lines):
            if frame and len(frame) + len(text) >= self._frame_bytes:
                yield bytes(frame)
                frame.clear()
            frame += text + b"\n"
        if frame:
            yield bytes(frame)

    def hear(self, line: Line, now: int) -> bool:
        """Notes a line from the router, and says whether it starts a new session."""
        self.heard_at, self.is_silent = now, False
        self.exchange_time = max(self.exchange_time, line.get("ts", 0))
        earlier = self._session
        self._session = line.get("session", earlier)
        if self._session == earlier:
            return False
        self.send({"type": "heartbeat", INDEPENDENT_USERS: True})  # so that they take turns
        return True

    def beat(self, now: int) -> None:
        self.beat_at = now + (_HEARTBEAT if self.is_up else _RECONNECT)
        self.send({"type": "heartbeat" if self.is_up else "sync"})  # `synced` names the session
        self.is_silent = now - self.heard_at > self._patience

    def lose(self) -> None:
        """A frame could not leave, so whatever session is named next counts as new."""
        self._session = None
