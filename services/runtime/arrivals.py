"""What clients have sent and ZeroMQ still holds. It bounds that in messages, but not in bytes.

So we ask Linux how much ZeroMQ has read from each connection, and take away what it has given us.
"""

import fcntl
import socket
import struct
import sys
import termios
from typing import Final

from arca.protocol.times import MILLISECOND, NEVER
from arca.services.runtime.accepted import Accepted, AcceptedConnections

# The most that ZMTP and CURVE add to a frame.
FRAMING_BYTES: Final = 42

_BYTES_RECEIVED: Final = struct.Struct("=128xQ")  # tcpi_bytes_received of struct tcp_info
_FORGIVEN: Final = 32  # at each look: the handshake and ZMTP's pings are never given to us


def time_between_looks(connections: AcceptedConnections, is_pressed: bool = False) -> int:
    least = 10 if is_pressed else 50
    return least * MILLISECOND + len(connections.by_descriptor) * MILLISECOND // 10


def held_by_zeromq(connections: AcceptedConnections, now: int) -> dict[Accepted, int]:
    """The bytes of each that has any. It also notes which have sent since the last look."""
    held: dict[Accepted, int] = {}
    for each in connections.by_descriptor.values():
        read = _bytes_read(each)
        if read is None or (each.is_admitted and not read):  # some kernels only ever say 0
            each.sent_at = NEVER
            continue
        if read != each.bytes_read:
            each.bytes_read, each.sent_at = read, now
        each.bytes_taken = min(read, each.bytes_taken + _FORGIVEN)
        if read > each.bytes_taken:
            held[each] = read - each.bytes_taken
    return held


def bound_arrivals(
    connections: AcceptedConnections, held: dict[Accepted, int], most: int, cause: str, now: int
) -> None:
    """Closes those that ZeroMQ holds the most of, until the rest have no more than `most` bytes."""
    total = sum(held.values())
    for each in sorted(held, key=lambda each: -held[each]):
        if total > most:
            connections.hang_up(each, cause, now)
            total -= held[each]


def _bytes_read(accepted: Accepted) -> int | None:
    if sys.platform != "linux":
        return None
    try:
        connection = socket.SocketType(socket.AF_INET, socket.SOCK_STREAM, 0, accepted.descriptor)
        try:
            info = connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _BYTES_RECEIVED.size)
        finally:
            connection.detach()
        received: int = _BYTES_RECEIVED.unpack(info)[0]
        if received <= accepted.bytes_taken:
            return received
        waiting = fcntl.ioctl(accepted.descriptor, termios.FIONREAD, bytes(4))
    except (OSError, struct.error):  # it has just been closed, or this kernel does not count
        return None
    return max(accepted.bytes_taken, received - int.from_bytes(waiting, sys.byteorder))
