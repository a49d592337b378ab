"""One plain pyzmq client, so that the exchange and the relay are driven in the same way."""

import time
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any, Self

import orjson
import zmq

from benchmarks.measuring import require

Command = dict[str, Any]

BATCH = 100
_SYNC_EVERY = 20 * BATCH
_SYNCS_IN_FLIGHT = 4
_SYNC = b'{"type":"sync"}'
_PATIENCE_MS = 60_000


class Wire:
    """With `feed` it also takes every public event, and keeps those of the type `watched`."""

    def __init__(self, orders: str, feed: str | None = None, watched: str = "trade") -> None:
        self.seen: list[dict[str, Any]] = []
        self._watched = f"{watched}|".encode()
        self._synced = 0
        self._stack = ExitStack()
        self._context = self._stack.enter_context(zmq.Context[zmq.Socket[bytes]]())
        self._poller = zmq.Poller()
        self._orders = self._connect(zmq.DEALER, orders)
        if feed is not None:
            subscriber = self._connect(zmq.SUB, feed)
            subscriber.subscribe(b"")
            subscriber.recv_multipart()  # a heartbeat: the subscription has arrived
        self.send_all([])

    def _connect(self, kind: int, address: str) -> zmq.Socket[bytes]:
        socket = self._stack.enter_context(self._context.socket(kind))
        socket.linger, socket.rcvhwm, socket.rcvtimeo = 0, 0, _PATIENCE_MS
        socket.connect(address)
        self._poller.register(socket, zmq.POLLIN)
        return socket

    def send_all(self, commands: Sequence[Command]) -> None:
        """Encodes and sends in frames of BATCH, and returns when all are answered."""
        sent = self._synced
        for start in range(0, len(commands), BATCH):
            self._orders.send(b"\n".join(map(orjson.dumps, commands[start : start + BATCH])))
            if (start + BATCH) % _SYNC_EVERY == 0:
                self._orders.send(_SYNC)
                sent += 1
                while sent - self._synced >= _SYNCS_IN_FLIGHT:
                    self.receive()
        self._orders.send(_SYNC)
        while self._synced <= sent:
            self.receive()

    def receive(self) -> None:
        ready = self._poller.poll(_PATIENCE_MS)
        require(bool(ready), "nothing was answered for a minute")
        for socket, _ in ready:
            frame = socket.recv()
            if socket is self._orders:
                self._synced += frame.count(b'"synced"')
                continue
            lines = socket.recv()
            if frame.startswith(self._watched):
                self.seen += map(orjson.loads, lines.splitlines())

    def one_at_a_time(self, orders: Sequence[Command]) -> list[float]:
        """The seconds from sending each order to its `accepted`."""
        delays = []
        for frame in map(orjson.dumps, orders):
            start = time.perf_counter()
            self._orders.send(frame)
            while not self._accepted():
                pass
            delays.append(time.perf_counter() - start)
        return delays

    def at_a_fixed_rate(self, orders: Sequence[Command], rate: int) -> list[float]:
        """Each delay counts from when the order was due, so that a stall is not hidden."""
        frames = [orjson.dumps(order) for order in orders]
        delays: list[float] = []
        sent, start = 0, time.perf_counter()
        while len(delays) < len(frames):
            wait = start + sent / rate - time.perf_counter() if sent < len(frames) else 1
            if wait <= 0:
                self._orders.send(frames[sent])
                sent += 1
            elif sent == len(delays):
                time.sleep(wait)
            elif sent == len(frames) or self._orders.poll(int(wait * 1000)):
                for _ in range(self._accepted()):
                    delays.append(time.perf_counter() - start - len(delays) / rate)
        return delays

    def _accepted(self) -> int:
        frame = self._orders.recv()
        if b'"rejected"' in frame or b'"error"' in frame:
            require(False, f"an order was refused: {frame[:300].decode()}")
        return frame.count(b'"accepted"')

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()
