"""Threads as a port of the loop, for a job that would hold up every client, such as a hash."""

import socket
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress

from arca.protocol.times import NEVER
from arca.protocol.transport.actor import WORKERS, Actor
from arca.services.runtime.loop import READABLE


class WorkerPort:
    """The actor receives `job` of each frame that it sends, under the same route.

    A route has one job at a time, which bounds the queue. An empty frame calls it off.
    """

    def __init__(self, actor: Actor, job: Callable[[bytes], bytes]) -> None:
        self._actor = actor
        self._job = job
        self._pool = ThreadPoolExecutor(max_workers=4)  # a hash takes much memory
        self._jobs: dict[bytes, Future[bytes]] = {}
        self._reader, self._writer = socket.socketpair()
        self._writer.setblocking(False)

    def watched(self) -> list[tuple[int, int]]:
        return [(self._reader.fileno(), READABLE)]

    def wake_at(self) -> int:
        return NEVER

    def serve(self, ready: Mapping[int, int], now: int) -> None:
        if self._reader.fileno() in ready:
            self._reader.recv(4096)
            for route in [route for route, job in self._jobs.items() if job.done()]:
                self._actor.receive(WORKERS, route, self._jobs.pop(route).result(), None, now)

    def send(self, route: bytes, data: bytes, now: int) -> None:
        if route in self._jobs:
            self._jobs.pop(route).cancel()
        if data:
            self._jobs[route] = self._pool.submit(self._job, data)
            self._jobs[route].add_done_callback(self._wake_loop)

    def stop(self, now: int) -> None:
        """Nobody will wait for a job that is under way."""

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
        self._reader.close()
        self._writer.close()

    def _wake_loop(self, _: object) -> None:
        with suppress(BlockingIOError):  # it has plenty to wake it already
            self._writer.send(b"!")
