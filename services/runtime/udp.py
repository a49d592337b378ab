"""Datagrams to a few IPv4 addresses, as a port of the loop. It only sends."""

import logging
import socket
from collections.abc import Iterable, Mapping

from arca.protocol.errors import ArcaError
from arca.protocol.times import NEVER, SECOND
from arca.protocol.transport.hosts import numeric_host

log = logging.getLogger("arca")


class UdpPort:
    def __init__(self, addresses: Iterable[str], interface: str | None, ttl: int) -> None:
        """A route is one of `addresses`, as HOST:PORT. The other two are for multicast groups."""
        places = {address.encode(): address.rpartition(":") for address in addresses}
        self._addresses = {
            route: (numeric_host(host), int(port)) for route, (host, _, port) in places.items()
        }
        self._complain_at = 0
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, ttl)
        try:
            if interface:
                own = socket.inet_aton(numeric_host(interface))
                self._socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, own)
        except (OSError, ArcaError):
            self.close()
            raise ArcaError(f"{interface} is not an IPv4 address of this machine.") from None

    def watched(self) -> list[tuple[int, int]]:
        return []

    def wake_at(self) -> int:
        return NEVER

    def serve(self, ready: Mapping[int, int], now: int) -> None:
        """Nothing comes in."""

    def send(self, route: bytes, data: bytes, now: int) -> None:
        try:
            self._socket.sendto(data, self._addresses[route])
        except OSError as error:
            if now >= self._complain_at:
                self._complain_at = now + 10 * SECOND
                about = {"to": route.decode(), "cause": error.strerror}
                log.error("Could not send a datagram", extra=about)

    def stop(self, now: int) -> None:
        """Nothing waits here."""

    def close(self) -> None:
        self._socket.close()
