"""A frame's bad lines, whether the router or a shard finds them: their errors, and their limit."""

from typing import Final

from arca.protocol.transport.answers import error
from arca.protocol.transport.meters import Meters
from arca.router.connections import Connection, Connections

MOST_SHOWN: Final = 999  # and one more, to say that the rest of the frame is passed over

_ALWAYS_ALLOWED: Final = 10  # in a frame, so that a typo does not pay for another's noise
_BYTES_OF_A_LINE: Final = 256
_COST_OF_A_HINT: Final = 20  # the search for what an unknown field meant
_UNKNOWN_FIELD: Final = b" has no field "
_ERROR: Final = b'{"type":"error"'
_REF: Final = b',"ref":"'


class Tally:
    """The bad lines of one frame so far."""

    def __init__(self) -> None:
        self.count = 0
        self.shown = 0
        self.is_refused = False  # nothing more of it is read
        self.is_withdrawn = False  # nor sent to a shard


class BadLines:
    def __init__(self, connections: Connections, per_second: int) -> None:
        self.meters = Meters(per_second, {})
        self._connections = connections

    def answer(
        self, connection: Connection, tally: Tally, line: bytes, size: int, now: int
    ) -> None:
        """Counts a bad line of that `size`, and sends its error unless too many have gone."""
        tally.count += 1
        cost = _COST_OF_A_HINT if _UNKNOWN_FIELD in line else 1
        self.meters.spend(connection.user, cost + size // _BYTES_OF_A_LINE, now)
        if _REF not in line:
            if tally.shown >= MOST_SHOWN:
                return
            tally.shown += 1
        self._connections.send(connection, line)

    def pass_on(self, connection: Connection, tally: Tally, lines: bytes, now: int) -> None:
        """Sends a shard's answers to a frame's requests."""
        if _ERROR not in lines:
            self._connections.send(connection, lines)
            return
        for line in lines.splitlines(keepends=True):
            if line.startswith(_ERROR):
                self.answer(connection, tally, line, 0, now)
            else:
                self._connections.send(connection, line)
        tally.is_withdrawn = self.refuses_the_rest(connection, tally, now)

    def refuses_the_rest(self, connection: Connection, tally: Tally, now: int) -> bool:
        user = connection.user
        if tally.is_refused:
            return True
        if tally.count <= _ALWAYS_ALLOWED or not self.meters.is_spent(user, now):
            return False
        tally.is_refused = True
        text = (
            f"{user} may send {self.meters.rate(user)} bad lines a second (errors_per_second), "
            "so the rest of this frame is passed over."
        )
        self._connections.send(connection, error(text))
        return True
