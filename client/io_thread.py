"""The thread that joins a core to its sockets, and the two ways to wait for it.

It is a thread for asyncio too, so that heartbeats go on while a caller blocks the event loop.
"""

import contextlib
import selectors
import socket
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Final

from arca.client.connection import Connection, Ending, WatchedContext
from arca.client.core import Core, Steps, T
from arca.client.location import Location
from arca.protocol.errors import ArcaError
from arca.protocol.transport.deadline import Deadline

RECONNECT_SECONDS: Final = 0.1
# An exchange that is not there at all is reported sooner than one that is slow.
FIRST_CONTACT_SECONDS: Final = 5.0
_BYTES_A_TURN: Final = 1 << 17

# Each is a port's offset and, for a subscriber, its topics. A core writes to the first.
Ports = Sequence[tuple[int, Sequence[bytes] | None]]


class Timeout(ArcaError, TimeoutError):
    pass


class Closed(ArcaError):
    pass


class _Deadline(Deadline):
    """A timeout that starts again whenever an operation makes progress."""

    _progress: object = None

    def left(self, progress: object) -> float:
        if progress != self._progress:
            self._progress = progress
            self.restart()
        return self.next_wait()


class IoThread:
    """Connects, reads and reconnects for a core, and runs callers' operations under `lock`."""

    def __init__(self, core: Core, location: Location, ports: Ports, beat: float = 1.0) -> None:
        self.lock = threading.Condition()
        self.up = False
        self._core = core
        self._location = location
        self._ports = ports
        self._beat = beat
        self._connections: list[Connection] = []
        self._wakers: list[Callable[[], object]] = []
        self._thread: threading.Thread | None = None
        self._closed = False
        self._asleep_full = False
        self._give_up_at: float | None = None
        self._ending: Ending | None = None
        self._due = 0.0  # the next heartbeat, or the next try to connect

    def open(self, start: Steps[None], timeout: float) -> None:
        with self._closed_on_failure():
            self.run(start, timeout)

    async def open_async(self, start: Steps[None], timeout: float) -> None:
        with self._closed_on_failure():
            await self.run_async(start, timeout)

    @contextlib.contextmanager
    def _closed_on_failure(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self.close()
            raise

    def run(self, steps: Steps[T], timeout: float | None) -> T:
        deadline = _Deadline(timeout)
        with self.lock:
            try:
                while True:
                    self.lock.wait(self._step(steps, deadline))
            except StopIteration as end:
                result: T = end.value
                return result

    async def run_async(self, steps: Steps[T], timeout: float | None) -> T:
        import asyncio  # slow to import, and of no use to the command lines

        loop, news, deadline = asyncio.get_running_loop(), asyncio.Event(), _Deadline(timeout)

        def wake() -> None:
            with contextlib.suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(news.set)

        while True:
            with self.lock:
                try:
                    seconds = self._step(steps, deadline)
                except StopIteration as end:
                    result: T = end.value
                    return result
                news.clear()
                self._wakers.append(wake)
            alarm = loop.call_later(seconds, news.set)
            try:
                await news.wait()
            finally:
                alarm.cancel()

    def _step(self, steps: Steps[T], deadline: _Deadline) -> float:
        """How long to wait before the next step. The last one raises StopIteration."""
        if self._closed:
            raise Closed("This connection to the exchange has been closed.")
        if self._thread is None:
            self._start()
        try:
            progress = next(steps)
        finally:
            self._flush_for_caller()
        if self._core.failure:
            raise ArcaError(self._core.failure)
        seconds = deadline.left(progress)
        if seconds <= 0:
            if self._give_up_at is not None and self._ending:
                raise Timeout(self._why_no_contact(self._ending))
            state = "has not answered" if self.up else "has been out of reach"
            raise Timeout(f"The exchange at {self._address()} {state} for {deadline.seconds:g} s.")
        return seconds

    def _flush_for_caller(self) -> None:
        """Sends from the caller's thread, which saves a switch of threads.

        That may swallow the socket's signal, so the I/O thread is woken if anything waits.
        """
        if self._write():
            first = self._connections[0]
            if first.ending or first.readable():
                self._wake_thread()
        if self._asleep_full and not self._core.full:
            self._asleep_full = False
            self._wake_thread()

    def _write(self) -> bool:
        frames = self._core.outgoing() if self.up and not self._core.failure else []
        for frame in frames:
            self._connections[0].write(frame)
        return bool(frames)

    def _address(self) -> str:
        return self._location.addresses.of(0)

    def _start(self) -> None:
        self._context = WatchedContext()
        self._wake_reader, self._wake_writer = socket.socketpair()
        self._wake_writer.setblocking(False)
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._wake_reader, selectors.EVENT_READ)
        self._give_up_at = time.monotonic() + FIRST_CONTACT_SECONDS
        self._thread = threading.Thread(target=self._serve, name="arca", daemon=True)
        self._thread.start()

    def _wake_thread(self) -> None:
        with contextlib.suppress(OSError):  # a wake-up is already waiting, or the thread has ended
            self._wake_writer.send(b"!")

    def _wake_callers(self) -> None:
        self.lock.notify_all()
        wakers, self._wakers = self._wakers, []
        for wake in wakers:
            wake()

    def close(self) -> None:
        with self.lock:
            self._closed = True
            self._wake_callers()
        if self._thread is not None:
            self._wake_thread()

    def _serve(self) -> None:
        try:
            while not self._closed and not self._core.failure:
                with self.lock:
                    seconds = self._turn(time.monotonic())
                ready = [key.fileobj for key, _ in self._selector.select(seconds)]
                if self._wake_reader in ready:
                    self._wake_reader.recv(4096)
        except ArcaError as error:
            self._core.failure = str(error)
        except Exception as error:  # a thread that died unseen would leave its callers waiting
            self._core.failure = f"The connection to {self._address()} failed: {error!r}."
        finally:
            with self.lock:
                self._disconnect()
                self._wake_callers()
                for resource in (self._selector, self._wake_reader, self._wake_writer):
                    resource.close()
            self._context.destroy()

    def _turn(self, now: float) -> float:
        """Does all that can be done now, and says how long to sleep."""
        if not self._connections:
            if now < self._due:
                return self._due - now
            self._connect()
        for connection in self._connections:
            connection.check()
        if not self.up and all(connection.up for connection in self._connections):
            self.up, self._give_up_at, self._due = True, None, now + self._beat
            self._core.connected()
        if self.up and now >= self._due:
            self._due = now + self._beat
            self._core.beat()
        if self.up and self._read():
            self._wake_callers()
        self._write()
        if endings := [each.ending for each in self._connections if each.ending]:
            self._lose(endings[0], now)
            return 0
        waiting = [connection.readable() for connection in self._connections]
        self._asleep_full = self._core.full
        if not self.up:
            return 1.0
        return 0 if any(waiting) and not self._core.full else max(0, self._due - now)

    def _read(self) -> bool:
        any_read = False
        for connection in self._connections:
            allowance = _BYTES_A_TURN
            while allowance > 0 and not self._core.full and connection.readable():
                frame = connection.read()
                allowance -= len(frame) + 1
                self._core.take_frame(frame)
                any_read = True
        return any_read

    def _connect(self) -> None:
        for offset, topics in self._ports:
            address = self._location.addresses.of(offset)
            connection = Connection(self._context, address, self._location.key, topics)
            for descriptor in connection.descriptors():
                self._selector.register(descriptor, selectors.EVENT_READ)
            self._connections.append(connection)

    def _disconnect(self) -> None:
        self.up = False
        while self._connections:
            connection = self._connections.pop()
            for descriptor in connection.descriptors():
                self._selector.unregister(descriptor)
            connection.close()

    def _lose(self, ending: Ending, now: float) -> None:
        self._disconnect()
        self._ending, self._due = ending, now + RECONNECT_SECONDS
        if ending == "refused" or (self._give_up_at is not None and now >= self._give_up_at):
            raise ArcaError(self._why_no_contact(ending))

    def _why_no_contact(self, ending: Ending) -> str:
        address = self._address()
        if ending == "unreachable":
            return f"No exchange is running at {address}: start one with `arca up`."
        if self._location.key is None:
            return f"{address} hung up: it needs a key, or is not an exchange's first port."
        return f"{address} does not admit this key: it is revoked, or for another role or exchange."
