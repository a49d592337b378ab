"""A real exchange for the length of a `with` block. The fixture `arca_exchange` is one."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Final, Self

import orjson
import zmq

from arca.client.client import Client
from arca.client.feed import Feed
from arca.client.location import Location
from arca.protocol.errors import ArcaError
from arca.protocol.order_fields import Price
from arca.protocol.transport.addresses import AWAY, ORDERS, read_addresses
from arca.protocol.transport.keys import OPERATOR
from arca.protocol.transport.sockets import connect
from arca.services.config import CONFIG_NAME
from arca.services.controller.client import Operator

__all__ = ["RunningExchange"]

_PATIENCE: Final = 90.0


class RunningExchange:
    """Runs `arca up` on free ports, and closes the clients and feeds that it gave out."""

    def __init__(
        self,
        directory: str | os.PathLike[str] | None = None,
        *,
        symbols: str | Iterable[str] = ("XYZ", "ABC"),
        at: str = "10:00",
        speed: float = 1,
        shards: int = 1,
        config: str | None = None,
    ) -> None:
        """Without a `directory` it uses a temporary one. `config` is the text of its arca.toml."""
        listed = symbols if isinstance(symbols, str) else ",".join(symbols)
        flags = {"port": 0, "symbols": listed, "at": at, "speed": speed, "shards": shards}
        with ExitStack() as self._stack:
            if directory is None:
                directory = self._stack.enter_context(tempfile.TemporaryDirectory(prefix="arca-"))
            self.directory = Path(directory).absolute()
            if config is not None:
                self.directory.mkdir(parents=True, exist_ok=True)
                (self.directory / CONFIG_NAME).write_text(config, encoding="utf-8")
            self._start([f"--{name}={value}" for name, value in flags.items() if value != ""])
            self.address = read_addresses(self.directory).of(ORDERS)
            self._stack = self._stack.pop_all()

    def _start(self, flags: list[str]) -> None:
        # A file, because a pipe that nobody reads would stop the exchange when it filled.
        log = self._stack.enter_context(tempfile.NamedTemporaryFile(prefix="arca-", suffix=".log"))  # noqa: SIM115
        command = [sys.executable, "-P", "-m", "arca", "up", f"--dir={self.directory}", *flags]
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        self._stack.callback(_stop, process)
        deadline = time.monotonic() + _PATIENCE
        while True:
            ended = process.poll() is not None
            lines = Path(log.name).read_text(errors="replace").splitlines()
            if ended or time.monotonic() > deadline:
                raise ArcaError("\n".join(["The exchange did not start.", *lines[-20:]]))
            if any(line.startswith("ready") for line in lines):
                return
            time.sleep(0.02)

    def client(self, user: str | None = None, **options: Any) -> Client:
        """A connected `Client`, with any of its options."""
        client = Client(self.directory, user=user, **options)
        self._stack.callback(client._release)
        return client

    def feed(self, **options: Any) -> Feed:
        """A `Feed` that has joined, with any of its options."""
        return self._stack.enter_context(Feed(self.directory, **options))

    def operator(self, type: str, **fields: object) -> dict[str, Any]:
        """The answer to a line of the operator's socket, as in operator("halt", symbol="XYZ")."""
        with Operator.in_directory(self.directory, timeout=_PATIENCE) as operator:
            return operator.ask({"type": type, **fields})

    def away_quote(
        self,
        *,
        symbol: str,
        venue: str,
        bid: Price | None = None,
        bid_qty: int = 100,
        ask: Price | None = None,
        ask_qty: int = 100,
    ) -> None:
        """Sets another market's whole quote, and returns once the exchange has applied it."""
        sides = {"bid": bid, "bid_qty": bid_qty, "ask": ask, "ask_qty": ask_qty}
        quote = {"type": "away_quote", "symbol": symbol, "venue": venue} | sides
        location = Location(self.directory, None, OPERATOR)
        with (
            zmq.Context[zmq.Socket[bytes]]() as context,
            connect(context, zmq.DEALER, location.addresses.of(AWAY), location.key) as away,
        ):
            away.send(orjson.dumps(quote, default=str) + b'\n{"type": "sync"}')
            if not away.poll(int(_PATIENCE * 1000)):
                raise ArcaError("The exchange did not answer an away quote.")
            answer = orjson.loads(away.recv().splitlines()[0])
        if answer["type"] == "error":
            raise ArcaError(answer["text"])

    def close(self) -> None:
        self._stack.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _stop(process: "subprocess.Popen[bytes]") -> None:
    process.terminate()
    try:
        process.wait(_PATIENCE)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
