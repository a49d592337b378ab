"""One client's connection, from its first byte to its last. It does no I/O."""

from collections.abc import Iterator

from arca.protocol.times import MILLISECOND, NEVER, SECOND
from arca.services.config.schema import Fix
from arca.services.fix.session import Session
from arca.services.fix.wire import Garbled, Message, Oversized, Reader

RATE_WINDOW = 100 * MILLISECOND

# A client that asks without reading the answers is not heard until it has read them.
_MAX_ANSWERS_WAITING = 1000


class Connection:
    def __init__(self, address: str, settings: Fix, now: int) -> None:
        self.address = address
        self.user = ""  # as its first message claims
        self.logon: Message | None = None
        self.session: Session | None = None
        self.refusal: str | None = None  # why it gets no session
        self.has_right_password: bool | None = None  # None until a check is asked for
        self.throttled = False
        self.is_behind = False  # its input has outrun the rate, and has not run dry since
        self.has_unread_input = False
        self.has_room = True
        self.is_gone = False
        self._settings = settings
        self._reader = Reader(settings.max_message_bytes)
        self._logon_time = int(settings.logon_timeout_s * SECOND)
        self._logon_deadline = now + self._logon_time
        self._window_end = 0
        self._read_in_window = 0
        self._read_in_burst = 0  # since nothing, not even a part of a message, was left to read

    @property
    def wants_input(self) -> bool:
        """Whether to read more of its messages now. If not, the rest wait in TCP's queue."""
        if self.session is None:
            return self.logon is None
        return not self.throttled and self.session.outbox.answers_waiting < _MAX_ANSWERS_WAITING

    @property
    def can_write(self) -> bool:
        return self.has_room and self.session is not None and len(self.session.outbox) > 0

    def feed(self, data: bytes) -> None:
        self.has_unread_input = True
        self._reader.feed(data)

    def has_more(self, now: int) -> bool:
        return self.wants_input and self.has_unread_input and not self.is_over(now)

    def messages(self, most: int, now: int) -> Iterator[Message | Garbled]:
        """The messages that have come, as many as `most` and the rate allow."""
        if now >= self._window_end:
            self._window_end, self._read_in_window, self.throttled = now + RATE_WINDOW, 0, False
        while most and self.has_more(now):
            most -= 1
            try:
                if (message := self._reader.read()) is None:
                    self.has_unread_input = False
                    if not len(self._reader):
                        self.is_behind, self._read_in_burst = False, 0
                    return
                yield message
            except Garbled as error:  # FIX passes over it, and the gap brings it again
                if self.session is None:
                    self.refusal = f"its first message is garbled: {error}"
                yield error
            except Oversized:
                self.end(f"A message is longer than {self._settings.max_message_bytes} bytes", now)
            self._read_in_window += 1
            self._read_in_burst += 1
            self.throttled = self._read_in_window >= self._settings.messages_per_100ms
            # A burst counts even if we read it too slowly to reach the rate.
            is_long_burst = self._read_in_burst >= self._settings.messages_per_100ms
            self.is_behind |= self.throttled or is_long_burst

    def excuse(self, duration: int, now: int) -> None:
        """Gives the client back a time in which the gateway was not listening."""
        self._logon_deadline = min(self._logon_deadline + duration, now + self._logon_time)
        if self.session is not None:
            self.session.excuse(duration, now)

    def tick(self, now: int) -> None:
        if self.session is None:
            if now >= self._logon_deadline:
                self.end("it did not log on in time", now)
        elif len(self.session.outbox) > self._settings.reports_kept + _MAX_ANSWERS_WAITING:
            self.end("Reports are not being read", now)
        else:
            self.session.tick(now)

    def wake_at(self) -> int:
        if self.is_gone or self.can_write or (self.wants_input and self.has_unread_input):
            return 0
        if self.session is None:
            return self._logon_deadline
        more_input = self._window_end if self.throttled else NEVER
        return min(self.session.wake_at(), self.session.close_at, more_input)

    def is_over(self, now: int) -> bool:
        return self.refusal is not None if self.session is None else now >= self.session.close_at

    def end(self, text: str, now: int) -> None:
        if self.session is None:
            self.refusal = self.refusal or text
        else:
            self.session.log_out(text, now, wait=0)
            self.session.close_at = now
