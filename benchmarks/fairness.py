"""What one user's worst does to another user of the same shard, and to the processes' memory."""

import re
import resource
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import orjson
import zmq

from arca.protocol.transport.addresses import FEED, OPERATOR, ORDERS, Addresses, read_addresses
from arca.testing import RunningExchange
from benchmarks.harms import COMBINED, HARMS, Harms, Socket, order
from benchmarks.measuring import Settings, at_most, heading, require, row

_PATIENCE_MS = 120_000
_BETWEEN_ORDERS = 0.02
_OPEN_FILES = 8_192


class _Bystander:
    """Trades and operates in ABC. An order is answered once it is accepted and on the feed."""

    def __init__(self, context: zmq.Context[Socket], addresses: Addresses) -> None:
        self._orders, self._feed = context.socket(zmq.DEALER), context.socket(zmq.SUB)
        self._operator = context.socket(zmq.DEALER)
        for socket, port in (self._orders, ORDERS), (self._feed, FEED), (self._operator, OPERATOR):
            socket.rcvtimeo = _PATIENCE_MS
            socket.connect(addresses.of(port))
        self._feed.subscribe(b"depth|ABC|")
        self._feed.subscribe(b"heartbeat||")
        self._feed.recv_multipart()  # the subscriptions have arrived
        self._sent = 0

    def wait_for_an_order(self) -> float:
        self._sent += 1
        start = time.perf_counter()
        self._orders.send(orjson.dumps(order(self._sent, "5.00", symbol="ABC", user="bob")))
        while b'"accepted"' not in (frame := self._orders.recv()):
            require(b'"error"' not in frame and b'"rejected"' not in frame, frame.decode())
        while self._feed.recv_multipart()[0] != b"depth|ABC|":
            pass
        return time.perf_counter() - start

    def wait_for_a_command(self) -> float:
        start = time.perf_counter()
        self._operator.send(orjson.dumps({"type": "cancel_all", "symbol": "ABC", "user": "cy"}))
        require(b'"applied"' in (frame := self._operator.recv()), frame.decode())
        return time.perf_counter() - start


def _pids(exchange: RunningExchange) -> dict[str, int]:
    return {each["name"]: each["pid"] for each in exchange.operator("status")["processes"]}


def _take_peak(pid: int) -> float:
    """Its most megabytes since this was last asked."""
    [kilobytes] = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    with suppress(OSError):  # it then stays the most since the start
        Path(f"/proc/{pid}/clear_refs").write_text("5")
    return int(kilobytes) / 1024


def _do(harm: Callable[[Harms], None], addresses: Addresses, settings: Settings) -> None:
    context = zmq.Context[Socket]()
    context.set(zmq.MAX_SOCKETS, _OPEN_FILES)
    try:
        harm(Harms(context, addresses, settings, harm.__name__))
    finally:
        context.destroy(linger=0)


def fairness(settings: Settings) -> None:
    """Another user's worst wait, and the peak memory, while one user does each harmful thing."""
    if not Path("/proc/self/status").exists():
        heading("fairness: left out, as it reads memory from Linux's /proc")
        return
    heading("fairness: another user's worst wait, and the largest process, while one user sends")
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(_OPEN_FILES, most_files), most_files))
    waits, peaks = [], []
    context = zmq.Context[Socket]()
    with RunningExchange(settings.scratch / "x") as exchange, ThreadPoolExecutor(1) as thread:
        addresses, pids = read_addresses(exchange.directory), _pids(exchange)
        bystander = _Bystander(context, addresses)
        for harm in HARMS + COMBINED:
            exchange.operator("cancel_all", symbol="XYZ")
            doing, worst = thread.submit(_do, harm, addresses, settings), 0.0
            while not worst or not doing.done():
                time.sleep(_BETWEEN_ORDERS)
                worst = max(worst, bystander.wait_for_an_order(), bystander.wait_for_a_command())
            doing.result()
            require(_pids(exchange) == pids, f"a process died of {harm.__doc__}")
            peak, name = max((_take_peak(pid), name) for name, pid in pids.items())
            row(str(harm.__doc__), f"{worst:.2f} s", f"{peak:.0f} MB, {name}")
            waits.append(worst)
            peaks.append(peak)
    context.destroy(linger=0)
    at_most("the worst wait", max(waits), 1, "s")
    at_most("the most memory, beside one harm", max(peaks[: len(HARMS)]), 400, "MB")
    row("the most memory, beside several at once", f"{max(peaks[len(HARMS) :]):.0f} MB")
