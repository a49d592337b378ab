"""Slows one TCP connection, since ZeroMQ cannot leave one unread while it reads the others.

Linux lets us narrow the window that a connection offers, to less than a segment. A sender then
waits for it to widen (RFC 1122, 4.2.3.4), and sends only a few kilobytes a second. Nothing is lost.
"""

import socket
import sys
from typing import Final

from arca.protocol.times import MILLISECOND, NEVER
from arca.protocol.transport.actor import Pacing
from arca.protocol.transport.link import BEAT
from arca.services.runtime.accepted import Accepted, AcceptedConnections

# A connection's buffer in the kernel. A window once offered stands, and Linux would grow it.
WINDOW_BYTES: Final = 1 << 20

_RENEW_AFTER: Final = 50 * MILLISECOND  # Linux may set the window anew when segments change size
_TIME_TO_RESUME: Final = 2 * BEAT  # a heartbeat, at the latest, tells it of the wider window


class Slowing:
    def __init__(self, connections: AcceptedConnections, pacing: Pacing) -> None:
        self._slowed: set[Accepted] = set()
        self._connections = connections
        self._pacing = pacing
        self._ends: dict[Accepted, int] = {}
        self._renew_at = 0

    def slow_only(self, wanted: set[Accepted], now: int) -> None:
        is_due = now >= self._renew_at
        if is_due:
            self._renew_at = now + _RENEW_AFTER
        for accepted in wanted if is_due else wanted - self._slowed:
            self._set_window(accepted, 1)
            self._ends[accepted] = NEVER
        for accepted in self._slowed - wanted:
            self._set_window(accepted, WINDOW_BYTES)
            self._ends[accepted] = now + _TIME_TO_RESUME
            accepted.sent_at = now
        self._slowed = wanted
        live = self._connections.by_descriptor
        self._ends = {
            each: end
            for each, end in self._ends.items()
            if end > now and live.get(each.descriptor) is each
        }
        self._pacing.slowed = [each.route for each in self._ends]

    def _set_window(self, accepted: Accepted, size: int) -> None:
        if sys.platform == "linux":
            option = socket.IPPROTO_TCP, socket.TCP_WINDOW_CLAMP, size
            self._connections.act_on(accepted, lambda connection: connection.setsockopt(*option))
