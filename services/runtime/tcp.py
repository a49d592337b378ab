"""Clients' TCP connections, plain or TLS, as a port of the loop. No call here blocks."""

import logging
import socket
import ssl
from collections.abc import Mapping
from contextlib import suppress
from itertools import count
from typing import Final

from arca.protocol.times import NEVER, SECOND
from arca.protocol.transport.actor import TCP_CLIENTS, TcpActor
from arca.protocol.transport.hosts import listen_failure, numeric_host
from arca.protocol.transport.link import BEAT
from arca.services.runtime.loop import READABLE, WRITABLE
from arca.services.runtime.tls import TlsStream

_BACKLOG: Final = 512
_ACCEPTS_A_TURN: Final = 32
_READ_BYTES: Final = 1 << 16
_HANDSHAKES_A_TURN: Final = 8  # a step of one can take milliseconds
# A client has no room from when this much is unsent, until no more than a quarter of it is.
_UNSENT_BYTES: Final = 1 << 16
_CLOSING_TIME: Final = 2 * SECOND

log = logging.getLogger("arca")


class _Client:
    def __init__(
        self, connection: socket.socket, route: bytes, address: str, tls: TlsStream | None
    ) -> None:
        self.socket = connection
        self.route = route
        self.address = address
        self.tls = tls
        self.unsent = bytearray()
        self.has_room = True
        self.is_known = False  # to the actor, which is from the end of the handshake to the close
        self.is_closing = False
        self.cut_off_at = NEVER


class TcpPort:
    def __init__(
        self,
        actor: TcpActor,
        host: str,
        port: int,
        tls: ssl.SSLContext | None,
        handshake_seconds: float,
        most_unknown: int,
    ) -> None:
        """The actor limits its clients. `most_unknown` are in a handshake, or being closed."""
        self._actor = actor
        self._tls = tls
        self._handshake_time = int(handshake_seconds * SECOND)
        self._clients: dict[bytes, _Client] = {}
        self._most_unknown = most_unknown
        self._served_at = 0
        self._numbers = count()
        self._accept_again_at = NEVER
        self._listener = _listen(host, port)

    def watched(self) -> list[tuple[int, int]]:
        is_accepting = self._accept_again_at == NEVER
        watched = [(self._listener.fileno(), READABLE)] if is_accepting else []
        for client in self._clients.values():
            events = READABLE * self._may_read(client) | WRITABLE * bool(client.unsent)
            if events:
                watched.append((client.socket.fileno(), events))
        return watched

    def wake_at(self) -> int:
        return min([self._accept_again_at, *(each.cut_off_at for each in self._clients.values())])

    def serve(self, ready: Mapping[int, int], now: int) -> None:
        pause = max(0, now - self._served_at - BEAT)  # a turn is due every BEAT
        self._served_at, handshakes = now, 0
        for client in list(self._clients.values()):
            if client.cut_off_at != NEVER:
                client.cut_off_at += pause
            if now >= client.cut_off_at:
                self._cut_off(client)
            elif client.socket.fileno() in ready:
                if not client.is_known and not client.is_closing:
                    handshakes += 1
                    if handshakes > _HANDSHAKES_A_TURN:
                        continue
                    self._clients[client.route] = self._clients.pop(client.route)  # last in turn
                if self._may_read(client):
                    self._read(client, now)
                self._write(client)
        if now >= self._accept_again_at:
            self._accept_again_at = NEVER
        if self._listener.fileno() in ready:
            self._accept(now)
            unknown = [each for each in self._clients.values() if not each.is_known]
            unknown.sort(key=lambda each: (each.cut_off_at, int(each.route)))
            for client in unknown[: max(0, len(unknown) - self._most_unknown)]:
                self._cut_off(client)

    def send(self, route: bytes, data: bytes, now: int) -> None:
        client = self._clients.get(route)
        if client is None or client.is_closing:
            return
        if data:
            client.unsent += client.tls.encrypt(data) if client.tls else data
        else:
            client.is_known = False
        if not data or (client.tls and client.tls.has_ended):
            self._start_closing(client, now)
        self._write(client)

    def stop(self, now: int) -> None:
        self._actor.stopping(now)

    def close(self) -> None:
        self._listener.close()
        for client in self._clients.values():
            client.socket.close()

    def _accept(self, now: int) -> None:
        for _ in range(_ACCEPTS_A_TURN):
            try:
                connection, (address, *_) = self._listener.accept()
            except (BlockingIOError, ConnectionAbortedError):
                return
            except OSError as error:  # out of descriptors, and to try again at once would spin
                log.error("Could not accept a connection", extra={"cause": error.strerror})
                self._accept_again_at = now + SECOND
                return
            connection.setblocking(False)
            with suppress(OSError):  # the peer may have gone already
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                # Without heartbeats, nothing else would notice a dead peer.
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            route, tls = b"%d" % next(self._numbers), TlsStream(self._tls) if self._tls else None
            client = self._clients[route] = _Client(connection, route, address, tls)
            if tls:
                client.cut_off_at = now + self._handshake_time
            else:
                self._introduce(client, now)

    def _introduce(self, client: _Client, now: int) -> None:
        client.is_known, client.cut_off_at = True, NEVER
        self._actor.connected(client.route, client.address, now)

    def _may_read(self, client: _Client) -> bool:
        return self._actor.wants_input(client.route) if client.is_known else not client.is_closing

    def _read(self, client: _Client, now: int) -> None:
        try:
            data = client.socket.recv(_READ_BYTES)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        has_ended = not data
        if tls := client.tls:
            data = tls.decrypt(data)
            client.unsent += tls.take_output()
            has_ended = has_ended or tls.has_ended
            if tls.is_established and not client.is_known:
                self._introduce(client, now)
        if data:
            self._actor.receive(TCP_CLIENTS, client.route, data, None, now)
        if has_ended:
            self._start_closing(client, now)

    def _write(self, client: _Client) -> None:
        try:
            if client.unsent:
                del client.unsent[: client.socket.send(client.unsent)]
        except BlockingIOError:
            pass
        except OSError:
            self._cut_off(client)
            return
        has_room = len(client.unsent) <= (_UNSENT_BYTES if client.has_room else _UNSENT_BYTES // 4)
        if client.is_closing and not client.unsent:
            self._cut_off(client)
        elif client.is_known and has_room != client.has_room:
            client.has_room = has_room
            self._actor.set_room(client.route, has_room)

    def _start_closing(self, client: _Client, now: int) -> None:
        """Gives what is unsent a moment to leave, so that a peer who never reads is cut off."""
        self._tell_of_loss(client)
        client.is_closing, client.cut_off_at = True, now + _CLOSING_TIME
        if client.tls:
            client.unsent += client.tls.close()

    def _cut_off(self, client: _Client) -> None:
        self._tell_of_loss(client)
        del self._clients[client.route]
        client.socket.close()

    def _tell_of_loss(self, client: _Client) -> None:
        if client.is_known:
            client.is_known = False
            self._actor.lost(client.route, True)


def _listen(host: str, port: int) -> socket.socket:
    try:
        family, *_, address = socket.getaddrinfo(numeric_host(host), port)[0]
        listener = socket.create_server(address, family=family, backlog=_BACKLOG)
    except OSError as error:
        raise listen_failure(host, port, error.errno) from None
    listener.setblocking(False)
    return listener
