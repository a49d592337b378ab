"""The loop that owns the gateway's sockets and its store."""

import asyncio
import logging
import signal
import socket
import ssl
import time
from contextlib import suppress
from pathlib import Path
from typing import cast

import zmq

from arca.protocol.times import SECOND
from arca.protocol.transport.addresses import CONTROLLER_LINK, ORDERS
from arca.protocol.transport.hosts import endpoint, listen_failure, numeric_host
from arca.protocol.transport.links import FIX
from arca.protocol.transport.sockets import Options
from arca.services.config import Config
from arca.services.fix import access
from arca.services.fix.connection import Connection
from arca.services.fix.gateway import Gateway
from arca.services.fix.presence import stay_present
from arca.services.fix.tags import Tag
from arca.services.fix.wire import Message
from arca.services.runtime.keyring import open_sockets
from arca.services.storage.process_store import ProcessStore

_LEAST_BYTES_BETWEEN_SNAPSHOTS = 16 << 20
_FRAMES_A_STEP = 100
_CLOSING_SECONDS = 2.0
_log = logging.getLogger("arca")


def serve(directory: Path, config: Config, restarts: int = 0) -> None:
    """Runs until SIGTERM or SIGINT."""
    tls = access.tls_context(config)
    if not access.is_open(config) and not config.fix_passwords:
        _log.warning("Nobody can log on: an exchange with keys needs a `fix_password` for a user")
    folder = directory / FIX
    with (
        ProcessStore(folder, sync=config.exchange.sync, keeps_history=False) as store,
        open_sockets(directory, config) as sockets,
    ):
        gateway = Gateway(config, time.time_ns())
        snapshot, records = store.recover()
        if snapshot is not None:
            gateway.restore(snapshot)
        for record in records:
            gateway.restore(record)
        gateway.start()
        hub, port = config.network.hub, config.network.port
        # Queued for an absent router, new requests would overtake those that it lost.
        options: Options = {zmq.IMMEDIATE: 1, zmq.LINGER: 200}
        router = sockets.connect(zmq.DEALER, endpoint(hub, port + ORDERS), options=options)
        controller = sockets.connect(zmq.DEALER, endpoint(hub, port + CONTROLLER_LINK), queue=10)
        asyncio.run(_Server(config, gateway, store, router).run(tls, controller, restarts))


class _Client(asyncio.Protocol):
    transport: asyncio.Transport
    connection: Connection

    def __init__(self, server: "_Server") -> None:
        self.has_room = True
        self.is_gone = False
        self.check: asyncio.Future[bool] | None = None
        self._server = server

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        with suppress(OSError):  # without heartbeats, nothing else would notice a dead peer
            transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        peer = str((transport.get_extra_info("peername") or "?")[0])
        self.connection = Connection(peer, self._server.config.fix, time.time_ns())
        self._server.add(self)

    def data_received(self, data: bytes) -> None:
        self.connection.feed(data)
        self._server.stirred.set()

    def connection_lost(self, exc: Exception | None) -> None:
        self.is_gone = True
        self._server.stirred.set()

    def pause_writing(self) -> None:
        self.has_room = False

    def resume_writing(self) -> None:
        self.has_room = True
        self._server.stirred.set()

    def close(self) -> None:
        """What is still unsent has a moment to leave, and a peer that never reads no more."""
        self.transport.close()
        asyncio.get_running_loop().call_later(_CLOSING_SECONDS, self._abort)

    def _abort(self) -> None:
        if not self.is_gone:
            self.transport.abort()


class _Server:
    def __init__(
        self, config: Config, gateway: Gateway, store: ProcessStore, router: "zmq.Socket[bytes]"
    ) -> None:
        self.config = config
        self.stirred = asyncio.Event()
        self._gateway = gateway
        self._store = store
        self._router = router
        self._clients: list[_Client] = []
        self._stopping = False
        self._snapshot_bytes = store.snapshot_bytes()

    async def run(
        self, tls: ssl.SSLContext | None, controller: "zmq.Socket[bytes]", restarts: int
    ) -> None:
        loop = asyncio.get_running_loop()
        listener = await self._listen(tls)
        loop.add_reader(self._router.FD, self.stirred.set)
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, self._stop)
        presence = asyncio.create_task(stay_present(controller, restarts, self._metrics))
        while not self._stopping:
            self.stirred.clear()
            wake_at = self._step(time.time_ns())
            timer = loop.call_later((wake_at - time.time_ns()) / SECOND, self.stirred.set)
            await self.stirred.wait()
            timer.cancel()
        presence.cancel()
        listener.close()
        for client in self._clients:
            client.connection.end("The gateway is stopping", time.time_ns())
        self._step(time.time_ns())
        self._step(time.time_ns())  # this one sends the cancels on disconnect
        await asyncio.sleep(0)
        if self._store.records_since_snapshot:
            self._snapshot()

    def add(self, client: _Client) -> None:
        """When full, one that has not logged on makes way, so idle sockets lock nobody out."""
        self._clients.append(client)
        present = [each.connection for each in self._clients if each.connection.refusal is None]
        if len(present) > self.config.fix.max_connections:
            oldest = next(connection for connection in present if connection.session is None)
            oldest.end("there are more connections than `max_connections`", time.time_ns())
        self.stirred.set()

    async def _listen(self, tls: ssl.SSLContext | None) -> asyncio.Server:
        fix = self.config.fix
        try:
            return await asyncio.get_running_loop().create_server(
                lambda: _Client(self),
                numeric_host(fix.host),
                fix.port,
                backlog=512,
                ssl=tls,
                ssl_handshake_timeout=fix.logon_timeout_s if tls else None,
            )
        except OSError as error:
            raise listen_failure(fix.host, fix.port or 0, error.errno) from None

    def _metrics(self) -> dict[str, int]:
        sessions = sum(client.connection.session is not None for client in self._clients)
        return {"connections": len(self._clients), "sessions": sessions}

    def _stop(self) -> None:
        self._stopping = True
        self.stirred.set()

    def _step(self, now: int) -> int:
        """Takes in all that waits, stores its effects, and only then sends. Says when to wake."""
        gateway = self._gateway
        with suppress(zmq.Again):
            for _ in range(_FRAMES_A_STEP):
                gateway.hear(self._router.recv(zmq.DONTWAIT), now)
        for client in list(self._clients):
            self._attend(client, now)
        gateway.advance(now)
        ready = [client for client in self._clients if client.has_room]
        outputs = [(client, gateway.take_output(client.connection, now)) for client in ready]
        self._save()
        self._send_to_router()
        for client, data in outputs:
            if data:
                client.transport.write(data)
        for client in list(self._clients):
            self._regulate(client, now)
        if cast(int, self._router.EVENTS) & zmq.POLLIN:  # its descriptor signals only a change
            self.stirred.set()
        return min([gateway.wake_at(), *(client.connection.wake_at() for client in self._clients)])

    def _attend(self, client: _Client, now: int) -> None:
        connection = client.connection
        self._gateway.attend(connection, now)
        is_waiting = connection.session is None and connection.refusal is None
        if connection.logon and is_waiting and self._is_admitted(client, connection.logon):
            self._gateway.admit(connection, connection.logon, now)
            self._gateway.attend(connection, now)
        if client.is_gone:
            self._drop(client)

    def _is_admitted(self, client: _Client, logon: Message) -> bool:
        """False also while the password is being checked, which a hash makes slow."""
        if not access.needs_password(self.config, logon.get(Tag.SenderCompID)):
            return True
        if client.check is None:
            loop = asyncio.get_running_loop()
            client.check = loop.run_in_executor(None, access.has_right_password, self.config, logon)
            client.check.add_done_callback(lambda _: self.stirred.set())
        elif client.check.done() and not client.check.result():
            client.connection.refusal = "the user is unknown or the password is wrong"
        return client.check.done() and client.check.result()

    def _save(self) -> None:
        if record := self._gateway.take_record():
            self._store.append([record])
            due_after = max(_LEAST_BYTES_BETWEEN_SNAPSHOTS, self._snapshot_bytes)
            if self._store.bytes_since_snapshot > due_after:
                self._snapshot()

    def _snapshot(self) -> None:
        self._store.snapshot(self._gateway.whole_record())
        self._snapshot_bytes = self._store.snapshot_bytes()

    def _send_to_router(self) -> None:
        for frame in self._gateway.take_frames():
            try:
                self._router.send(frame, zmq.DONTWAIT)
            except zmq.Again:
                self._gateway.lose_router()
                return

    def _regulate(self, client: _Client, now: int) -> None:
        connection = client.connection
        can_write = connection.has_output and client.has_room
        if connection.is_over(now) and not can_write:
            client.close()
            self._drop(client)
            return
        if connection.wants_input and not connection.has_unread_input:
            client.transport.resume_reading()
        else:
            client.transport.pause_reading()
        if can_write or (connection.wants_input and connection.has_unread_input):
            self.stirred.set()

    def _drop(self, client: _Client) -> None:
        if client.check is not None:
            client.check.cancel()
        self._clients.remove(client)
        self._gateway.drop(client.connection)
        self.stirred.set()
